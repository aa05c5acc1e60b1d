//! Running a model's principal: one solve for each choice that is tried.

use mfg_core::{Observer, StopReason};
use mfg_models::{ModelError, ModelFile, Principal};
use mfg_report::{Chart, Series, short};
use serde_json::{Map, Value, json};

use crate::failure::{Failure, Result};
use crate::figures::Figures;
use crate::outcome::{Findings, Outcome};
use crate::request::Request;
use crate::solving::Answer;

/// The resolution of a search that was cut short.
const CUT_SHORT: f64 = 1.0;

/// Adds the total, the peak and the last of a state's `values`, each of which has a weight in the total.
pub(crate) fn add_readings(readings: &mut Figures, state: &str, values: impl Iterator<Item = (f64, f64)>) {
    let found = values.fold([0.0, f64::NEG_INFINITY, 0.0], |[total, peak, _], (weight, value)| {
        [total + weight * value, peak.max(value), value]
    });
    readings.extend(
        ["total", "peak", "final"]
            .into_iter()
            .zip(found)
            .map(|(what, number)| (format!("{what}_{state}"), number.into())),
    );
}

pub(crate) fn objective(principal: &Principal, values: &[f64], findings: &Findings) -> f64 {
    principal.objective(values, |name| {
        findings.figures.get(name).or_else(|| findings.readings.get(name)).and_then(Value::as_f64).unwrap_or(f64::NAN)
    })
}

/// A choice that was tried.
#[derive(Clone)]
struct Trial {
    values: Vec<f64>,
    objective: f64,
    /// Whether its equilibrium came with a warning.
    is_doubtful: bool,
}

/// Why a search ended early.
enum Halt {
    Cancelled,
    Failed(Failure),
}

impl From<ModelError> for Halt {
    fn from(error: ModelError) -> Self {
        Self::Failed(error.into())
    }
}

/// The answer at the principal's best choice. It is kept from the search, so an interrupt leaves nothing to solve.
pub(crate) fn choose(
    principal: &Principal,
    file: &ModelFile,
    request: &Request,
    observer: &mut dyn Observer,
) -> Result<Answer> {
    let started = std::time::Instant::now();
    let mut trials = Vec::new();
    let mut best: Option<(Trial, Answer)> = None;
    let search = principal.optimise(file, &(), |values, file| {
        let answer = match Answer::find(file.clone(), file.build()?, request, observer) {
            Ok(answer) => answer,
            Err(_) if observer.is_cancelled() && best.is_some() => return Err(Halt::Cancelled),
            Err(failure) => return Err(Halt::Failed(failure)),
        };
        let (trial, is_partial) = answer.with_dependent(|_, outcome| {
            let objective = objective(principal, values, &outcome.findings);
            (
                Trial { values: values.into(), objective, is_doubtful: !outcome.warnings.is_empty() },
                outcome.is_partial(),
            )
        });
        let found = trial.objective;
        // A solve that was stopped has not found the equilibrium, so it counts only if there is no other.
        if !is_partial || best.is_none() {
            trials.push(trial.clone());
            if best.as_ref().is_none_or(|(best, _)| found < best.objective) {
                best = Some((trial, answer));
            }
        }
        if observer.is_cancelled() { Err(Halt::Cancelled) } else { Ok(found) }
    });
    let resolution = match search {
        Ok(choice) => Some(choice.resolution),
        Err(Halt::Cancelled) => None,
        Err(Halt::Failed(failure)) => return Err(failure),
    };
    let (chosen, mut answer) = best.expect("a search makes a trial before anything else");
    answer.with_dependent_mut(|_, outcome| {
        outcome.seconds = started.elapsed().as_secs_f64();
        if resolution.is_none() {
            outcome.run.stop = StopReason::Cancelled;
        }
        describe(outcome, principal, &chosen, &trials, resolution.unwrap_or(CUT_SHORT));
        draw(outcome, principal, chosen, trials);
    });
    Ok(answer)
}

/// Adds the principal's choice to the outcome of the solve at that choice.
fn describe(outcome: &mut Outcome, principal: &Principal, chosen: &Trial, trials: &[Trial], resolution: f64) {
    let choice: Map<String, Value> = principal
        .levers()
        .iter()
        .zip(&chosen.values)
        .map(|(lever, &value)| (lever.name.clone(), value.into()))
        .collect();
    outcome.findings.figures.insert(
        "principal".into(),
        json!({ "choice": choice, "objective": chosen.objective, "resolution": resolution, "trials": trials.len() }),
    );
    if resolution < CUT_SHORT {
        outcome.remarks.push(format!(
            "The principal's choice is a local optimum: no change of one number by {}% of its range does better.",
            short(100.0 * resolution, 1)
        ));
    } else {
        outcome
            .warnings
            .push("The principal's search was cut short; its choice is only the best of those tried.".into());
    }
    let doubtful = trials.iter().filter(|trial| trial.is_doubtful).count();
    if doubtful > 0 {
        outcome.warnings.push(format!(
            "At {doubtful} of the {} choices tried the equilibrium came with a warning, so the search may have been misled.",
            trials.len()
        ));
    }
}

/// Adds the search to the report.
fn draw(outcome: &mut Outcome, principal: &Principal, chosen: Trial, trials: Vec<Trial>) {
    let levers = principal.levers().to_vec();
    let own = std::mem::replace(&mut outcome.artefacts, Box::new(|_, _| Ok(())));
    outcome.artefacts = Box::new(move |draft, page| {
        page.heading("The principal's search");
        for (index, lever) in levers.iter().enumerate() {
            let point = |trial: &Trial| Series::new("", [(trial.values[index], trial.objective)]).with_colour(0);
            let tried = trials.iter().map(point).chain([point(&chosen).with_colour(1)]);
            page.chart(
                &tried.fold(Chart::new("Each choice tried; the best is orange", &lever.name, "objective"), Chart::with),
            );
        }
        own(draft, page)
    });
}
