//! The methods that learn from samples.

use mfg_core::Observer;
use mfg_core::discrete::DiscreteGame;
use mfg_discrete::learning::{PolicyGradient, QLearning, Source};

use super::exact::Solved;
use crate::failure::Result;
use crate::request::Request;

pub(super) const METHODS: &[&str] = &[
    "q-learning-fp",
    "policy-gradient-fp",
    #[cfg(feature = "deep")]
    "deep-fp",
    #[cfg(feature = "deep")]
    "deep-omd",
];

pub(super) fn solve(game: &dyn DiscreteGame, request: &Request, observer: &mut dyn Observer) -> Result<Solved> {
    macro_rules! run {
        ($request:expr, $defaults:expr) => {{
            let (method, settings) = $request.settings($defaults)?;
            Solved::timed(settings, || method.solve(Source::model(game), request.stop, observer))
        }};
    }
    match request.method.as_str() {
        "policy-gradient-fp" => run!(request, PolicyGradient::default()),
        #[cfg(feature = "deep")]
        "deep-omd" => run!(request, mfg_discrete::learning::DeepMirrorDescent::default()),
        #[cfg(feature = "deep")]
        "deep-fp" => {
            use mfg_discrete::learning::DeepFictitiousPlay;
            let mut rest = request.clone();
            let name = rest.take_setting("preset").unwrap_or("default".into());
            let unknown = || {
                crate::failure::Failure::bad_input(format!(
                    "unknown preset `{name}`; use one of {}",
                    DeepFictitiousPlay::PRESETS.join(", ")
                ))
            };
            run!(rest, DeepFictitiousPlay::preset(&name).ok_or_else(unknown)?)
        }
        _ => run!(request, QLearning::default()),
    }
}
