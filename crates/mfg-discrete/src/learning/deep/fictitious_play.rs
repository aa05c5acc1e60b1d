//! Deep fictitious play (Laurière et al., 2022): DQN finds each best response, and a second network
//! learns the average policy.

use mfg_core::discrete::{Layout, Policy};
use mfg_core::{Observer, Result, StopRule};
use mfg_nn::{Engine, Modules};
use serde::{Deserialize, Serialize};

use super::average::{Average, AveragePolicy};
use super::dqn::Dqn;
use super::pooled::PooledDqn;
use super::replay::ReplayDqn;
use crate::blend::{Blend, MixOccupancies};
use crate::learning::learner::{Learner, iterate, reply};
use crate::learning::source::{Arena, Source};
use crate::oversight::Oversight;
use crate::solution::Solution;

/// Fictitious play with a DQN for the best response and a network for the average.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DeepFictitiousPlay {
    /// The best response's training.
    pub dqn: Dqn,
    /// The average policy's training.
    pub average: AveragePolicy,
    /// `None` for fictitious play, or the damping of the fixed point, which has no average to learn.
    pub damping: Option<f64>,
    /// What trains both networks.
    pub engine: Engine,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl DeepFictitiousPlay {
    /// The names that [`preset`](Self::preset) takes.
    pub const PRESETS: &[&str] = &["default", "tutorial-small", "tutorial-large"];

    /// Named settings. The paper gives the episodes, widths and ε of its two; the rest are ours.
    pub fn preset(name: &str) -> Option<Self> {
        let common = Dqn {
            learn_every: 40,
            batch: 128,
            replay: 40_000,
            target_every: 5,
            rate: 1e-3,
            final_rate_share: 1.0,
            epsilon: 0.1,
            ..Dqn::default()
        };
        let dqn = match name {
            "default" => return Some(Self::default()),
            "tutorial-small" => Dqn {
                episodes: 50,
                hidden: vec![64; 2],
                final_epsilon: 0.1,
                ..common
            },
            "tutorial-large" => Dqn {
                episodes: 500,
                hidden: vec![128; 3],
                final_epsilon: 0.001,
                ..common
            },
            _ => return None,
        };
        let average = AveragePolicy {
            hidden: vec![128],
            episodes: 512,
            reservoir: 500_000,
            updates: 400,
            batch: 512,
            rate: 1e-2,
        };
        Some(Self {
            dqn,
            average,
            ..Self::default()
        })
    }

    /// Learns an equilibrium; by default for 100 to 1000 iterations, the more the smaller the game.
    pub fn solve(&self, source: Source, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        self.solve_on(source, Modules::of(self.engine).as_ref(), stop, observer)
    }

    /// The same with your own modules, optimiser and device, on the candle engine. The roles are `q`, for the best
    /// response, and `average`, for the logits of the average policy. Each reads the one-hot step followed by the
    /// one-hot state, and gives a number for each action. Modules of your own take the place of `hidden`.
    pub fn solve_with(
        &self,
        source: Source,
        modules: &Modules,
        stop: StopRule,
        observer: &mut dyn Observer,
    ) -> Result<Solution> {
        self.solve_on(source, Some(modules), stop, observer)
    }

    fn solve_on(
        &self,
        source: Source,
        modules: Option<&Modules>,
        stop: StopRule,
        observer: &mut dyn Observer,
    ) -> Result<Solution> {
        let oversight = Oversight::new(observer);
        let mut arena = source.arena(self.seed, oversight.line())?;
        let mut learner = self.learner(arena.layout(), modules)?;
        self.average.check(arena.layout())?;
        let blend: &mut dyn Blend<dyn Arena> = if self.damping.is_some() {
            &mut MixOccupancies
        } else {
            &mut Average::new(&self.average, arena.layout(), modules, self.seed)?
        };
        let mut work = self.dqn.work(arena.layout());
        if self.damping.is_none() {
            work += self.average.work(arena.layout());
        }
        let mut solution = iterate(
            arena.as_mut(),
            &mut learner,
            blend,
            self.damping,
            work,
            stop,
            &oversight,
        )?;
        if self.damping.is_some() && self.has_own_average() {
            let note =
                "With `damping` there is no average policy to learn, so the settings of `average` had no effect.";
            solution.run.notes.push(note.into());
        }
        Ok(solution)
    }

    /// Whether `average` is not that of any preset.
    fn has_own_average(&self) -> bool {
        let mut presets = Self::PRESETS.iter().filter_map(|name| Self::preset(name));
        presets.all(|preset| preset.average != self.average)
    }

    /// Learns one reply to a population that plays `others`.
    pub fn best_response(&self, source: Source, others: &Policy) -> Result<Policy> {
        let modules = Modules::of(self.engine);
        reply(source, self.seed, others, |layout| {
            self.learner(layout, modules.as_ref())
        })
    }

    fn learner(&self, layout: &Layout, modules: Option<&Modules>) -> Result<Box<dyn Learner + '_>> {
        Ok(match self.dqn.buffer() {
            Some(replay) => Box::new(ReplayDqn::new(&self.dqn, replay, layout, modules, self.seed)?),
            None => Box::new(PooledDqn::new(&self.dqn, layout, modules, self.seed)?),
        })
    }
}
