//! Whole-step operations of the dynamic routing game. The inner loops run over destinations.

use mfg_core::Result;
use mfg_core::discrete::{Kernel, Layout, MeanField};
use mfg_core::simd::{self, vectorised};

use super::{Congestion, Routing, Traffic};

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
    entering: Vec<f64>,
    entered: Vec<f64>,
    leaving: Vec<f64>,
    on_link: Vec<f64>,
    durations: Vec<f64>,
    /// The derivative of the total value in the load; only the social optimum fills it.
    load_prices: Vec<f64>,
    /// The entries of steps before this one are counted in `leaving`.
    scheduled: usize,
}

/// The two whole numbers of steps next to `duration`, and their probabilities.
#[inline(always)]
fn rounded(duration: f64) -> [(usize, f64); 2] {
    let duration = duration.min(1e15);
    let fewer = duration as usize;
    [
        (fewer, 1.0 - (duration - fewer as f64)),
        (fewer + 1, duration - fewer as f64),
    ]
}

impl<'a> RoutingKernel<'a> {
    pub(super) fn new(game: &'a Routing) -> Self {
        let (map, count, states) = (&game.map, game.map.destinations.len(), game.layout.states().size());
        let links = &map.network.links;
        let exit = |(action, &link): (usize, &usize)| {
            let tail = links[link].from * count;
            Exit {
                link,
                tail,
                head: links[link].to * count,
                pair: action * states + tail,
            }
        };
        let [entering, entered, leaving, on_link, durations] =
            std::array::from_fn(|_| vec![0.0; game.layout.steps() * links.len()]);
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
            entering,
            entered,
            leaving,
            on_link,
            durations,
            load_prices: Vec::new(),
            scheduled: 0,
        }
    }

    pub(super) fn into_traffic(self, stranded: f64) -> Traffic {
        let (links, dt) = (&self.game.map.network.links, self.game.dt);
        let tolls: f64 = self
            .entering
            .iter()
            .zip(links.iter().cycle())
            .map(|(vehicles, link)| vehicles * link.toll)
            .sum();
        let travel_time = self
            .durations
            .iter()
            .zip(links.iter().cycle())
            .map(|(steps, link)| if link.is_open() { steps * dt } else { f64::INFINITY })
            .collect();
        Traffic {
            entering: self.entering,
            on_link: self.on_link,
            travel_time,
            stranded,
            mean_toll: tolls / self.game.map.vehicles,
        }
    }

    #[inline(always)]
    fn at(&self, step: usize, link: usize) -> usize {
        step * self.game.map.network.links.len() + link
    }

    #[inline(always)]
    fn load(&self, step: usize, link: usize) -> f64 {
        let Congestion::InflowWindow(minutes) = self.game.congestion else {
            return self.on_link[self.at(step, link)];
        };
        let before = |(steps, share): (usize, f64)| {
            step.checked_sub(steps)
                .map_or(0.0, |then| share * self.entered[self.at(then, link)])
        };
        let [near, far] = rounded(minutes / self.game.dt).map(before);
        (self.entered[self.at(step, link)] - near - far) * 60.0 / minutes
    }

    /// The values at the end of `exit` after `steps` steps.
    #[inline(always)]
    fn values_after<'v>(&'v self, exit: &Exit, steps: usize, later: &'v [f64]) -> &'v [f64] {
        let (states, count) = (self.last_values.len(), self.game.map.destinations.len());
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
                for (steps, share) in rounded(self.durations[at]) {
                    if earlier + steps < self.game.layout.steps() {
                        let then = self.at(earlier + steps, exit.link);
                        self.leaving[then] += share * self.entering[at];
                    }
                }
            }
        }
        self.scheduled = step;
    }
}

impl Kernel for RoutingKernel<'_> {
    fn layout(&self) -> &Layout {
        &self.game.layout
    }

    fn observe(&mut self, step: usize, others: &MeanField) -> Result<()> {
        self.schedule_before(step);
        let (game, count, links) = (
            self.game,
            self.game.map.destinations.len(),
            self.game.map.network.links.len(),
        );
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
                    movers
                        .iter_mut()
                        .zip(sources)
                        .for_each(|(mover, (mass, usable))| *mover = mass * usable);
                    let (at, entering) = (
                        self.at(step, link),
                        vehicles * simd::dot(&movers, &others.policy()[pair..][..count]),
                    );
                    let (entered, on_link) = if step == 0 {
                        (0.0, 0.0)
                    } else {
                        (self.entered[at - links], self.on_link[at - links])
                    };
                    (self.entering[at], self.entered[at]) = (entering, entered + entering);
                    self.on_link[at] = simd::max(on_link - self.leaving[at], 0.0) + entering;
                    self.durations[at] = game.duration(link, self.load(step, link));
                }
            },
        );
        Ok(())
    }

    fn push(&mut self, step: usize, movers: &MeanField, later: &mut [f64]) {
        let (states, count) = (self.last_values.len(), self.game.map.destinations.len());
        let steps_left = later.len() / states;
        vectorised(
            #[inline(always)]
            || {
                for exit in &self.exits {
                    let (masses, chances, usable) = (
                        &movers.masses()[exit.tail..][..count],
                        &movers.policy()[exit.pair..][..count],
                        &self.usable[exit.link * count..][..count],
                    );
                    for (steps, share) in rounded(self.durations[self.at(step, exit.link)]) {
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
        let (states, count) = (self.last_values.len(), self.game.map.destinations.len());
        if later.is_empty() {
            return action_values
                .chunks_exact_mut(states)
                .for_each(|row| row.copy_from_slice(&self.last_values));
        }
        action_values.fill(0.0);
        vectorised(
            #[inline(always)]
            || {
                for exit in &self.exits {
                    let duration = self.durations[self.at(step, exit.link)];
                    let cost = duration * self.game.dt + self.game.map.network.links[exit.link].toll;
                    let [(fewer, early), (more, late)] = rounded(duration);
                    let (sooner, later) = (
                        self.values_after(exit, fewer, later),
                        self.values_after(exit, more, later),
                    );
                    let (values, usable) = (
                        &mut action_values[exit.pair..][..count],
                        &self.usable[exit.link * count..][..count],
                    );
                    for slot in 0..count {
                        values[slot] = usable[slot] * (early * sooner[slot] + late * later[slot] - cost);
                    }
                }
            },
        );
    }

    fn add_externality(&mut self, step: usize, others: &MeanField, later: &[f64], effects: &mut [f64]) -> Result<()> {
        let (game, count, steps) = (self.game, self.game.map.destinations.len(), self.game.layout.steps());
        self.load_prices.resize(self.entering.len(), 0.0);
        if later.is_empty() {
            return Ok(());
        }
        for index in 0..self.exits.len() {
            let exit = self.exits[index];
            let (link, at) = (exit.link, self.at(step, exit.link));
            let (usable, [(fewer, _), (more, _)]) =
                (&self.usable[link * count..][..count], rounded(self.durations[at]));
            // A slower link costs its own drivers time, brings them on later, and keeps them on it longer.
            let (sooner, after) = (
                self.values_after(&exit, fewer, later),
                self.values_after(&exit, more, later),
            );
            let delay = |slot: usize| {
                usable[slot]
                    * others.mass(exit.tail + slot)
                    * others.policy()[exit.pair + slot]
                    * (after[slot] - sooner[slot] - game.dt)
            };
            let mut per_step: f64 = (0..count).map(delay).sum();
            if game.congestion == Congestion::Occupancy && step + fewer < steps {
                per_step += self.entering[at] * self.load_prices[self.at(step + fewer, link)];
            }
            let slope = if self.durations[at] > 1.0 {
                game.map.network.links[link].slope(self.load(step, link)) / game.dt
            } else {
                0.0
            };
            self.load_prices[at] = per_step * slope;
            let (span, weight) = match game.congestion {
                Congestion::Occupancy => (self.durations[at], 1.0),
                Congestion::InflowWindow(minutes) => (minutes / game.dt, 60.0 / minutes),
            };
            let counted = (0..steps - step).take_while(|&ahead| (ahead as f64) < span);
            let price: f64 = counted
                .map(|ahead| (span - ahead as f64).min(1.0) * self.load_prices[self.at(step + ahead, link)])
                .sum();
            effects[exit.pair..]
                .iter_mut()
                .zip(usable)
                .for_each(|(effect, usable)| *effect += usable * game.map.vehicles * weight * price);
        }
        Ok(())
    }
}
