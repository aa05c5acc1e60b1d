//! Running a model's principal: one solve for each choice that is tried.

use std::time::Instant;

use mfg_core::{Observer, StopReason};
use mfg_models::{Lever, ModelError, ModelFile, Principal};
use mfg_report::{Chart, Page, Series, short};
use serde_json::{Map, json};

use crate::drawing::colours::{BLUE, ORANGE};
use crate::equilibrium;
use crate::error::{Error, Result};
use crate::model::Model;
use crate::outcome::Outcome;
use crate::request::Request;

/// The resolution of a search that was cut short.
const CUT_SHORT: f64 = 1.0;

/// A choice that was tried.
#[derive(Clone)]
struct Trial {
    values: Vec<f64>,
    objective: f64,
    /// Whether its equilibrium came with a warning.
    is_doubtful: bool,
}

/// The best trial so far. Its solve is kept, so an interrupt leaves nothing more to do.
struct Best {
    trial: Trial,
    model: Model,
    outcome: Outcome,
}

/// Why a search ended early.
enum Halt {
    Cancelled,
    Failed(Error),
}

impl From<ModelError> for Halt {
    fn from(error: ModelError) -> Self {
        Self::Failed(error.into())
    }
}

struct Search<'a> {
    principal: &'a Principal,
    request: &'a Request,
    observer: &'a mut dyn Observer,
    trials: Vec<Trial>,
    best: Option<Best>,
}

impl Search<'_> {
    /// The objective at `values`, which `file` holds already.
    fn try_choice(&mut self, values: &[f64], file: &ModelFile) -> Result<f64, Halt> {
        let model = Model::new(file.clone()).map_err(Halt::Failed)?;
        let outcome = match equilibrium::find(&model, self.request, self.observer) {
            Ok(outcome) => outcome,
            Err(_) if self.observer.is_cancelled() && self.best.is_some() => return Err(Halt::Cancelled),
            Err(error) => return Err(Halt::Failed(error)),
        };
        let objective = outcome.findings.objective(self.principal, values);
        // A solve that was stopped has not found the equilibrium, so it counts only if there is no other.
        if !outcome.is_partial() || self.best.is_none() {
            let trial = Trial {
                values: values.into(),
                objective,
                is_doubtful: !outcome.warnings.is_empty(),
            };
            self.trials.push(trial.clone());
            if self.best.as_ref().is_none_or(|best| objective < best.trial.objective) {
                self.best = Some(Best { trial, model, outcome });
            }
        }
        if self.observer.is_cancelled() {
            return Err(Halt::Cancelled);
        }
        Ok(objective)
    }
}

/// The model with the principal's best choice made, and its solve.
pub(crate) fn choose(
    principal: &Principal,
    file: &ModelFile,
    request: &Request,
    observer: &mut dyn Observer,
) -> Result<(Model, Outcome)> {
    let started = Instant::now();
    let mut search = Search {
        principal,
        request,
        observer,
        trials: Vec::new(),
        best: None,
    };
    let resolution = match principal.optimise(file, &(), |values, file| search.try_choice(values, file)) {
        Ok(choice) => Some(choice.resolution),
        Err(Halt::Cancelled) => None,
        Err(Halt::Failed(error)) => return Err(error),
    };
    let Search { trials, best, .. } = search;
    let Best {
        trial: chosen,
        model,
        mut outcome,
    } = best.expect("a search makes a trial before anything else");
    outcome.work.seconds = started.elapsed().as_secs_f64();
    if resolution.is_none() {
        outcome.work.run.stop = StopReason::Cancelled;
    }
    let levers = principal.levers().to_vec();
    describe(&mut outcome, &levers, &chosen, &trials, resolution.unwrap_or(CUT_SHORT));
    outcome
        .drawings
        .insert(0, Box::new(move |page, _| draw(page, &levers, &chosen, &trials)));
    Ok((model, outcome))
}

/// Adds the principal's choice to the outcome of the solve at that choice.
fn describe(outcome: &mut Outcome, levers: &[Lever], chosen: &Trial, trials: &[Trial], resolution: f64) {
    let mut choice = Map::new();
    for (lever, &value) in levers.iter().zip(&chosen.values) {
        choice.insert(lever.name.clone(), value.into());
    }
    let figures = json!({
        "choice": choice,
        "objective": chosen.objective,
        "resolution": resolution,
        "trials": trials.len(),
    });
    outcome.findings.figures.insert("principal".into(), figures);
    if resolution < CUT_SHORT {
        outcome.remarks.push(format!(
            "The principal's choice is a local optimum: no change of one number by {}% of its range does better.",
            short(100.0 * resolution, 1)
        ));
    } else {
        let warning = "The principal's search was cut short; its choice is only the best of those tried.";
        outcome.warnings.push(warning.into());
    }
    let doubtful = trials.iter().filter(|trial| trial.is_doubtful).count();
    if doubtful > 0 {
        outcome.warnings.push(format!(
            "At {doubtful} of the {} choices tried the equilibrium came with a warning, so the search may have been misled.",
            trials.len()
        ));
    }
}

fn draw(page: &mut Page, levers: &[Lever], chosen: &Trial, trials: &[Trial]) {
    page.heading("The principal's search");
    for (index, lever) in levers.iter().enumerate() {
        let point = |trial: &Trial| (trial.values[index], trial.objective);
        let tried = Series::new("tried", trials.iter().map(point));
        let best = Series::new("chosen", [point(chosen)]);
        let chart = Chart::new(format!("Each choice of {}", lever.name), &lever.name, "objective")
            .with(tried.scattered().with_colour(BLUE))
            .with(best.scattered().with_colour(ORANGE));
        page.chart(&chart);
    }
}
