//! From a model and options to a solution.

use mfg_core::Observer;

use crate::error::{Error, ErrorKind, Result};
use crate::model::Model;
use crate::options::Options;
use crate::request::Request;
use crate::solution::Solution;
use crate::{equilibria, equilibrium, principal};

/// Solves `model`, and certifies the answer.
///
/// A run that ends with any answer at all is `Ok`, even a poor one: read its [`warnings`](Solution::warnings).
/// [`Solution::require_success`] makes an error of a missed tolerance.
pub fn solve(model: &Model, options: &Options) -> Result<Solution> {
    solve_observed(model, options, &mut ())
}

/// Like [`solve`], with an observer that sees the progress. If it cancels, the solution is the best so far.
pub fn solve_observed(model: &Model, options: &Options, observer: &mut dyn Observer) -> Result<Solution> {
    options.check()?;
    if options.equilibria.is_some() {
        equilibria::require(model)?;
    }
    let request = Request::new(options, model.keys()?);
    let found = match (&model.principal, &model.file) {
        (Some(leader), Some(file)) => principal::choose(leader, file, &request, observer),
        _ => equilibrium::find(model, &request, observer).map(|outcome| (model.clone(), outcome)),
    };
    let (solved_model, mut outcome) = match found {
        // A solver that is stopped before it has any answer ends with an error.
        Err(error) if observer.is_cancelled() => {
            return Err(Error::new(ErrorKind::Cancelled, format!("interrupted: {error}")));
        }
        found => found?,
    };
    // They are added last, since they say nothing of how well a principal's trials were solved.
    outcome.warnings = [solved_model.warnings(), &outcome.warnings].concat();
    let Some(count) = options.equilibria else {
        return Ok(Solution::new(solved_model, options, outcome));
    };
    let found = equilibria::find(model, &request, count, &mut outcome, observer)?;
    let found = found.into_iter().map(|one| Solution::new(model.clone(), options, one));
    Ok(Solution::new(solved_model, options, outcome).with_equilibria(found.collect()))
}

/// Does `work` on this many threads, or on one for each core. No result depends on their number.
///
/// Without it, work goes to rayon's global pool, and a small game waits longer for its threads to wake.
pub fn with_threads<T: Send>(count: Option<usize>, work: impl FnOnce() -> T + Send) -> Result<T> {
    match rayon::ThreadPoolBuilder::new().num_threads(count.unwrap_or(0)).build() {
        Ok(pool) => Ok(pool.install(work)),
        Err(error) => {
            let message = format!("the threads could not start ({error}); try `--threads 1`");
            Err(Error::new(ErrorKind::System, message))
        }
    }
}
