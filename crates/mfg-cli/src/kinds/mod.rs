//! What the commands need from each family of games.

mod discrete;
mod exact;
mod links;
mod pictures;
mod policy_files;
mod routing;
mod wardrop;

use mfg_core::Observer;
use mfg_discrete::{Simulation, SimulationReport};
use mfg_models::{Game, Model};
use mfg_report::StoredResult;

use crate::failure::{Failure, Result};
use crate::outcome::{Figures, Outcome};
use crate::request::Request;

/// A result's figures, worked out again from its stored policy.
pub(crate) struct Recomputed {
    pub(crate) figures: Figures,
    /// The relative difference from the stored figures that rounding explains.
    pub(crate) precision: f64,
    /// Other stored files that do not follow from the policy.
    pub(crate) disagreements: Vec<String>,
}

pub(crate) trait Problem<'a> {
    fn methods(&self) -> Vec<&'static str>;

    /// What `mfg check` prints.
    fn sizes(&self) -> Vec<(&'static str, String)>;

    /// About how many bytes a solve by `method` needs.
    fn memory(&self, method: &str) -> f64;

    /// The files that it adds to a result folder.
    fn files(&self) -> &'static [&'static str];

    /// Looks for faults that show only once the game is played.
    fn probe(&self) -> Result<()> {
        Ok(())
    }

    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome<'a>>;

    fn verify(&self, stored: &StoredResult) -> Result<Recomputed>;

    fn simulate(&self, _stored: &StoredResult, _simulation: &Simulation) -> Result<SimulationReport> {
        Err(Failure::bad_input(
            "`mfg simulate` takes the result of a game in discrete time: crowd, finite, cybersecurity, or routing with a horizon",
        ))
    }
}

pub(crate) fn problem<'a>(model: &'a Model) -> Result<Box<dyn Problem<'a> + 'a>> {
    Ok(match &model.game {
        Game::Crowd(crowd) => Box::new(discrete::Discrete { game: crowd, crowd: Some(crowd), formula_bytes: 0.0 }),
        Game::Finite(finite) => {
            Box::new(discrete::Discrete { game: finite, crowd: None, formula_bytes: finite.formula_bytes() })
        }
        Game::Routing(game) => Box::new(routing::Dynamic(game)),
        Game::StaticRouting(game) => Box::new(wardrop::Static(game)),
        _ => return Err(Failure::bad_input(format!("this build of mfg cannot solve {} models", model.kind))),
    })
}
