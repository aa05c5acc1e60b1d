//! Whole-step operations of a game with variables.

use mfg_core::Result;
use mfg_core::discrete::{Kernel, Layout, MeanField, Slopes, Successors};
use mfg_core::simd::vectorised;
use rayon::prelude::*;

use super::VariableGame;
use super::moves::TILE;
use super::slopes::Differentiator;
use super::tensors::{Moment, Values};
use crate::file::Read;

/// Moves that vary go to threads in pieces of this many pairs.
const PAIRS_PER_THREAD: usize = 8 * TILE;

pub(super) struct VariableKernel<'a> {
    game: &'a VariableGame,
    values: Values<'a>,
    /// By step and group, what the rewards' formulas came to.
    records: Vec<Vec<f64>>,
    /// By step, as much of the masses and then the policy as the moves read.
    crowds: Vec<Vec<f64>>,
    /// The step whose moves `values` holds.
    loaded: Option<usize>,
    room: Vec<f64>,
    differentiator: Differentiator<'a>,
}

impl<'a> VariableKernel<'a> {
    pub(super) fn new(game: &'a VariableGame) -> Self {
        let steps = game.layout.steps();
        Self {
            game,
            values: Values::new(&game.plan),
            records: vec![Vec::new(); steps * game.groups.len()],
            crowds: vec![Vec::new(); if game.agendas.moves.is_empty() { 0 } else { steps }],
            loaded: None,
            room: Vec::new(),
            differentiator: Differentiator::new(game),
        }
    }

    /// Works out all the formulas of `step`.
    fn update(&mut self, step: usize, crowd: &MeanField) {
        let moment = Moment { step, crowd: *crowd };
        self.values.update(self.game.agenda(step), moment);
        self.loaded = self.game.layout.continues_after(step).then_some(step);
    }

    /// Works out the moves of `step` again, from the crowd that was observed there.
    fn load(&mut self, step: usize) {
        if self.loaded.replace(step) == Some(step) || self.crowds.is_empty() {
            return;
        }
        let remembered = &mut self.crowds[step];
        remembered.resize(self.game.remembered_crowd(), 0.0);
        let (masses, policy) = remembered.split_at(self.game.layout.states().size());
        let crowd = MeanField::new(masses, policy);
        self.values.update(&self.game.agendas.moves, Moment { step, crowd });
    }

    /// Judges what `group`'s formulas have come to, and keeps its rewards.
    fn record(&mut self, group: usize, step: usize) -> Read<()> {
        let game = self.game;
        let site = game.site(&self.values, group, step);
        let record = &mut self.records[step * game.groups.len() + group];
        game.payment(group, step).record(site, record)?;
        let rules = &game.groups[group];
        if rules.tabulated.is_none() && game.layout.continues_after(step) {
            rules.moves.audit(site)?;
        }
        Ok(())
    }

    /// Writes to `room` the expected value in `later` of each of `group`'s landings or, if its moves vary, pairs.
    fn look_ahead(&mut self, group: usize, step: usize, later: &[f64]) {
        let rules = &self.game.groups[group];
        if let Some(tabulated) = &rules.tabulated {
            self.room.resize(self.room.len().max(tabulated.moves.landings), 0.0);
            return tabulated
                .moves
                .value_landings(later, &mut self.room[..tabulated.moves.landings]);
        }
        self.load(step);
        self.room.clear();
        self.room.resize(rules.moves.pairs, 0.0);
        let values = &self.values;
        let expect = |(piece, sums): (usize, &mut [f64])| {
            let start = piece * PAIRS_PER_THREAD;
            let pairs = start..start + sums.len();
            rules
                .moves
                .for_each_link(values, rules.legality.at(step), pairs, |pair, state, chance| {
                    sums[pair - start] += chance * later[state];
                });
        };
        if self.room.len() <= PAIRS_PER_THREAD {
            expect((0, &mut self.room));
        } else {
            self.room.par_chunks_mut(PAIRS_PER_THREAD).enumerate().for_each(expect);
        }
    }
}

impl Kernel for VariableKernel<'_> {
    fn layout(&self) -> &Layout {
        &self.game.layout
    }

    fn observe(&mut self, step: usize, others: &MeanField) -> Result<()> {
        self.update(step, others);
        if let Some(remembered) = self.crowds.get_mut(step) {
            let numbers = others.masses().iter().chain(others.policy());
            remembered.clear();
            remembered.reserve_exact(self.game.remembered_crowd());
            remembered.extend(numbers.take(self.game.remembered_crowd()));
        }
        Ok((0..self.game.groups.len()).try_for_each(|group| self.record(group, step))?)
    }

    fn push(&mut self, step: usize, movers: &MeanField, later: &mut [f64]) {
        let game = self.game;
        for (group, rules) in game.groups.iter().enumerate() {
            let states = game.grid.states_of(group);
            let later = &mut later[states.clone()];
            if let Some(tabulated) = &rules.tabulated {
                let policy = movers.policy().chunks_exact(movers.masses().len());
                let policy = policy.map(|chances| &chances[states.clone()]);
                tabulated
                    .moves
                    .push(&movers.masses()[states.clone()], policy, &mut self.room, later);
                continue;
            }
            self.load(step);
            let joint = game.joint(group, movers);
            let legal = rules.legality.at(step);
            rules
                .moves
                .for_each_link(&self.values, legal, 0..joint.len(), |pair, state, chance| {
                    later[state] += joint[pair] * chance;
                });
        }
    }

    fn pull(&mut self, step: usize, later: &[f64], action_values: &mut [f64]) {
        let game = self.game;
        for (group, rules) in game.groups.iter().enumerate() {
            let states = game.grid.states_of(group);
            if !later.is_empty() {
                self.look_ahead(group, step, &later[states.clone()]);
            }
            let payment = game.payment(group, step);
            let record = &self.records[step * game.groups.len() + group];
            for (action, row) in action_values.chunks_exact_mut(game.layout.states().size()).enumerate() {
                let row = &mut row[states.clone()];
                let start = action * states.len();
                vectorised(
                    #[inline(always)]
                    || {
                        match &rules.tabulated {
                            _ if later.is_empty() => row.fill(0.0),
                            Some(tabulated) => tabulated.moves.gather(action, &self.room, row),
                            None => row.copy_from_slice(&self.room[start..][..states.len()]),
                        }
                        payment.add(&game.plan, record, start, row);
                    },
                );
            }
        }
    }

    fn add_successors(&mut self, step: usize, state: usize, action: usize, next: &mut Successors) -> bool {
        let (group, pair) = self.game.own_pair(state, action);
        let rules = &self.game.groups[group];
        if rules.tabulated.is_some() {
            return false;
        }
        self.load(step);
        let first = self.game.grid.states_of(group).start;
        let legal = rules.legality.at(step);
        rules
            .moves
            .for_each_link(&self.values, legal, pair..pair + 1, |_, own, chance| {
                next.add(first + own, chance)
            });
        true
    }

    fn add_externality(&mut self, step: usize, others: &MeanField, later: &[f64], effects: &mut [f64]) -> Result<()> {
        self.update(step, others);
        let moment = Moment { step, crowd: *others };
        Ok(self
            .differentiator
            .add_externality(&self.values, moment, later, effects)?)
    }

    fn add_slopes(&mut self, step: usize, others: &MeanField, later: &[f64], slopes: &mut Slopes) -> bool {
        self.update(step, others);
        let moment = Moment { step, crowd: *others };
        self.differentiator.add_slopes(&self.values, moment, later, slopes);
        true
    }
}
