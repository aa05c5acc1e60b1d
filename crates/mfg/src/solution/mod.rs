//! A solved game, fresh from a solver or opened from a folder.

mod contents;
mod points;

pub use contents::Array;
pub use points::{Coordinates, Evaluations};

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use mfg_core::discrete::{Flow, Policy};
use mfg_core::{Claim, Observer, StopReason};
use mfg_discrete::{Simulation, SimulationReport};
use mfg_models::Objective;
use mfg_report::StoredResult;
use serde_json::Value;

use crate::audit::{self, Audit};
use crate::error::{Error, ErrorKind, Result};
use crate::figures::{EQUILIBRIA, POPULATIONS, figure_rows};
use crate::judgement::Goal;
use crate::model::Model;
use crate::options::Options;
use crate::outcome::Outcome;
use crate::storing::{self, Content, Measurement, Saved};
use crate::strategy::{Evaluation, Strategy};
use crate::{equilibria, judgement, summary};

/// An answer to a game, with its certificate.
pub struct Solution {
    summary: Value,
    source: Source,
}

enum Source {
    Fresh(Box<Fresh>),
    Opened(Box<Opened>),
}

/// What a solver has just given.
struct Fresh {
    model: Model,
    outcome: Outcome,
    equilibria: Vec<Solution>,
}

impl Fresh {
    fn content<'a>(&'a self, summary: &'a Value) -> Content<'a> {
        Content {
            model: &self.model,
            outcome: &self.outcome,
            summary,
        }
    }
}

/// A result folder. Its model and policy are read only when they are needed.
struct Opened {
    folder: PathBuf,
    stored: StoredResult,
    model: OnceLock<Result<Model>>,
    strategy: OnceLock<Result<Box<dyn Strategy>>>,
    equilibria: OnceLock<Result<Vec<Solution>>>,
}

impl Opened {
    /// The folder, if it still holds this result. Another's files must not be taken for its own.
    fn current(&self) -> Result<&StoredResult> {
        self.stored.require_current()?;
        Ok(&self.stored)
    }

    fn model(&self) -> Result<&Model> {
        let model = self.model.get_or_init(|| storing::read_model(self.current()?));
        model.as_ref().map_err(Error::clone)
    }

    fn strategy(&self) -> Result<&dyn Strategy> {
        let strategy = self.strategy.get_or_init(|| self.model()?.game.load(self.current()?));
        strategy.as_deref().map_err(Error::clone)
    }

    fn equilibria(&self) -> Result<&[Solution]> {
        let open = |name: &str| {
            let inner = Solution::open(self.current()?.path(name))?;
            // No folder holds a game in Rust, so they share the one that was passed in.
            match self.model.get() {
                Some(Ok(model)) if model.file.is_none() => inner.trusting(model),
                _ => Ok(inner),
            }
        };
        let found = self
            .equilibria
            .get_or_init(|| self.stored.folders().into_iter().map(open).collect());
        found.as_deref().map_err(Error::clone)
    }
}

/// How good the answer is.
impl Solution {
    pub(crate) fn new(model: Model, options: &Options, outcome: Outcome) -> Self {
        Self {
            summary: summary::write(&model, options, &outcome).into(),
            source: Source::Fresh(Box::new(Fresh {
                model,
                outcome,
                equilibria: Vec::new(),
            })),
        }
    }

    /// A fresh solution that lists those `found`.
    pub(crate) fn with_equilibria(mut self, found: Vec<Self>) -> Self {
        if let Source::Fresh(fresh) = &mut self.source {
            self.summary[EQUILIBRIA] = equilibria::list(found.iter().map(Self::summary));
            fresh.equilibria = found;
        }
        self
    }

    /// The different equilibria that [`Options::equilibria`] asked for, each a solution of its own.
    pub fn equilibria(&self) -> Result<&[Self]> {
        match &self.source {
            Source::Fresh(fresh) => Ok(&fresh.equilibria),
            Source::Opened(opened) => opened.equilibria(),
        }
    }

    /// What a lone player could gain by acting otherwise. It is NaN if the run was stopped before its certificate.
    pub fn exploitability(&self) -> f64 {
        summary::number(&self.summary, "exploitability")
    }

    /// What the exploitability claims; `None` if there is no certificate.
    pub fn claim(&self) -> Option<Claim> {
        summary::claim(&self.summary)
    }

    /// A number of the [`summary`](Self::summary), such as `value`, `cost` or `exploitability_error`.
    pub fn figure(&self, name: &str) -> Option<f64> {
        self.summary[name].as_f64()
    }

    /// The content of `result.json`.
    pub fn summary(&self) -> &Value {
        &self.summary
    }

    /// Why the run ended; `None` if a stored summary does not say.
    pub fn stop(&self) -> Option<StopReason> {
        summary::stop(&self.summary)
    }

    /// Whether the answer was judged poor. One of the [`warnings`](Self::warnings) then gives the numbers.
    pub fn is_poor(&self) -> bool {
        judgement::stored_warning(&self.summary).is_some()
    }

    /// Reasons not to trust the answer, in sentences. The model's own come first.
    pub fn warnings(&self) -> Vec<&str> {
        summary::sentences(&self.summary, "warnings")
    }

    /// What else there is to know about the run, in sentences.
    pub fn notes(&self) -> Vec<&str> {
        summary::sentences(&self.summary, "notes")
    }

    /// The convergence curve.
    pub fn history(&self) -> Result<Vec<Measurement>> {
        match &self.source {
            Source::Fresh(fresh) => Ok(fresh.outcome.work.run.history.iter().map(Measurement::of).collect()),
            Source::Opened(opened) => storing::read_history(opened.current()?),
        }
    }

    /// Fails if the run was cancelled, diverged, or did not reach its tolerance.
    pub fn require_success(&self) -> Result<()> {
        let verdict = match (self.stop(), summary::verdict(&self.summary)) {
            (Some(StopReason::Cancelled), _) | (_, None) => {
                return Err(Error::new(
                    ErrorKind::Cancelled,
                    "interrupted; the result is the best so far",
                ));
            }
            (Some(StopReason::Diverged), _) => {
                let message = format!("the run diverged: {}", self.notes().join(" "));
                return Err(Error::new(ErrorKind::Diverged, message));
            }
            (_, Some(verdict)) => verdict,
        };
        match self.figure("tolerance") {
            Some(tolerance) => judgement::require_tolerance(&verdict, summary::goal(&self.summary), tolerance),
            None => Ok(()),
        }
    }
}

/// The answer in words, for people.
impl Solution {
    /// The model's title.
    pub fn title(&self) -> &str {
        self.summary["title"].as_str().unwrap_or("")
    }

    /// How the run ended, and what its target was.
    pub fn ending(&self) -> String {
        summary::ending(&self.summary)
    }

    /// The figures as the rows of a table, with only the digits that hold.
    pub fn rows(&self) -> Vec<Vec<String>> {
        figure_rows(&summary::results(&self.summary))
    }

    /// The [`equilibria`](Self::equilibria) as the rows of a table, with its header first; no rows if there are none.
    pub fn equilibrium_rows(&self) -> Vec<Vec<String>> {
        equilibria::rows(&self.summary)
    }

    /// What the certificate says.
    pub fn meaning(&self) -> String {
        match &self.source {
            Source::Fresh(fresh) => fresh.outcome.meaning(),
            Source::Opened(_) => {
                let verdict = summary::verdict(&self.summary);
                let populations = self.summary.get(POPULATIONS);
                judgement::meaning(verdict.as_ref(), populations, summary::goal(&self.summary))
            }
        }
    }
}

/// What the players do.
impl Solution {
    /// The model that it solves, with any principal's choice made.
    pub fn model(&self) -> Result<&Model> {
        match &self.source {
            Source::Fresh(fresh) => Ok(&fresh.model),
            Source::Opened(opened) => opened.model(),
        }
    }

    pub(crate) fn strategy(&self) -> Result<&dyn Strategy> {
        match &self.source {
            Source::Fresh(fresh) => Ok(fresh.outcome.strategy.as_ref()),
            Source::Opened(opened) => opened.strategy(),
        }
    }

    /// The policy of a game in discrete time.
    pub fn policy(&self) -> Result<&Policy> {
        self.strategy()?.policy()
    }

    /// Where the population of such a game is at each step. It is worked out from the policy.
    pub fn flow(&self) -> Result<Flow> {
        self.strategy()?.flow()
    }

    /// A continuous solution at a point, which gives `t` and each state by its name.
    ///
    /// ```
    /// let solution = mfg::solve(&mfg::Model::open("trading-sell")?, &mfg::Options::default())?;
    /// let found = solution.evaluate(&[("t", 0.5), ("q", 2.0)])?;
    /// assert!(found.get("a").is_some_and(|rate| rate < 0.0));
    /// # Ok::<(), mfg::Error>(())
    /// ```
    pub fn evaluate(&self, at: &[(&str, f64)]) -> Result<Evaluation> {
        self.strategy()?.evaluate(at)
    }

    /// Lets finitely many players follow the policy of a game in discrete time.
    pub fn simulate(&self, simulation: &Simulation) -> Result<SimulationReport> {
        self.simulate_observed(simulation, &())
    }

    /// Like [`simulate`](Self::simulate), until `observer` cancels.
    #[doc(hidden)]
    pub fn simulate_observed(
        &self,
        simulation: &Simulation,
        observer: &(dyn Observer + Sync),
    ) -> Result<SimulationReport> {
        self.strategy()?.simulate(simulation, observer)
    }
}

/// Result folders.
impl Solution {
    /// Opens a folder that [`save`](Self::save) or `mfg solve --out` wrote. Its figures are not checked before [`verify`](Self::verify).
    pub fn open(folder: impl AsRef<Path>) -> Result<Self> {
        let folder = folder.as_ref().to_path_buf();
        let stored = StoredResult::open(&folder)?;
        Ok(Self {
            summary: stored.summary().clone(),
            source: Source::Opened(Box::new(Opened {
                folder,
                stored,
                model: OnceLock::new(),
                strategy: OnceLock::new(),
                equilibria: OnceLock::new(),
            })),
        })
    }

    /// Gives an opened result its game, which the folder cannot hold if it is written in Rust.
    /// Only [`verify`](Self::verify) can tell that it is the right game, so this verifies too.
    pub fn with_model(self, model: &Model) -> Result<Self> {
        let solution = self.trusting(model)?;
        if let Err(error) = solution.verify() {
            let message = format!(
                "{}: this is not the game that was solved, or the result was edited",
                model.name()
            );
            return Err(Error::new(ErrorKind::Mismatch, format!("{message} ({error})")));
        }
        Ok(solution)
    }

    fn trusting(mut self, model: &Model) -> Result<Self> {
        match &mut self.source {
            Source::Opened(opened) if summary::is_of_code(&self.summary) => {
                let objective = match summary::goal(&self.summary) {
                    Goal::Equilibrium => Objective::Nash,
                    Goal::Optimum => Objective::Social,
                };
                opened.model = OnceLock::from(Ok(model.seeking(objective).unwrap_or_else(|| model.clone())));
                opened.strategy = OnceLock::new();
                opened.equilibria = OnceLock::new();
                Ok(self)
            }
            _ => Err(Error::input(
                "this result holds its own model; only a game that was given as code must be passed in",
            )),
        }
    }

    /// The folder that it was opened from.
    pub fn folder(&self) -> Option<&Path> {
        match &self.source {
            Source::Fresh(_) => None,
            Source::Opened(opened) => Some(&opened.folder),
        }
    }

    /// Writes the folder that `mfg solve --out` writes. An earlier result there is replaced whole or not at all.
    ///
    /// A cancelled run never replaces a finished one. It goes beside that, and [`Saved::folder`] says where.
    /// A result that was opened is copied as it is.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<Saved> {
        self.save_observed(folder, &mut ())
    }

    /// Like [`save`](Self::save). If the observer cancels, the report lacks the reference that it would have to solve for.
    pub fn save_observed(&self, folder: impl AsRef<Path>, observer: &mut dyn Observer) -> Result<Saved> {
        let saved = match &self.source {
            Source::Fresh(fresh) => {
                let inner: Vec<Content> = fresh.equilibria.iter().filter_map(Self::content).collect();
                storing::save(folder.as_ref(), fresh.content(&self.summary), &inner, observer)
            }
            Source::Opened(opened) => storing::copy(&opened.folder, opened.current()?, folder.as_ref()),
        };
        saved.map_err(|error| error.about("the result was not written"))
    }

    /// What saving it writes, if it is fresh.
    fn content(&self) -> Option<Content<'_>> {
        match &self.source {
            Source::Fresh(fresh) => Some(fresh.content(&self.summary)),
            Source::Opened(_) => None,
        }
    }

    /// Works out every figure and table again from the stored model and policy, and checks the files.
    /// Any disagreement is an error of the kind [`ErrorKind::Mismatch`].
    pub fn verify(&self) -> Result<Audit> {
        let audit = self.audit()?;
        audit.require_agreement()?;
        Ok(audit)
    }

    /// Like [`verify`](Self::verify), but disagreements are only listed. A fresh solution is audited as it would be saved.
    pub fn audit(&self) -> Result<Audit> {
        match &self.source {
            Source::Opened(opened) => audit::examine(&opened.folder, &opened.stored, opened.model()),
            Source::Fresh(fresh) => {
                let model = &fresh.model;
                let scratch = tempfile::tempdir();
                let scratch = scratch.map_err(|error| Error::storage(format!("no folder for the audit: {error}")))?;
                let copy = Self::open(self.save(scratch.path())?.folder)?;
                let copy = if model.file.is_some() {
                    copy
                } else {
                    copy.trusting(model)?
                };
                Ok(copy.audit()?.of(model.name()))
            }
        }
    }
}

impl fmt::Debug for Solution {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter
            .debug_struct("Solution")
            .field("summary", &self.summary)
            .finish_non_exhaustive()
    }
}
