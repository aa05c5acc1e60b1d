//! The SIR contact game.

use std::time::Instant;

use mfg_core::jump::JumpGame;
use mfg_core::{Observer, StopReason};
use mfg_models::Epidemic;
use mfg_report::StoredResult;
use mfg_sde::jump::{self, ForwardBackward, JumpCertificate, JumpFbsde, Plan};
use serde_json::Value;

use super::continuous::{MOMENTS, cost_figures, trapezoid_weights};
use super::weights::{self, SOLUTION};
use super::{Problem, curves};
use crate::audit::{Accuracy, Recomputed};
use crate::failure::Result;
use crate::figures::Figures;
use crate::outcome::{Findings, Outcome};
use crate::request::Request;
use crate::tables::{Column, Table};
use crate::terminal::Progress;

/// The relative difference that another machine's rounding makes, over the steps of the equations.
const PRECISION: f64 = 1e-9;

pub(super) struct Contacts<'a>(pub(super) &'a Epidemic);

/// What the report draws beside a learnt plan, unless an interrupt cuts it short.
fn reference(game: &Epidemic) -> Option<JumpCertificate> {
    let solution = ForwardBackward::default().solve(game, Default::default(), &mut Progress::hidden()).ok();
    jump::certify(game, &solution.filter(|found| found.run.stop != StopReason::Cancelled)?.plan).ok()
}

impl Contacts<'_> {
    fn findings<'a>(&self, certificate: &JumpCertificate, checksum: Value) -> Findings<'a> {
        let mut figures = cost_figures(certificate.cost, certificate.cost_error, &certificate.verdict());
        figures.insert(weights::CHECKSUM.into(), checksum);
        let moments = &certificate.moments;
        let rows: Vec<Vec<f64>> =
            moments.iter().map(|at| [&at.masses[..], &at.controls, &at.values].concat()).collect();
        let mut columns = vec![Column::numbers("t", moments.iter().map(|at| at.time))];
        for (index, name) in self.columns().into_iter().enumerate() {
            columns.push(Column::numbers(name, rows.iter().map(|row| row[index])));
        }
        Findings {
            figures,
            readings: self.readings(certificate),
            tables: vec![Table::csv(MOMENTS, rows.len(), columns)],
        }
    }

    fn load(&self, stored: &StoredResult) -> Result<(Plan, JumpCertificate)> {
        let plan = Plan::load(self.0, &weights::read(stored)?.0).map_err(|error| stored.damaged(SOLUTION, error))?;
        let certificate = jump::certify(self.0, &plan)?;
        Ok((plan, certificate))
    }

    fn readings(&self, JumpCertificate { moments, .. }: &JumpCertificate) -> Figures {
        let (times, mut readings): (Vec<f64>, _) = (moments.iter().map(|at| at.time).collect(), Figures::new());
        for (state, name) in self.0.states().iter().enumerate() {
            crate::principal::add_readings(
                &mut readings,
                name,
                trapezoid_weights(&times).zip(moments.iter().map(|at| at.masses[state])),
            );
        }
        readings
    }

    fn columns(&self) -> Vec<String> {
        ["mu", "control", "value"]
            .iter()
            .flat_map(|column| self.0.states().into_iter().map(move |state| format!("{column}_{state}")))
            .collect()
    }
}

impl<'a> Problem<'a> for Contacts<'a> {
    fn methods(&self) -> Vec<&'static str> {
        vec!["auto", "reference", "fbsde-simultaneous"]
    }

    fn sizes(&self) -> Vec<(&'static str, String)> {
        vec![
            ("states", self.0.states().join(", ")),
            ("T", self.0.duration().to_string()),
            ("guidelines", self.0.breaks().len().to_string()),
        ]
    }

    fn memory(&self, _method: &str) -> f64 {
        5e6
    }

    fn files(&self) -> &'static [&'static str] {
        &[MOMENTS, SOLUTION]
    }

    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome<'a>> {
        let (game, started, mut stop) = (self.0, Instant::now(), request.stop);
        stop.tolerance = None;
        let is_learnt = request.method == "fbsde-simultaneous";
        let (mut solution, settings) = if is_learnt {
            let (method, settings) = request.settings(JumpFbsde::default())?;
            (method.solve(game, stop, observer)?, settings)
        } else {
            let (method, settings) = request.settings(ForwardBackward::default())?;
            (method.solve(game, stop, observer)?, settings)
        };
        let seconds = started.elapsed().as_secs_f64();
        solution
            .run
            .notes
            .extend((request.method == "auto").then(|| "auto took reference, the forward-backward ODE.".into()));
        let (certificate, (bytes, checksum)) =
            (jump::certify(game, &solution.plan)?, weights::pack(&solution.plan.arrays())?);
        Ok(Outcome {
            method: if is_learnt { "fbsde-simultaneous" } else { "reference" }.into(),
            settings,
            run: solution.run,
            seconds,
            measure: "loss",
            findings: self.findings(&certificate, checksum),
            verdict: Some(certificate.verdict()),
            advice: "try more `--iterations`, or the other method",
            remarks: Vec::new(),
            warnings: Vec::new(),
            artefacts: Box::new(move |draft, page| {
                curves::epidemic(page, game, &certificate, is_learnt.then(|| reference(game)).flatten().as_ref());
                Ok(draft.write(SOLUTION, |file| file.write_all(&bytes))?)
            }),
        })
    }

    fn verify(&self, stored: &StoredResult) -> Result<Recomputed<'a>> {
        let certificate = self.load(stored)?.1;
        Ok(Recomputed {
            findings: self.findings(&certificate, weights::read(stored)?.1),
            accuracy: Accuracy::Estimated { verdict: certificate.verdict(), precision: PRECISION, is_sampled: false },
            notes: Vec::new(),
        })
    }

    fn profile(&self, stored: &StoredResult, _first: &StoredResult) -> Result<[Vec<f64>; 2]> {
        let (moments, duration) = (self.load(stored)?.1.moments, self.0.duration());
        let at = |hundredth: u32| {
            &moments[moments
                .partition_point(|at| at.time < duration * (f64::from(hundredth) / 100.0 - 1e-9))
                .min(moments.len() - 1)]
        };
        Ok([
            (0..=100).flat_map(|hundredth| at(hundredth).masses.clone()).collect(),
            (0..=100).flat_map(|hundredth| at(hundredth).controls.clone()).collect(),
        ])
    }

    fn evaluate(&self, stored: &StoredResult, at: &[(String, f64)]) -> Result<Figures> {
        let (time, (plan, JumpCertificate { moments, .. })) =
            (super::read_point(at, self.0.duration(), &[])?.0, self.load(stored)?);
        let after = moments.partition_point(|moment| moment.time < time).clamp(1, moments.len() - 1);
        let (early, late) = (&moments[after - 1], &moments[after]);
        let between = |early_values: &[f64], late_values: &[f64]| {
            early_values
                .iter()
                .zip(late_values)
                .map(|(a, b)| a + (b - a) * (time - early.time) / (late.time - early.time))
                .collect::<Vec<_>>()
        };
        let numbers =
            [between(&early.masses, &late.masses), plan.at(time), between(&early.values, &late.values)].concat();
        Ok(self.columns().into_iter().zip(numbers.into_iter().map(Value::from)).collect())
    }
}
