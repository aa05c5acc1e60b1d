//! One driver's exact cost and best cost, by listing all that can happen. The work grows exponentially with N.
//!
//! A driver sees only their own trip, so each choice is made for a weighted set of worlds at once.

use std::collections::BTreeMap;

use mfg_core::discrete::Policy;

use super::world::{MOST_DEPTH, Strategy, Turn, World};
use crate::oversight::Line;
use crate::players::Profile;
use crate::routing::dynamic::Routing;

/// The calculation gives up after copying this many numbers: a few seconds, and some hundred megabytes.
const MOST_WORK: usize = 200_000_000;
const MOST_AT_ONCE: usize = 30_000_000;

/// With more drivers the exact gain is not tried.
const MOST_DRIVERS: usize = 64;

/// Less likely choices, and roundings of a duration, are left out: each would double the worlds for nothing.
const NEGLIGIBLE_CHOICE: f64 = 1e-14;
const NEGLIGIBLE_ROUNDING: f64 = 1e-12;

/// Something that may happen, and its probability.
#[derive(Clone)]
struct Possible<T> {
    outcome: T,
    chance: f64,
}

impl<T> Possible<T> {
    fn new(outcome: T, chance: f64) -> Self {
        Self { outcome, chance }
    }
}

type Belief<'a> = Vec<Possible<World<'a>>>;

/// A driver's costs, summed over some worlds with their chances.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    /// Under the strategy.
    pub(super) kept: f64,
    /// The least that they could pay.
    best: f64,
}

impl Costs {
    /// What a best response saves.
    pub(super) fn saving(&self) -> f64 {
        (self.kept - self.best).max(0.0)
    }
}

/// An exit that a driver takes whatever the strategy says.
#[derive(Clone, Copy)]
struct Forced {
    driver: usize,
    exit: usize,
}

/// Every way to take one item from each list, or `None` if there are over `most`.
fn product<T: Copy>(lists: &[Vec<Possible<T>>], most: usize) -> Option<Vec<Possible<Vec<T>>>> {
    let mut count = 1_usize;
    for list in lists {
        count = count.checked_mul(list.len()).filter(|&count| count <= most)?;
    }
    let mut ways = vec![Possible::new(Vec::new(), 1.0)];
    for list in lists {
        let mut longer = Vec::with_capacity(ways.len() * list.len());
        for way in &ways {
            for item in list {
                let items = [way.outcome.as_slice(), &[item.outcome]].concat();
                longer.push(Possible::new(items, way.chance * item.chance));
            }
        }
        ways = longer;
    }
    Some(ways)
}

/// Whether a driver whose link takes `duration` steps is late.
fn roundings(duration: f64) -> Vec<Possible<bool>> {
    let late = duration.fract();
    [Possible::new(false, 1.0 - late), Possible::new(true, late)]
        .into_iter()
        .filter(|rounding| rounding.chance > NEGLIGIBLE_ROUNDING)
        .collect()
}

/// Its methods return `None` when the work is too much, or is cancelled.
pub(super) struct Enumeration<'s> {
    strategy: &'s dyn Strategy,
    /// The numbers copied so far.
    work: usize,
    line: Line<'s>,
}

impl<'s> Enumeration<'s> {
    pub(super) fn new(strategy: &'s dyn Strategy, line: Line<'s>) -> Self {
        Self {
            strategy,
            work: 0,
            line,
        }
    }

    /// The costs of `driver` in a play from `start`.
    pub(super) fn costs_from(&mut self, driver: usize, start: &World) -> Option<Costs> {
        self.costs(driver, vec![Possible::new(start.clone(), 1.0)], 0)
    }

    /// The links that driver `index` may take next.
    fn options(&self, world: &World, index: usize, forced: Option<Forced>) -> Vec<Possible<usize>> {
        if let Some(Forced { driver, exit }) = forced
            && driver == index
        {
            return vec![Possible::new(world.link(index, exit), 1.0)];
        }
        self.strategy
            .chances(world.game, index, &world.drivers[index])
            .into_iter()
            .enumerate()
            .filter(|&(_, chance)| chance > NEGLIGIBLE_CHOICE)
            .map(|(exit, chance)| Possible::new(world.link(index, exit), chance))
            .collect()
    }

    /// Adds to `outcomes` all that the next turn of a world can bring.
    fn expand<'a>(
        &mut self,
        before: &Possible<World<'a>>,
        forced: Option<Forced>,
        outcomes: &mut Belief<'a>,
    ) -> Option<()> {
        let world = &before.outcome;
        let Turn { step, choosers } = world.next_turn()?;
        let size = world.size();
        let most = MOST_AT_ONCE / size;
        let options: Vec<_> = choosers
            .iter()
            .map(|&index| self.options(world, index, forced))
            .collect();
        for links in product(&options, most)? {
            self.line.check_with_grace().ok()?;
            let mut entered = world.clone();
            let durations = entered.enter(step, &links.outcome);
            let roundings: Vec<_> = durations.iter().copied().map(roundings).collect();
            for lateness in product(&roundings, most)? {
                self.work += size;
                if self.work > MOST_WORK || outcomes.len() > most {
                    return None;
                }
                let mut next = entered.clone();
                for (at, &index) in choosers.iter().enumerate() {
                    next.travel(index, links.outcome[at], step, durations[at], lateness.outcome[at]);
                }
                outcomes.push(Possible::new(next, before.chance * links.chance * lateness.chance));
            }
        }
        Some(())
    }

    /// The costs of `driver` in `worlds`, after `depth` choices of their own.
    fn costs(&mut self, driver: usize, worlds: Belief, depth: usize) -> Option<Costs> {
        let mut by_memory = BTreeMap::<u64, Belief>::new();
        for world in worlds {
            let memory = world.outcome.drivers[driver].memory;
            by_memory.entry(memory).or_default().push(world);
        }
        let mut total = Costs { kept: 0.0, best: 0.0 };
        for belief in by_memory.into_values() {
            let costs = self.decide(driver, belief, depth)?;
            total.kept += costs.kept;
            total.best += costs.best;
        }
        Some(total)
    }

    /// The same for worlds that `driver` cannot tell apart.
    fn decide(&mut self, driver: usize, worlds: Belief, depth: usize) -> Option<Costs> {
        let any = &worlds[0].outcome;
        let own = any.drivers[driver];
        if own.ready.is_none() {
            let paid = worlds
                .iter()
                .map(|world| world.chance * world.outcome.drivers[driver].cost)
                .sum();
            return Some(Costs { kept: paid, best: paid });
        }
        if depth > MOST_DEPTH {
            return None;
        }
        let exits = any.legal_exits(driver);
        let chances = self.strategy.chances(any.game, driver, &own);
        let belief = self.play_until_turn_of(driver, worlds)?;
        let mut costs = Costs {
            kept: 0.0,
            best: f64::INFINITY,
        };
        for exit in exits {
            let mut outcomes = Belief::new();
            for world in &belief {
                self.expand(world, Some(Forced { driver, exit }), &mut outcomes)?;
            }
            let after = self.costs(driver, outcomes, depth + 1)?;
            costs.kept += chances[exit] * after.kept;
            costs.best = costs.best.min(after.best);
        }
        Some(costs)
    }

    /// All that the others can make of the `pending` worlds before `driver` chooses.
    fn play_until_turn_of<'a>(&mut self, driver: usize, mut pending: Belief<'a>) -> Option<Belief<'a>> {
        let mut belief = Belief::new();
        while let Some(world) = pending.pop() {
            if belief.len() * world.outcome.size() > MOST_AT_ONCE {
                return None;
            }
            if world.outcome.next_turn()?.choosers.contains(&driver) {
                belief.push(world);
            } else {
                self.expand(&world, None, &mut pending)?;
            }
        }
        Some(belief)
    }
}

/// What one of `players` drivers, whose trips are drawn from the demand, gains by the best deviation from `policy`.
pub(super) fn exact_gain(game: &Routing, policy: &Policy, players: usize) -> Option<f64> {
    let entries = game.layout.entries();
    let size = World::size_with(game, players);
    if players > MOST_DRIVERS || entries.len() * size > MOST_AT_ONCE {
        return None;
    }
    let demand: Vec<_> = entries.iter().map(|entry| Possible::new(entry, entry.mass)).collect();
    let worlds = product(&vec![demand; players], MOST_AT_ONCE / size)?
        .into_iter()
        .map(|starts| Possible::new(World::new(game, &starts.outcome), starts.chance))
        .collect();
    let costs = Enumeration::new(&Profile::all(policy), Line::default()).costs(0, worlds, 0)?;
    Some(costs.saving())
}
