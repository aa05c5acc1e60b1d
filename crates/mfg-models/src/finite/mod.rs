//! A finite game written as rules.
//!
//! All formulas become one program, whose outputs are called slots. Numbers that never change are
//! summed once into sparse tables; a step runs the program and adds each slot where it belongs.

mod audit;
mod compiler;
mod game;
mod idle;
mod kernel;
mod keys;
mod layout;
mod moves;
mod play;
mod read;
mod schedule;
mod scope;
mod slopes;
mod terms;
mod vocabulary;
mod work;

pub use game::FiniteGame;
pub(crate) use keys::{ILLEGAL, RATES, REWARDS, TRANSITIONS};
pub(crate) use read::read;

use terms::{Source, Term, terms_at};
