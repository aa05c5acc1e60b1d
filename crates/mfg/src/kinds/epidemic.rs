//! The SIR contact game.

use std::sync::Arc;
use std::time::Instant;

use mfg_continuous::jump::{self, ForwardBackward, JumpCertificate, JumpSolution, Moment, Plan};
use mfg_core::jump::JumpGame;
use mfg_core::{Observer, StopReason};
use mfg_models::Epidemic;
use mfg_report::StoredResult;
use serde_json::Value;

use super::kind::Kind;
use super::moments::{MOMENTS, trapezoid_weights};
use super::point::Point;
use super::weights::{SOLUTION, Weights};
use crate::drawing;
use crate::error::Result;
use crate::figures::{CHECKSUM, cost_figures};
use crate::findings::{Accuracy, Findings, Readings, Recomputed};
use crate::method::{Family, Method};
use crate::outcome::{Drawing, Outcome, Work};
use crate::request::{Configured, Request};
use crate::shelf::Shelf;
use crate::strategy::{Evaluation, Profile, Strategy};
use crate::tables::{Column, Table};

/// The relative difference that another machine's rounding makes, over the steps of the equations.
const PRECISION: f64 = 1e-9;

/// Two plans are compared at the ends of this many equal intervals, which every plan has among its times.
const COMPARED_INTERVALS: u32 = 100;

pub(super) struct Contacts {
    pub(super) game: Arc<Epidemic>,
}

/// A plan, and what comes of it when everyone follows it.
struct Conduct {
    game: Arc<Epidemic>,
    plan: Plan,
    weights: Weights,
    certificate: JumpCertificate,
}

/// The solution by the method of `request`, and that method's settings.
fn run(game: &Epidemic, request: &Request, observer: &mut dyn Observer) -> Result<(JumpSolution, Value)> {
    let stop = request.stop_without_tolerance();
    match request.method {
        Method::Auto | Method::Reference => {
            let Configured { solver, record } = request.configure(ForwardBackward::default())?;
            Ok((solver.solve(game, stop, observer)?, record))
        }
        #[cfg(feature = "deep")]
        Method::FbsdeSimultaneous => {
            let Configured { solver, record } = request.configure(mfg_sde::jump::JumpFbsde::default())?;
            Ok((solver.solve(game, stop, observer)?, record))
        }
        other => Err(other.lacks_a_solver()),
    }
}

/// What the report draws beside a learnt plan, unless the observer cuts it short.
fn reference(game: &Epidemic, observer: &mut dyn Observer) -> Option<JumpCertificate> {
    let solution = ForwardBackward::default()
        .solve(game, Default::default(), observer)
        .ok()?;
    if solution.run.stop == StopReason::Cancelled {
        return None;
    }
    jump::certify(game, &solution.plan).ok()
}

impl Conduct {
    fn certified(game: &Arc<Epidemic>, plan: Plan, weights: Weights) -> Result<Self> {
        let certificate = jump::certify(game.as_ref(), &plan)?;
        Ok(Self {
            game: game.clone(),
            plan,
            weights,
            certificate,
        })
    }

    fn load(game: &Arc<Epidemic>, stored: &StoredResult) -> Result<Self> {
        let (weights, plan) = Weights::load(stored, |arrays| Plan::load(game.as_ref(), arrays))?;
        Self::certified(game, plan, weights)
    }

    /// The names of the masses, the controls and the values, in that order.
    fn column_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for quantity in ["mu", "control", "value"] {
            names.extend(self.game.states().iter().map(|state| format!("{quantity}_{state}")));
        }
        names
    }

    fn table(&self) -> Table {
        let moments = &self.certificate.moments;
        let row = |at: &Moment| [&at.masses[..], &at.controls, &at.values].concat();
        let rows: Vec<Vec<f64>> = moments.iter().map(row).collect();
        let mut columns = vec![Column::numbers("t", moments.iter().map(|at| at.time))];
        for (index, name) in self.column_names().into_iter().enumerate() {
            columns.push(Column::numbers(name, rows.iter().map(|row| row[index])));
        }
        Table::csv(MOMENTS, rows.len(), columns)
    }

    fn readings(&self) -> Readings {
        let moments = &self.certificate.moments;
        let weights = trapezoid_weights(moments.iter().map(|at| at.time));
        let mut readings = Readings::default();
        for (state, name) in self.game.states().iter().enumerate() {
            readings.add(name, &weights, moments.iter().map(|at| at.masses[state]));
        }
        readings
    }

    fn findings(&self) -> Findings {
        let certificate = &self.certificate;
        let mut figures = cost_figures(certificate.cost, certificate.cost_error, &certificate.verdict());
        figures.insert(CHECKSUM.into(), self.weights.checksum());
        Findings {
            figures,
            readings: self.readings(),
            tables: vec![self.table()],
        }
    }

    fn drawing(&self, is_learnt: bool) -> Drawing {
        let game = self.game.clone();
        let certificate = self.certificate.clone();
        Box::new(move |page, observer| {
            let reference = is_learnt.then(|| reference(&game, observer)).flatten();
            drawing::epidemic::draw(page, &game, &certificate, reference.as_ref());
        })
    }
}

impl Strategy for Conduct {
    fn store(&self, shelf: &mut Shelf) -> Result<()> {
        self.weights.store(shelf)
    }

    fn profile(&self, _places: &[f64]) -> Result<Profile> {
        let moments = &self.certificate.moments;
        let mut profile = Profile {
            population: Vec::new(),
            policy: Vec::new(),
        };
        for interval in 0..=COMPARED_INTERVALS {
            // A little early, so that rounding cannot skip the time itself.
            let share = f64::from(interval) / f64::from(COMPARED_INTERVALS) - 1e-9;
            let index = moments.partition_point(|at| at.time < self.game.duration() * share);
            let at = &moments[index.min(moments.len() - 1)];
            profile.population.extend(&at.masses);
            profile.policy.extend(&at.controls);
        }
        Ok(profile)
    }

    fn evaluate(&self, at: &[(&str, f64)]) -> Result<Evaluation> {
        let time = Point::read(at, self.game.duration(), &[])?.time;
        let moments = &self.certificate.moments;
        let after = moments
            .partition_point(|moment| moment.time < time)
            .clamp(1, moments.len() - 1);
        let early = &moments[after - 1];
        let late = &moments[after];
        let between = |starts: &[f64], ends: &[f64]| {
            let at_time =
                |(start, end): (&f64, &f64)| start + (end - start) * (time - early.time) / (late.time - early.time);
            starts.iter().zip(ends).map(at_time).collect::<Vec<_>>()
        };
        let masses = between(&early.masses, &late.masses);
        let values = between(&early.values, &late.values);
        let numbers = [masses, self.plan.at(time), values].concat();
        Ok(Evaluation {
            numbers: self.column_names().into_iter().zip(numbers).collect(),
            is_extrapolated: false,
        })
    }
}

impl Kind for Contacts {
    fn families(&self) -> &'static [Family] {
        &[Family::Jumps]
    }

    fn sizes(&self) -> Vec<(&'static str, String)> {
        vec![
            ("states", self.game.states().join(", ")),
            ("T", self.game.duration().to_string()),
            ("guidelines", self.game.breaks().len().to_string()),
        ]
    }

    fn memory(&self, _method: Method) -> f64 {
        5e6
    }

    fn files(&self) -> &'static [&'static str] {
        &[MOMENTS, SOLUTION]
    }

    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome> {
        let started = Instant::now();
        let (JumpSolution { plan, mut run, .. }, settings) = run(&self.game, request, observer)?;
        let seconds = started.elapsed().as_secs_f64();
        let mut method = request.method;
        if method == Method::Auto {
            method = Method::Reference;
            run.notes.push("auto took reference, the forward-backward ODE.".into());
        }
        let weights = Weights::pack(&plan.arrays())?;
        let conduct = Conduct::certified(&self.game, plan, weights)?;
        Ok(Outcome {
            work: Work {
                method,
                settings,
                run,
                seconds,
                measure: "loss",
            },
            findings: conduct.findings(),
            verdict: Some(conduct.certificate.verdict()),
            advice: "try more `--iterations`, or the other method",
            remarks: Vec::new(),
            warnings: Vec::new(),
            drawings: vec![conduct.drawing(method != Method::Reference)],
            strategy: Box::new(conduct),
        })
    }

    fn load(&self, stored: &StoredResult) -> Result<Box<dyn Strategy>> {
        Ok(Box::new(Conduct::load(&self.game, stored)?))
    }

    fn recompute(&self, stored: &StoredResult) -> Result<Recomputed> {
        let conduct = Conduct::load(&self.game, stored)?;
        let verdict = conduct.certificate.verdict();
        Ok(Recomputed {
            findings: conduct.findings(),
            accuracy: Accuracy::Estimated {
                verdict,
                precision: PRECISION,
                is_sampled: false,
            },
            notes: Vec::new(),
        })
    }
}
