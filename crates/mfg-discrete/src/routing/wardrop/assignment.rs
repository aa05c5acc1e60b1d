//! The answer to a static routing game.

use mfg_core::{Claim, Run, Verdict};

use super::certificate::AssignmentCertificate;

/// The vehicles on each link, by destination.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Assignment {
    /// Indexed by `destination * links + link`, with the destinations in the order of their nodes.
    pub flows: Vec<f64>,
    /// How good it is.
    pub certificate: AssignmentCertificate,
    /// How the run went.
    pub run: Run,
    /// The mean cost of the cheapest routes on empty roads.
    pub(super) empty_road_cost: f64,
}

impl Assignment {
    /// The exploitability against what is at stake: what traffic and detours add to the cheapest trip on empty roads.
    /// A cost that every route has does not change that. With marginal costs, the exploitability is the optimality gap.
    pub fn verdict(&self) -> Verdict {
        let certificate = &self.certificate;
        let stake = certificate.stake(self.empty_road_cost);
        Verdict::new(Claim::Exact, certificate.value, certificate.exploitability, stake)
    }
}
