//! Which solver of diffusions stands behind each method: what it can take, how it runs, and how its result is read.

use mfg_arrays::Arrays;
use mfg_continuous::FiniteDifference;
use mfg_core::Observer;
use mfg_core::continuous::{Problem, Solution};
use mfg_models::Riccati;
#[cfg(feature = "deep")]
use mfg_pde::{Dgm, DgmNewton};
#[cfg(feature = "deep")]
use mfg_sde::{Iterative, Simultaneous};
use serde_json::{Value, json};

use crate::error::{Error, Result};
use crate::memory;
use crate::method::{Method, NO_NETWORKS};
use crate::request::{Configured, Request};

/// What `auto` takes.
pub(super) struct Choice {
    pub(super) method: Method,
    pub(super) reason: &'static str,
}

/// The most accurate method that suits the game.
pub(super) fn automatic(problem: &Problem) -> Choice {
    let ranked = [
        Choice {
            method: Method::Reference,
            reason: "the game is linear-quadratic",
        },
        Choice {
            method: Method::FiniteDifference,
            reason: "the game has at most two states",
        },
    ];
    let fallback = Choice {
        method: Method::FbsdeSimultaneous,
        reason: "the game has too many states for a grid",
    };
    ranked
        .into_iter()
        .find(|choice| obstacle(choice.method, problem).is_none())
        .unwrap_or(fallback)
}

/// Why `method` cannot take the game, if it cannot.
pub(super) fn obstacle(method: Method, problem: &Problem) -> Option<String> {
    let refusal = |supported: mfg_core::Result<()>| supported.err().map(|error| error.to_string());
    match method {
        Method::Auto if !automatic(problem).method.is_built() => Some(NO_NETWORKS.into()),
        Method::Reference if !Riccati::applies_to(problem) => {
            Some("the game is not linear-quadratic, so no closed form or ODE solves it".into())
        }
        Method::FbsdeSimultaneous | Method::FbsdeIterative if problem.reads_density() => {
            Some("the game reads `density`, which needs a PDE method".into())
        }
        Method::FiniteDifference => refusal(FiniteDifference::supports(problem)),
        #[cfg(feature = "deep")]
        Method::DgmNewton => refusal(DgmNewton::supports(problem)),
        #[cfg(feature = "deep")]
        Method::Dgm => refusal(Dgm::supports(problem)),
        _ => None,
    }
}

/// The solution by the method of `request`, and that method's settings.
pub(super) fn run(problem: &Problem, request: &Request, observer: &mut dyn Observer) -> Result<(Solution, Value)> {
    // `$sized` is the part of the solver that knows its memory, if that is not the whole.
    macro_rules! run {
        ($solver:ty $(, $sized:ident)?) => {{
            let Configured { solver, record } = request.configure(<$solver>::default())?;
            memory::require(solver$(.$sized)?.bytes(problem))?;
            Ok((solver.solve(problem, request.stop_without_tolerance(), observer)?, record))
        }};
    }
    match request.method {
        Method::FiniteDifference => run!(FiniteDifference),
        #[cfg(feature = "deep")]
        Method::FbsdeSimultaneous => run!(Simultaneous, shooting),
        #[cfg(feature = "deep")]
        Method::FbsdeIterative => run!(Iterative, shooting),
        #[cfg(feature = "deep")]
        Method::DgmNewton => run!(DgmNewton),
        #[cfg(feature = "deep")]
        Method::Dgm => run!(Dgm),
        Method::Reference => {
            let no_settings = request.configure(json!({}))?.record;
            Ok((Riccati::solve(problem)?.solution(), no_settings))
        }
        other => Err(other.lacks_a_solver()),
    }
}

/// Refuses a stored result that this build cannot read.
pub(super) fn require_built(method: Method) -> Result<()> {
    if method.is_built() {
        return Ok(());
    }
    Err(Error::input(format!(
        "a result of `{method}` cannot be read: {NO_NETWORKS}"
    )))
}

/// The solution that `method` stored as `arrays`.
pub(super) fn load(method: Method, problem: &Problem, arrays: &Arrays) -> mfg_core::Result<Solution> {
    match method {
        #[cfg(feature = "deep")]
        Method::FbsdeSimultaneous | Method::FbsdeIterative => mfg_sde::load(problem, arrays),
        #[cfg(feature = "deep")]
        Method::DgmNewton | Method::Dgm => mfg_pde::load(problem, arrays),
        Method::FiniteDifference => FiniteDifference::load(problem, arrays),
        other => Err(mfg_core::Error::Unsupported(format!("`{other}` stores no such file"))),
    }
}
