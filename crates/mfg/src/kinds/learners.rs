//! The methods that learn from samples.

use mfg_core::Observer;
use mfg_core::discrete::DiscreteGame;
#[cfg(feature = "deep")]
use mfg_discrete::learning::{DeepFictitiousPlay, DeepMirrorDescent};
use mfg_discrete::learning::{PolicyGradient, QLearning, Source};

use super::exact::Solved;
use crate::error::Result;
use crate::method::Method;
use crate::request::{Configured, Request};

pub(super) fn solve(game: &dyn DiscreteGame, request: &Request, observer: &mut dyn Observer) -> Result<Solved> {
    macro_rules! run {
        ($configured:expr) => {{
            let Configured { solver, record } = $configured?;
            Solved::timed(request.method, record, || {
                solver.solve(Source::model(game), request.stop, observer)
            })
        }};
    }
    match request.method {
        Method::QLearning => run!(request.configure(QLearning::default())),
        Method::PolicyGradient => run!(request.configure(PolicyGradient::default())),
        #[cfg(feature = "deep")]
        Method::DeepMirrorDescent => run!(request.configure(DeepMirrorDescent::default())),
        #[cfg(feature = "deep")]
        Method::DeepFictitiousPlay => run!(from_preset(request)),
        other => Err(other.lacks_a_solver()),
    }
}

/// The setting `preset` chooses the defaults that the other settings change.
#[cfg(feature = "deep")]
fn from_preset(request: &Request) -> Result<Configured<DeepFictitiousPlay>> {
    let mut rest = request.clone();
    let name = rest.take_setting("preset").unwrap_or("default".into());
    let Some(defaults) = DeepFictitiousPlay::preset(&name) else {
        let message = format!(
            "unknown preset `{name}`; use one of {}",
            DeepFictitiousPlay::PRESETS.join(", ")
        );
        return Err(crate::error::Error::input(message).in_field("preset"));
    };
    rest.configure(defaults)
}
