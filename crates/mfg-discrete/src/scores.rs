//! Mirror descent's passes for any game: one score for each step, state and action.

use mfg_core::discrete::{Certificate, Policy, ScoreKernel, ScoreUpdate, Stepwise};
use mfg_core::{Result, Run};
use rayon::prelude::*;

use crate::engine::Engine;
use crate::oversight::Line;
use crate::rows;
use crate::solution::{Answer, Solution};
use crate::stake::Bounds;
use crate::world::World;
use crate::yardstick::Yardstick;

/// Below this many numbers, waking another thread costs more than it saves.
const WORTH_THREADS: usize = 100_000;

/// A game's own kernel is so much faster than the general passes that, past this many pairs over all steps,
/// measuring the stake in full would take longer than a short run, and twice its memory.
const MOST_PAIRS_FOR_FULL_STAKE: usize = 250_000;

/// The game's own score kernel, or else the general one. The methods are those of [`ScoreKernel`].
pub(crate) struct Scores<'a> {
    game: &'a dyn Stepwise,
    line: Line<'a>,
    passes: Passes<'a>,
}

enum Passes<'a> {
    Own(Box<dyn ScoreKernel + 'a>),
    Full(Box<FullScores<'a>>),
}

impl<'a> Scores<'a> {
    pub(crate) fn new(game: &'a dyn Stepwise, line: Line<'a>) -> Result<Self> {
        let passes = match game.new_score_kernel() {
            Some(kernel) => Passes::Own(kernel),
            None => {
                let engine = Engine::new(game, line)?;
                Passes::Full(Box::new(FullScores {
                    policy: Policy::zeros(&engine.layout),
                    engine,
                }))
            }
        };
        Ok(Self { game, line, passes })
    }

    pub(crate) fn uniform_scores(&self) -> Vec<f64> {
        match &self.passes {
            Passes::Own(kernel) => kernel.uniform_scores(),
            Passes::Full(full) => full.uniform_scores(),
        }
    }

    pub(crate) fn play(&mut self, scores: &[f64]) -> Result<()> {
        match &mut self.passes {
            Passes::Own(kernel) => kernel.play(scores),
            Passes::Full(full) => full.play(scores),
        }
    }

    pub(crate) fn ascend(&mut self, scores: &mut [f64], update: &mut ScoreUpdate) -> Result<()> {
        match &mut self.passes {
            Passes::Own(kernel) => kernel.ascend(scores, update),
            Passes::Full(full) => full.ascend(scores, update),
        }
    }

    pub(crate) fn certify(&mut self, scores: &[f64]) -> Result<Certificate> {
        match &mut self.passes {
            Passes::Own(kernel) => kernel.certify(scores),
            Passes::Full(full) => full.engine.certify(&full.policy),
        }
    }

    /// The `scores` last played, which have this `certificate`, as full tables.
    pub(crate) fn answer(&mut self, scores: &[f64], certificate: Certificate) -> Answer {
        let (policy, flow) = match &mut self.passes {
            Passes::Own(kernel) => kernel.tabulate(scores),
            Passes::Full(full) => (full.policy.clone(), full.engine.flow.clone()),
        };
        Answer {
            policy,
            flow,
            certificate,
        }
    }

    /// The bounds on the stake at the `scores` last played, which stay played.
    pub(crate) fn bounds(&mut self, scores: &[f64]) -> Result<Bounds> {
        match &mut self.passes {
            Passes::Own(kernel) => {
                let policy = kernel.tabulate(scores).0;
                bounds_at(self.game, &policy, true, self.line)
            }
            Passes::Full(full) => Bounds::measure_and_replay(&mut full.engine, &full.policy),
        }
    }

    /// Swaps its engine, with the crowd last played, for `other`. The game must have no score kernel of its own.
    pub(crate) fn trade_engines(&mut self, other: &mut Engine<'a>) {
        if let Passes::Full(full) = &mut self.passes {
            std::mem::swap(&mut full.engine, other);
        }
    }

    /// Frees the kernel's tables, and ends the `run` on `answer`.
    pub(crate) fn conclude(self, mut yardstick: Yardstick, answer: Result<Answer>, mut run: Run) -> Result<Solution> {
        let is_own = matches!(self.passes, Passes::Own(_));
        drop(self.passes);
        let mut answer = yardstick.rescue(answer, &mut run)?;
        let [steps, ..] = answer.policy.shape();
        // Only a game of one step can be stationary, and so need mending.
        if steps == 1 {
            let mut engine = Engine::new(self.game, self.line)?;
            if engine.layout.is_stationary() && answer.certificate.worst_state_gap.is_none() {
                // A game's own kernel need not give the gap.
                answer = engine.answer(answer.policy)?;
            }
            answer = yardstick.mend(&mut engine, answer);
        }
        if self.game.is_dear_to_play() && yardstick.needs_no_stake(&answer.certificate) {
            return yardstick.conclude(answer, run, |_| Ok(Bounds::UNMEASURED));
        }
        yardstick.conclude(answer, run, |policy| bounds_at(self.game, policy, is_own, self.line))
    }
}

fn bounds_at(game: &dyn Stepwise, policy: &Policy, has_own_kernel: bool, line: Line) -> Result<Bounds> {
    let mut engine = Engine::new(game, line)?;
    engine.play(policy)?;
    if has_own_kernel && policy.as_slice().len() > MOST_PAIRS_FOR_FULL_STAKE {
        return Bounds::from_spread(&mut engine, policy);
    }
    Bounds::measure(&mut engine, policy)
}

/// The general score kernel: the engine's passes, on the softmax of the scores.
struct FullScores<'a> {
    engine: Engine<'a>,
    policy: Policy,
}

impl FullScores<'_> {
    fn uniform_scores(&self) -> Vec<f64> {
        let layout = &self.engine.layout;
        let mut scores = vec![0.0; layout.steps() * layout.pairs()];
        for (step, table) in scores.chunks_exact_mut(layout.pairs()).enumerate() {
            rows::mask(table, layout.legal(step), f64::NEG_INFINITY);
        }
        scores
    }

    fn play(&mut self, scores: &[f64]) -> Result<()> {
        let states = self.engine.layout.states().size();
        let pairs = self.engine.layout.pairs();
        let policy = self.policy.as_mut_slice();
        let convert = |(scores, policy): (&[f64], &mut [f64])| rows::softmax(scores, states, policy);
        if scores.len() < WORTH_THREADS {
            scores
                .chunks_exact(pairs)
                .zip(policy.chunks_exact_mut(pairs))
                .for_each(convert);
        } else {
            scores
                .par_chunks_exact(pairs)
                .zip(policy.par_chunks_exact_mut(pairs))
                .for_each(convert);
        }
        self.engine.play(&self.policy)
    }

    fn ascend(&mut self, scores: &mut [f64], update: &mut ScoreUpdate) -> Result<()> {
        let layout = self.engine.layout.clone();
        let pairs = layout.pairs();
        self.engine.evaluate(&self.policy, |step, action_values, values| {
            // The softmax ignores a state's value; without it the scores in use stay small and precise.
            rows::subtract(action_values, values);
            rows::mask(action_values, layout.legal(step), 0.0);
            update(step * pairs, &mut scores[step * pairs..][..pairs], action_values);
        })?;
        Ok(())
    }
}
