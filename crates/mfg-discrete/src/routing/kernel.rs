//! Whole-step operations of the dynamic routing game. The inner loops run over destinations.

use mfg_core::Result;
use mfg_core::discrete::{Kernel, Layout, MeanField, Stepwise};
use mfg_core::simd::{self, vectorised};

use super::dynamic::{Congestion, MINUTES_PER_HOUR, MOST_STEPS, Routing};

impl Stepwise for Routing {
    fn new_kernel(&self) -> Result<Box<dyn Kernel + '_>> {
        Ok(Box::new(RoutingKernel::new(self)))
    }
}

/// A link with the positions of its rows, each one number for every destination.
#[derive(Clone, Copy)]
struct Exit {
    link: usize,
    /// In a table by state.
    tail: usize,
    head: usize,
    /// In a table by pair.
    pair: usize,
}

pub(super) struct RoutingKernel<'a> {
    game: &'a Routing,
    exits: Vec<Exit>,
    /// By state, the value of being there at the horizon.
    last_values: Vec<f64>,
    /// By link and destination, 1 where the link is a real choice.
    usable: Vec<f64>,
    // By step and link.
    pub(super) entering: Vec<f64>,
    /// The running sum of `entering`.
    entered: Vec<f64>,
    leaving: Vec<f64>,
    pub(super) on_link: Vec<f64>,
    /// In steps, before rounding.
    pub(super) durations: Vec<f64>,
    /// The derivative of the total value in the load; only the social optimum fills it.
    load_prices: Vec<f64>,
    /// The entries of steps before this one are counted in `leaving`.
    scheduled: usize,
}

/// A whole number of steps, and the share of vehicles that take so many.
#[derive(Clone, Copy)]
struct Rounded {
    steps: usize,
    share: f64,
}

/// The two whole numbers of steps next to `duration`, the fewer first.
#[inline(always)]
fn rounded(duration: f64) -> [Rounded; 2] {
    let duration = duration.min(MOST_STEPS);
    let fewer = duration as usize;
    let late = duration - fewer as f64;
    [
        Rounded {
            steps: fewer,
            share: 1.0 - late,
        },
        Rounded {
            steps: fewer + 1,
            share: late,
        },
    ]
}

impl<'a> RoutingKernel<'a> {
    pub(super) fn new(game: &'a Routing) -> Self {
        let map = &game.map;
        let count = map.destinations.len();
        let states = game.layout.states().size();
        let links = &map.network.links;
        let exit = |(action, &link): (usize, &usize)| {
            let tail = map.state_at(links[link].from, 0);
            Exit {
                link,
                tail,
                head: map.state_at(links[link].to, 0),
                pair: action * states + tail,
            }
        };
        let table = || vec![0.0; game.layout.steps() * links.len()];
        Self {
            game,
            exits: map
                .exits
                .iter()
                .flat_map(|exits| exits.iter().enumerate().map(exit))
                .collect(),
            last_values: map
                .free_times
                .iter()
                .map(|&time| if time.is_finite() { -time } else { 0.0 })
                .collect(),
            usable: (0..links.len() * count)
                .map(|at| f64::from(map.allows(at / count, at % count)))
                .collect(),
            entering: table(),
            entered: table(),
            leaving: table(),
            on_link: table(),
            durations: table(),
            load_prices: Vec::new(),
            scheduled: 0,
        }
    }

    /// The position in a table by step and link.
    #[inline(always)]
    fn at(&self, step: usize, link: usize) -> usize {
        step * self.game.map.network.links.len() + link
    }

    #[inline(always)]
    fn load(&self, step: usize, link: usize) -> f64 {
        let Congestion::InflowWindow(minutes) = self.game.congestion else {
            return self.on_link[self.at(step, link)];
        };
        let before = |Rounded { steps, share }| {
            step.checked_sub(steps)
                .map_or(0.0, |then| share * self.entered[self.at(then, link)])
        };
        let [near, far] = rounded(minutes / self.game.dt).map(before);
        (self.entered[self.at(step, link)] - near - far) * MINUTES_PER_HOUR / minutes
    }

    /// The values at the end of `exit` after `steps` steps.
    #[inline(always)]
    fn values_after<'v>(&'v self, exit: &Exit, steps: usize, later: &'v [f64]) -> &'v [f64] {
        let states = self.last_values.len();
        let count = self.game.map.destinations.len();
        if steps.saturating_mul(states) <= later.len() {
            &later[(steps - 1) * states + exit.head..][..count]
        } else {
            &self.last_values[exit.head..][..count]
        }
    }

    /// Counts in `leaving` all who entered before `step`. Those of `step` itself may yet be observed again.
    fn schedule_before(&mut self, step: usize) {
        if step < self.scheduled {
            self.leaving.fill(0.0);
            self.scheduled = 0;
        }
        for earlier in self.scheduled..step {
            for exit in &self.exits {
                let at = self.at(earlier, exit.link);
                for Rounded { steps, share } in rounded(self.durations[at]) {
                    if earlier + steps < self.game.layout.steps() {
                        let then = self.at(earlier + steps, exit.link);
                        self.leaving[then] += share * self.entering[at];
                    }
                }
            }
        }
        self.scheduled = step;
    }

    /// The derivative of the total value in the load of `exit` at `step`, given the prices of later steps.
    ///
    /// A slower link costs its own drivers time, brings them on later, and keeps them on it longer.
    fn load_price(&self, step: usize, exit: &Exit, others: &MeanField, later: &[f64]) -> f64 {
        let game = self.game;
        let count = game.map.destinations.len();
        let at = self.at(step, exit.link);
        let usable = &self.usable[exit.link * count..][..count];
        let [early, late] = rounded(self.durations[at]);
        let if_early = self.values_after(exit, early.steps, later);
        let if_late = self.values_after(exit, late.steps, later);
        let delay = |slot: usize| {
            let movers = usable[slot] * others.mass(exit.tail + slot) * others.policy()[exit.pair + slot];
            movers * (if_late[slot] - if_early[slot] - game.dt)
        };
        let mut value_per_step: f64 = (0..count).map(delay).sum();
        if game.congestion == Congestion::Occupancy && step + early.steps < game.layout.steps() {
            value_per_step += self.entering[at] * self.load_prices[self.at(step + early.steps, exit.link)];
        }
        let steps_per_load = if self.durations[at] > 1.0 {
            game.map.network.links[exit.link].slope(self.load(step, exit.link)) / game.dt
        } else {
            0.0
        };
        value_per_step * steps_per_load
    }
}

impl Kernel for RoutingKernel<'_> {
    fn layout(&self) -> &Layout {
        &self.game.layout
    }

    fn observe(&mut self, step: usize, others: &MeanField) -> Result<()> {
        self.schedule_before(step);
        let game = self.game;
        let count = game.map.destinations.len();
        let links = game.map.network.links.len();
        let vehicles = if game.layout.continues_after(step) {
            game.map.vehicles
        } else {
            0.0
        };
        let mut movers = vec![0.0; count];
        vectorised(
            #[inline(always)]
            || {
                for index in 0..self.exits.len() {
                    let Exit { link, tail, pair, .. } = self.exits[index];
                    let sources = others.masses()[tail..].iter().zip(&self.usable[link * count..]);
                    for (mover, (mass, usable)) in movers.iter_mut().zip(sources) {
                        *mover = mass * usable;
                    }
                    let at = self.at(step, link);
                    let entering = vehicles * simd::dot(&movers, &others.policy()[pair..][..count]);
                    let entered = if step == 0 { 0.0 } else { self.entered[at - links] };
                    let on_link = if step == 0 { 0.0 } else { self.on_link[at - links] };
                    self.entering[at] = entering;
                    self.entered[at] = entered + entering;
                    self.on_link[at] = simd::max(on_link - self.leaving[at], 0.0) + entering;
                    self.durations[at] = game.duration(link, self.load(step, link));
                }
            },
        );
        Ok(())
    }

    fn push(&mut self, step: usize, movers: &MeanField, later: &mut [f64]) {
        let states = self.last_values.len();
        let count = self.game.map.destinations.len();
        let steps_left = later.len() / states;
        vectorised(
            #[inline(always)]
            || {
                for exit in &self.exits {
                    let masses = &movers.masses()[exit.tail..][..count];
                    let chances = &movers.policy()[exit.pair..][..count];
                    let usable = &self.usable[exit.link * count..][..count];
                    for Rounded { steps, share } in rounded(self.durations[self.at(step, exit.link)]) {
                        if steps <= steps_left {
                            let reached = &mut later[(steps - 1) * states + exit.head..][..count];
                            for slot in 0..count {
                                reached[slot] += share * usable[slot] * masses[slot] * chances[slot];
                            }
                        }
                    }
                }
            },
        );
    }

    fn pull(&mut self, step: usize, later: &[f64], action_values: &mut [f64]) {
        let states = self.last_values.len();
        let count = self.game.map.destinations.len();
        if later.is_empty() {
            for row in action_values.chunks_exact_mut(states) {
                row.copy_from_slice(&self.last_values);
            }
            return;
        }
        action_values.fill(0.0);
        vectorised(
            #[inline(always)]
            || {
                for exit in &self.exits {
                    let duration = self.durations[self.at(step, exit.link)];
                    let cost = duration * self.game.dt + self.game.map.network.links[exit.link].toll;
                    let [early, late] = rounded(duration);
                    let if_early = self.values_after(exit, early.steps, later);
                    let if_late = self.values_after(exit, late.steps, later);
                    let values = &mut action_values[exit.pair..][..count];
                    let usable = &self.usable[exit.link * count..][..count];
                    for slot in 0..count {
                        values[slot] =
                            usable[slot] * (early.share * if_early[slot] + late.share * if_late[slot] - cost);
                    }
                }
            },
        );
    }

    fn add_externality(&mut self, step: usize, others: &MeanField, later: &[f64], effects: &mut [f64]) -> Result<()> {
        let game = self.game;
        let count = game.map.destinations.len();
        self.load_prices.resize(self.entering.len(), 0.0);
        if later.is_empty() {
            return Ok(());
        }
        for index in 0..self.exits.len() {
            let exit = self.exits[index];
            let at = self.at(step, exit.link);
            self.load_prices[at] = self.load_price(step, &exit, others, later);
            // One more driver pays the price of the load at every step at which they count in it.
            let presence = game.presence(self.durations[at]);
            let price: f64 = (0..game.layout.steps() - step)
                .take_while(|&ahead| presence.lasts(ahead))
                .map(|ahead| presence.share(ahead) * self.load_prices[self.at(step + ahead, exit.link)])
                .sum();
            let usable = &self.usable[exit.link * count..][..count];
            for (effect, usable) in effects[exit.pair..].iter_mut().zip(usable) {
                *effect += usable * game.map.vehicles * presence.weight * price;
            }
        }
        Ok(())
    }
}
