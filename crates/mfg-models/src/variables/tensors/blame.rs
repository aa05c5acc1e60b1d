//! Tracing an entry that is not finite back to where that began.

use std::convert::Infallible;

use mfg_formula::{Operation, Program};

use super::plan::Rule;
use super::{Point, Values};

/// Where an entry went wrong.
pub(crate) struct Blame {
    /// The player's own place, and that of any other player whose term spoilt a mean.
    pub(crate) point: Point,
    /// What is wrong with an index, if that is the cause.
    pub(crate) missing_entry: Option<String>,
}

/// A number in a formula, and the input that kept it from being finite.
#[derive(Clone, Copy)]
struct Traced {
    number: f64,
    culprit: Option<usize>,
}

/// The input to blame for the output of `program`. One in a branch that is not taken is innocent.
fn culprit(program: &Program, inputs: &[f64]) -> Option<usize> {
    let traced = |number: f64, culprit: Option<usize>| Traced {
        number,
        culprit: culprit.filter(|_| !number.is_finite()),
    };
    let apply = |operation: Operation, left: &Traced, right: &Traced| {
        let number = operation.apply(left.number, right.number);
        Ok::<_, Infallible>(traced(number, left.culprit.or(right.culprit)))
    };
    let input = |input: usize| traced(inputs[input], Some(input));
    let Ok(outputs) = program.interpret(|number| traced(number, None), input, apply);
    outputs[0].culprit
}

impl Values<'_> {
    /// Why the entry of `tensor` at `point` is not finite.
    pub(crate) fn blame(&self, tensor: usize, mut point: Point) -> Blame {
        let tensors = &self.plan.tensors;
        let mut suspect = Some(tensor);
        let mut missing_entry = None;
        while let Some(id) = suspect {
            let operands: Vec<usize> = tensors[id].operands.iter().map(|operand| operand.tensor).collect();
            let read = |operand: usize, point: &Point| self.of(operand)[tensors[operand].axes.entry(point)];
            let inputs: Vec<f64> = operands.iter().map(|&operand| read(operand, &point)).collect();
            let first_bad = inputs.iter().position(|input| !input.is_finite());
            let place = match &tensors[id].rule {
                Rule::Formula(program) => culprit(program, &inputs),
                Rule::Entry(array) if first_bad.is_none() => {
                    missing_entry = Some(array.missing(&inputs));
                    None
                }
                Rule::Weighted => {
                    let others = &tensors[operands[0]].axes;
                    let with_other = |entry: usize| [point.clone(), others.point(entry)].concat();
                    let is_bad =
                        |point: &Point| read(operands[0], point) != 0.0 && !read(operands[1], point).is_finite();
                    let spoilt = (0..others.size()).map(with_other).find(is_bad);
                    spoilt.map(|spoilt| {
                        point = spoilt;
                        1
                    })
                }
                _ => first_bad,
            };
            suspect = place.map(|place| operands[place]);
        }
        Blame { point, missing_entry }
    }
}
