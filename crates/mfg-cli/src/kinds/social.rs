//! The social optimum of a game in discrete time, and the price of anarchy.

use mfg_core::Observer;
use mfg_core::discrete::{Policy, Stepwise};
use mfg_discrete::{Auto, Social};
use mfg_models::Objective;
use mfg_report::short;
use serde_json::json;

use super::exact::{self, Solved};
use crate::failure::Result;
use crate::outcome::{Figures, Outcome, figures};
use crate::request::Request;

pub(crate) const GAP: &str = "optimality_gap";

/// How a social optimum stands against the equilibrium.
pub(super) struct Welfare {
    pub(super) gap: f64,
    pub(super) value: f64,
    pub(super) nash_value: f64,
    pub(super) nash_exploitability: f64,
}

pub(super) fn solve(game: &dyn Stepwise, request: &Request, observer: &mut dyn Observer) -> Result<Solved> {
    let social = Social::new(game);
    // A game without a social optimum is refused before any work is done.
    social.new_kernel()?;
    let nash = Auto::default().solve(game, Default::default(), observer)?;
    let mut solved = match request.method.as_str() {
        "auto" => Solved::timed(request.settings(Auto::default())?.1, || {
            social.optimise(&nash.policy, request.stop, observer)
        })?,
        _ => exact::solve(&social, request, observer)?,
    };
    let certificate = social.certify(&solved.solution.policy)?;
    let (nash_value, nash_exploitability) = (nash.certificate.value, nash.certificate.exploitability);
    solved.welfare = Some(Welfare {
        gap: certificate.optimality_gap,
        value: certificate.selfish.value,
        nash_value,
        nash_exploitability,
    });
    solved.solution.certificate = certificate.selfish;
    Ok(solved)
}

/// The figure that `mfg verify` adds for this objective.
pub(super) fn verify(game: &dyn Stepwise, objective: Objective, policy: &Policy) -> Result<Figures> {
    Ok(if objective == Objective::Social {
        figures(json!({ GAP: Social::new(game).certify(policy)?.optimality_gap }))
    } else {
        Figures::new()
    })
}

impl Welfare {
    /// The worse value's size over the better's for costs, and the reverse for rewards. It has no meaning if their signs differ.
    fn price_of_anarchy(&self) -> Option<f64> {
        let ratio = if self.value < 0.0 { self.nash_value / self.value } else { self.value / self.nash_value };
        (self.value.abs().min(self.nash_value.abs()) > 1e-6 * (self.value - self.nash_value).abs() && ratio > 0.0)
            .then_some(ratio)
    }

    /// Makes `outcome` speak of the optimum. It `is_concave` if that is known.
    pub(super) fn describe(&self, outcome: &mut Outcome, is_concave: bool) {
        let loss = self.value - self.nash_value;
        outcome.measure = "loss";
        outcome.figures.extend(figures(json!({
            GAP: self.gap,
            "nash_value": self.nash_value,
            "nash_exploitability": self.nash_exploitability,
            "price_of_anarchy": self.price_of_anarchy(),
            "loss_from_anarchy": loss,
        })));
        let reach = if is_concave {
            "The problem is concave, so the optimum is global."
        } else {
            "The optimum is local unless the problem is concave."
        };
        let anarchy = match self.price_of_anarchy() {
            Some(ratio) => format!("The price of anarchy is {}.", short(ratio, 4)),
            None => format!(
                "Selfish play loses {}; the values differ in sign or are 0, so a ratio has no meaning.",
                short(loss, 4)
            ),
        };
        outcome.meaning = format!(
            "No change of policy gains the population more than {} to first order. {reach} {anarchy}",
            short(self.gap, 2)
        );
        if loss < -1e-6 * self.value.abs() - self.gap {
            outcome
                .warnings
                .push("This optimum is worse than the equilibrium, so it is only local; try `--method auto`.".into());
        }
    }
}
