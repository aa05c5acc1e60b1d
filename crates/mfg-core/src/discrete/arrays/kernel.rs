//! The passes over a game of arrays. The rules are asked once for each step and crowd.

use super::step::{ArrayRules, Step, joint_of};
use crate::Result;
use crate::discrete::{Kernel, Layout, MeanField, Successors, externality};

/// A step, and the crowd that it was asked for.
struct Observed {
    joint: Vec<f64>,
    step: Step,
}

pub(super) struct ArrayKernel<'a> {
    rules: &'a dyn ArrayRules,
    layout: &'a Layout,
    observed: Vec<Option<Observed>>,
}

impl<'a> ArrayKernel<'a> {
    pub(super) fn new(rules: &'a dyn ArrayRules, layout: &'a Layout) -> Self {
        Self {
            rules,
            layout,
            observed: (0..layout.steps()).map(|_| None).collect(),
        }
    }

    fn table(&self, step: usize) -> Option<&Step> {
        self.observed[step].as_ref().map(|observed| &observed.step)
    }

    /// Shows `visit` each legal pair's state, its place in a solver's slices, and its number in the arrays.
    #[inline]
    fn for_each_pair(&self, step: usize, mut visit: impl FnMut(usize, usize, usize)) {
        let states = self.layout.states().size();
        let actions = self.layout.actions().size();
        let legal = self.layout.legal(step);
        for state in 0..states {
            for action in 0..actions {
                let place = action * states + state;
                if legal.is_none_or(|legal| legal[place]) {
                    visit(state, place, state * actions + action);
                }
            }
        }
    }

    fn write_action_values(&self, step: usize, table: &Step, later: &[f64], action_values: &mut [f64]) {
        action_values.fill(0.0);
        self.for_each_pair(step, |_, place, pair| {
            let ahead: f64 = table.row(pair).iter().map(|&(to, chance)| chance * later[to]).sum();
            action_values[place] = table.rewards[pair] + ahead;
        });
    }
}

impl Kernel for ArrayKernel<'_> {
    fn layout(&self) -> &Layout {
        self.layout
    }

    fn observe(&mut self, step: usize, others: &MeanField) -> Result<()> {
        let joint = joint_of(others);
        if self.observed[step].as_ref().is_none_or(|last| last.joint != joint) {
            let table = Step::ask(self.rules, self.layout, step, &joint, self.table(step))?;
            self.observed[step] = Some(Observed { joint, step: table });
        }
        Ok(())
    }

    fn push(&mut self, step: usize, movers: &MeanField, later: &mut [f64]) {
        let Some(table) = self.table(step) else { return };
        self.for_each_pair(step, |state, place, pair| {
            let mass = movers.mass(state) * movers.policy()[place];
            for &(to, chance) in table.row(pair) {
                later[to] += mass * chance;
            }
        });
    }

    fn pull(&mut self, step: usize, later: &[f64], action_values: &mut [f64]) {
        if let Some(table) = self.table(step) {
            self.write_action_values(step, table, later, action_values);
        }
    }

    fn add_externality(&mut self, step: usize, others: &MeanField, later: &[f64], effects: &mut [f64]) -> Result<()> {
        let masses = externality::joint(others);
        let mut action_values = vec![0.0; masses.len()];
        let mut total_value = |crowd: &MeanField| {
            let table = Step::ask(self.rules, self.layout, step, &joint_of(crowd), self.table(step))?;
            self.write_action_values(step, &table, later, &mut action_values);
            Ok(masses
                .iter()
                .zip(&action_values)
                .map(|(mass, value)| mass * value)
                .sum())
        };
        let unchanged: f64 = total_value(others)?;
        externality::add_by_differences(others, effects, |crowd| Ok(total_value(crowd)? - unchanged))
    }

    fn add_successors(&mut self, step: usize, state: usize, action: usize, next: &mut Successors) -> bool {
        let Some(table) = self.table(step) else { return false };
        if self.layout.is_legal(step, state, action) {
            for &(to, chance) in table.row(state * self.layout.actions().size() + action) {
                next.add(to, chance);
            }
        }
        true
    }
}
