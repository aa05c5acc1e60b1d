//! Holding a stored result against what its model and policy give.

use mfg_core::{Claim, StopReason, Verdict};
use mfg_models::{Model, ModelFile, Principal};
use mfg_report::{StoredResult, short};
use serde_json::{Value, json};

use crate::failure::Result;
use crate::figures::{BASIS, CERTIFICATE, Figures};
use crate::judgement::NO_CERTIFICATE;
use crate::outcome::Findings;
use crate::tables::{is_near, largest};
use crate::{kinds, principal};

/// The precision of an exact certificate: another machine may add the same numbers in another order.
const EXACT: f64 = 1e-10;

/// A table's numbers are rounded in many more steps than a mean over them shows.
const TABLE_ROUNDING: f64 = 1e-9;

/// Format 1 drew other samples for its cost and moments.
pub(crate) const RESAMPLED: f64 = 0.01;

/// A claim is wrong beyond its error if it is off by this many errors.
const ERRORS: f64 = 3.0;

/// A wrong claim is negligible below this share of the stake, which is a tenth of what makes an answer poor.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

/// Keys that record the run. They do not follow from the policy, so only the checksum covers them.
const RECORDS: [&str; 14] = [
    "method",
    "iterations",
    "stop",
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

/// Figures without a unit, whose precision owes nothing to the size of the costs.
const RATIOS: [&str; 3] = ["price_of_anarchy", "relative_gap", "stranded"];

/// How a kind's figures are computed.
#[derive(Debug, Clone, Copy)]
#[cfg_attr(not(feature = "deep"), expect(dead_code, reason = "only continuous time has estimates"))]
pub(crate) enum Accuracy {
    /// To rounding.
    Exact,
    /// With an error, by a certificate that is not the one of format 1.
    Estimated {
        verdict: Verdict,
        /// The relative difference that another machine's rounding explains.
        precision: f64,
        /// Whether the cost and the moments come from samples.
        is_sampled: bool,
    },
}

/// A result, worked out again from its stored policy.
pub(crate) struct Recomputed<'a> {
    pub(crate) findings: Findings<'a>,
    pub(crate) accuracy: Accuracy,
    /// What could not be checked in full.
    pub(crate) notes: Vec<String>,
}

/// What holds of a result, and what does not.
#[derive(Default)]
pub(crate) struct Audit {
    /// As they come out.
    pub(crate) figures: Figures,
    pub(crate) disagreements: Vec<String>,
    pub(crate) notes: Vec<String>,
}

/// Works out all that follows from the model and the policy of `stored`, and compares it.
pub(crate) fn recompute(stored: &StoredResult, file: &ModelFile, model: &Model) -> Result<Audit> {
    let Recomputed { mut findings, accuracy, notes } = kinds::problem(model)?.verify(stored)?;
    findings.add_claim(Some(match accuracy {
        Accuracy::Exact => Claim::Exact,
        Accuracy::Estimated { verdict, .. } => verdict.claim,
    }));
    let mut auditor = Auditor::new(stored, &findings.figures, accuracy);
    auditor.audit.notes.extend(notes);
    if let Some(leader) = &model.principal {
        let figures = auditor.principal(leader, file, &findings);
        findings.figures.insert("principal".into(), figures);
    }
    auditor.compare("title", &json!(model.title));
    auditor.compare("kind", &json!(model.kind));
    auditor.figures(&findings.figures);
    auditor.tables(&findings);
    Ok(Audit { figures: findings.figures, ..auditor.audit })
}

struct Auditor<'s> {
    stored: &'s StoredResult,
    /// The relative difference that is allowed.
    precision: f64,
    /// The size of the costs. The error of a figure near 0 is measured against it.
    scale: f64,
    /// The fresh verdict, if the stored exploitability came from the certificate of format 1.
    newer: Option<Verdict>,
    /// Whether the run was stopped before its certificate.
    is_uncertified: bool,
    audit: Audit,
}

impl<'s> Auditor<'s> {
    fn new(stored: &'s StoredResult, fresh: &Figures, accuracy: Accuracy) -> Self {
        let scale = largest(["value", "cost", "exploitability"].iter().filter_map(|name| fresh.get(*name)?.as_f64()));
        let mut auditor =
            Self { stored, precision: EXACT, scale, newer: None, is_uncertified: false, audit: Audit::default() };
        let Accuracy::Estimated { verdict, precision, is_sampled } = accuracy else { return auditor };
        let summary = stored.summary();
        auditor.precision = precision;
        auditor.scale = largest([scale, verdict.stake]);
        if stored.format_version() == 1 {
            auditor.newer = Some(verdict);
            if is_sampled {
                auditor.precision = RESAMPLED;
                auditor
                    .note("This result is in format 1, so its sampled cost and moments pass within 1% of their scale.");
            }
        } else if summary[CERTIFICATE] == NO_CERTIFICATE && summary["stop"] == StopReason::Cancelled.name() {
            auditor.is_uncertified = true;
            auditor
                .note("The run was stopped before its certificate, so this one was computed from the stored policy.");
        }
        auditor
    }

    fn note(&mut self, note: impl Into<String>) {
        self.audit.notes.push(note.into());
    }

    fn figures(&mut self, fresh: &Figures) {
        let summary = self.stored.summary();
        let is_format_1 = self.stored.format_version() == 1;
        for (name, value) in fresh {
            let is_absent = summary.get(name).is_none();
            match (name.as_str(), self.newer) {
                ("exploitability", Some(verdict)) => self.older_claim(&verdict),
                ("exploitability_error", Some(_)) => {}
                ("cost", Some(_)) if is_within_its_error(summary, fresh) => {}
                (CERTIFICATE | BASIS, _) if self.is_uncertified || (is_format_1 && is_absent) => {}
                ("principal", _) if self.is_uncertified => {}
                _ if is_absent && self.is_uncertified => {}
                _ if is_absent && is_format_1 && !is_in_format_1(name) => {
                    self.note(format!("Format 1 does not store `{name}`, so it was not compared."));
                }
                _ => self.compare(name, value),
            }
        }
        let is_known =
            |name: &str| fresh.contains_key(name) || RECORDS.contains(&name) || ["title", "kind"].contains(&name);
        for name in summary.as_object().into_iter().flatten().map(|(name, _)| name) {
            // Format 1 has no checksum, so a user may have added keys of their own to it.
            if !is_known(name) && (!is_format_1 || is_in_format_1(name)) {
                self.audit.disagreements.push(format!("`{name}` is stored, but this result has no such figure"));
            }
        }
    }

    fn compare(&mut self, name: &str, fresh: &Value) {
        let scale = if RATIOS.contains(&name) { 1.0 } else { self.scale };
        match self.stored.summary().get(name) {
            Some(claimed) if agree(claimed, fresh, scale, self.precision) => {}
            Some(claimed) => {
                self.audit.disagreements.push(format!("`{name}` is stored as {claimed} but comes out as {fresh}"));
            }
            None => self.audit.disagreements.push(format!("`{name}` is missing; it comes out as {fresh}")),
        }
    }

    /// Judges an exploitability that the certificate of format 1 gave.
    fn older_claim(&mut self, fresh: &Verdict) {
        let size = |name: &str| self.stored.summary()[name].as_f64().filter(|&size| size >= 0.0);
        let Some((claimed, error)) = size("exploitability").zip(size("exploitability_error")) else {
            self.audit.disagreements.push("`exploitability` and its error must be numbers of 0 or more".into());
            return;
        };
        let both = format!(
            "`exploitability` is stored as {} ± {} but comes out as {} ± {}",
            short(claimed, 3),
            short(error, 2),
            short(fresh.exploitability, 3),
            short(fresh.error, 2)
        );
        let excess = (fresh.exploitability - ERRORS * fresh.error) - (claimed + ERRORS * error);
        if excess.is_nan() || excess > NEGLIGIBLE_SHARE * fresh.stake + EXACT * self.scale {
            self.audit.disagreements.push(format!("{both}, so the stored claim was wrong beyond its error"));
        } else if fresh.exploitability - fresh.error > claimed + EXACT * self.scale {
            self.note(format!("The new certificate is worse than the stored one: {both}."));
        }
    }

    fn tables(&mut self, fresh: &Findings) {
        for table in &fresh.tables {
            if !self.is_uncertified || self.stored.lists(table.name) {
                self.audit.disagreements.extend(table.difference(self.stored, self.precision.max(TABLE_ROUNDING)));
            }
        }
    }

    /// The principal's figures. The choice must be the one that the stored model holds.
    fn principal(&mut self, leader: &Principal, file: &ModelFile, fresh: &Findings) -> Value {
        let claimed = &self.stored.summary()["principal"];
        let values: Vec<f64> =
            leader.levers().iter().map(|lever| claimed["choice"][&lever.name].as_f64().unwrap_or(f64::NAN)).collect();
        if leader.apply(file, &values).and_then(|chosen| chosen.is_same_game(file)) != Ok(true) {
            self.audit.disagreements.push(format!(
                "the principal's `choice` is stored as {}, but the stored model holds another",
                claimed["choice"]
            ));
        }
        json!({
            "choice": claimed["choice"],
            "objective": principal::objective(leader, &values, fresh),
            // Only the search could tell these.
            "resolution": claimed["resolution"],
            "trials": claimed["trials"],
        })
    }
}

/// Whether the `fresh` cost's own error explains its distance from the one in `summary`.
fn is_within_its_error(summary: &Value, fresh: &Figures) -> bool {
    let number = |value: Option<&Value>| value.and_then(Value::as_f64).unwrap_or(f64::NAN);
    (number(summary.get("cost")) - number(fresh.get("cost"))).abs() <= ERRORS * number(fresh.get("cost_error"))
}

/// Whether format 1 stored the figure `name`, in the results that have it.
fn is_in_format_1(name: &str) -> bool {
    [
        "value",
        "cost",
        "exploitability",
        "exploitability_error",
        "populations",
        "travel_time",
        "stranded",
        "relative_gap",
        "optimality_gap",
        "nash_value",
        "nash_exploitability",
        "price_of_anarchy",
        "loss_from_anarchy",
        "principal",
        "policy_checksum",
    ]
    .contains(&name)
}

fn agree(claimed: &Value, fresh: &Value, scale: f64, precision: f64) -> bool {
    let agree = |claimed, fresh| agree(claimed, fresh, scale, precision);
    match (claimed, fresh) {
        (Value::Object(claimed), Value::Object(fresh)) => {
            claimed.len() == fresh.len()
                && fresh.iter().all(|(name, fresh)| claimed.get(name).is_some_and(|claimed| agree(claimed, fresh)))
        }
        (Value::Array(claimed), Value::Array(fresh)) => {
            claimed.len() == fresh.len() && claimed.iter().zip(fresh).all(|(claimed, fresh)| agree(claimed, fresh))
        }
        _ => match claimed.as_f64().zip(fresh.as_f64()) {
            Some((claimed, fresh)) => is_near(claimed, fresh, scale, precision),
            None => claimed == fresh,
        },
    }
}
