//! Routing for finitely many drivers.

use mfg_core::Observer;
use mfg_discrete::routing::{Cfr, CfrSolution};

use crate::error::{Error, Result};
use crate::memory;
use crate::model::Model;

/// What the drivers' tallies of one link at one step take.
const BYTES_PER_LINK_AND_STEP: f64 = 64.0;

/// Solves a routing model for a finite number of drivers, by counterfactual regret minimisation.
pub fn cfr(model: &Model, method: &Cfr, observer: &mut dyn Observer) -> Result<CfrSolution> {
    let Some(roads) = model.game.roads() else {
        let error = Error::input("CFR takes a routing model with time; use `mfg solve` for this one");
        return Err(error.about(model.name()));
    };
    let links = roads.network().links.len() as f64;
    memory::require(BYTES_PER_LINK_AND_STEP * links * roads.layout().steps() as f64)?;
    Ok(method.solve(roads, observer)?)
}
