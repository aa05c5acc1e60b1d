//! Formulas, written as text or as Rust expressions: parsed once, differentiated exactly, and
//! evaluated one point or a whole batch at a time.
//!
//! ```
//! use mfg_formula::{Graph, Variables};
//!
//! let graph = Graph::new();
//! let x = graph.input(0);
//! let cost = graph.parse("x^2 / 2 + exp(-x)", &mut Variables::new([("x", x)]))?;
//! let program = graph.compile(&[cost, cost.derivative(x)]);
//! assert_eq!(program.evaluate(&[0.0]), [1.0, -1.0]);
//! # Ok::<(), mfg_formula::FormulaError>(())
//! ```

#[doc(hidden)]
pub mod analysis;
mod array;
mod derivative;
mod expr;
mod graph;
mod names;
mod operation;
mod parser;
mod program;

#[doc(hidden)]
pub use array::Array;
pub use graph::{Expr, Graph};
pub use names::{Names, Variables, is_free_name, nearest};
#[doc(hidden)]
pub use operation::Operation;
pub use parser::{FormulaError, MOST_CHARACTERS, MOST_NESTING};
pub use program::{Column, Program};
