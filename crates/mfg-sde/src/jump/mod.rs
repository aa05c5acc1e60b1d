//! Games of jumps between finitely many states. With rates q and costs f, an equilibrium solves
//!
//! μ′_j = Σ_i μ_i q_ij − μ_j Σ_k q_jk forward, and −u′_i = min_a (f_i + Σ_j q_ij (u_j − u_i)) backward from 0.

mod fbsde;
mod forward_backward;
mod plan;
mod sweeps;

pub use fbsde::JumpFbsde;
pub use forward_backward::ForwardBackward;
pub use plan::Plan;

use mfg_core::jump::JumpGame;
use mfg_core::{Result, Run};

use sweeps::Sweeps;

/// A solved game of jumps.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct JumpSolution {
    /// The control in each state over time.
    pub plan: Plan,
    /// How the run went.
    pub run: Run,
}

/// The game at one time when everyone follows a plan.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Moment {
    /// The time.
    pub time: f64,
    /// The share in each state.
    pub masses: Vec<f64>,
    /// The control in each state.
    pub controls: Vec<f64>,
    /// The cost still to come from each state.
    pub values: Vec<f64>,
}

/// How good a plan is when everyone follows it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct JumpCertificate {
    /// A player's expected cost.
    pub cost: f64,
    /// What a lone player saves by a best response.
    pub exploitability: f64,
    /// How much that changes when the time steps are halved.
    pub exploitability_error: f64,
    /// The game at each of the plan's times, which include every hundredth of the duration and each break.
    pub moments: Vec<Moment>,
}

/// The certificate of `plan`, from the equations for its flow, its value, and the best value against that flow.
pub fn certify(game: &dyn JumpGame, plan: &Plan) -> Result<JumpCertificate> {
    let assess = |plan: &Plan| {
        let sweeps = Sweeps::new(game, plan)?;
        let (own, best) = (sweeps.values(false), sweeps.values(true));
        let [cost, least] = [&own, &best]
            .map(|values| values[0].iter().zip(game.initial()).map(|(value, mass)| value * mass).sum::<f64>());
        Ok((sweeps.masses, own, cost, cost - least))
    };
    let ((masses, values, cost, saving), (.., finer)) = (assess(plan)?, assess(&plan.halved())?);
    let moment = |(node, &time): (usize, &f64)| Moment {
        time,
        masses: masses[2 * node].clone(),
        controls: plan.at(time),
        values: values[2 * node].clone(),
    };
    let moments = plan.times.iter().enumerate().map(moment).collect();
    Ok(JumpCertificate {
        cost,
        exploitability: saving.max(0.0),
        exploitability_error: (saving - finer).abs() + (-saving).max(0.0),
        moments,
    })
}
