//! How good a policy is.

/// A policy's value and exploitability when everyone plays it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Certificate {
    /// A player's expected total reward.
    pub value: f64,
    /// What a lone player gains by a best response; 0 at an equilibrium.
    pub exploitability: f64,
    /// In a stationary game, the most that a best response gains from any one state, with mass or without.
    /// The exploitability weighs the same gains by the steady flow. It is `None` with a finite horizon.
    pub worst_state_gap: Option<f64>,
    /// Whether the numbers come from samples rather than from the model.
    pub is_estimate: bool,
    /// The same for a member of each population, in the layout's order.
    pub populations: Vec<PopulationCertificate>,
}

/// The certificate of one population.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct PopulationCertificate {
    /// Its share of all players.
    pub share: f64,
    /// A member's expected total reward.
    pub value: f64,
    /// What a lone member gains by a best response.
    pub exploitability: f64,
}

impl Certificate {
    /// From each population's share, a member's value, and a member's value under a best response.
    pub fn new(populations: impl IntoIterator<Item = [f64; 3]>) -> Self {
        let certify = |[share, value, best]: [f64; 3]| {
            // Only rounding puts the best response below the policy. A NaN must stay one.
            PopulationCertificate {
                share,
                value,
                exploitability: if best < value { 0.0 } else { best - value },
            }
        };
        let populations: Vec<_> = populations.into_iter().map(certify).collect();
        Self {
            value: populations.iter().map(|one| one.share * one.value).sum(),
            exploitability: populations.iter().map(|one| one.share * one.exploitability).sum(),
            worst_state_gap: None,
            is_estimate: false,
            populations,
        }
    }
}
