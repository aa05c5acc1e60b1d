//! One module for each command. Each turns its arguments into a call of the library, and prints what comes back.

mod check;
mod compare;
mod eval;
mod listings;
mod players;
mod solve;
mod sweep;
mod verify;

use crate::arguments::Command;
use crate::failure::Result;
use crate::terminal::print;

pub(crate) fn run(command: &Command) -> Result<()> {
    match command {
        Command::Solve(arguments) => solve::run(arguments),
        Command::Check(arguments) => check::run(arguments),
        Command::Verify(arguments) => verify::run(arguments),
        Command::Eval(arguments) => eval::run(arguments),
        Command::Simulate(arguments) => players::simulate(arguments),
        Command::Cfr(arguments) => players::cfr(arguments),
        Command::Compare(arguments) => compare::run(arguments),
        Command::Sweep(arguments) => sweep::run(arguments),
        Command::Merge(arguments) => sweep::merge(arguments),
        Command::Schema => print(mfg::SCHEMA.trim_end()),
        Command::Models { name } => listings::models(name.as_deref()),
        Command::Completions { shell } => listings::completions(*shell),
    }
}
