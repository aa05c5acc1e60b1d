//! How much a player's choices matter, which is what an exploitability is judged against.
//!
//! The plain measure is the exploitability of the uniform policy. But that is absurdly large where random play meets a
//! penalty or jams a road, and 0 where it happens to be the equilibrium. So it is held between bounds that are
//! measured at the answer itself. All are differences within a step, so a constant added to any step moves none.

use mfg_core::Result;
use mfg_core::discrete::{Layout, Policy};

use crate::blend::{Blend, MixOccupancies};
use crate::rows;
use crate::solution::rounding;
use crate::world::World;

/// How much the worst state's gap counts beside the exploitability. The worst of many states is several times
/// their mean, and should not hold up a run in which every state converges alike.
pub(crate) const WORST_STATE_WEIGHT: f64 = 0.1;

/// The share of the players that is moved to feel the crowd's effect. It is few enough to stay near the answer,
/// and enough to outweigh the answer's own error until that is poor.
const STRAYS: f64 = 0.05;

/// The slip that counts as typical lies at this quantile. It is low, so that penalties do not set it.
const SLIP_QUANTILE: f64 = 0.25;

/// The uniform policy's exploitability is believed down to this share of what choices are worth at the answer.
const LEAST_SHARE: f64 = 0.1;

/// The least and the most that can be at stake at an answer.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bounds {
    least: f64,
    pub(crate) most: f64,
}

impl Bounds {
    /// They leave the stake at the uniform policy's exploitability.
    pub(crate) const UNMEASURED: Self = Self {
        least: 0.0,
        most: f64::INFINITY,
    };

    /// The bounds at `policy`, which `world` has just played. It is left having played another.
    pub(crate) fn measure<W: World + ?Sized>(world: &mut W, policy: &Policy) -> Result<Self> {
        let spread = reward_spread(world, policy)?;
        let losses = slips(world)?;
        let slip = losses.quantile(SLIP_QUANTILE);
        let strays = stray_policy(world, policy, slip)?;
        let crowding = match crowding(world, policy, strays) {
            Ok(crowding) => crowding,
            // A sound model may be undefined when everyone plays the strays' policy.
            Err(_) if !world.line().is_cancelled() => 0.0,
            Err(error) => return Err(error),
        };
        let choices = crowding.max(slip * losses.weight());
        Ok(Self {
            least: LEAST_SHARE * choices,
            most: choices + spread,
        })
    }

    /// The same, with `world` left having played `policy`, so that a run can go on from it.
    pub(crate) fn measure_and_replay<W: World + ?Sized>(world: &mut W, policy: &Policy) -> Result<Self> {
        let bounds = Self::measure(world, policy)?;
        world.play(policy)?;
        Ok(bounds)
    }

    /// The bounds from the rewards' spread alone, which takes one pass and no second policy.
    pub(crate) fn from_spread<W: World + ?Sized>(world: &mut W, policy: &Policy) -> Result<Self> {
        Ok(Self {
            least: 0.0,
            most: reward_spread(world, policy)?,
        })
    }

    /// What is at stake, if the uniform policy's exploitability is `opening`.
    pub(crate) fn stake(self, opening: f64) -> f64 {
        opening.min(self.most).max(self.least)
    }
}

/// How often the rewards of `step` count in a value.
fn step_weight(layout: &Layout, step: usize) -> f64 {
    if layout.is_stationary() {
        1.0 / (1.0 - layout.discount())
    } else {
        layout.discount().powf(step as f64)
    }
}

/// The mean distance of the rewards that players get from their mean at that step, summed over time.
fn reward_spread<W: World + ?Sized>(world: &mut W, policy: &Policy) -> Result<f64> {
    let layout = world.layout().clone();
    // On roads, a reward is the cost of one link, and how those differ says nothing about a trip.
    if layout.is_open() {
        return Ok(0.0);
    }
    world.line().check_with_grace()?;
    let flow = world.flow().clone();
    let mut spread = 0.0;
    world.rewards(&mut |step, rewards| {
        let mean = rows::population_mean(flow.at(step), policy.at(step), rewards, |reward| reward);
        let deviation = rows::population_mean(flow.at(step), policy.at(step), rewards, |reward| (reward - mean).abs());
        spread += step_weight(&layout, step) * deviation;
    })?;
    Ok(spread)
}

/// What a slip to the second-best action loses, weighted by how often a player has that choice.
fn slips<W: World + ?Sized>(world: &mut W) -> Result<Histogram> {
    world.line().check_with_grace()?;
    let layout = world.layout().clone();
    let flow = world.flow().clone();
    let states = layout.states().size();
    // A stationary policy answers for the states without mass too.
    let extra_mass = if layout.is_stationary() {
        WORST_STATE_WEIGHT / states as f64
    } else {
        0.0
    };
    let mut losses = Histogram::default();
    world.plan(&mut |step, action_values, best| {
        let weight = step_weight(&layout, step);
        let occupied = flow
            .at(step)
            .iter()
            .enumerate()
            .filter(|(_, mass)| **mass + extra_mass > 0.0);
        for (state, mass) in occupied {
            let loss = best[state] - second_largest(action_values[state..].iter().step_by(states));
            if loss.is_finite() && loss > rounding(best[state]) {
                losses.add(loss, weight * (mass + extra_mass));
            }
        }
    })?;
    Ok(losses)
}

/// A policy that is nearly a best response, yet unlike `policy`: where most already take the best action,
/// it takes the second best, if that loses no more than about a typical `slip`.
fn stray_policy<W: World + ?Sized>(world: &mut W, policy: &Policy, slip: f64) -> Result<Policy> {
    world.line().check_with_grace()?;
    let mut strays = Policy::zeros(world.layout());
    let mut chosen_values = vec![0.0; world.layout().states().size()];
    world.plan(&mut |step, action_values, best| {
        let states = best.len();
        for (state, &best) in best.iter().enumerate() {
            let second = second_largest(action_values[state..].iter().step_by(states));
            // The slip is known to a factor of two.
            if best - second <= 2.0 * slip {
                let pairs = action_values[state..]
                    .iter_mut()
                    .step_by(states)
                    .zip(policy.choices(step, state));
                for (value, _) in pairs.filter(|(value, chance)| **value == best && *chance > 0.5) {
                    *value = f64::NEG_INFINITY;
                }
            }
        }
        rows::maximum(action_values, &mut chosen_values);
        rows::greedy(action_values, &chosen_values, strays.at_mut(step));
    })?;
    Ok(strays)
}

fn second_largest<'a>(numbers: impl Iterator<Item = &'a f64>) -> f64 {
    let mut largest = f64::NEG_INFINITY;
    let mut second = f64::NEG_INFINITY;
    for &number in numbers {
        second = second.max(number.min(largest));
        largest = largest.max(number);
    }
    second
}

/// The exploitability that comes of moving a few players from `policy` to `strays`, over their share.
/// At a mixed equilibrium a slip costs nothing, and this is all that is at stake.
fn crowding<W: World + ?Sized>(world: &mut W, policy: &Policy, mut strays: Policy) -> Result<f64> {
    let gap_before = if world.layout().is_stationary() {
        world.certify(policy)?.worst_state_gap
    } else {
        None
    };
    world.line().check_with_grace()?;
    world.play(&strays)?;
    world.line().check_with_grace()?;
    MixOccupancies.blend(world, &mut strays, policy, 1.0 - STRAYS)?;
    world.line().check_with_grace()?;
    world.play(&strays)?;
    world.line().check_with_grace()?;
    let strayed = world.certify(&strays)?;
    let gap_rise = strayed
        .worst_state_gap
        .zip(gap_before)
        .map_or(0.0, |(after, before)| after - before);
    Ok(strayed.exploitability.max(WORST_STATE_WEIGHT * gap_rise) / STRAYS)
}

#[derive(Clone, Copy, Default)]
struct Bin {
    weight: f64,
    weighted_sum: f64,
}

/// Weighted positive numbers, in one bin for each power of two.
struct Histogram(Vec<Bin>);

impl Default for Histogram {
    fn default() -> Self {
        Self(vec![Bin::default(); Self::bin(f64::MAX) + 1])
    }
}

impl Histogram {
    /// The binary exponent.
    fn bin(number: f64) -> usize {
        (number.to_bits() >> (f64::MANTISSA_DIGITS - 1)) as usize
    }

    fn add(&mut self, number: f64, weight: f64) {
        let bin = &mut self.0[Self::bin(number)];
        bin.weight += weight;
        bin.weighted_sum += weight * number;
    }

    fn weight(&self) -> f64 {
        self.0.iter().map(|bin| bin.weight).sum()
    }

    /// The mean of the bin that holds the quantile; 0 if all are empty.
    fn quantile(&self, share: f64) -> f64 {
        let mut left = share * self.weight();
        for bin in self.0.iter().filter(|bin| bin.weight > 0.0) {
            left -= bin.weight;
            if left <= 0.0 {
                return bin.weighted_sum / bin.weight;
            }
        }
        0.0
    }
}
