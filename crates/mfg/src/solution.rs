//! A solved game, fresh from a solver or opened from a folder.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use mfg_core::discrete::{Flow, Policy};
use mfg_core::{Claim, Observer, StopReason};
use mfg_discrete::{Simulation, SimulationReport};
use mfg_report::StoredResult;
use serde_json::Value;

use crate::audit::{self, Audit};
use crate::error::{Error, ErrorKind, Result};
use crate::figures::{EQUILIBRIA, POPULATIONS, figure_rows};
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
    Fresh {
        model: Model,
        outcome: Box<Outcome>,
        equilibria: Vec<Solution>,
    },
    Opened(Box<Opened>),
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
    fn model(&self) -> Result<&Model> {
        let model = self.model.get_or_init(|| storing::read_model(&self.stored));
        model.as_ref().map_err(Error::clone)
    }

    fn strategy(&self) -> Result<&dyn Strategy> {
        let strategy = self.strategy.get_or_init(|| self.model()?.game.load(&self.stored));
        strategy.as_deref().map_err(Error::clone)
    }

    fn equilibria(&self) -> Result<&[Solution]> {
        let open = |name: &str| {
            let inner = Solution::open(self.stored.path(name))?;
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
            source: Source::Fresh {
                model,
                outcome: Box::new(outcome),
                equilibria: Vec::new(),
            },
        }
    }

    /// A fresh solution that lists those `found`.
    pub(crate) fn with_equilibria(mut self, found: Vec<Self>) -> Self {
        if let Source::Fresh { equilibria: own, .. } = &mut self.source {
            self.summary[EQUILIBRIA] = equilibria::list(found.iter().map(Self::summary));
            *own = found;
        }
        self
    }

    /// The different equilibria that [`Options::equilibria`] asked for, each a solution of its own.
    pub fn equilibria(&self) -> Result<&[Self]> {
        match &self.source {
            Source::Fresh { equilibria, .. } => Ok(equilibria),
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
            Source::Fresh { outcome, .. } => Ok(outcome.work.run.history.iter().map(Measurement::of).collect()),
            Source::Opened(opened) => storing::read_history(&opened.stored),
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
            Source::Fresh { outcome, .. } => outcome.meaning(),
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
            Source::Fresh { model, .. } => Ok(model),
            Source::Opened(opened) => opened.model(),
        }
    }

    pub(crate) fn strategy(&self) -> Result<&dyn Strategy> {
        match &self.source {
            Source::Fresh { outcome, .. } => Ok(outcome.strategy.as_ref()),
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

    /// The numbers in a column of `moments.csv` or `links.csv`, such as `mean_x` or `travel_time`.
    pub fn column(&self, name: &str) -> Result<Vec<f64>> {
        let found = match &self.source {
            Source::Fresh { outcome, .. } => outcome.findings.tables.iter().find_map(|table| table.numbers(name)),
            Source::Opened(opened) => storing::read_column(&opened.stored, name)?,
        };
        found.ok_or_else(|| Error::input(format!("this result has no column of numbers called `{name}`")))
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
        self.strategy()?.simulate(simulation)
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
                opened.model = OnceLock::from(Ok(model.clone()));
                opened.strategy = OnceLock::new();
                opened.equilibria = OnceLock::new();
                Ok(self)
            }
            _ => Err(Error::input(
                "this result holds its own model; only that of a game in Rust must be passed in",
            )),
        }
    }

    /// The folder that it was opened from.
    pub fn folder(&self) -> Option<&Path> {
        match &self.source {
            Source::Fresh { .. } => None,
            Source::Opened(opened) => Some(&opened.folder),
        }
    }

    /// Writes the folder that `mfg solve --out` writes. An earlier result there is replaced whole or not at all.
    ///
    /// A cancelled run never replaces a finished one. It goes beside that, and [`Saved::folder`] says where.
    pub fn save(&self, folder: impl AsRef<Path>) -> Result<Saved> {
        self.save_observed(folder, &mut ())
    }

    /// Like [`save`](Self::save). If the observer cancels, the report lacks the reference that it would have to solve for.
    pub fn save_observed(&self, folder: impl AsRef<Path>, observer: &mut dyn Observer) -> Result<Saved> {
        let content = self.content()?;
        let inner: Vec<Content> = self.equilibria()?.iter().map(Self::content).collect::<Result<_>>()?;
        let saved = storing::save(folder.as_ref(), content, &inner, observer);
        saved.map_err(|error| error.about("the result was not written"))
    }

    /// What saving it writes.
    fn content(&self) -> Result<Content<'_>> {
        match &self.source {
            Source::Fresh { model, outcome, .. } => Ok(Content {
                model,
                outcome,
                summary: &self.summary,
            }),
            // New checksums would vouch for files that may have been edited.
            Source::Opened(opened) => Err(Error::input(format!(
                "{}: this result is stored already; copy its folder",
                opened.folder.display()
            ))),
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
            Source::Fresh { model, .. } => {
                let scratch = tempfile::tempdir();
                let scratch = scratch.map_err(|error| Error::storage(format!("no folder for the audit: {error}")))?;
                let copy = Self::open(self.save(scratch.path())?.folder)?;
                match model.file {
                    Some(_) => copy.audit(),
                    None => copy.trusting(model)?.audit(),
                }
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
