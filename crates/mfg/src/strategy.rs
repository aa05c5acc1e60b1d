//! What the players do, in any kind of game, and the questions that can be put to it.

use mfg_core::Observer;
use mfg_core::discrete::{Flow, Policy};
use mfg_discrete::{Simulation, SimulationReport};

use crate::error::{Error, Result};
use crate::shelf::Shelf;

/// A policy or a control, with its game.
pub(crate) trait Strategy: Send + Sync {
    /// Adds the files from which it can be loaded again.
    fn store(&self, shelf: &mut Shelf) -> Result<()>;

    /// Where its players are, in the form that [`profile`](Self::profile) takes.
    fn places(&self) -> Result<Vec<f64>> {
        Ok(Vec::new())
    }

    /// Its numbers for a comparison, with the policy read at the `places` of some strategy of the same game.
    fn profile(&self, places: &[f64]) -> Result<Profile>;

    fn evaluate(&self, _at: &[(&str, f64)]) -> Result<Evaluation> {
        Err(Error::input(
            "`mfg eval` takes the result of a game in continuous time; for this one, read policy.npy or links.csv",
        ))
    }

    fn simulate(&self, _simulation: &Simulation, _observer: &(dyn Observer + Sync)) -> Result<SimulationReport> {
        Err(Error::input(
            "`mfg simulate` takes the result of a game in discrete time: crowd, finite, cybersecurity, or routing with a horizon",
        ))
    }

    fn policy(&self) -> Result<&Policy> {
        Err(no_table())
    }

    fn flow(&self) -> Result<Flow> {
        Err(no_table())
    }
}

fn no_table() -> Error {
    Error::input("only a game in discrete time has a policy and a flow by step and state")
}

/// Two vectors, whose distances from another strategy's say how far the two are apart.
pub(crate) struct Profile {
    pub(crate) population: Vec<f64>,
    pub(crate) policy: Vec<f64>,
}

/// A continuous solution at one time and state.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// Each control by its name, then `value` and `density` if the method has them.
    /// For the epidemic, the columns of `moments.csv`.
    pub numbers: Vec<(String, f64)>,
    /// Whether the point lies outside the region that the solver saw.
    pub is_extrapolated: bool,
}

impl Evaluation {
    /// The number of this name.
    pub fn get(&self, name: &str) -> Option<f64> {
        self.numbers
            .iter()
            .find(|(own, _)| own == name)
            .map(|&(_, number)| number)
    }
}
