//! Interval arithmetic (Moore, 1966): bounds on a formula over a whole box, which no narrow well can slip through.
//! The bounds hold up to rounding. They may be wider than the formula's true range.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use crate::Program;
use crate::graph::Node;
use crate::operation::Operation;

/// The numbers from `low` to `high`. Both are NaN for a formula that is undefined on the whole box.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Interval {
    /// The least number.
    pub low: f64,
    /// The greatest number.
    pub high: f64,
}

impl Interval {
    /// Every number.
    pub const ALL: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);
    const UNDEFINED: Self = Self::point(f64::NAN);

    /// From `low` to `high`.
    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    /// One number.
    pub const fn point(number: f64) -> Self {
        Self::new(number, number)
    }

    /// The narrowest interval that holds all of `numbers` that are not NaN.
    pub fn around(numbers: impl IntoIterator<Item = f64>) -> Self {
        numbers.into_iter().map(Self::point).fold(Self::UNDEFINED, Self::hull)
    }

    /// The narrowest interval that holds both.
    #[must_use]
    pub fn hull(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// The part of it within `limit`.
    #[must_use]
    pub fn cut(self, limit: Self) -> Self {
        Self::new(self.low.max(limit.low), self.high.min(limit.high))
    }

    /// The same with `margin` more on each side.
    #[must_use]
    pub fn widened(self, margin: f64) -> Self {
        Self::new(self.low - margin, self.high + margin)
    }

    /// Its length.
    pub fn width(self) -> f64 {
        self.high - self.low
    }

    /// Its centre.
    pub fn middle(self) -> f64 {
        (self.low + self.high) / 2.0
    }

    /// Whether `number` lies in it.
    pub fn contains(self, number: f64) -> bool {
        self.low <= number && number <= self.high
    }

    fn negated(self) -> Self {
        Self::new(-self.high, -self.low)
    }

    fn plus(self, other: Self) -> Self {
        // Infinities of both signs say nothing about the sum; `max` and `min` drop their NaN.
        Self::new(
            (self.low + other.low).max(f64::NEG_INFINITY),
            (self.high + other.high).min(f64::INFINITY),
        )
    }

    fn times(self, other: Self) -> Self {
        let product = |a: f64, b: f64| if a == 0.0 || b == 0.0 { 0.0 } else { a * b };
        Self::around(
            [self.low, self.high]
                .into_iter()
                .flat_map(|a| [product(a, other.low), product(a, other.high)]),
        )
    }

    fn modulo(self, period: Self) -> Self {
        if period.high <= 0.0 {
            return Self::UNDEFINED;
        }
        let low = Operation::Modulo.apply(self.low, period.low);
        let high = Operation::Modulo.apply(self.high, period.low);
        let is_in_one_period = period.low == period.high && self.width() < period.low / 2.0 && low <= high;
        if is_in_one_period {
            Self::new(low, high)
        } else {
            Self::new(0.0, period.high)
        }
    }

    fn inverse(self) -> Self {
        match (self.low, self.high) {
            (0.0, high) => Self::new(1.0 / high, f64::INFINITY),
            (low, 0.0) => Self::new(f64::NEG_INFINITY, 1.0 / low),
            _ if self.contains(0.0) => Self::ALL,
            (low, high) => Self::new(1.0 / high, 1.0 / low),
        }
    }

    fn size(self) -> Self {
        let ends = Self::around([self.low.abs(), self.high.abs()]);
        if self.contains(0.0) {
            Self::new(0.0, ends.high)
        } else {
            ends
        }
    }

    /// Its image under a function that only rises or only falls.
    fn through(self, monotone: impl Fn(f64) -> f64) -> Self {
        Self::around([monotone(self.low), monotone(self.high)])
    }

    /// The part on which roots and logarithms are defined.
    fn non_negative(self) -> Self {
        if self.high >= 0.0 {
            Self::new(self.low.max(0.0), self.high)
        } else {
            Self::UNDEFINED
        }
    }

    fn raised(self, exponent: f64) -> Self {
        match exponent {
            _ if exponent < 0.0 => self.raised(-exponent).inverse(),
            2.0 => self.size().through(|x| x * x),
            _ if exponent % 2.0 == 0.0 => self.size().through(|x| x.powf(exponent)),
            _ if exponent % 1.0 == 0.0 => self.through(|x| x.powf(exponent)),
            _ => self.non_negative().through(|x| x.powf(exponent)),
        }
    }

    fn cosine(self) -> Self {
        let reaches = |phase: f64| ((self.low - phase) / TAU).ceil() <= (self.high - phase) / TAU;
        let ends = Self::around([self.low.cos(), self.high.cos()]);
        Self::new(
            if reaches(PI) { -1.0 } else { ends.low },
            if reaches(0.0) { 1.0 } else { ends.high },
        )
    }
}

/// The range of a comparison.
fn truth(is_always: bool, is_never: bool) -> Interval {
    Interval::new(f64::from(is_always), f64::from(!is_never))
}

fn apply(operation: Operation, a: Interval, b: Interval) -> Interval {
    let zero = Interval::point(0.0);
    if matches!(operation, Operation::Gate | Operation::Branch) && a.contains(0.0) {
        return if a == zero { zero } else { zero.hull(b) };
    }
    if a.low.is_nan() || b.low.is_nan() {
        return Interval::UNDEFINED;
    }
    match operation {
        Operation::Add => a.plus(b),
        Operation::Subtract => a.plus(b.negated()),
        Operation::Multiply => a.times(b),
        Operation::Divide => a.times(b.inverse()),
        Operation::Power if b.low == b.high => a.raised(b.low),
        Operation::Power if a.low >= 0.0 => a.through(f64::ln).times(b).through(f64::exp),
        Operation::Power => Interval::ALL,
        Operation::Min => Interval::new(a.low.min(b.low), a.high.min(b.high)),
        Operation::Max => Interval::new(a.low.max(b.low), a.high.max(b.high)),
        Operation::Less => truth(a.high < b.low, a.low >= b.high),
        Operation::LessOrEqual => truth(a.high <= b.low, a.low > b.high),
        Operation::Equal => truth(a == b && a.low == a.high, a.high < b.low || b.high < a.low),
        Operation::Gate | Operation::Branch => b,
        Operation::Modulo => a.modulo(b),
        Operation::Floor => a.through(f64::floor),
        Operation::Negate => a.negated(),
        Operation::Exp => a.through(f64::exp),
        Operation::Ln => a.non_negative().through(f64::ln),
        Operation::Sqrt => a.non_negative().through(f64::sqrt),
        Operation::Abs => a.size(),
        Operation::Sin => a.plus(Interval::point(-FRAC_PI_2)).cosine(),
        Operation::Cos => a.cosine(),
        Operation::Tanh => a.through(f64::tanh),
    }
}

/// One step's range, and the step that it is a whole power of. A graph holds x⁴ as a chain of
/// products, and multiplying their ranges would forget that the factors are equal.
#[derive(Clone, Copy)]
struct Enclosed {
    range: Interval,
    base: usize,
    exponent: f64,
}

/// The range of each of the program's outputs, where each input lies in its interval of `inputs`.
pub fn enclose(program: &Program, inputs: &[Interval]) -> Vec<Interval> {
    let mut found: Vec<Enclosed> = Vec::with_capacity(program.steps.len());
    for (place, step) in program.steps.iter().enumerate() {
        let alone = |range: Interval| Enclosed {
            range,
            base: place,
            exponent: 1.0,
        };
        found.push(match *step {
            Node::Constant(bits) => alone(Interval::point(f64::from_bits(bits))),
            Node::Input(index) => alone(inputs[index]),
            Node::Apply(operation, a, b) => {
                let a = found[a as usize];
                let b = found[b as usize];
                if operation == Operation::Multiply && a.base == b.base {
                    let exponent = a.exponent + b.exponent;
                    Enclosed {
                        range: found[a.base].range.raised(exponent),
                        base: a.base,
                        exponent,
                    }
                } else {
                    alone(apply(operation, a.range, b.range))
                }
            }
        });
    }
    program.outputs.iter().map(|&place| found[place].range).collect()
}
