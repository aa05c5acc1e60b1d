//! One driver's exact cost and best cost, by listing all that can happen. The work grows exponentially with N.
//!
//! A driver sees only their own trip, so each choice is made for a weighted set of worlds at once.

use std::collections::BTreeMap;

use mfg_core::discrete::Policy;

use super::{Routing, Strategy, World};
use crate::oversight::Line;

/// The calculation gives up after copying this many numbers: a few seconds, and some hundred megabytes.
const MOST_WORK: usize = 200_000_000;
const MOST_AT_ONCE: usize = 30_000_000;

type Belief<'a> = Vec<(World<'a>, f64)>;

pub(super) struct Enumeration<'s> {
    pub(super) strategy: &'s dyn Strategy,
    pub(super) work: usize,
    pub(super) line: Line<'s>,
}

/// Every way to take one item from each list, with the product of their probabilities.
fn product<T: Copy>(lists: &[Vec<(T, f64)>], most: usize) -> Option<Vec<(Vec<T>, f64)>> {
    lists.iter().try_fold(1_usize, |count, list| {
        count.checked_mul(list.len()).filter(|&count| count <= most)
    })?;
    Some(lists.iter().fold(vec![(Vec::new(), 1.0)], |partial, list| {
        partial
            .iter()
            .flat_map(|(items, chance)| {
                list.iter()
                    .map(move |&(item, probability)| ([items.as_slice(), &[item]].concat(), chance * probability))
            })
            .collect()
    }))
}

impl World<'_> {
    fn size(&self) -> usize {
        self.loads.len() + 8 * self.drivers.len()
    }
}

impl Enumeration<'_> {
    /// Adds to `outcomes` all that the next step of `world` can bring. `forced` fixes one driver's exit.
    fn expand<'a>(
        &mut self,
        (world, weight): &(World<'a>, f64),
        forced: Option<(usize, usize)>,
        outcomes: &mut Belief<'a>,
    ) -> Option<()> {
        let ((step, choosers), most) = (world.choosers()?, MOST_AT_ONCE / world.size());
        let options = |&index: &usize| match forced {
            Some((driver, exit)) if driver == index => vec![(world.link(index, exit), 1.0)],
            _ => {
                let chances = self
                    .strategy
                    .chances(world.game, index, &world.drivers[index])
                    .into_iter()
                    .enumerate();
                chances
                    .filter(|&(_, chance)| chance > 1e-14)
                    .map(|(exit, chance)| (world.link(index, exit), chance))
                    .collect()
            }
        };
        for (links, chosen) in product(&choosers.iter().map(options).collect::<Vec<_>>(), most)? {
            self.line.check_with_grace().ok()?;
            let mut entered = world.clone();
            let durations = entered.enter(step, &links);
            let roundings = |duration: &f64| {
                [(false, 1.0 - duration.fract()), (true, duration.fract())]
                    .into_iter()
                    .filter(|&(_, chance)| chance > 1e-12)
                    .collect()
            };
            for (lateness, rounded) in product(&durations.iter().map(roundings).collect::<Vec<_>>(), most)? {
                self.work =
                    Some(self.work + world.size()).filter(|&work| work <= MOST_WORK && outcomes.len() <= most)?;
                let mut next = entered.clone();
                (0..choosers.len())
                    .for_each(|at| next.travel(choosers[at], links[at], step, durations[at], lateness[at]));
                outcomes.push((next, weight * chosen * rounded));
            }
        }
        Some(())
    }

    /// The weighted total cost of `driver` under the strategy, and the least that they could pay.
    pub(super) fn costs(&mut self, driver: usize, worlds: Belief, depth: usize) -> Option<[f64; 2]> {
        let mut by_memory = BTreeMap::<u64, Belief>::new();
        worlds
            .into_iter()
            .for_each(|world| by_memory.entry(world.0.drivers[driver].memory).or_default().push(world));
        by_memory.into_values().try_fold([0.0; 2], |total, belief| {
            self.decide(driver, belief, depth)
                .map(|costs| [total[0] + costs[0], total[1] + costs[1]])
        })
    }

    /// The same for worlds that `driver` cannot tell apart.
    fn decide(&mut self, driver: usize, mut pending: Belief, depth: usize) -> Option<[f64; 2]> {
        let (own, game, exits) = (
            pending[0].0.drivers[driver],
            pending[0].0.game,
            pending[0].0.legal_exits(driver),
        );
        if own.ready.is_none() {
            return Some(
                [pending
                    .iter()
                    .map(|(world, weight)| weight * world.drivers[driver].cost)
                    .sum(); 2],
            );
        }
        let mut belief = Belief::new();
        while let Some(world) = pending.pop() {
            if depth > 200 || belief.len() * world.0.size() > MOST_AT_ONCE {
                return None;
            }
            if world.0.choosers()?.1.contains(&driver) {
                belief.push(world)
            } else {
                self.expand(&world, None, &mut pending)?
            }
        }
        let (chances, mut costs) = (self.strategy.chances(game, driver, &own), [0.0, f64::INFINITY]);
        for exit in exits {
            let mut outcomes = Belief::new();
            belief
                .iter()
                .try_for_each(|world| self.expand(world, Some((driver, exit)), &mut outcomes))?;
            let [kept, best] = self.costs(driver, outcomes, depth + 1)?;
            costs = [costs[0] + chances[exit] * kept, costs[1].min(best)];
        }
        Some(costs)
    }
}

/// What one of `players` drivers, whose trips are drawn from the demand, gains by the best deviation from `policy`.
pub(crate) fn exact_gain(game: &Routing, policy: &Policy, players: usize) -> Option<f64> {
    let size = game.map.network.links.len() * game.layout.steps() + 8 * players;
    if players > 64 || game.layout.entries().len() * size > MOST_AT_ONCE {
        return None;
    }
    let starts = vec![
        game.layout
            .entries()
            .iter()
            .map(|entry| (entry, entry.mass))
            .collect::<Vec<_>>();
        players
    ];
    let worlds = product(&starts, MOST_AT_ONCE / size)?
        .into_iter()
        .map(|(entries, chance)| (World::new(game, entries.into_iter()), chance));
    let [kept, best] = Enumeration {
        strategy: &[policy; 2],
        work: 0,
        line: Line::default(),
    }
    .costs(0, worlds.collect(), 0)?;
    Some((kept - best).max(0.0))
}
