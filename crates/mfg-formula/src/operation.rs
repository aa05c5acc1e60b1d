//! The operations that formulas are made of. Each passes a NaN on, so none is lost quietly.

/// What a step of a program does with its two operands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Operation {
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Min,
    Max,
    Less,
    LessOrEqual,
    Equal,
    /// The right operand where the left is not 0, and else 0 whatever the right is.
    Gate,
    /// A `Gate` whose left operand is 0 or 1. Where it is shut, derivatives too ignore all of the right operand.
    Branch,
    /// The remainder, from 0 up to the right operand; NaN unless that is above 0.
    Modulo,
    // These ignore their right operand.
    Negate,
    Exp,
    Ln,
    Sqrt,
    Abs,
    Sin,
    Cos,
    Tanh,
    Floor,
}

impl Operation {
    /// The result for these operands.
    #[inline(always)]
    pub fn apply(self, a: f64, b: f64) -> f64 {
        let checked = |result: f64| if a.is_nan() | b.is_nan() { f64::NAN } else { result };
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Power => checked(a.powf(b)),
            Self::Min => checked(if a < b { a } else { b }),
            Self::Max => checked(if a > b { a } else { b }),
            Self::Less => checked(f64::from(a < b)),
            Self::LessOrEqual => checked(f64::from(a <= b)),
            Self::Equal => checked(f64::from(a == b)),
            Self::Gate | Self::Branch if a == 0.0 => 0.0,
            Self::Gate | Self::Branch => checked(b),
            Self::Modulo => modulo(a, b),
            Self::Negate => -a,
            Self::Exp => a.exp(),
            Self::Ln => a.ln(),
            Self::Sqrt => a.sqrt(),
            Self::Abs => a.abs(),
            Self::Sin => a.sin(),
            Self::Cos => a.cos(),
            Self::Tanh => a.tanh(),
            Self::Floor => a.floor(),
        }
    }

    /// [`apply`](Self::apply) on whole slices, with the choice of operation taken out of the loop.
    #[inline(always)]
    pub(crate) fn apply_each(self, left: &[f64], right: &[f64], results: &mut [f64]) {
        macro_rules! loops {
            ($($name:ident)*) => {
                match self {
                    $(Self::$name => {
                        for ((result, &a), &b) in results.iter_mut().zip(left).zip(right) {
                            *result = Self::$name.apply(a, b);
                        }
                    })*
                }
            };
        }
        loops!(Add Subtract Multiply Divide Power Min Max Less LessOrEqual Equal Gate Branch Modulo Negate Exp Ln Sqrt Abs Sin Cos Tanh Floor);
    }
}

/// A remainder of this share of the period is a full turn but for rounding, and so is 0.
const NEARLY_ALL: f64 = 1.0 - 1e-13;

#[inline(always)]
fn modulo(number: f64, period: f64) -> f64 {
    if period <= 0.0 {
        return f64::NAN;
    }
    // Most numbers are in range already, and `%` is slow.
    let is_in_range = (0.0..period).contains(&number);
    let remainder = if is_in_range { number } else { number.rem_euclid(period) };
    if remainder >= period * NEARLY_ALL {
        0.0
    } else {
        remainder + 0.0
    }
}
