//! The content of `result.json`: written from an outcome, and read the same way whether it is fresh or stored.

use mfg_core::{Claim, StopReason, Target, Verdict};
use mfg_report::{FORMAT_VERSION, duration, short};
use serde_json::{Value, json};

use crate::figures::{CERTIFICATE, Figures, GAP, NO_CERTIFICATE, figures};
use crate::judgement::Goal;
use crate::method::Method;
use crate::model::{CODE, Model};
use crate::options::Options;
use crate::outcome::Outcome;

/// Keys that record the run. They do not follow from the policy, so only the checksum covers them.
pub(crate) const RECORDS: [&str; 15] = [
    "method",
    "iterations",
    "stop",
    "target",
    "seconds",
    "seed",
    "tolerance",
    "settings",
    "notes",
    "warnings",
    "control_error_estimate",
    "mfg_version",
    "format_version",
    "files",
    "mfg_checksums",
];

const STOP_REASONS: [StopReason; 5] = [
    StopReason::Converged,
    StopReason::Iterations,
    StopReason::Stalled,
    StopReason::Cancelled,
    StopReason::Diverged,
];

const CLAIMS: [Claim; 3] = [Claim::Exact, Claim::Global, Claim::LowerBound];

// The names of a target's sources.
const FROM_TOLERANCE: &str = "tolerance";
const FROM_SIZE: &str = "size";
const FROM_METHOD: &str = "method";

pub(crate) fn write(model: &Model, options: &Options, outcome: &Outcome) -> Figures {
    let work = &outcome.work;
    let mut summary = figures(json!({
        "method": work.method.name(),
        "iterations": work.run.iterations,
        "stop": work.run.stop.name(),
        "target": work.run.target.map(|target| target_record(target, outcome)),
        "seconds": work.seconds,
    }));
    summary.extend(outcome.findings.figures.clone());
    summary.extend(figures(json!({
        "title": model.title(),
        "kind": model.kind(),
        "seed": options.seed,
        "tolerance": options.tolerance,
        "settings": work.settings,
        "notes": work.run.notes,
        "warnings": outcome.warnings,
        "mfg_version": env!("CARGO_PKG_VERSION"),
        "format_version": FORMAT_VERSION,
    })));
    summary
}

fn target_record(target: Target, outcome: &Outcome) -> Value {
    let measure = match outcome.goal() {
        Goal::Equilibrium => outcome.work.measure,
        Goal::Optimum => GAP,
    };
    let level = target.level();
    match target {
        Target::Tolerance(_) => json!({ "measure": measure, "level": level, "source": FROM_TOLERANCE }),
        Target::BySize { share, .. } => {
            json!({ "measure": measure, "level": level, "source": FROM_SIZE, "share": share })
        }
        _ => json!({ "measure": measure, "level": level, "source": FROM_METHOD }),
    }
}

/// The number under `key`; NaN if there is none.
pub(crate) fn number(summary: &Value, key: &str) -> f64 {
    summary[key].as_f64().unwrap_or(f64::NAN)
}

pub(crate) fn sentences<'a>(summary: &'a Value, key: &str) -> Vec<&'a str> {
    summary[key]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
        .collect()
}

pub(crate) fn stop(summary: &Value) -> Option<StopReason> {
    STOP_REASONS.into_iter().find(|reason| summary["stop"] == reason.name())
}

/// Whether the game was written in Rust, so that its folder holds no model.
pub(crate) fn is_of_code(summary: &Value) -> bool {
    summary["kind"] == CODE
}

pub(crate) fn goal(summary: &Value) -> Goal {
    if summary.get(GAP).is_some() {
        Goal::Optimum
    } else {
        Goal::Equilibrium
    }
}

pub(crate) fn claim(summary: &Value) -> Option<Claim> {
    match summary[CERTIFICATE].as_str() {
        Some(NO_CERTIFICATE) => None,
        Some(name) => CLAIMS.into_iter().find(|claim| claim.name() == name),
        // Format 1 names no claim. Its continuous certificate searched only near the players.
        None if summary.get("exploitability_error").is_some() => Some(Claim::LowerBound),
        None => Some(Claim::Exact),
    }
}

/// The verdict but for its stake, which not every kind stores.
pub(crate) fn verdict(summary: &Value) -> Option<Verdict> {
    let measure = match goal(summary) {
        Goal::Equilibrium => number(summary, "exploitability"),
        Goal::Optimum => number(summary, GAP),
    };
    let error = summary["exploitability_error"].as_f64().unwrap_or(0.0);
    Some(Verdict::new(claim(summary)?, 0.0, measure, 0.0).with_error(error))
}

/// The figures alone, without the record of the run.
pub(crate) fn results(summary: &Value) -> Figures {
    let is_result = |key: &str| key == "control_error_estimate" || !RECORDS.contains(&key);
    let mut found = figures(summary.clone());
    found.retain(|key, _| is_result(key));
    found
}

/// How the run ended, and what it aimed for.
pub(crate) fn ending(summary: &Value) -> String {
    let mut sentences = vec![stop_in_words(summary)];
    sentences.extend(target_in_words(summary));
    sentences.join(" ")
}

/// There is nothing to say of an older result, which records no target, or of a method that does not iterate.
fn target_in_words(summary: &Value) -> Option<String> {
    let target = summary.get("target")?;
    let Some(measure) = target["measure"].as_str() else {
        let is_direct = stop(summary) == Some(StopReason::Converged);
        return (!is_direct).then(|| "It had no target.".into());
    };
    let article = if measure == "loss" { "a" } else { "an" };
    let measure = measure.replace('_', " ");
    let level = short(number(target, "level"), 3);
    let source = match target["source"].as_str() {
        Some(FROM_TOLERANCE) => "the tolerance given",
        Some(FROM_SIZE) => "the default for a game of this size",
        _ => "the method's default",
    };
    Some(format!("Its target was {article} {measure} of {level}, {source}."))
}

fn stop_in_words(summary: &Value) -> String {
    let method = summary["method"].as_str().unwrap_or("an unknown method");
    let time = duration(number(summary, "seconds"));
    let count = summary["iterations"].as_u64().unwrap_or(0);
    let plural = if count == 1 { "" } else { "s" };
    let work = format!("{count} iteration{plural} of {method}, in {time}");
    match stop(summary) {
        Some(StopReason::Converged) if count == 0 && method == Method::Reference.name() => {
            format!("Solved by {method} in {time}.")
        }
        Some(StopReason::Converged) if count == 0 => format!("Solved by {method} in {time}, with no need to iterate."),
        Some(StopReason::Converged) => format!("Converged after {work}."),
        Some(StopReason::Stalled) => format!("Stopped gaining after {work}."),
        Some(StopReason::Cancelled) => format!("Interrupted after {work}; this is the best answer so far."),
        Some(StopReason::Diverged) => format!("Diverged after {work}; this is the best answer before that."),
        _ => format!("Ran the full {work}."),
    }
}
