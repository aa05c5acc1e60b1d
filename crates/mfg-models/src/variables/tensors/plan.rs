//! The list of tensors, and how each follows from earlier ones.

use mfg_formula::{Array, Program};

use super::Axes;
use super::spread::Spread;
use crate::variables::Variable;

/// An earlier tensor, as it is read on some frame.
#[derive(Debug, Clone)]
pub(crate) struct Operand {
    pub(crate) tensor: usize,
    pub(crate) spread: Spread,
}

/// The masses of one group, summed over the variables that a tensor lacks.
#[derive(Debug, Clone)]
pub(super) struct Marginal {
    /// The group's states among those of all groups.
    pub(super) states: std::ops::Range<usize>,
    /// Whether the frame is the group's pairs, and not just its states.
    pub(super) reads_actions: bool,
    pub(super) spread: Spread,
}

#[derive(Debug, Clone)]
pub(super) enum Rule {
    Given(Vec<f64>),
    Step,
    Crowd(Marginal),
    /// Its inputs are the operands.
    Formula(Program),
    /// The operand times this. It spares the commonest formula the cost of a program.
    Multiple(f64),
    /// The operands are the indices.
    Entry(Array),
    /// The place of the operand on the grid of a variable.
    Place(Variable),
    /// The sum, over the axes of the first operand, of that times the second. Where the first is 0, the second is not judged.
    Weighted,
}

#[derive(Debug, Clone)]
pub(super) struct Tensor {
    pub(super) axes: Axes,
    pub(super) rule: Rule,
    pub(super) operands: Vec<Operand>,
    /// Whether it reads the step or the crowd.
    pub(super) varies: bool,
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Plan {
    pub(super) tensors: Vec<Tensor>,
    /// By tensor, the entries of those that do not vary, once they have been worked out.
    pub(super) fixed: Vec<Vec<f64>>,
}

impl Plan {
    pub(crate) fn varies(&self, tensor: usize) -> bool {
        self.tensors[tensor].varies
    }

    pub(crate) fn size(&self, tensor: usize) -> usize {
        self.tensors[tensor].axes.size()
    }

    /// By tensor, whether `roots` are made from it.
    fn sources(&self, roots: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let mut is_source = vec![false; self.tensors.len()];
        for root in roots {
            is_source[root] = true;
        }
        for (id, tensor) in self.tensors.iter().enumerate().rev() {
            for operand in &tensor.operands {
                is_source[operand.tensor] |= is_source[id];
            }
        }
        is_source
    }

    /// The tensors, in order, that a step must work out to get `roots`.
    pub(crate) fn agenda(&self, roots: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let is_source = self.sources(roots);
        (0..self.tensors.len())
            .filter(|&id| is_source[id] && self.varies(id))
            .collect()
    }

    /// Whether the tensors of an `agenda` read what the crowd does, and not only where it is.
    pub(crate) fn reads_actions(&self, agenda: &[usize]) -> bool {
        agenda
            .iter()
            .any(|&id| matches!(&self.tensors[id].rule, Rule::Crowd(marginal) if marginal.reads_actions))
    }

    /// Frees the fixed entries that `roots` are not made from.
    pub(crate) fn keep_only(&mut self, roots: impl IntoIterator<Item = usize>) {
        let is_source = self.sources(roots);
        for (entries, _) in self.fixed.iter_mut().zip(is_source).filter(|(_, is_source)| !is_source) {
            *entries = Vec::new();
        }
    }
}
