//! Each family of games behind one interface.

mod axes;
mod basis;
mod continuous;
mod diffusion_solvers;
mod discrete;
mod epidemic;
mod exact;
mod kind;
mod learners;
mod links;
mod moments;
mod point;
mod policy_files;
mod routing;
mod social;
mod variable_moments;
mod wardrop;
mod weights;

pub use axes::Axis;
pub(crate) use kind::Kind;

use std::sync::Arc;

use mfg_core::continuous::Problem;
use mfg_core::discrete::DiscreteGame;
use mfg_models::{Game, Objective};

use crate::error::{Error, Result};
use continuous::Diffusions;
use discrete::Discrete;
use epidemic::Contacts;
use routing::DynamicRoads;
use wardrop::StaticRoads;

pub(crate) fn of(game: Game, objective: Objective) -> Result<Arc<dyn Kind>> {
    Ok(match game {
        Game::Crowd(crowd) => Arc::new(Discrete::on_a_map(crowd, objective)),
        Game::Finite(game) => Arc::new(Discrete::of_rules(game, objective)),
        Game::Variables(game) => Arc::new(Discrete::of_variables(game, objective)),
        Game::Routing(roads) => Arc::new(DynamicRoads {
            roads: Arc::new(roads),
            objective,
        }),
        Game::StaticRouting(roads) => Arc::new(StaticRoads {
            roads: Arc::new(roads),
            objective,
        }),
        Game::Continuous(problem) => of_continuous(problem),
        Game::Epidemic(game) => Arc::new(Contacts { game: Arc::new(game) }),
        _ => return Err(Error::input("this release of mfg has no solver for this kind of model")),
    })
}

pub(crate) fn of_discrete(game: Arc<dyn DiscreteGame + Send>, objective: Objective) -> Arc<dyn Kind> {
    Arc::new(Discrete::new(game, objective))
}

pub(crate) fn of_continuous(problem: Problem) -> Arc<dyn Kind> {
    Arc::new(Diffusions { problem })
}
