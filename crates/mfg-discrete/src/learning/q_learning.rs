//! Tabular Q-learning (Watkins and Dayan, 1992): Q(s, a) ← Q(s, a) + α (r + γ max Q(s′, ·) − Q(s, a)).

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Error, Observer, Result, StopRule, Stream, Streams};
use serde::{Deserialize, Serialize};

use super::environment::{Environment, Place, best_action, best_value, random_action, roll_out};
use super::learner::{Learner, iterate, reply, require_share};
use super::source::Source;
use crate::blend::MixOccupancies;
use crate::oversight::Oversight;
use crate::solution::Solution;

/// Episodes played between updates.
const TOGETHER: usize = 16;

/// Step sizes are tabulated up to this many visits, since a power at every update is slow.
const MOST_TABULATED_VISITS: usize = 1 << 14;

/// Best responses by tabular Q-learning.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct QLearning {
    /// Episodes for each best response.
    pub episodes: usize,
    /// The chance of a random action.
    pub epsilon: f64,
    /// α at a pair's first visit in an iteration.
    pub rate: f64,
    /// α is `rate` over the visits to this power.
    pub rate_decay: f64,
    /// `None` for fictitious play, or the damping of the fixed point.
    pub damping: Option<f64>,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl Default for QLearning {
    fn default() -> Self {
        Self {
            episodes: 8000,
            epsilon: 0.4,
            rate: 1.0,
            rate_decay: 0.8,
            damping: None,
            seed: 0,
        }
    }
}

impl QLearning {
    /// Learns an equilibrium; by default for 100 iterations.
    pub fn solve(&self, source: Source, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let oversight = Oversight::new(observer);
        let mut arena = source.arena(self.seed, oversight.line())?;
        let mut learner = self.learner(arena.layout())?;
        iterate(
            arena.as_mut(),
            &mut learner,
            &mut MixOccupancies,
            self.damping,
            stop,
            &oversight,
        )
    }

    /// Learns one reply to a population that plays `others`.
    pub fn best_response(&self, source: Source, others: &Policy) -> Result<Policy> {
        reply(source, self.seed, others, |layout| self.learner(layout))
    }

    fn learner(&self, layout: &Layout) -> Result<Table<'_>> {
        Error::require_count(self.episodes, "episodes", 1, 1_000_000_000)?;
        Error::require(self.rate > 0.0 && self.rate <= 1.0, "rate", "above 0 and at most 1")?;
        require_share(self.epsilon, "epsilon")?;
        require_share(self.rate_decay, "rate_decay")?;
        let most_visits = self.episodes.min(MOST_TABULATED_VISITS) as u32;
        Ok(Table {
            settings: self,
            step_sizes: (0..=most_visits).map(|visits| self.step_size(visits)).collect(),
            values: vec![0.0; layout.steps() * layout.pairs()],
            stream: Streams::new(self.seed).named("q-learning").stream(0),
        })
    }

    /// α at a pair's visit number `visits`.
    fn step_size(&self, visits: u32) -> f64 {
        self.rate * f64::from(visits).powf(-self.rate_decay)
    }
}

struct Table<'a> {
    settings: &'a QLearning,
    /// α, by the number of visits.
    step_sizes: Vec<f64>,
    /// By step, state and action.
    values: Vec<f64>,
    stream: Stream,
}

impl Learner for Table<'_> {
    fn learn(&mut self, environment: &mut dyn Environment, response: &mut Policy) -> Result<()> {
        let layout = environment.rules().clone();
        let settings = self.settings;
        let QLearning { episodes, epsilon, .. } = *settings;
        let row = |place: Place| place.index(layout.states().size()) * layout.actions().size();
        let values = &mut self.values;
        let mut visits = vec![0_u32; values.len()];
        for done in (0..episodes).step_by(TOGETHER) {
            let choose = |place: Place, stream: &mut Stream| {
                if stream.uniform() < epsilon {
                    random_action(&layout, place, stream)
                } else {
                    best_action(&layout, place, &values[row(place)..])
                }
            };
            let transitions = roll_out(
                environment,
                TOGETHER.min(episodes - done),
                &mut self.stream,
                |places, stream| places.iter().map(|&place| choose(place, stream)).collect(),
            )?;
            // Last step first, so that one episode carries news all the way back.
            for transition in transitions.iter().rev() {
                let ahead = transition
                    .to
                    .map_or(0.0, |to| best_value(&layout, to, &values[row(to)..]));
                let at = row(transition.from) + transition.action;
                visits[at] = visits[at].saturating_add(1);
                let step_size = match self.step_sizes.get(visits[at] as usize) {
                    Some(&tabulated) => tabulated,
                    None => settings.step_size(visits[at]),
                };
                values[at] += step_size * (transition.reward + layout.discount() * ahead - values[at]);
            }
        }
        let mut best = 0;
        *response = Policy::from_fn(&layout, |step, state, action| {
            let place = Place::new(step, state);
            if action == 0 {
                best = best_action(&layout, place, &values[row(place)..]);
            }
            f64::from(action == best)
        });
        Ok(())
    }
}
