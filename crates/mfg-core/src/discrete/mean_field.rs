//! The population, as one player sees it.

/// Where the other players are, and what they do, at one step.
#[derive(Debug, Clone, Copy)]
pub struct MeanField<'a> {
    masses: &'a [f64],
    policy: &'a [f64],
}

impl<'a> MeanField<'a> {
    /// The population with these state masses that plays this step of a policy.
    #[inline]
    pub fn new(masses: &'a [f64], policy: &'a [f64]) -> Self {
        Self { masses, policy }
    }

    /// The share of all players in `state`.
    #[inline]
    pub fn mass(&self, state: usize) -> f64 {
        self.masses[state]
    }

    /// The share of all players who are in `state` and take `action`.
    #[inline]
    pub fn joint(&self, state: usize, action: usize) -> f64 {
        self.masses[state] * self.policy[action * self.masses.len() + state]
    }

    /// The mass of every state.
    #[inline]
    pub fn masses(&self) -> &'a [f64] {
        self.masses
    }

    /// The policy that they play at this step, indexed by `action * states + state`.
    #[inline]
    pub fn policy(&self) -> &'a [f64] {
        self.policy
    }
}
