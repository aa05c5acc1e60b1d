//! Checking a formula's numbers, and naming the formula, the step and the variables' values of a bad one.

use mfg_core::simd::{self, vectorised};

use super::Variable;
use super::grid::Grid;
use super::tensors::{Axes, Blame, Operand, Point, Sort, Values};
use crate::file::Fault;

/// One of a file's formulas, or a part of it.
#[derive(Debug, Clone)]
pub(super) struct Formula {
    /// Its field.
    pub(super) path: String,
    pub(super) operand: Operand,
    /// Those that it reads.
    pub(super) axes: Axes,
}

/// Where formulas are being judged.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub(super) values: &'a Values<'a>,
    pub(super) grid: &'a Grid,
    pub(super) noises: &'a [Variable],
    /// Empty if the game has one group.
    pub(super) group: &'a str,
    /// `None` if the horizon is infinite, or before the game begins.
    pub(super) step: Option<usize>,
    /// By pair. No formula is judged at the others.
    pub(super) legal: &'a [bool],
}

pub(super) fn are_finite(numbers: &[f64]) -> bool {
    // Times 0, a finite number gives 0 and any other NaN.
    let sum = vectorised(
        #[inline(always)]
        || simd::fold(numbers, 0.0, |sum, number| sum + 0.0 * number),
    );
    sum == 0.0
}

impl Site<'_> {
    /// Such as `x = 2, a = -1`, for the `player` of this depth in `point`.
    fn describe(&self, point: &Point, player: usize) -> String {
        let mut parts = Vec::new();
        for (sort, variables) in [
            (Sort::State, &self.grid.states[..]),
            (Sort::Action, &self.grid.actions[..]),
            (Sort::Noise, self.noises),
        ] {
            for (axis, place) in point
                .iter()
                .filter(|(axis, _)| axis.player == player && axis.sort == sort)
            {
                let variable = &variables[axis.variable];
                parts.push(format!("{} = {}", variable.name(), variable.values()[*place]));
            }
        }
        parts.join(", ")
    }

    /// The fault of the field `path` at `point`.
    pub(super) fn fault(&self, path: &str, point: &Point, message: &str) -> Fault {
        let step = self.step.map_or(String::new(), |step| format!("step {step}, "));
        let group = match self.group {
            "" => String::new(),
            name => format!(", among `{name}`"),
        };
        let other = match self.describe(point, 1) {
            other if other.is_empty() => other,
            other => format!(", with another player at {other}"),
        };
        Fault::new(
            path,
            format!("at {step}{}{group}{other}: {message}", self.describe(point, 0)),
        )
    }

    pub(super) fn pair_point(&self, pair: usize) -> Point {
        self.grid.pair_axes(0).point(pair)
    }

    /// The fault of `formula`, which is not finite at `point`.
    pub(super) fn not_finite(&self, formula: &Formula, point: Point) -> Fault {
        let tensor = formula.operand.tensor;
        let number = self.values.of(tensor)[formula.axes.entry(&point)];
        let Blame { point, missing_entry } = self.values.blame(tensor, point);
        let mend = if self.values.plan.varies(tensor) {
            "keep it finite with if(...), or in an empty state as ln(mu(here) + 1e-20) does"
        } else {
            "keep it finite, for example with if(...)"
        };
        let message = missing_entry.unwrap_or_else(|| format!("this comes to {number}; {mend}"));
        self.fault(&formula.path, &point, &message)
    }

    /// The legal pairs, in order.
    pub(super) fn legal_pairs(&self) -> impl Iterator<Item = usize> {
        (0..self.legal.len()).filter(|&pair| self.legal[pair])
    }

    /// Refuses a `formula` on the frame of the pairs that is not finite at a legal one.
    pub(super) fn require_finite(&self, formula: &Formula) -> Result<(), Fault> {
        if are_finite(self.values.of(formula.operand.tensor)) {
            return Ok(());
        }
        let is_bad = |&pair: &usize| !self.values.at(&formula.operand, pair).is_finite();
        match self.legal_pairs().find(is_bad) {
            Some(pair) => Err(self.not_finite(formula, self.pair_point(pair))),
            None => Ok(()),
        }
    }
}
