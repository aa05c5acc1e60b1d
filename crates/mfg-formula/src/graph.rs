//! Where expressions live. Equal parts are stored once, and constants are folded as they are built.
//! A node comes after its operands, so every walk is a loop and no formula can overflow the stack.

use std::cell::{Cell, RefCell};
use std::collections::{HashMap, HashSet};

use crate::operation::Operation;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    /// The number's bits.
    Constant(u64),
    Input(usize),
    Apply(Operation, u32, u32),
}

/// A formula in a [`Graph`]. It combines with `f64` and with others of the same graph by `+ - * /`.
#[derive(Clone, Copy)]
pub struct Expr<'g> {
    pub(crate) graph: &'g Graph,
    pub(crate) id: u32,
}

impl Expr<'_> {
    /// Its value, if it reads no input.
    pub fn as_constant(self) -> Option<f64> {
        if let Node::Constant(bits) = self.graph.node(self.id) {
            Some(f64::from_bits(bits))
        } else {
            None
        }
    }
}

impl std::fmt::Debug for Expr<'_> {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(formatter, "Expr({:?})", self.graph.node(self.id))
    }
}

/// Two expressions are equal if they are built alike.
impl PartialEq for Expr<'_> {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.graph, other.graph) && self.id == other.id
    }
}

impl Eq for Expr<'_> {}

impl std::hash::Hash for Expr<'_> {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

/// A store of expressions over numbered inputs.
#[derive(Debug, Default)]
pub struct Graph {
    nodes: RefCell<Vec<Node>>,
    known: RefCell<HashMap<Node, u32>>,
    /// The characters that sums and definitions have had the parser read again.
    reread: Cell<usize>,
}

impl Graph {
    /// An empty graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// A number.
    pub fn constant(&self, number: f64) -> Expr<'_> {
        // Adding 0 turns -0 into 0.
        self.intern(Node::Constant((number + 0.0).to_bits()))
    }

    /// The input numbered `index`.
    pub fn input(&self, index: usize) -> Expr<'_> {
        self.intern(Node::Input(index))
    }

    /// The sum of `terms`.
    pub fn sum<'g>(&'g self, terms: impl IntoIterator<Item = Expr<'g>>) -> Expr<'g> {
        terms.into_iter().fold(self.constant(0.0), |total, term| {
            self.apply(Operation::Add, total, term)
        })
    }

    /// How many distinct numbers, inputs and operations it holds.
    pub fn size(&self) -> usize {
        self.nodes.borrow().len()
    }

    /// Counts more `characters` that were read again, and returns the total.
    pub(crate) fn add_reread(&self, characters: usize) -> usize {
        self.reread.set(self.reread.get() + characters);
        self.reread.get()
    }

    pub(crate) fn node(&self, id: u32) -> Node {
        self.nodes.borrow()[id as usize]
    }

    pub(crate) fn expr(&self, id: u32) -> Expr<'_> {
        Expr { graph: self, id }
    }

    fn intern(&self, node: Node) -> Expr<'_> {
        let mut nodes = self.nodes.borrow_mut();
        let mut known = self.known.borrow_mut();
        let id = known.entry(node).or_insert_with(|| {
            nodes.push(node);
            nodes.len() as u32 - 1
        });
        self.expr(*id)
    }

    /// `operation` on `a` and `b`, simplified.
    #[doc(hidden)]
    pub fn apply<'g>(&'g self, operation: Operation, a: Expr<'g>, b: Expr<'g>) -> Expr<'g> {
        use Operation::{Add, Branch, Divide, Gate, Max, Min, Multiply, Negate, Power, Subtract};
        assert!(
            std::ptr::eq(a.graph, b.graph),
            "expressions of two graphs cannot be combined"
        );
        match (operation, a.as_constant(), b.as_constant()) {
            (_, Some(a), Some(b)) => self.constant(operation.apply(a, b)),
            (Add, Some(0.0), _) | (Multiply, Some(1.0), _) | (Gate | Branch, Some(1.0), _) => b,
            (Add | Subtract, _, Some(0.0)) | (Multiply | Divide | Power, _, Some(1.0)) => a,
            (Min, _, Some(f64::INFINITY)) | (Max, _, Some(f64::NEG_INFINITY)) => a,
            (Multiply | Gate | Branch, Some(0.0), _) | (Multiply | Gate | Branch, _, Some(0.0)) => self.constant(0.0),
            (Subtract, ..) if a == b => self.constant(0.0),
            (Subtract, Some(0.0), _) | (Multiply, Some(-1.0), _) => self.apply(Negate, b, b),
            (Multiply, _, Some(-1.0)) => self.apply(Negate, a, a),
            (Divide, _, Some(divisor)) if has_exact_inverse(divisor) => {
                self.apply(Multiply, a, self.constant(1.0 / divisor))
            }
            (Power, _, Some(0.0)) => self.constant(1.0),
            (Power, _, Some(power @ (2.0 | 3.0 | 4.0))) => {
                let lower = self.apply(Power, a, self.constant(power - 1.0));
                self.apply(Multiply, lower, a)
            }
            (Negate, ..) if let Node::Apply(Negate, inner, _) = self.node(a.id) => self.expr(inner),
            (Add | Multiply, ..) => self.intern(Node::Apply(operation, a.id.min(b.id), a.id.max(b.id))),
            _ => self.intern(Node::Apply(operation, a.id, b.id)),
        }
    }

    /// The nodes that `roots` are made from, operands first.
    pub(crate) fn reachable(&self, roots: impl IntoIterator<Item = u32>) -> Vec<u32> {
        let mut pending: Vec<u32> = roots.into_iter().collect();
        let mut seen = HashSet::new();
        while let Some(id) = pending.pop() {
            if seen.insert(id)
                && let Node::Apply(_, a, b) = self.node(id)
            {
                pending.extend([a, b]);
            }
        }
        let mut ids: Vec<u32> = seen.into_iter().collect();
        ids.sort_unstable();
        ids
    }
}

/// Whether `number` is plus or minus a power of two: past its sign and exponent, no bit is set.
fn has_exact_inverse(number: f64) -> bool {
    number.is_normal() && number.to_bits() << 12 == 0
}
