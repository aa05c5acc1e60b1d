//! What the commands need from each family of games.

#[cfg(feature = "deep")]
mod basis;
#[cfg(feature = "deep")]
mod continuous;
#[cfg(feature = "deep")]
mod curves;
mod discrete;
#[cfg(feature = "deep")]
mod epidemic;
mod exact;
mod learners;
mod links;
mod pictures;
mod policy_files;
mod routing;
mod social;
mod wardrop;
#[cfg(feature = "deep")]
mod weights;

use mfg_core::Observer;
use mfg_discrete::{Simulation, SimulationReport};
use mfg_models::{Game, Model};
use mfg_report::StoredResult;

use crate::audit::Recomputed;
use crate::failure::{Failure, Result};
use crate::figures::Figures;
use crate::outcome::Outcome;
use crate::request::Request;

pub(crate) trait Problem<'a> {
    fn methods(&self) -> Vec<&'static str>;

    /// Why a method of this family is not among [`methods`](Self::methods).
    fn why_not(&self, _method: &str) -> Option<String> {
        None
    }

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

    fn verify(&self, stored: &StoredResult) -> Result<Recomputed<'a>>;

    /// The population and the policy of `stored` as vectors to compare, the policy where the players of `first` are.
    fn profile(&self, stored: &StoredResult, first: &StoredResult) -> Result<[Vec<f64>; 2]>;

    fn evaluate(&self, _stored: &StoredResult, _at: &[(String, f64)]) -> Result<Figures> {
        Err(Failure::bad_input(
            "`mfg eval` takes the result of a game in continuous time; for this one, read policy.npy or links.csv",
        ))
    }

    fn simulate(&self, _stored: &StoredResult, _simulation: &Simulation) -> Result<SimulationReport> {
        Err(Failure::bad_input(
            "`mfg simulate` takes the result of a game in discrete time: crowd, finite, cybersecurity, or routing with a horizon",
        ))
    }
}

pub(crate) fn problem<'a>(model: &'a Model) -> Result<Box<dyn Problem<'a> + 'a>> {
    let objective = model.objective;
    Ok(match &model.game {
        Game::Crowd(crowd) => {
            Box::new(discrete::Discrete { game: crowd, crowd: Some(crowd), formula_bytes: 0.0, objective })
        }
        Game::Finite(finite) => {
            Box::new(discrete::Discrete { game: finite, crowd: None, formula_bytes: finite.formula_bytes(), objective })
        }
        Game::Routing(game) => Box::new(routing::Dynamic(game, objective)),
        Game::StaticRouting(game) => Box::new(wardrop::Static(game, objective)),
        #[cfg(feature = "deep")]
        Game::Continuous(problem) => Box::new(continuous::Continuous(problem)),
        #[cfg(feature = "deep")]
        Game::Epidemic(game) => Box::new(epidemic::Contacts(game)),
        _ => {
            return Err(Failure::bad_input(format!(
                "this build of mfg has no solver for {} models; build it with its default features",
                model.kind
            )));
        }
    })
}

/// The time and the state that `--at` gives.
#[cfg(feature = "deep")]
fn read_point(at: &[(String, f64)], duration: f64, states: &[&str]) -> Result<(f64, Vec<f64>)> {
    let names = [&["t"], states].concat();
    let refuse = |fault: String| {
        Failure::bad_input(format!(
            "`--at`: {fault}; write {}",
            names.iter().map(|name| format!("{name}=NUMBER")).collect::<Vec<_>>().join(",")
        ))
    };
    if let Some((name, _)) = at.iter().find(|(name, _)| !names.contains(&name.as_str())) {
        return Err(refuse(format!("the model has no `{name}`")));
    }
    let value = |name: &&str| match at.iter().filter(|(given, _)| given == name).collect::<Vec<_>>()[..] {
        [(_, value)] => Ok(*value),
        _ => Err(refuse(format!("`{name}` must be given once"))),
    };
    let mut values = names.iter().map(value).collect::<Result<Vec<_>>>()?;
    if !(0.0..=duration).contains(&values[0]) {
        return Err(refuse(format!("`t` must be from 0 to {duration}")));
    }
    Ok((values.remove(0), values))
}
