//! Mirror descent's passes for any game: one score for each step, state and action.

use mfg_core::Result;
use mfg_core::discrete::{Certificate, Flow, Policy, ScoreKernel, ScoreUpdate, Stepwise};
use rayon::prelude::*;

use crate::engine::Engine;
use crate::rows;

/// Below this many numbers, waking another thread costs more than it saves.
pub(crate) const WORTH_THREADS: usize = 100_000;

/// The game's own score kernel, or else the general one.
pub(crate) fn score_kernel(game: &dyn Stepwise) -> Result<Box<dyn ScoreKernel + '_>> {
    if let Some(kernel) = game.new_score_kernel() {
        return Ok(kernel);
    }
    let engine = Engine::new(game)?;
    Ok(Box::new(FullScores { policy: Policy::zeros(&engine.layout), engine }))
}

struct FullScores<'a> {
    engine: Engine<'a>,
    policy: Policy,
}

impl ScoreKernel for FullScores<'_> {
    fn uniform_scores(&self) -> Vec<f64> {
        let layout = &self.engine.layout;
        let mut scores = vec![0.0; layout.steps() * layout.pairs()];
        for (step, table) in scores.chunks_exact_mut(layout.pairs()).enumerate() {
            rows::mask(table, layout.legal(step), f64::NEG_INFINITY);
        }
        scores
    }

    fn play(&mut self, scores: &[f64]) -> Result<()> {
        let (states, pairs) = (self.engine.layout.states().size(), self.engine.layout.pairs());
        let policy = self.policy.as_mut_slice();
        let convert = |(scores, policy): (&[f64], &mut [f64])| rows::softmax(scores, states, policy);
        if scores.len() < WORTH_THREADS {
            scores.chunks_exact(pairs).zip(policy.chunks_exact_mut(pairs)).for_each(convert);
        } else {
            scores.par_chunks_exact(pairs).zip(policy.par_chunks_exact_mut(pairs)).for_each(convert);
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
        });
        Ok(())
    }

    fn certify(&mut self, _scores: &[f64]) -> Result<Certificate> {
        self.engine.certify(&self.policy)
    }

    fn tabulate(&mut self, _scores: &[f64]) -> (Policy, Flow) {
        (self.policy.clone(), self.engine.flow.clone())
    }
}
