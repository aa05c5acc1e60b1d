//! Games of jumps between finitely many states. The solver with a network is here; the rest is [`mfg_continuous::jump`].

mod fbsde;
mod tables;

pub use fbsde::JumpFbsde;
pub use mfg_continuous::jump::{ForwardBackward, JumpCertificate, JumpSolution, Moment, Plan, certify};
