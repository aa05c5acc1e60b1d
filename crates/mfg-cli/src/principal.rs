//! Running a model's principal: one solve for each choice that is tried.

use mfg_models::{Choice, ModelFile, Principal};
use mfg_report::{Chart, Series, short};
use serde_json::{Map, Value, json};

use crate::failure::Result;
use crate::outcome::{Figures, Outcome};
use crate::request::Request;
use crate::solving;
use crate::terminal::Progress;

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

pub(crate) fn objective(principal: &Principal, values: &[f64], figures: &Figures, readings: &Figures) -> f64 {
    principal.objective(values, |name| {
        figures.get(name).or_else(|| readings.get(name)).and_then(Value::as_f64).unwrap_or(f64::NAN)
    })
}

/// The best choice, and how many of those tried had a doubtful equilibrium.
pub(crate) fn choose(principal: &Principal, file: &ModelFile, request: &Request) -> Result<(Choice, usize)> {
    let mut doubtful = 0;
    let choice = principal.optimise(file, &Progress::hidden(), |values, file| -> Result<f64> {
        let model = file.build()?;
        let outcome = solving::equilibrium(file, &model, request, &mut Progress::hidden())?;
        doubtful += usize::from(!outcome.warnings.is_empty());
        Ok(objective(principal, values, &outcome.figures, &outcome.readings))
    })?;
    Ok((choice, doubtful))
}

/// Adds the principal's choice to the outcome of the solve at that choice.
pub(crate) fn annotate(outcome: &mut Outcome, principal: &Principal, (choice, doubtful): (Choice, usize)) {
    let levers = principal.levers().to_vec();
    let chosen: Map<String, Value> =
        levers.iter().zip(&choice.values).map(|(lever, &value)| (lever.name.clone(), value.into())).collect();
    outcome.figures.insert("principal".into(), json!({ "choice": chosen, "objective": choice.objective, "resolution": choice.resolution, "trials": choice.trials.len() }));
    if choice.resolution < 1.0 {
        outcome.meaning += &format!(
            " The principal's choice is a local optimum: no change of one number by {}% of its range does better.",
            short(100.0 * choice.resolution, 1)
        );
    } else {
        outcome
            .warnings
            .push("The principal's search was cut short; its choice is only the best of those tried.".into());
    }
    if doubtful > 0 {
        outcome.warnings.push(format!("At {doubtful} of the {} choices tried the equilibrium came with a warning, so the search may have been misled.", choice.trials.len()));
    }
    let own = std::mem::replace(&mut outcome.artefacts, Box::new(|_, _| Ok(())));
    outcome.artefacts = Box::new(move |draft, page| {
        page.heading("The principal's search");
        for (index, lever) in levers.iter().enumerate() {
            let point =
                |(values, objective): &(Vec<f64>, f64)| Series::new("", [(values[index], *objective)]).with_colour(0);
            let tried = choice
                .trials
                .iter()
                .map(point)
                .chain([point(&(choice.values.clone(), choice.objective)).with_colour(1)]);
            page.chart(
                &tried.fold(Chart::new("Each choice tried; the best is orange", &lever.name, "objective"), Chart::with),
            );
        }
        own(draft, page)
    });
}
