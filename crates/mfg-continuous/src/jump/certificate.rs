//! How good a plan is: its flow forward, then its own value and the best value backward.

use mfg_core::jump::JumpGame;
use mfg_core::{Claim, Result, Verdict};

use super::plan::{Plan, START};
use super::sweeps::{Conduct, Sweeps, place};

/// The share of a cost that the equations' rounding and time steps leave in doubt.
const NOISE: f64 = 1e-9;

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
    /// How much that changes when the time steps are halved.
    pub cost_error: f64,
    /// What a lone player saves by a best response.
    pub exploitability: f64,
    /// How much that changes when the time steps are halved.
    pub exploitability_error: f64,
    /// What a best response saves over ignoring the future.
    pub stake: f64,
    /// The game at each of the plan's times, which include every hundredth of the duration and each break.
    pub moments: Vec<Moment>,
}

impl JumpCertificate {
    /// What decides whether the plan is good. The claim is global, as far as [`JumpGame::best_control`] is right.
    pub fn verdict(&self) -> Verdict {
        Verdict::new(Claim::Global, self.cost, self.exploitability, self.stake).with_error(self.exploitability_error)
    }
}

/// The certificate of `plan`, from the equations for its flow, its value, and the best value against that flow.
pub fn certify(game: &dyn JumpGame, plan: &Plan) -> Result<JumpCertificate> {
    let mean = |values: &[f64]| {
        values
            .iter()
            .zip(game.initial())
            .map(|(value, mass)| value * mass)
            .sum::<f64>()
    };
    let cost_of = |sweeps: &Sweeps, conduct: Conduct| mean(&sweeps.values(conduct)[0]);
    let sweeps = Sweeps::new(game, plan)?;
    let values = sweeps.values(Conduct::Planned);
    let cost = mean(&values[0]);
    let least = cost_of(&sweeps, Conduct::Best);
    let saving = cost - least;

    let halved = plan.halved();
    let finer = Sweeps::new(game, &halved)?;
    let finer_cost = cost_of(&finer, Conduct::Planned);
    let finer_saving = finer_cost - cost_of(&finer, Conduct::Best);
    let moment = |(node, &time): (usize, &f64)| Moment {
        time,
        masses: sweeps.masses_after(node).to_vec(),
        controls: plan.at(time),
        values: values[place(node, START)].clone(),
    };
    Ok(JumpCertificate {
        cost,
        cost_error: (cost - finer_cost).abs(),
        exploitability: saving.max(0.0),
        exploitability_error: (saving - finer_saving).abs() + (-saving).max(0.0),
        stake: (cost_of(&sweeps, Conduct::Myopic) - least).max(NOISE * cost.abs()),
        moments: plan.times.iter().enumerate().map(moment).collect(),
    })
}
