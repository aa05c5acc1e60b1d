//! Exact derivatives, by the chain rule from the result back to the inputs.

use std::collections::HashMap;

use crate::Expr;
use crate::graph::Node;
use crate::operation::Operation;

impl<'g> Expr<'g> {
    /// The derivative in `input`, which must come from [`Graph::input`](crate::Graph::input).
    #[must_use]
    pub fn derivative(self, input: Self) -> Self {
        self.gradient(&[input])[0]
    }

    /// The derivative in each of `inputs`, at a few times the cost of the expression itself.
    /// A comparison has derivative 0, and a kink takes that of one side.
    pub fn gradient(self, inputs: &[Self]) -> Vec<Self> {
        let graph = self.graph;
        let zero = graph.constant(0.0);
        // Only nodes that read one of the inputs get an entry.
        let mut adjoints: HashMap<u32, Self> = inputs.iter().map(|input| (input.id, zero)).collect();
        let mut steps = Vec::new();
        for id in graph.reachable([self.id]) {
            if let Node::Apply(operation, a, b) = graph.node(id)
                && (adjoints.contains_key(&a) || adjoints.contains_key(&b))
            {
                adjoints.insert(id, zero);
                steps.push((id, operation, [a, b]));
            }
        }
        if let Some(adjoint) = adjoints.get_mut(&self.id) {
            *adjoint = graph.constant(1.0);
        }
        // By node, 1 where some branch that is taken uses it. Elsewhere it may be NaN, and must pass on nothing.
        let mut uses = HashMap::from([(self.id, graph.constant(1.0))]);
        for (id, operation, operands) in steps.into_iter().rev() {
            let arguments = operands.map(|operand| graph.expr(operand));
            let shares = chain(operation, graph.expr(id), arguments, adjoints[&id]);
            let is_used = uses[&id];
            let uses_right = match operation {
                Operation::Branch => is_used.branch(arguments[0]),
                _ => is_used,
            };
            for ((operand, share), used_here) in operands.into_iter().zip(shares).zip([is_used, uses_right]) {
                if let Some(adjoint) = adjoints.get_mut(&operand) {
                    *adjoint = *adjoint + is_used.branch(share);
                    let used_so_far = uses.entry(operand).or_insert(used_here);
                    *used_so_far = either(*used_so_far, used_here);
                }
            }
        }
        inputs.iter().map(|input| adjoints[&input.id]).collect()
    }
}

/// 1 where either of two truths is.
fn either<'g>(one: Expr<'g>, other: Expr<'g>) -> Expr<'g> {
    match (one.as_constant(), other.as_constant()) {
        (Some(1.0), _) => one,
        (_, Some(1.0)) => other,
        _ if one == other => one,
        _ => one.max(other),
    }
}

/// What `weight` on `result` passes to each operand.
fn chain<'g>(operation: Operation, result: Expr<'g>, [a, b]: [Expr<'g>; 2], weight: Expr<'g>) -> [Expr<'g>; 2] {
    let zero = result.graph.constant(0.0);
    match operation {
        Operation::Add => [weight, weight],
        Operation::Subtract => [weight, -weight],
        Operation::Multiply => [weight * b, weight * a],
        Operation::Divide => [weight / b, -(weight * result / b)],
        Operation::Power => [weight * b * a.pow(b - 1.0), result.gate(weight * result * a.ln())],
        Operation::Min => [a.less(b).gate(weight), b.at_most(a).gate(weight)],
        Operation::Max => [b.less(a).gate(weight), a.at_most(b).gate(weight)],
        Operation::Less | Operation::LessOrEqual | Operation::Equal | Operation::Floor => [zero, zero],
        Operation::Gate => [zero, a.gate(weight)],
        Operation::Branch => [zero, a.branch(weight)],
        Operation::Modulo => [weight, -(weight * (a / b).floor())],
        Operation::Negate => [-weight, zero],
        Operation::Exp => [weight * result, zero],
        // The gates keep a branch that is not taken, or an empty state, from giving 0 times infinity.
        Operation::Ln => [weight.gate(weight / a), zero],
        Operation::Sqrt => [weight.gate(0.5 * weight / result), zero],
        Operation::Abs => [weight * (zero.less(a) - a.less(zero)), zero],
        Operation::Sin => [weight * a.cos(), zero],
        Operation::Cos => [-(weight * a.sin()), zero],
        Operation::Tanh => [weight * (1.0 - result.squared()), zero],
    }
}
