//! How a formula is put together, as a function of some of its inputs: the `variables`.

use std::collections::HashMap;
use std::ops::Range;

use crate::Expr;
use crate::graph::Node;
use crate::operation::Operation;

/// Shared parts can make a small graph a sum of very many terms. Past this many, the rest are left whole.
const MOST_TERMS: usize = 100_000;

/// The degree of each part of `formula` as a polynomial in the variables; `None` for a part that is not one.
fn degrees(formula: Expr, variables: &Range<usize>) -> HashMap<u32, Option<u32>> {
    let mut found: HashMap<u32, Option<u32>> = HashMap::new();
    for id in formula.graph.reachable([formula.id]) {
        let degree = match formula.graph.node(id) {
            Node::Constant(_) => Some(0),
            Node::Input(index) => Some(u32::from(variables.contains(&index))),
            Node::Apply(operation, a, b) => match (operation, found[&a], found[&b]) {
                (_, Some(0), Some(0)) => Some(0),
                (Operation::Add | Operation::Subtract | Operation::Negate, Some(a), Some(b)) => Some(a.max(b)),
                (Operation::Multiply, Some(a), Some(b)) => Some(a.saturating_add(b)),
                (Operation::Divide, degree, Some(0)) | (Operation::Gate | Operation::Branch, Some(0), degree) => degree,
                _ => None,
            },
        };
        found.insert(id, degree);
    }
    found
}

/// The degree of `formula` as a polynomial in the variables, if it is written as one.
pub fn degree(formula: Expr, variables: &Range<usize>) -> Option<u32> {
    degrees(formula, variables)[&formula.id]
}

/// One term of a sum: `factor` times `core`.
#[derive(Debug, Clone, Copy)]
pub struct Term<'g> {
    /// It reads no variable.
    pub factor: Expr<'g>,
    /// It reads no variable, or it is neither a sum nor a multiple.
    pub core: Expr<'g>,
}

impl<'g> Term<'g> {
    fn new(factor: Expr<'g>, core: Expr<'g>) -> Self {
        Self { factor, core }
    }
}

/// The terms that `formula` is the sum of, with factors that read no variable multiplied out.
pub fn terms<'g>(formula: Expr<'g>, variables: &Range<usize>) -> Vec<Term<'g>> {
    let graph = formula.graph;
    let degrees = degrees(formula, variables);
    let is_fixed = |part: Expr| degrees[&part.id] == Some(0);
    let mut pending = vec![Term::new(graph.constant(1.0), formula)];
    let mut found = Vec::new();
    while let Some(term @ Term { factor, core }) = pending.pop() {
        let Node::Apply(operation, a, b) = graph.node(core.id) else {
            found.push(term);
            continue;
        };
        let a = graph.expr(a);
        let b = graph.expr(b);
        match operation {
            _ if is_fixed(core) || found.len() > MOST_TERMS => found.push(term),
            Operation::Add => pending.extend([Term::new(factor, b), Term::new(factor, a)]),
            Operation::Subtract => pending.extend([Term::new(-factor, b), Term::new(factor, a)]),
            Operation::Negate => pending.push(Term::new(-factor, a)),
            Operation::Multiply if is_fixed(a) => pending.push(Term::new(factor * a, b)),
            Operation::Multiply if is_fixed(b) => pending.push(Term::new(factor * b, a)),
            Operation::Divide if is_fixed(b) => pending.push(Term::new(factor / b, a)),
            _ => found.push(term),
        }
    }
    found
}

/// Where a formula changes from one expression to another.
#[derive(Debug, Clone, Copy)]
pub struct Kink<'g> {
    /// It is 0 on the kink, and has no kink itself.
    pub switch: Expr<'g>,
    /// Whether the formula may jump there.
    pub is_jump: bool,
    /// The whole formula on either side. Each may have further kinks.
    pub sides: [Expr<'g>; 2],
}

/// An innermost comparison, `abs`, `min` or `max` of `formula` that reads a variable.
/// The jumps of `floor` and `mod` cannot be listed, so a formula with none of these may still have kinks.
pub fn first_kink<'g>(formula: Expr<'g>, variables: &Range<usize>) -> Option<Kink<'g>> {
    let graph = formula.graph;
    let degrees = degrees(formula, variables);
    graph
        .reachable([formula.id])
        .into_iter()
        .filter(|id| degrees[id].is_none())
        .find_map(|id| {
            let Node::Apply(operation, a, b) = graph.node(id) else {
                return None;
            };
            let a = graph.expr(a);
            let b = graph.expr(b);
            let (switch, is_jump, branches) = match operation {
                Operation::Abs => (a, false, [-a, a]),
                Operation::Min | Operation::Max => (a - b, false, [a, b]),
                Operation::Less | Operation::LessOrEqual | Operation::Equal => {
                    (a - b, true, [graph.constant(0.0), graph.constant(1.0)])
                }
                _ => return None,
            };
            Some(Kink {
                switch,
                is_jump,
                sides: branches.map(|branch| replace(formula, id, branch)),
            })
        })
}

/// `formula` with `new` in place of its part numbered `old`.
fn replace<'g>(formula: Expr<'g>, old: u32, new: Expr<'g>) -> Expr<'g> {
    let graph = formula.graph;
    let mut rebuilt: HashMap<u32, Expr> = HashMap::new();
    for id in graph.reachable([formula.id]) {
        let part = match graph.node(id) {
            _ if id == old => new,
            Node::Apply(operation, a, b) => graph.apply(operation, rebuilt[&a], rebuilt[&b]),
            _ => graph.expr(id),
        };
        rebuilt.insert(id, part);
    }
    rebuilt[&formula.id]
}
