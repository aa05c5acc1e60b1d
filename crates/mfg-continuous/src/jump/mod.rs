//! Games of jumps between finitely many states. With rates q and costs f, an equilibrium solves
//!
//! μ′_j = Σ_i μ_i q_ij − μ_j Σ_k q_jk forward, and −u′_i = min_a (f_i + Σ_j q_ij (u_j − u_i)) backward from 0.

mod certificate;
mod forward_backward;
mod plan;
pub(crate) mod sweeps;

pub use certificate::{JumpCertificate, Moment, certify};
pub use forward_backward::ForwardBackward;
pub use plan::{JumpSolution, Plan};
