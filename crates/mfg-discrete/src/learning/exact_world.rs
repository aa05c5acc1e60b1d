//! A model as a source of samples.

use std::ops::Range;

use mfg_core::discrete::{Certificate, DiscreteGame, Flow, Layout, MeanField, Policy, Successors};
use mfg_core::{Result, Stream};

use super::environment::Environment;
use crate::engine::{Engine, later};
use crate::oversight::Line;
use crate::world::{PlanVisitor, RewardVisitor, World};

pub(super) struct ExactWorld<'a> {
    game: &'a dyn DiscreteGame,
    engine: Engine<'a>,
    /// The policy last played.
    policy: Policy,
    /// By step and pair; empty until a learner asks after a play.
    rewards: Vec<f64>,
    /// By step and pair, where the transition lies in `successors`; empty until it is asked for.
    rows: Vec<Range<usize>>,
    successors: Successors,
}

impl<'a> ExactWorld<'a> {
    pub(super) fn new(game: &'a dyn DiscreteGame, line: Line<'a>) -> Result<Self> {
        let engine = Engine::new(game, line)?;
        Ok(Self {
            game,
            policy: Policy::zeros(&engine.layout),
            engine,
            rewards: Vec::new(),
            rows: Vec::new(),
            successors: Successors::default(),
        })
    }

    fn tabulate_rewards(&mut self) {
        let layout = &self.engine.layout;
        let nothing = vec![0.0; self.engine.values.len()];
        self.rewards.resize(layout.steps() * layout.pairs(), 0.0);
        for (step, rewards) in self.rewards.chunks_exact_mut(layout.pairs()).enumerate() {
            self.engine.kernel.pull(step, later(layout, &nothing, step), rewards);
        }
        self.rows.clear();
        self.rows.resize(self.rewards.len(), 0..0);
        self.successors.clear();
    }

    /// Asks the kernel for one transition. Returns whether it gives any.
    fn take_from_kernel(&mut self, step: usize, pair: usize) -> bool {
        let states = self.engine.layout.states().size();
        let start = self.successors.as_slice().len();
        let kernel = &mut self.engine.kernel;
        let is_given = kernel.add_successors(step, pair % states, pair / states, &mut self.successors);
        self.rows[step * self.engine.layout.pairs() + pair] = start..self.successors.as_slice().len();
        is_given
    }

    fn tabulate_row(&mut self, step: usize, state: usize, action: usize) {
        let pairs = self.engine.layout.pairs();
        let pair = action * self.engine.layout.states().size() + state;
        if self.take_from_kernel(step, pair) {
            // A kernel is slow to turn from one step to another, so it gives all of this one.
            for other in (0..pairs).filter(|&other| other != pair) {
                self.take_from_kernel(step, other);
            }
            return;
        }
        let start = self.successors.as_slice().len();
        let population = MeanField::new(self.engine.flow.at(step), self.policy.at(step));
        self.game
            .transition(step, state, action, &population, &mut self.successors);
        self.rows[step * pairs + pair] = start..self.successors.as_slice().len();
    }
}

impl World for ExactWorld<'_> {
    fn layout(&self) -> &Layout {
        &self.engine.layout
    }

    fn line(&self) -> Line<'_> {
        self.engine.line
    }

    fn play(&mut self, policy: &Policy) -> Result<()> {
        self.policy.as_mut_slice().copy_from_slice(policy.as_slice());
        self.rewards.clear();
        self.engine.play(policy)
    }

    fn flow(&self) -> &Flow {
        &self.engine.flow
    }

    fn certify(&mut self, policy: &Policy) -> Result<Certificate> {
        self.engine.certify(policy)
    }

    fn plan(&mut self, visit: &mut PlanVisitor) -> Result<()> {
        self.engine.plan(visit)
    }

    fn rewards(&mut self, visit: &mut RewardVisitor) -> Result<()> {
        self.engine.rewards(visit)
    }
}

impl Environment for ExactWorld<'_> {
    fn oversight(&self) -> Line<'_> {
        self.engine.line
    }

    fn rules(&self) -> &Layout {
        &self.engine.layout
    }

    fn start(&self, stream: &mut Stream) -> usize {
        stream.choose(self.engine.flow.at(0).iter().copied())
    }

    fn sample(&mut self, step: usize, state: usize, action: usize, stream: &mut Stream) -> Result<(f64, usize)> {
        if self.rewards.is_empty() {
            self.tabulate_rewards();
        }
        let layout = &self.engine.layout;
        let at = step * layout.pairs() + action * layout.states().size() + state;
        if !layout.continues_after(step) {
            return Ok((self.rewards[at], state));
        }
        if self.rows[at].is_empty() {
            self.tabulate_row(step, state, action);
        }
        let row = &self.successors.as_slice()[self.rows[at].clone()];
        let (next, _) = row[stream.choose(row.iter().map(|&(_, probability)| probability))];
        Ok((self.rewards[at], next))
    }
}
