//! Keeps the rounding of decimals from deciding a comparison or a `floor`.
//!
//! On a grid of tenths, 0.2 + 0.1 must be at most 0.3, and 0.3 / 0.1 must have the floor 3. What reads the crowd is left exact:
//! a mass has no decimals to keep, and needs its derivatives.

use mfg_formula::Operation::{self, Abs, Add, Branch, Equal, Floor, Less, LessOrEqual, Multiply, Subtract};

use super::tensors::{Builder, Grain, Value};

/// Numbers that differ by less than this share of their size are the same.
const ROUNDING: f64 = 1e-13;

/// `operation` on `left` and `right`, but for their rounding.
pub(super) fn apply<'g>(
    builder: &mut Builder<'g>,
    operation: Operation,
    left: &Value<'g>,
    right: &Value<'g>,
) -> Value<'g> {
    if left.grain.max(right.grain) != Grain::Decimal {
        return builder.apply(operation, left, right);
    }
    match operation {
        Add | Subtract => {
            let sum = builder.apply(operation, left, right);
            without_dust(builder, &sum, left)
        }
        Less | LessOrEqual | Equal => {
            let difference = apply(builder, Subtract, left, right);
            let zero = builder.constant(0.0);
            builder.apply(operation, &difference, &zero)
        }
        Floor => {
            let slack = slack(builder, left);
            let raised = builder.apply(Add, left, &slack);
            builder.apply(Floor, &raised, &raised)
        }
        _ => builder.apply(operation, left, right),
    }
}

/// How far rounding may have moved `value`.
fn slack<'g>(builder: &mut Builder<'g>, value: &Value<'g>) -> Value<'g> {
    let size = builder.apply(Abs, value, value);
    let share = builder.constant(ROUNDING);
    builder.apply(Multiply, &share, &size)
}

/// `sum`, or 0 where that is all but the rounding of its `term`.
fn without_dust<'g>(builder: &mut Builder<'g>, sum: &Value<'g>, term: &Value<'g>) -> Value<'g> {
    let size = builder.apply(Abs, sum, sum);
    let slack = slack(builder, term);
    let is_dust = builder.apply(Less, &size, &slack);
    let one = builder.constant(1.0);
    let counts = builder.apply(Subtract, &one, &is_dust);
    builder.apply(Branch, &counts, sum)
}
