//! Proofs that a formula is convex. A failure to prove it says nothing.
//!
//! Terms are first tried by the rules of composition (Grant, Boyd and Ye, 2006). The sum of those that
//! remain, the quadratic ones among them, must have a Hessian that is positive semidefinite all over the box.

use std::ops::Range;

use super::{Interval, Term, degree, enclose, terms};
use crate::Expr;
use crate::graph::Node;
use crate::operation::Operation;

/// Functions nested deeper than this are not looked into, which keeps the proof quick.
const MOST_DEPTH: usize = 10;

/// A Hessian passes with this share of its diagonal added, so that rounding does not fail (x − y)².
const SLACK: f64 = 1e-10;

/// Whether `formula` is shown to be convex in the inputs numbered `variables`, where each input lies in its one of `ranges`.
pub fn is_convex(formula: Expr, variables: &Range<usize>, ranges: &[Interval]) -> bool {
    Prover {
        variables,
        ranges,
        depth: 0,
    }
    .convex(formula)
}

#[derive(Clone, Copy)]
struct Prover<'a> {
    variables: &'a Range<usize>,
    ranges: &'a [Interval],
    depth: usize,
}

/// An operation and its operands. A product of equal factors is a `Power`.
fn unfold(formula: Expr) -> Option<(Operation, Expr, Expr)> {
    let graph = formula.graph;
    let Node::Apply(operation, a, b) = graph.node(formula.id) else {
        return None;
    };
    let base = a.min(b);
    let mut rest = a.max(b);
    let mut exponent = 2.0;
    while let Node::Apply(Operation::Multiply, factor, others) = graph.node(rest)
        && factor == base
    {
        rest = others;
        exponent += 1.0;
    }
    Some(if operation == Operation::Multiply && rest == base {
        (Operation::Power, graph.expr(base), graph.constant(exponent))
    } else {
        (operation, graph.expr(a), graph.expr(b))
    })
}

impl Prover<'_> {
    fn range(self, formula: Expr) -> Interval {
        enclose(&formula.graph.compile(&[formula]), self.ranges)[0]
    }

    fn is_polynomial(self, formula: Expr, most: u32) -> bool {
        degree(formula, self.variables).is_some_and(|degree| degree <= most)
    }

    fn convex(self, formula: Expr) -> bool {
        if self.depth > MOST_DEPTH {
            return false;
        }
        let inner = Self {
            depth: self.depth + 1,
            ..self
        };
        let is_settled = |&Term { factor, core }: &Term| {
            let factor = self.range(factor);
            self.is_polynomial(core, 1)
                || !self.is_polynomial(core, 2)
                    && (factor.low >= 0.0 && inner.composes_convex(core)
                        || factor.high <= 0.0 && inner.composes_concave(core))
        };
        let open = terms(formula, self.variables)
            .into_iter()
            .filter(|term| !is_settled(term));
        let rest = formula.graph.sum(open.map(|term| term.factor * term.core));
        !rest.has_kink_in(self.variables) && self.has_convex_hessian(rest)
    }

    fn concave(self, formula: Expr) -> bool {
        self.convex(-formula)
    }

    /// Whether |`formula`| is convex.
    fn has_convex_size(self, formula: Expr) -> bool {
        let range = self.range(formula);
        self.is_polynomial(formula, 1)
            || range.low >= 0.0 && self.convex(formula)
            || range.high <= 0.0 && self.concave(formula)
    }

    /// Whether `formula` is a sum, with weights of 0 or more, of constants and of parts that pass `test`.
    fn is_mixture(self, formula: Expr, test: impl Fn(Operation, Expr, Expr) -> bool) -> bool {
        terms(formula, self.variables).into_iter().all(|Term { factor, core }| {
            if self.is_polynomial(core, 0) {
                return self.range(factor * core).low >= 0.0;
            }
            self.range(factor).low >= 0.0 && unfold(core).is_some_and(|(operation, a, b)| test(operation, a, b))
        })
    }

    fn composes_convex(self, formula: Expr) -> bool {
        let Some((operation, a, b)) = unfold(formula) else {
            return false;
        };
        let is_positive_concave = |part: Expr| self.range(part).low >= 0.0 && self.concave(part);
        match (operation, b.as_constant()) {
            (Operation::Abs, _) => self.has_convex_size(a),
            (Operation::Max, _) => self.convex(a) && self.convex(b),
            (Operation::Exp, _) => self.convex(a),
            // The logarithm of a sum of exponentials.
            (Operation::Ln, _) => self.is_mixture(a, |inner, power, _| inner == Operation::Exp && self.convex(power)),
            // A Euclidean norm.
            (Operation::Sqrt, _) => self.is_mixture(a, |inner, base, exponent| {
                inner == Operation::Power && exponent.as_constant() == Some(2.0) && self.has_convex_size(base)
            }),
            (Operation::Power, Some(exponent)) if exponent < 0.0 => is_positive_concave(a),
            (Operation::Power, Some(exponent)) if exponent % 2.0 == 0.0 => self.has_convex_size(a),
            (Operation::Power, Some(exponent)) => exponent >= 1.0 && self.range(a).low >= 0.0 && self.convex(a),
            (Operation::Divide, _) => self.is_polynomial(a, 0) && self.range(a).low >= 0.0 && is_positive_concave(b),
            _ => false,
        }
    }

    fn composes_concave(self, formula: Expr) -> bool {
        let Some((operation, a, b)) = unfold(formula) else {
            return false;
        };
        match (operation, b.as_constant()) {
            (Operation::Min, _) => self.concave(a) && self.concave(b),
            (Operation::Ln | Operation::Sqrt, _) => self.concave(a),
            (Operation::Power, Some(exponent)) => (0.0..=1.0).contains(&exponent) && self.concave(a),
            _ => false,
        }
    }

    /// Every matrix in the Hessian's intervals exceeds the one with their middles off the diagonal, and on
    /// the diagonal their lows less the row's other radii. So it is enough that this one is semidefinite.
    fn has_convex_hessian(self, formula: Expr) -> bool {
        let graph = formula.graph;
        let read: Vec<Expr> = formula
            .inputs()
            .into_iter()
            .filter(|input| self.variables.contains(input))
            .map(|at| graph.input(at))
            .collect();
        let is_unbroken = self.is_unbroken(formula);
        let hessian: Vec<Expr> = formula
            .gradient(&read)
            .into_iter()
            .flat_map(|slope| slope.gradient(&read))
            .collect();
        let entries = enclose(&graph.compile(&hessian), self.ranges);
        let rows = entries.chunks_exact(read.len().max(1)).enumerate();
        is_unbroken && is_semidefinite(rows.map(|(row, entries)| least_row(entries, row)).collect())
    }

    /// Whether `formula` has no pole or cusp. Across one, a positive second derivative does not make it convex.
    fn is_unbroken(self, formula: Expr) -> bool {
        let graph = formula.graph;
        graph
            .reachable([formula.id])
            .into_iter()
            .all(|id| match graph.node(id) {
                Node::Apply(Operation::Divide, _, part) | Node::Apply(Operation::Power | Operation::Sqrt, part, _) => {
                    self.is_off_zero(graph.expr(part))
                }
                _ => true,
            })
    }

    fn is_off_zero(self, part: Expr) -> bool {
        self.is_polynomial(part, 0) || !self.range(part).contains(0.0)
    }
}

/// The row numbered `row` of the matrix that every one in the Hessian's intervals exceeds.
fn least_row(entries: &[Interval], row: usize) -> Vec<f64> {
    let others = entries.iter().enumerate().filter(|&(column, _)| column != row);
    let doubt: f64 = others.map(|(_, entry)| entry.width() / 2.0).sum();
    let mut least: Vec<f64> = entries.iter().map(|entry| entry.middle()).collect();
    least[row] = (entries[row].low - doubt) * (1.0 + SLACK);
    least
}

/// Symmetric elimination. A zero pivot passes only with a row of zeros.
fn is_semidefinite(mut rows: Vec<Vec<f64>>) -> bool {
    while let Some(last) = rows.pop() {
        let others = &last[..rows.len()];
        let pivot = last[rows.len()];
        if pivot == 0.0 && others.iter().all(|&entry| entry == 0.0) {
            continue;
        }
        if !(pivot > 0.0 && others.iter().all(|entry| entry.is_finite())) {
            return false;
        }
        for (row, across) in rows.iter_mut().zip(others) {
            for (entry, down) in row.iter_mut().zip(others) {
                *entry -= across * down / pivot;
            }
        }
    }
    true
}
