//! The exact derivatives in the crowd of a weighted sum of tensors' entries, by the chain rule from the last tensor back.

use mfg_formula::{Column, Expr, Graph, Program};

use super::Values;
use super::evaluation::PIECE;
use super::plan::{Marginal, Operand, Plan, Rule, Tensor};

/// The derivatives in the mass of each state of all groups, and beyond those in the joint mass of each pair.
pub(crate) struct CrowdSlopes {
    pub(crate) states: Vec<f64>,
    pub(crate) pairs: Vec<f64>,
}

pub(crate) struct Gradient {
    /// By tensor, the derivative in each of its entries; empty while all are 0.
    slopes: Vec<Vec<f64>>,
    /// By tensor, its formula's derivatives; compiled when first needed.
    programs: Vec<Option<Program>>,
}

/// From a formula's inputs and a weight, the weighted derivative in each input. Where the weight is 0, all are.
fn weighted_derivatives(program: &Program, inputs: usize) -> Program {
    let graph = Graph::new();
    let inputs: Vec<Expr> = (0..inputs).map(|input| graph.input(input)).collect();
    let weight = graph.input(inputs.len());
    let derivatives = program.substitute(&graph, &inputs)[0].gradient(&inputs);
    let weighted: Vec<Expr> = derivatives
        .into_iter()
        .map(|slope| weight.gate(weight * slope))
        .collect();
    graph.compile(&weighted)
}

impl Gradient {
    pub(crate) fn new(plan: &Plan) -> Self {
        Self {
            slopes: vec![Vec::new(); plan.tensors.len()],
            programs: vec![None; plan.tensors.len()],
        }
    }

    /// The derivatives in the entries of `tensor`, to add to; `None` if it is fixed.
    fn slopes_of(&mut self, plan: &Plan, tensor: usize) -> Option<&mut [f64]> {
        plan.varies(tensor).then(|| {
            self.slopes[tensor].resize(plan.size(tensor), 0.0);
            self.slopes[tensor].as_mut_slice()
        })
    }

    /// Gives `weights` to the entries of `operand`'s frame from `start` on.
    pub(crate) fn weigh(&mut self, plan: &Plan, operand: &Operand, start: usize, weights: &[f64]) {
        if let Some(slopes) = self.slopes_of(plan, operand.tensor) {
            operand.spread.gather(weights, start, slopes);
        }
    }

    /// Carries all weights so far back to the `crowd`, and forgets them.
    pub(crate) fn carry_back(&mut self, values: &Values, crowd: &mut CrowdSlopes) {
        for (id, tensor) in values.plan.tensors.iter().enumerate().rev() {
            let slopes = std::mem::take(&mut self.slopes[id]);
            if slopes.is_empty() {
                continue;
            }
            match &tensor.rule {
                Rule::Given(_) | Rule::Step | Rule::Entry(_) => {}
                Rule::Crowd(marginal) => marginal.spread_slopes(&slopes, crowd),
                Rule::Formula(program) => {
                    let known = self.programs[id].take();
                    let derivatives = known.unwrap_or_else(|| weighted_derivatives(program, tensor.operands.len()));
                    self.through_formula(values, tensor, &derivatives, &slopes);
                    self.programs[id] = Some(derivatives);
                }
                Rule::Multiple(factor) => {
                    let scaled: Vec<f64> = slopes.iter().map(|slope| factor * slope).collect();
                    self.weigh(values.plan, &tensor.operands[0], 0, &scaled);
                }
                Rule::Place(variable) => {
                    let operand = &tensor.operands[0];
                    let scaled = slopes.iter().zip(values.of(operand.tensor));
                    let scaled: Vec<f64> = scaled
                        .map(|(slope, &value)| slope * variable.place_slope(value))
                        .collect();
                    self.weigh(values.plan, operand, 0, &scaled);
                }
                Rule::Weighted => self.through_sum(values, tensor, &slopes),
            }
        }
    }

    fn through_formula(&mut self, values: &Values, tensor: &Tensor, derivatives: &Program, slopes: &[f64]) {
        let mut room = Vec::new();
        let mut found = Vec::new();
        for (piece, start) in slopes.chunks(PIECE).zip((0..).step_by(PIECE)) {
            let mut columns = tensor.columns(&|id| values.of(id), start, piece.len(), &mut room);
            columns.push(Column::Each(piece));
            found.resize(tensor.operands.len() * piece.len(), 0.0);
            derivatives.evaluate_batch(&columns, piece.len(), &mut found);
            for (operand, weights) in tensor.operands.iter().zip(found.chunks(piece.len())) {
                self.weigh(values.plan, operand, start, weights);
            }
        }
    }

    fn through_sum(&mut self, values: &Values, tensor: &Tensor, slopes: &[f64]) {
        let [weights, terms] = [0, 1].map(|place| tensor.operands[place].tensor);
        let count = values.plan.size(weights);
        for (row, &slope) in slopes.iter().enumerate().filter(|(_, slope)| **slope != 0.0) {
            let row = row * count..(row + 1) * count;
            if let Some(own) = self.slopes_of(values.plan, weights) {
                add_multiple(own, slope, &values.of(terms)[row.clone()]);
            }
            if let Some(own) = self.slopes_of(values.plan, terms) {
                add_multiple(&mut own[row], slope, values.of(weights));
            }
        }
    }
}

fn add_multiple(sums: &mut [f64], factor: f64, terms: &[f64]) {
    for (sum, term) in sums.iter_mut().zip(terms) {
        *sum += factor * term;
    }
}

impl Marginal {
    fn spread_slopes(&self, slopes: &[f64], crowd: &mut CrowdSlopes) {
        let all_states = crowd.states.len();
        let by_row = if self.reads_actions {
            &mut crowd.pairs
        } else {
            &mut crowd.states
        };
        for (action, row) in by_row.chunks_exact_mut(all_states).enumerate() {
            let start = action * self.states.len();
            self.spread
                .combine(slopes, start, &mut row[self.states.clone()], |sum, slope| *sum += slope);
        }
    }
}
