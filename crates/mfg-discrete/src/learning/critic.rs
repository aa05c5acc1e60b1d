//! Action values from sampled steps, split as Q(s, a) = V(s) + A(s, a) (Baird, 1994).
//!
//! Each round moves Q toward the mean of r + γ V(s′), from the last step to the first. The level V follows the
//! newest round alone. The advantages A decide the policy, and can be far smaller than a sample's noise, so they
//! are pooled: over rounds for as long as they hold still, and over neighbouring steps.

use mfg_core::discrete::Layout;
use mfg_core::{Error, Result};

use super::environment::{Place, episode_length, legal_actions};
use super::evidence::{Evidence, Surprise};
use super::mean::Mean;
use super::smoothing::Series;
use super::table::Table;
use super::tally::{Move, Tally};
use crate::oversight::Line;

/// What a player gains at a place over its level, given the advantages there: their maximum, or a policy's mean.
pub(super) type Continuation<'a> = dyn Fn(Place, &[f32]) -> f32 + 'a;

/// An action never tried before counts this little in its place's level, which it fixes only if all are new.
const UNTRIED: f64 = 1e-6;

/// Round k forgets at least this over k of the earlier visits: a drift too slow to detect still adds up.
const FADING: f64 = 4.0;

/// The share of the earlier rounds' scatter that each round keeps in its estimate of the noise.
const NOISE_KEPT: f64 = 0.5;

/// How far the values move toward what a round suggests.
#[derive(Debug, Clone, Copy)]
pub(super) struct Steps {
    /// A sample's step size is `rate` over the visits remembered to the power `decay`.
    pub(super) rate: f64,
    pub(super) decay: f64,
    /// The λ of the λ-return: the share of this round's value of s′ in a target. The last round's has the rest.
    pub(super) lambda: f64,
}

impl Steps {
    /// Every sample that is remembered counts the same.
    pub(super) const MEAN: Self = Self {
        rate: 1.0,
        decay: 1.0,
        lambda: 1.0,
    };

    /// The step sizes of `count` samples together, which bring the visits to `visits`.
    fn gain(self, count: f64, visits: f64) -> f64 {
        let divisor = if self.decay == 1.0 {
            visits
        } else {
            visits.powf(self.decay)
        };
        (self.rate * count / divisor).min(1.0)
    }
}

pub(super) struct Critic {
    layout: Layout,
    steps: Steps,
    rounds: usize,
    /// By step and state, the value that the newest visits found.
    baselines: Vec<f64>,
    /// By step and state, the V of the targets: the λ-return.
    values: Vec<f64>,
    /// The advantages, pooled over rounds.
    unsmoothed: Table,
    /// The same, pooled over steps too.
    advantages: Table,
    /// The samples that each of `unsmoothed` is worth.
    visits: Table,
    /// By state, the variance of one sample's target.
    noise: Vec<Mean>,
    /// The variance of an advantage's true change from one round to the next.
    drift: f64,
}

impl Critic {
    pub(super) fn new(layout: &Layout, steps: Steps) -> Self {
        Self {
            layout: layout.clone(),
            steps,
            rounds: 0,
            baselines: vec![0.0; layout.steps() * layout.states().size()],
            values: vec![0.0; layout.steps() * layout.states().size()],
            unsmoothed: Table::zeros(layout),
            advantages: Table::zeros(layout),
            visits: Table::zeros(layout),
            noise: vec![Mean::default(); layout.states().size()],
            drift: 0.0,
        }
    }

    /// Only their differences within a place mean anything.
    pub(super) fn advantages(&self) -> &Table {
        &self.advantages
    }

    /// The noise left in an advantage at `place`, before it is pooled over steps.
    pub(super) fn standard_error(&self, place: Place) -> f64 {
        let visits: f32 = self.visits[place].iter().sum();
        let visits_per_action = f64::from(visits.max(1.0)) / legal_actions(&self.layout, place).count() as f64;
        (self.noise[place.state()].get() / visits_per_action).sqrt()
    }

    pub(super) fn has_seen(&self, place: Place) -> bool {
        self.visits[place].iter().any(|&visits| visits > 0.0)
    }

    pub(super) fn is_new(&self) -> bool {
        self.rounds == 0
    }

    /// Learns from one round.
    pub(super) fn learn(&mut self, tally: &Tally, continuation: &Continuation, line: Line) -> Result<()> {
        self.rounds += 1;
        if self.layout.is_stationary() {
            self.settle(tally, continuation, line)?;
        }
        let mut evidence = Vec::new();
        let mut surprise = Surprise::default();
        let mut noise = vec![Mean::default(); self.noise.len()];
        for step in (0..self.layout.steps()).rev() {
            line.check()?;
            for (place, moves) in tally.places_at(step) {
                self.gather(place, moves, &mut evidence);
                let level = self.level(place, &evidence);
                surprise.add(&evidence, self.noise[place.state()].get(), |one| {
                    self.miss(place, one, level)
                });
                self.move_advantages(place, &evidence, level);
                self.move_value(place, &evidence, continuation);
                for one in &evidence {
                    noise[place.state()].sum += one.scatter;
                    noise[place.state()].weight += one.count - 1.0;
                }
            }
        }
        for (old, new) in self.noise.iter_mut().zip(noise) {
            old.sum = NOISE_KEPT * old.sum + new.sum;
            old.weight = NOISE_KEPT * old.weight + new.weight;
        }
        self.drift = (self.drift + surprise.extra_drift()).max(0.0);
        self.smooth(line)?;
        if self.advantages.is_finite() {
            Ok(())
        } else {
            Err(Error::Diverged(
                "the learnt values are no longer finite; scale the model's rewards nearer to 1".into(),
            ))
        }
    }

    /// A stationary game's one step leads to itself, so its values must settle before they can judge the actions.
    fn settle(&mut self, tally: &Tally, continuation: &Continuation, line: Line) -> Result<()> {
        let mut evidence = Vec::new();
        for _ in 0..episode_length(&self.layout) {
            line.check()?;
            for (place, moves) in tally.places_at(0) {
                self.gather(place, moves, &mut evidence);
                self.rehearse(place, &evidence, continuation);
            }
        }
        Ok(())
    }

    /// Sums up the `moves` from one place, by action.
    fn gather(&self, place: Place, moves: &[Move], evidence: &mut Vec<Evidence>) {
        let states = self.layout.states().size();
        let later = &self.values[(place.step() + 1).min(self.layout.steps() - 1) * states..];
        let discount = if self.layout.continues_after(place.step()) {
            self.layout.discount()
        } else {
            0.0
        };
        let target = |one: &Move| one.reward + discount * later[one.next as usize];
        evidence.clear();
        for moves in moves.chunk_by(|one, other| one.action == other.action) {
            let remembered = self.remembered(place, moves[0].action as usize);
            evidence.push(Evidence::new(moves, remembered, target));
        }
    }

    /// What the earlier visits are worth now. As in a Kalman filter, the drift adds to their mean's variance.
    fn remembered(&self, place: Place, action: usize) -> f64 {
        let kept = (1.0 - FADING / self.rounds as f64).max(0.0);
        let visits = kept * f64::from(self.visits[place][action]);
        let noise = self.noise[place.state()].get();
        if noise > 0.0 {
            visits * noise / (noise + self.drift * visits)
        } else {
            0.0
        }
    }

    /// The part of the targets that all actions share.
    fn level(&self, place: Place, evidence: &[Evidence]) -> f64 {
        let mut level = Mean::default();
        for one in evidence {
            let advantage = f64::from(self.unsmoothed[place][one.action]);
            level.add(one.target - advantage, one.overlap() + UNTRIED * one.count);
        }
        level.get()
    }

    /// How far an action's target lies from what was known of it.
    fn miss(&self, place: Place, one: &Evidence, level: f64) -> f64 {
        one.target - level - f64::from(self.unsmoothed[place][one.action])
    }

    /// The step that an action's advantage takes.
    fn change(&self, place: Place, one: &Evidence, level: f64) -> f32 {
        (self.steps.gain(one.count, one.count + one.remembered) * self.miss(place, one, level)) as f32
    }

    fn move_advantages(&mut self, place: Place, evidence: &[Evidence], level: f64) {
        for one in evidence {
            let change = self.change(place, one, level);
            self.unsmoothed[place][one.action] += change;
            self.advantages[place][one.action] += change;
            self.visits[place][one.action] = (one.count + one.remembered) as f32;
        }
    }

    fn move_value(&mut self, place: Place, evidence: &[Evidence], continuation: &Continuation) {
        let new = value(place, evidence, &self.advantages[place], continuation);
        let at = place.index(self.layout.states().size());
        let old = std::mem::replace(&mut self.baselines[at], new);
        self.values[at] = old + self.steps.lambda * (new - old);
    }

    /// Sets the value as if the advantages had moved, and leaves them as they are.
    fn rehearse(&mut self, place: Place, evidence: &[Evidence], continuation: &Continuation) {
        let level = self.level(place, evidence);
        let mut advantages = self.advantages[place].to_vec();
        for one in evidence {
            advantages[one.action] += self.change(place, one, level);
        }
        self.values[place.state()] = value(place, evidence, &advantages, continuation);
    }

    /// Pools each state's advantages over the steps, if its legal actions stay the same.
    fn smooth(&mut self, line: Line) -> Result<()> {
        self.advantages.clone_from(&self.unsmoothed);
        let layout = &self.layout;
        let mut series = Series::default();
        for state in 0..layout.states().size() {
            line.check()?;
            let along = || (0..layout.steps()).map(|step| Place::new(step, state));
            let actions: Vec<usize> = legal_actions(layout, Place::new(0, state)).collect();
            if actions.len() < 2 || !along().all(|place| legal_actions(layout, place).eq(actions.iter().copied())) {
                continue;
            }
            let width = actions.len() as f64;
            series.width = actions.len();
            series.rows.clear();
            series.weights.clear();
            for place in along() {
                let row = actions.iter().map(|&action| f64::from(self.unsmoothed[place][action]));
                let mean = row.clone().sum::<f64>() / width;
                series.rows.extend(row.map(|advantage| advantage - mean));
                let variance: f32 = actions.iter().map(|&action| 1.0 / self.visits[place][action]).sum();
                series.weights.push(width / f64::from(variance));
            }
            let Some(rows) = series.smoothed(self.noise[state].get()) else {
                continue;
            };
            for (place, row) in along().zip(rows.chunks_exact(actions.len())) {
                for (&action, &advantage) in actions.iter().zip(row) {
                    self.advantages[place][action] = advantage as f32;
                }
            }
        }
        Ok(())
    }

    /// The typical distance of a legal action's advantage from the best, where the population goes.
    pub(super) fn typical_gap(&self, tally: &Tally) -> f64 {
        let mut gap = Mean::default();
        for (place, visits) in tally.regular_visits() {
            let row = || legal_actions(&self.layout, place).map(|action| f64::from(self.advantages[place][action]));
            let best = row().fold(f64::NEG_INFINITY, f64::max);
            row().for_each(|advantage| gap.add(best - advantage, visits));
        }
        gap.get()
    }
}

/// A place's value: the level that fits its `evidence`, and what the player gains over that.
fn value(place: Place, evidence: &[Evidence], advantages: &[f32], continuation: &Continuation) -> f64 {
    let mut level = Mean::default();
    for one in evidence {
        level.add(one.target - f64::from(advantages[one.action]), one.count);
    }
    level.get() + f64::from(continuation(place, advantages))
}
