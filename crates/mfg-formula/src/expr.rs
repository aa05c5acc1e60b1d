//! The arithmetic of expressions, which combine like numbers.

use std::collections::HashSet;
use std::ops::{Add, Div, Mul, Neg, Range, Sub};

use crate::graph::{Expr, Graph, Node};
use crate::operation::Operation;

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident => $operation:ident,)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(self) -> Self {
            self.graph.apply(Operation::$operation, self, self)
        }
    )*};
}

macro_rules! binary_functions {
    ($($(#[$doc:meta])* $name:ident => $operation:ident,)*) => {$(
        $(#[$doc])*
        #[must_use]
        pub fn $name(self, other: Self) -> Self {
            self.graph.apply(Operation::$operation, self, other)
        }
    )*};
}

impl<'g> Expr<'g> {
    functions! {
        /// The exponential.
        exp => Exp,
        /// The natural logarithm.
        ln => Ln,
        /// The square root.
        sqrt => Sqrt,
        /// The absolute value.
        abs => Abs,
        /// The sine.
        sin => Sin,
        /// The cosine.
        cos => Cos,
        /// The hyperbolic tangent.
        tanh => Tanh,
        /// The largest whole number that is not above it.
        floor => Floor,
    }

    binary_functions! {
        /// This to the power of `other`.
        pow => Power,
        /// The smaller of the two.
        min => Min,
        /// The larger of the two.
        max => Max,
        /// 1 where this is less than `other`, else 0.
        less => Less,
        /// 1 where this is at most `other`, else 0.
        at_most => LessOrEqual,
        /// 1 where the two are equal, else 0.
        equals => Equal,
        /// `other` where this is not 0; elsewhere 0, even if `other` is not finite there.
        gate => Gate,
        /// The remainder, from 0 up to `other`, which must be above 0.
        modulo => Modulo,
    }

    /// `then` where this is not 0, and else `otherwise`. Neither a value nor a derivative feels the one that is not taken.
    #[must_use]
    pub fn choose(self, then: Self, otherwise: Self) -> Self {
        let is_comparison = matches!(
            self.graph.node(self.id),
            Node::Apply(Operation::Less | Operation::LessOrEqual | Operation::Equal, ..)
        );
        let fails = if is_comparison {
            1.0 - self
        } else {
            self.equals(self.graph.constant(0.0))
        };
        let holds = if is_comparison { self } else { 1.0 - fails };
        holds.branch(then) + fails.branch(otherwise)
    }

    /// `value` where this is 1, and 0 where this is 0.
    pub(crate) fn branch(self, value: Self) -> Self {
        self.graph.apply(Operation::Branch, self, value)
    }

    /// This times itself.
    #[must_use]
    pub fn squared(self) -> Self {
        self * self
    }

    /// The graph that it belongs to.
    pub fn graph(self) -> &'g Graph {
        self.graph
    }

    /// The period, if it is a remainder by a fixed one.
    #[doc(hidden)]
    pub fn period(self) -> Option<f64> {
        match self.graph.node(self.id) {
            Node::Apply(Operation::Modulo, _, period) => self.graph.expr(period).as_constant(),
            _ => None,
        }
    }

    /// The numbers of the inputs that it reads.
    pub fn inputs(self) -> Vec<usize> {
        let input = |id| match self.graph.node(id) {
            Node::Input(index) => Some(index),
            _ => None,
        };
        self.graph.reachable([self.id]).into_iter().filter_map(input).collect()
    }

    /// Whether it has a comparison, `abs`, `min`, `max`, `floor` or `mod` of something that reads one of the `inputs`.
    pub fn has_kink_in(self, inputs: &Range<usize>) -> bool {
        use Operation::{Abs, Equal, Floor, Less, LessOrEqual, Max, Min, Modulo};
        let mut readers = HashSet::new();
        for id in self.graph.reachable([self.id]) {
            match self.graph.node(id) {
                Node::Input(index) if inputs.contains(&index) => {
                    readers.insert(id);
                }
                Node::Apply(operation, a, b) if readers.contains(&a) || readers.contains(&b) => {
                    if matches!(operation, Abs | Min | Max | Less | LessOrEqual | Equal | Floor | Modulo) {
                        return true;
                    }
                    readers.insert(id);
                }
                _ => {}
            }
        }
        false
    }
}

impl Neg for Expr<'_> {
    type Output = Self;

    fn neg(self) -> Self {
        self.graph.apply(Operation::Negate, self, self)
    }
}

macro_rules! operators {
    ($($trait:ident $method:ident $operation:ident,)*) => {$(
        impl $trait for Expr<'_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                self.graph.apply(Operation::$operation, self, other)
            }
        }

        impl $trait<f64> for Expr<'_> {
            type Output = Self;

            fn $method(self, other: f64) -> Self {
                self.$method(self.graph.constant(other))
            }
        }

        impl<'g> $trait<Expr<'g>> for f64 {
            type Output = Expr<'g>;

            fn $method(self, other: Expr<'g>) -> Expr<'g> {
                other.graph.constant(self).$method(other)
            }
        }
    )*};
}

operators!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide,);
