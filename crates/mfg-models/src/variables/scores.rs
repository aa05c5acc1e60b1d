//! Mirror descent's passes (Pérolat et al., 2022) on one score for each landing, in place of one for each pair.
//!
//! If the moves are fixed, and only a fixed *price* tells the rewards of a state's actions apart, then an action's value is
//! that of its landing, plus its price, plus terms that the softmax ignores. So a step's scores are the running sum of
//! the landings' values, and one number more: how often the prices have been added.

use std::ops::Range;

use mfg_core::discrete::{Certificate, Flow, MeanField, Policy, ScoreKernel, ScoreUpdate};
use mfg_core::simd::{self, vectorised};
use mfg_core::{Error, Result};
use rayon::prelude::*;

use super::VariableGame;
use super::band::{Band, Player, StepScores};
use super::block::{BLOCK, MARGIN};
use super::fixed_moves::FixedMoves;
use super::payment::{Payment, Tariff};
use super::softmax::ByOffer;
use super::tensors::{Moment, Values};

/// A band has at least this many pairs, to be worth a thread. The bands do not depend on the threads, so no result does.
const PAIRS_PER_BAND: usize = 12_000;
const MOST_BANDS: usize = 8;

/// Up to this many pairs over all steps, the forward pass keeps its chances for the backward one.
/// More would not stay in the cache, and are quicker to work out again than to read.
const MOST_PAIRS_KEPT: usize = 1_000_000;

/// Solvers reckon their work by the scores. With more pairs than this for each, they would run far longer than they mean to.
const MOST_PAIRS_PER_SCORE: usize = 20;

/// Rounding, and the slack in the chances, may lose this much mass in a step.
const MASS_SLACK: f64 = 1e-8;

/// What a group is offered at one sort of step.
struct Phase {
    /// By state, the fixed reward that every action gets.
    base: Vec<f64>,
    bands: Vec<Band>,
}

/// One group's part of the kernel.
struct Group<'a> {
    moves: &'a FixedMoves,
    /// Its states among all, and its scores among a step's.
    states: Range<usize>,
    scores: Range<usize>,
    /// Before the last step, and at it.
    phases: [Phase; 2],
    /// By landing, with margins: the masses going forward, and the values going back.
    landings: Vec<f64>,
}

pub(super) struct LandingScores<'a> {
    game: &'a VariableGame,
    groups: Vec<Group<'a>>,
    formulas: Values<'a>,
    flow: Flow,
    /// By state, at the step that the backward pass has reached.
    values: Vec<f64>,
}

impl VariableGame {
    /// Each group's moves, if the game has the form that [`LandingScores`] needs.
    fn moves_for_scores(&self) -> Option<Vec<&FixedMoves>> {
        let reads_actions = [&self.agendas.step, &self.agendas.last_step]
            .iter()
            .any(|agenda| self.plan.reads_actions(agenda));
        if self.layout.is_stationary() || reads_actions {
            return None;
        }
        let moves = self.groups.iter().map(|rules| {
            let has_fixed_prices = rules.payment.varies_by_state_alone() && rules.final_payment.varies_by_state_alone();
            let tabulated = rules
                .tabulated
                .as_ref()
                .filter(|_| has_fixed_prices && !rules.legality.varies());
            let moves = &tabulated?.moves;
            (self.grid.pair_count() <= MOST_PAIRS_PER_SCORE * moves.landings).then_some(moves)
        });
        moves.collect()
    }

    /// The numbers that mirror descent holds, if that is not one for each step and pair.
    #[doc(hidden)]
    pub fn score_count(&self) -> Option<usize> {
        let per_step: usize = self.moves_for_scores()?.iter().map(|moves| moves.landings + 1).sum();
        Some(self.layout.steps() * per_step)
    }
}

impl<'a> Group<'a> {
    fn new(game: &'a VariableGame, index: usize, moves: &'a FixedMoves, first_score: usize) -> Self {
        let rules = &game.groups[index];
        let states = game.grid.state_count;
        let steps = game.layout.steps();
        let kept_steps = if steps * game.layout.pairs() <= MOST_PAIRS_KEPT {
            steps - 1
        } else {
            0
        };
        // An even number of bands suits more machines.
        let bands = (game.grid.pair_count() / PAIRS_PER_BAND / 2 * 2).clamp(1, MOST_BANDS);
        let length = states.div_ceil(bands).next_multiple_of(BLOCK);
        let phase = |payment: &Payment, kept_steps: usize| {
            let Tariff { base, prices } = payment.tariff(states, rules.legality.at(0));
            let band = |start: usize| Band::new(moves, &prices, start..states.min(start + length), kept_steps);
            let bands = (0..states).step_by(length).map(band).collect();
            Phase { base, bands }
        };
        Self {
            moves,
            states: game.grid.states_of(index),
            scores: first_score..first_score + moves.landings + 1,
            phases: [phase(&rules.payment, kept_steps), phase(&rules.final_payment, 0)],
            landings: vec![0.0; moves.landings + 2 * MARGIN],
        }
    }

    /// Writes to `next` where the `masses` of all states go.
    fn forward(&mut self, step: usize, scores: &[f64], masses: &[f64], next: &mut [f64]) {
        let scores = step_scores(step, &scores[self.scores.clone()]);
        let masses = &masses[self.states.clone()];
        let bands = &mut self.phases[0].bands;
        let arrivals = if let [only] = &mut bands[..] {
            only.forward(scores, masses);
            only.arrivals()
        } else {
            bands.par_iter_mut().for_each(|band| band.forward(scores, masses));
            self.add_up_arrivals();
            &self.landings[MARGIN..]
        };
        let next = &mut next[self.states.clone()];
        next.fill(0.0);
        self.moves.push_landings(arrivals, next);
        vectorised(
            #[inline(always)]
            || next.iter_mut().for_each(|mass| *mass = simd::flush(*mass)),
        );
    }

    fn add_up_arrivals(&mut self) {
        self.landings.fill(0.0);
        for band in &self.phases[0].bands {
            let sums = self.landings[MARGIN..][band.reach.clone()].iter_mut();
            vectorised(
                #[inline(always)]
                || {
                    sums.zip(&band.arrivals()[band.reach.clone()])
                        .for_each(|(sum, mass)| *sum += mass)
                },
            );
        }
    }

    /// Adds to its `values` what `player` gets from her action at `step`, where `landings` hold the values ahead.
    fn backward(&mut self, step: usize, is_last: bool, scores: &[f64], player: Player, values: &mut [f64]) {
        let scores = step_scores(step, &scores[self.scores.clone()]);
        let ahead = &self.landings;
        let bands = &mut self.phases[usize::from(is_last)].bands;
        if let [only] = &mut bands[..] {
            return only.backward(scores, player, ahead, values);
        }
        let parts = values.par_chunks_mut(bands[0].states.len());
        bands
            .par_iter_mut()
            .zip(parts)
            .for_each(|(band, values)| band.backward(scores, player, ahead, values));
    }
}

/// From a group's `own` scores at `step`.
fn step_scores(step: usize, own: &[f64]) -> StepScores<'_> {
    let (by_landing, price_weight) = own.split_at(own.len() - 1);
    let scores = ByOffer {
        by_landing,
        price_weight: price_weight[0],
    };
    StepScores { step, scores }
}

impl<'a> LandingScores<'a> {
    pub(super) fn new(game: &'a VariableGame) -> Option<Self> {
        let mut groups: Vec<Group> = Vec::new();
        for (index, moves) in game.moves_for_scores()?.into_iter().enumerate() {
            let first_score = groups.last().map_or(0, |last| last.scores.end);
            groups.push(Group::new(game, index, moves, first_score));
        }
        let mut flow = Flow::zeros(&game.layout);
        for entry in game.layout.entries() {
            flow.at_mut(0)[entry.state] = entry.mass;
        }
        Some(Self {
            game,
            groups,
            formulas: Values::new(&game.plan),
            flow,
            values: vec![0.0; game.layout.states().size()],
        })
    }

    fn per_step(&self) -> usize {
        self.groups.last().map_or(0, |last| last.scores.end)
    }

    /// Runs a pass on a pool thread if it has several bands: handing work over from outside is slow.
    fn in_pool<R: Send>(&mut self, pass: impl FnOnce(&mut Self) -> R + Send) -> R {
        if self.groups[0].phases[0].bands.len() > 1 {
            rayon::scope(|_| pass(self))
        } else {
            pass(self)
        }
    }

    /// Takes `values` back to `step`, whose `scores` these are.
    fn step_back(&mut self, step: usize, scores: &[f64], player: Player) -> Result<()> {
        let game = self.game;
        let is_last = !game.layout.continues_after(step);
        let crowd = MeanField::new(self.flow.at(step), &[]);
        self.formulas.update(game.agenda(step), Moment { step, crowd });
        for (index, group) in self.groups.iter_mut().enumerate() {
            let values = &mut self.values[group.states.clone()];
            let ahead = &mut group.landings[MARGIN..][..group.moves.landings];
            if is_last {
                ahead.fill(0.0);
            } else {
                if game.layout.discount() != 1.0 {
                    values.iter_mut().for_each(|value| *value *= game.layout.discount());
                }
                group.moves.value_landings(values, ahead);
            }
            values.copy_from_slice(&group.phases[usize::from(is_last)].base);
            game.payment(index, step)
                .add_by_state(game.site(&self.formulas, index, step), values)?;
            group.backward(step, is_last, scores, player, values);
        }
        Ok(())
    }

    /// By group, the total value to `player` of all who start in it.
    fn totals(&mut self, scores: &[f64], player: Player) -> Result<Vec<f64>> {
        self.in_pool(|kernel| {
            let mut by_step = scores.chunks_exact(kernel.per_step()).enumerate().rev();
            by_step.try_for_each(|(step, scores)| kernel.step_back(step, scores, player))
        })?;
        let total = |group: &Group| {
            simd::dot(
                &self.flow.at(0)[group.states.clone()],
                &self.values[group.states.clone()],
            )
        };
        Ok(self.groups.iter().map(total).collect())
    }
}

impl ScoreKernel for LandingScores<'_> {
    fn uniform_scores(&self) -> Vec<f64> {
        vec![0.0; self.game.layout.steps() * self.per_step()]
    }

    fn play(&mut self, scores: &[f64]) -> Result<()> {
        let states = self.values.len();
        let last = self.game.layout.steps() - 1;
        self.in_pool(|kernel| {
            for (step, scores) in scores.chunks_exact(kernel.per_step()).take(last).enumerate() {
                let (masses, next) = kernel.flow.as_mut_slice()[step * states..].split_at_mut(states);
                kernel
                    .groups
                    .iter_mut()
                    .for_each(|group| group.forward(step, scores, masses, next));
            }
        });
        let total = simd::sum(self.flow.at(last));
        if (total - 1.0).abs() <= MASS_SLACK * last as f64 {
            return Ok(());
        }
        Err(Error::Diverged(format!(
            "the population's mass ends as {total}, not 1; lower the rate, or scale the rewards nearer to 1"
        )))
    }

    fn ascend(&mut self, scores: &mut [f64], update: &mut ScoreUpdate) -> Result<()> {
        let per_step = self.per_step();
        self.in_pool(|kernel| {
            for (step, scores) in scores.chunks_exact_mut(per_step).enumerate().rev() {
                kernel.step_back(step, scores, Player::OfThePolicy)?;
                for group in &kernel.groups {
                    let first = step * per_step + group.scores.start;
                    let (by_landing, price_weight) = scores[group.scores.clone()].split_at_mut(group.moves.landings);
                    update(first, by_landing, &group.landings[MARGIN..][..by_landing.len()]);
                    update(first + by_landing.len(), price_weight, &[1.0]);
                }
            }
            Ok(())
        })
    }

    fn certify(&mut self, scores: &[f64]) -> Result<Certificate> {
        let own = self.totals(scores, Player::OfThePolicy)?;
        let best = self.totals(scores, Player::Best)?;
        let certificate = Certificate::new(
            self.groups
                .iter()
                .zip(own.iter().zip(best))
                .map(|(group, (own, best))| {
                    let share = simd::sum(&self.flow.at(0)[group.states.clone()]);
                    [share, own / share, best / share]
                }),
        );
        if certificate.value.is_finite() && certificate.exploitability.is_finite() {
            return Ok(certificate);
        }
        Err(Error::Diverged(
            "the total reward is not finite; scale the rewards nearer to 1".into(),
        ))
    }

    fn tabulate(&mut self, scores: &[f64]) -> (Policy, Flow) {
        let layout = &self.game.layout;
        let mut policy = Policy::zeros(layout);
        for (step, scores) in scores.chunks_exact(self.per_step()).enumerate() {
            for group in &mut self.groups {
                let scores = step_scores(step, &scores[group.scores.clone()]);
                let rows = &mut policy.at_mut(step)[group.states.start..];
                for band in &mut group.phases[usize::from(!layout.continues_after(step))].bands {
                    band.tabulate(scores, rows, layout.states().size());
                }
            }
        }
        (policy, self.flow.clone())
    }
}
