//! Holding a stored result against what its model and policy give.

use std::path::{Path, PathBuf};

use mfg_core::{Claim, Verdict};
use mfg_models::{ModelFile, Principal};
use mfg_report::{StoredResult, short};
use serde_json::{Map, Value, json};

use crate::equilibria::{self, FOLDER, LISTED};
use crate::error::{Error, ErrorKind, Result};
use crate::figures::{BASIS, CERTIFICATE, CHECKSUM, EQUILIBRIA, Figures, NO_CERTIFICATE, figure_rows, figures};
use crate::findings::{Accuracy, Findings, RESAMPLED, Recomputed};
use crate::judgement;
use crate::model::Model;
use crate::storing;
use crate::summary::RECORDS;
use crate::tables::{is_near, largest};

/// The precision of an exact certificate: another machine may add the same numbers in another order.
const EXACT: f64 = 1e-10;

/// A table's numbers are rounded in many more steps than a mean over them shows.
const TABLE_ROUNDING: f64 = 1e-9;

/// A claim is wrong beyond its error if it is off by this many errors.
const ERRORS: f64 = 3.0;

/// A wrong claim is negligible below this share of the stake, which is a tenth of what makes an answer poor.
const NEGLIGIBLE_SHARE: f64 = 1e-3;

/// Figures without a unit, whose precision owes nothing to the size of the costs.
const RATIOS: [&str; 3] = ["price_of_anarchy", "relative_gap", "stranded"];

/// Keys that are neither figures nor records of the run.
const CHECKED_APART: [&str; 5] = ["title", "kind", EQUILIBRIA, "folders", "folder_checksums"];

/// What holds of a stored result, and what does not.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Audit {
    /// The figures as they come out.
    pub figures: Map<String, Value>,
    /// A sentence for each thing that is not as stored.
    pub disagreements: Vec<String>,
    /// What could not be checked in full.
    pub notes: Vec<String>,
    folder: PathBuf,
}

impl Audit {
    /// The same, of a result that has no folder of its own, and is known by `name`.
    pub(crate) fn of(self, name: &str) -> Self {
        let folder = name.into();
        Self { folder, ..self }
    }

    /// Fails if there is any disagreement.
    pub fn require_agreement(&self) -> Result<()> {
        if self.disagreements.is_empty() {
            return Ok(());
        }
        let message = format!(
            "{}: the result does not hold: {}",
            self.folder.display(),
            self.disagreements.join("; ")
        );
        Err(Error::new(ErrorKind::Mismatch, message))
    }

    /// The figures as the rows of a table, with only the digits that hold.
    pub fn rows(&self) -> Vec<Vec<String>> {
        figure_rows(&self.figures)
    }

    /// All of it as one object.
    pub fn summary(&self) -> Value {
        let mut object = figures(json!({
            "verified": self.disagreements.is_empty(),
            "disagreements": self.disagreements,
            "notes": self.notes,
        }));
        object.extend(self.figures.clone());
        object.into()
    }
}

/// Audits the result in `folder`, whose `model` may have been unreadable.
pub(crate) fn examine(folder: &Path, stored: &StoredResult, model: Result<&Model>) -> Result<Audit> {
    let mut audit = examine_alone(folder, stored, model.clone())?;
    if let Ok(model) = model {
        examine_equilibria(stored, model, &mut audit);
    }
    Ok(audit)
}

/// Adds to `audit` what holds of the list of equilibria in `stored`.
fn examine_equilibria(stored: &StoredResult, model: &Model, audit: &mut Audit) {
    let entries = equilibria::entries(stored.summary());
    let folders = stored.folders();
    let is_listed = |(entry, name): (&Value, &&str)| entry[FOLDER] == *name;
    if entries.len() != folders.len() || !entries.iter().zip(&folders).all(is_listed) {
        let disagreement = format!("`{EQUILIBRIA}` does not name the folders that the result was written with");
        return audit.disagreements.push(disagreement);
    }
    let earlier_disagreements = audit.disagreements.len();
    let mut checksums = Vec::new();
    for (entry, name) in entries.iter().zip(folders) {
        let faults = match examine_equilibrium(&stored.path(name), entry, model) {
            Ok(mut own) => {
                let checksum = own.figures.remove(CHECKSUM);
                if checksum.is_some() && checksums.contains(&checksum) {
                    own.disagreements.push("its policy is listed twice".into());
                }
                checksums.push(checksum);
                own.disagreements
            }
            Err(error) => vec![error.to_string()],
        };
        let named = faults.iter().map(|fault| format!("in {name}, {fault}"));
        audit.disagreements.extend(named);
    }
    if !entries.is_empty() && audit.disagreements.len() == earlier_disagreements {
        let note = format!(
            "The result of each listed equilibrium holds too ({} in all).",
            entries.len()
        );
        audit.notes.push(note);
    }
}

/// Audits the result in `folder` as one of `model`, with the figures that its `entry` in a list gives.
fn examine_equilibrium(folder: &Path, entry: &Value, model: &Model) -> Result<Audit> {
    let stored = StoredResult::open(folder)?;
    let mut audit = examine_alone(folder, &stored, Ok(model))?;
    if let Some(file) = &model.file {
        let own_file = storing::read_model(&stored)?.file;
        if own_file.is_none_or(|own| own.is_same_game(file) != Ok(true)) {
            audit.disagreements.push("the model is another".into());
        }
    }
    for name in LISTED {
        let own = &stored.summary()[name];
        if entry[name].as_f64() != own.as_f64() {
            let disagreement = format!("`{name}` is {own}, but the list gives {}", entry[name]);
            audit.disagreements.push(disagreement);
        }
    }
    Ok(audit)
}

/// Audits a result without those inside it.
fn examine_alone(folder: &Path, stored: &StoredResult, model: Result<&Model>) -> Result<Audit> {
    let changes = stored.changes();
    let mut audit = match model.and_then(|model| recompute(stored, model)) {
        Ok(audit) => audit,
        Err(error) if changes.is_empty() => return Err(error),
        // A changed file may be why nothing could be worked out.
        Err(error) => Audit {
            disagreements: vec![error.to_string()],
            ..Audit::default()
        },
    };
    audit.disagreements.extend(changes);
    audit.folder = folder.into();
    Ok(audit)
}

/// Works out all that follows from the model and the policy of `stored`, and compares it.
fn recompute(stored: &StoredResult, model: &Model) -> Result<Audit> {
    let Recomputed {
        mut findings,
        accuracy,
        notes,
    } = model.game.recompute(stored)?;
    findings.add_claim(Some(match accuracy {
        Accuracy::Exact => Claim::Exact,
        Accuracy::Estimated { verdict, .. } => verdict.claim,
    }));
    let mut auditor = Auditor::new(stored, &findings.figures, accuracy);
    auditor.audit.notes.extend(notes);
    if let (Some(leader), Some(file)) = (&model.principal, &model.file) {
        let figures = auditor.principal(leader, file, &findings);
        findings.figures.insert("principal".into(), figures);
    }
    auditor.compare("title", &json!(model.title()));
    auditor.compare("kind", &json!(model.kind()));
    auditor.figures(&findings.figures);
    auditor.tables(&findings);
    Ok(Audit {
        figures: findings.figures,
        ..auditor.audit
    })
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
        let scale = largest(
            ["value", "cost", "exploitability"]
                .iter()
                .filter_map(|name| fresh.get(*name)?.as_f64()),
        );
        let mut auditor = Self {
            stored,
            precision: EXACT,
            scale,
            newer: None,
            is_uncertified: false,
            audit: Audit::default(),
        };
        let Accuracy::Estimated {
            verdict,
            precision,
            is_sampled,
        } = accuracy
        else {
            return auditor;
        };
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
        } else if summary[CERTIFICATE] == NO_CERTIFICATE && judgement::is_partial(summary) {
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
            |name: &str| fresh.contains_key(name) || RECORDS.contains(&name) || CHECKED_APART.contains(&name);
        for name in summary.as_object().into_iter().flatten().map(|(name, _)| name) {
            // Format 1 has no checksum, so a user may have added keys of their own to it.
            if !is_known(name) && (!is_format_1 || is_in_format_1(name)) {
                self.audit
                    .disagreements
                    .push(format!("`{name}` is stored, but this result has no such figure"));
            }
        }
    }

    fn compare(&mut self, name: &str, fresh: &Value) {
        let scale = if RATIOS.contains(&name) { 1.0 } else { self.scale };
        match self.stored.summary().get(name) {
            Some(claimed) if agree(claimed, fresh, scale, self.precision) => {}
            Some(claimed) => {
                self.audit
                    .disagreements
                    .push(format!("`{name}` is stored as {claimed} but comes out as {fresh}"));
            }
            None => self
                .audit
                .disagreements
                .push(format!("`{name}` is missing; it comes out as {fresh}")),
        }
    }

    /// Judges an exploitability that the certificate of format 1 gave.
    fn older_claim(&mut self, fresh: &Verdict) {
        let size = |name: &str| self.stored.summary()[name].as_f64().filter(|&size| size >= 0.0);
        let Some((claimed, error)) = size("exploitability").zip(size("exploitability_error")) else {
            self.audit
                .disagreements
                .push("`exploitability` and its error must be numbers of 0 or more".into());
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
            self.audit
                .disagreements
                .push(format!("{both}, so the stored claim was wrong beyond its error"));
        } else if fresh.exploitability - fresh.error > claimed + EXACT * self.scale {
            self.note(format!("The new certificate is worse than the stored one: {both}."));
        }
    }

    fn tables(&mut self, fresh: &Findings) {
        for table in &fresh.tables {
            if !self.is_uncertified || self.stored.lists(table.name) {
                self.audit
                    .disagreements
                    .extend(table.difference(self.stored, self.precision.max(TABLE_ROUNDING)));
            }
        }
    }

    /// The principal's figures. The choice must be the one that the stored model holds.
    fn principal(&mut self, leader: &Principal, file: &ModelFile, fresh: &Findings) -> Value {
        let claimed = &self.stored.summary()["principal"];
        let values: Vec<f64> = leader
            .levers()
            .iter()
            .map(|lever| claimed["choice"][&lever.name].as_f64().unwrap_or(f64::NAN))
            .collect();
        if leader.apply(file, &values).and_then(|chosen| chosen.is_same_game(file)) != Ok(true) {
            self.audit.disagreements.push(format!(
                "the principal's `choice` is stored as {}, but the stored model holds another",
                claimed["choice"]
            ));
        }
        json!({
            "choice": claimed["choice"],
            "objective": fresh.objective(leader, &values),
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
                && fresh
                    .iter()
                    .all(|(name, fresh)| claimed.get(name).is_some_and(|claimed| agree(claimed, fresh)))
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
