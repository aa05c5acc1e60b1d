//! Games of diffusions.

use std::time::Instant;

use mfg_certificate::{Certificate, certify_observed};
use mfg_core::continuous::{self, Feedback, Moments, Solution};
use mfg_core::{Error, Observer, StopReason, Verdict};
use mfg_models::Riccati;
use mfg_nn::Arrays;
use mfg_pde::{Dgm, DgmNewton, FiniteDifference};
use mfg_report::StoredResult;
use mfg_sde::{Iterative, ParticleSystem, Simultaneous};
use serde_json::{Value, json};

use super::weights::{self, SOLUTION};
use super::{Problem, basis, curves};
use crate::audit::{Accuracy, RESAMPLED, Recomputed};
use crate::failure::{Failure, Result};
use crate::figures::{BASIS, Figures, figures};
use crate::interrupts::is_interrupted;
use crate::outcome::{Findings, Outcome};
use crate::request::Request;
use crate::tables::{Column, Table, largest};
use crate::{memory, terminal};

pub(super) const MOMENTS: &str = "moments.csv";

/// The relative difference that another machine's rounding makes, through a network, a simulation and a search.
const PRECISION: f64 = 1e-5;

/// The relative error of the reference's cost, with room to spare over its integrator's tolerance.
const REFERENCE_ERROR: f64 = 1e-8;

/// The size of a control is read at every tenth time, which is enough for a scale.
const TIME_STRIDE: usize = 10;

const RARE_EVENTS: &str = "The cost owes much to events that few or none of the sampled players met, so `cost` and \
    `exploitability` may be off by more than their errors; cap the costs far from the players, or make them milder.";

/// Format 1 took its moments from this many particles, with up to two states and with more, in one of these numbers of steps.
const FORMAT_1_PARTICLES: [usize; 2] = [16_384, 4096];
const FORMAT_1_STEPS: [usize; 5] = [100, 200, 400, 800, 1600];

const METHODS: [&str; 7] =
    ["auto", "reference", "fbsde-simultaneous", "fbsde-iterative", "finite-difference", "dgm-newton", "dgm"];

#[derive(Clone, Copy)]
pub(super) struct Continuous<'a>(pub(super) &'a continuous::Problem);

pub(super) fn cost_figures(cost: f64, cost_error: f64, verdict: &Verdict) -> Figures {
    figures(json!({
        "cost": cost,
        "cost_error": cost_error,
        "exploitability": verdict.exploitability,
        "exploitability_error": verdict.error,
    }))
}

/// Each time's weight in an integral.
pub(super) fn trapezoid_weights(times: &[f64]) -> impl Iterator<Item = f64> + '_ {
    (0..times.len()).map(|index| (times[(index + 1).min(times.len() - 1)] - times[index.saturating_sub(1)]) / 2.0)
}

impl Continuous<'_> {
    /// Why `method` cannot take the game, if it cannot.
    fn obstacle(&self, method: &str) -> Option<String> {
        let supported = match method {
            "reference" if !Riccati::applies_to(self.0) => {
                return Some("the game is not linear-quadratic, so no closed form or ODE solves it".into());
            }
            "fbsde-simultaneous" | "fbsde-iterative" if self.0.reads_density() => {
                return Some("the game reads `density`, which needs a PDE method".into());
            }
            "finite-difference" => FiniteDifference::supports(self.0),
            "dgm-newton" => DgmNewton::supports(self.0),
            "dgm" => Dgm::supports(self.0),
            _ => Ok(()),
        };
        supported.err().map(|error| error.to_string())
    }

    /// The most accurate method that suits the game, and why.
    fn automatic(&self) -> (&'static str, &'static str) {
        match () {
            () if self.obstacle("reference").is_none() => ("reference", "the game is linear-quadratic"),
            () if self.obstacle("finite-difference").is_none() => {
                ("finite-difference", "the game has at most two states")
            }
            () => ("fbsde-simultaneous", "the game has too many states for a grid"),
        }
    }

    fn run(&self, request: &Request, observer: &mut dyn Observer) -> Result<(Solution, Value)> {
        // The solvers see only their loss, so the tolerance is judged afterwards, on the certificate.
        let (problem, mut stop) = (self.0, request.stop);
        stop.tolerance = None;
        macro_rules! run {
            ($method:ty $(, $part:ident)?) => {{
                let (method, settings) = request.settings(<$method>::default())?;
                memory::require(method$(.$part)?.bytes(problem))?;
                (method.solve(problem, stop, observer)?, settings)
            }};
        }
        Ok(match request.method.as_str() {
            "fbsde-simultaneous" => run!(Simultaneous, shooting),
            "fbsde-iterative" => run!(Iterative, shooting),
            "finite-difference" => run!(FiniteDifference),
            "dgm-newton" => run!(DgmNewton),
            "dgm" => run!(Dgm),
            _ => {
                let settings = request.settings(json!({}))?.1;
                (Riccati::solve(problem)?.solution(), settings)
            }
        })
    }

    /// The certificate; for the reference, with its exact cost and moments in place of the particles'.
    fn certify(
        &self,
        solution: &Solution,
        method: &str,
        seed: u64,
        observer: &dyn Observer,
    ) -> mfg_core::Result<Certificate> {
        let mut certificate = certify_observed(self.0, solution, seed, observer)?;
        if method == "reference" {
            let reference = Riccati::solve(self.0)?;
            certificate.cost = reference.cost();
            certificate.cost_error = REFERENCE_ERROR * certificate.cost_scale;
            certificate.moments.iter_mut().for_each(|moments| *moments = reference.moments(moments.time));
        }
        Ok(certificate)
    }

    fn load(&self, stored: &StoredResult) -> Result<Solution> {
        let load = match stored.summary()["method"].as_str() {
            Some("reference") => return Ok(Riccati::solve(self.0)?.solution()),
            Some("fbsde-simultaneous" | "fbsde-iterative") => mfg_sde::load,
            _ => mfg_pde::load,
        };
        let problem = if stored.format_version() == 1 { &self.0.in_format_1() } else { self.0 };
        Ok(load(problem, &weights::read(stored)?.0).map_err(|error| stored.damaged(SOLUTION, error))?)
    }

    fn readings(&self, moments: &[Moments]) -> Figures {
        let (times, mut readings): (Vec<f64>, _) = (moments.iter().map(|at| at.time).collect(), Figures::new());
        for (axis, state) in self.0.setup().states.iter().enumerate() {
            crate::principal::add_readings(
                &mut readings,
                &state.name,
                trapezoid_weights(&times).zip(moments.iter().map(|at| at.means[axis])),
            );
        }
        readings
    }

    /// The largest size of a control within a standard deviation of the mean. Its mean may be 0 all the time.
    fn control_size(&self, solution: &Solution, moments: &[Moments], control: usize) -> f64 {
        let around = |at: &Moments| {
            // Two points on each axis, one on either side of the mean.
            let count = 2 * at.means.len();
            let coordinate = |axis: usize, point: usize| {
                let side = if point / 2 == axis { [-1.0, 1.0][point % 2] } else { 0.0 };
                at.means[axis] + side * at.variances[axis].sqrt()
            };
            let states: Vec<f64> = (0..at.means.len() * count).map(|at| coordinate(at / count, at % count)).collect();
            largest(solution.controls(at.time, &states).into_iter().skip(control * count).take(count))
        };
        largest(moments.iter().step_by(TIME_STRIDE).map(around).chain(moments.iter().map(|at| at.controls[control])))
    }

    fn moments_table<'a>(&self, solution: &Solution, moments: &[Moments]) -> Table<'a> {
        let setup = self.0.setup();
        let mut columns = vec![Column::numbers("t", moments.iter().map(|at| at.time)).with_scale(0.0)];
        for (axis, state) in setup.states.iter().enumerate() {
            let means = moments.iter().map(|at| at.means[axis]);
            let variances = moments.iter().map(|at| at.variances[axis]);
            let size = largest(means.clone().chain(variances.clone().map(f64::sqrt)));
            // Without noise, a variance holds only the rounding of the state.
            let spread = largest(variances.clone()).max(PRECISION * size * size);
            columns.push(Column::numbers(format!("mean_{}", state.name), means).with_scale(size));
            columns.push(Column::numbers(format!("var_{}", state.name), variances).with_scale(spread));
        }
        for (index, control) in setup.controls.iter().enumerate() {
            let means = Column::numbers(format!("mean_{}", control.name), moments.iter().map(|at| at.controls[index]));
            columns.push(means.with_scale(self.control_size(solution, moments, index)));
        }
        Table::csv(MOMENTS, moments.len(), columns)
    }

    /// The table of the certificate's `moments`; or if `stored` is not near that, of the sample that format 1 drew, if it is near that.
    fn moments_in_format_1<'a>(
        &self,
        stored: &StoredResult,
        solution: &Solution,
        moments: &[Moments],
        seed: u64,
    ) -> Table<'a> {
        let as_drawn = FORMAT_1_STEPS.into_iter().filter_map(|steps| {
            let mut system = ParticleSystem::new(FORMAT_1_PARTICLES[usize::from(self.0.dimension() > 2)], steps);
            system.seed = seed;
            let all = system.simulate(self.0, solution).ok()?.moments;
            Some(all.into_iter().step_by(steps / FORMAT_1_STEPS[0]).collect())
        });
        let mut tables =
            [moments.to_vec()].into_iter().chain(as_drawn).map(|moments| self.moments_table(solution, &moments));
        tables
            .find(|table| table.difference(stored, RESAMPLED).is_none())
            .unwrap_or_else(|| self.moments_table(solution, moments))
    }

    fn findings<'a>(&self, solution: &Solution, certificate: &Certificate) -> Findings<'a> {
        let mut figures = cost_figures(certificate.cost, certificate.cost_error, &certificate.verdict());
        figures.insert(BASIS.into(), basis::record(self.0, certificate));
        Findings {
            figures,
            readings: self.readings(&certificate.moments),
            tables: vec![self.moments_table(solution, &certificate.moments)],
        }
    }
}

impl<'a> Problem<'a> for Continuous<'a> {
    fn methods(&self) -> Vec<&'static str> {
        METHODS.into_iter().filter(|method| self.obstacle(method).is_none()).collect()
    }

    fn why_not(&self, method: &str) -> Option<String> {
        self.obstacle(method)
    }

    fn sizes(&self) -> Vec<(&'static str, String)> {
        let setup = self.0.setup();
        let states: Vec<&str> = setup.states.iter().map(|state| state.name.as_str()).collect();
        let controls: Vec<&str> = setup.controls.iter().map(|control| control.name.as_str()).collect();
        vec![
            ("states", states.join(", ")),
            ("controls", controls.join(", ")),
            ("T", setup.duration.to_string()),
            ("auto takes", self.automatic().0.into()),
        ]
    }

    /// The certificate's; each solver's own is checked once its settings are known.
    fn memory(&self, _method: &str) -> f64 {
        if self.0.dimension() == 2 { 3e8 } else { 4e7 + 8e6 * self.0.dimension() as f64 }
    }

    fn files(&self) -> &'static [&'static str] {
        &[MOMENTS, SOLUTION]
    }

    fn probe(&self) -> Result<()> {
        self.0.check_minimiser()?;
        Riccati::check_bounded(self.0).map_err(|error| Failure::bad_input(error.to_string()))
    }

    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome<'a>> {
        let (mut request, mut notes, (choice, reason)) = (request.clone(), Vec::new(), self.automatic());
        if request.method == "auto" {
            request.method = choice.into();
            notes.push(format!("auto took {choice}, because {reason}."));
        }
        self.0.check_minimiser()?;
        Riccati::check_bounded(self.0)?;
        let started = Instant::now();
        let (solution, settings) = self.run(&request, observer)?;
        let seconds = started.elapsed().as_secs_f64();
        let certificate = match self.certify(&solution, &request.method, request.seed, observer) {
            Err(Error::Cancelled) => None,
            certificate => Some(certificate?),
        };
        let mut arrays = Arrays::default();
        solution.fields.arrays().into_iter().for_each(|(name, values)| arrays.insert(name, values));
        let (bytes, checksum) = weights::pack(&arrays)?;
        let mut findings = certificate.as_ref().map(|found| self.findings(&solution, found)).unwrap_or_default();
        findings.figures.extend(solution.error_estimate.map(|error| ("control_error_estimate".into(), error.into())));
        findings.figures.insert(weights::CHECKSUM.into(), checksum);
        let mut run = solution.run.clone();
        run.notes.append(&mut notes);
        if certificate.is_none() {
            run.stop = StopReason::Cancelled;
        }
        let mut warnings = solution.warnings.clone();
        if certificate.as_ref().is_some_and(|found| found.rests_on_rare_events) && request.method != "reference" {
            warnings.push(RARE_EVENTS.into());
        }
        let problem = self.0;
        let is_reference = request.method == "reference";
        let advice = match request.method.as_str() {
            "finite-difference" => "try more `cells` and `slices`, or a wider `domain`",
            _ => "try more `--iterations`, or another method",
        };
        Ok(Outcome {
            method: request.method,
            settings,
            run,
            seconds,
            measure: "loss",
            findings,
            verdict: certificate.as_ref().map(Certificate::verdict),
            advice,
            remarks: certificate.iter().map(|found| basis::sentence(problem, found)).collect(),
            warnings,
            artefacts: Box::new(move |draft, page| {
                if let Some(certificate) = &certificate {
                    let wants_reference = !is_reference && !is_interrupted();
                    let reference = wants_reference.then(|| Riccati::solve(problem).ok()).flatten();
                    curves::diffusions(page, problem, &solution, certificate, reference.as_ref());
                }
                Ok(draft.write(SOLUTION, |file| file.write_all(&bytes))?)
            }),
        })
    }

    fn verify(&self, stored: &StoredResult) -> Result<Recomputed<'a>> {
        let method = stored.summary()["method"].as_str().unwrap_or("");
        let seed = stored.summary()["seed"].as_u64().unwrap_or(0);
        let solution = self.load(stored)?;
        let certificate = self.certify(&solution, method, seed, &())?;
        let mut findings = self.findings(&solution, &certificate);
        findings.figures.insert(weights::CHECKSUM.into(), weights::read(stored)?.1);
        if stored.format_version() == 1 && method != "reference" {
            findings.tables = vec![self.moments_in_format_1(stored, &solution, &certificate.moments, seed)];
        }
        let accuracy = Accuracy::Estimated {
            verdict: certificate.verdict(),
            precision: PRECISION,
            is_sampled: method != "reference",
        };
        Ok(Recomputed { findings, accuracy, notes: Vec::new() })
    }

    fn profile(&self, stored: &StoredResult, first: &StoredResult) -> Result<[Vec<f64>; 2]> {
        let (solution, system) = (self.load(stored)?, ParticleSystem::new(1024, 400));
        let (own, paths) =
            (system.simulate(self.0, &solution)?.moments, system.simulate(self.0, &self.load(first)?)?.paths);
        let controls = own.iter().enumerate().flat_map(|(step, at)| {
            let paths = &paths;
            solution.controls(
                at.time,
                &(0..at.means.len())
                    .flat_map(|axis| paths.iter().map(move |path| path[step][axis]))
                    .collect::<Vec<_>>(),
            )
        });
        Ok([
            own.iter()
                .flat_map(|at| at.means.iter().copied().chain(at.variances.iter().map(|variance| variance.sqrt())))
                .collect(),
            controls.collect(),
        ])
    }

    fn evaluate(&self, stored: &StoredResult, at: &[(String, f64)]) -> Result<Figures> {
        let setup = self.0.setup();
        let (time, state) = super::read_point(
            at,
            setup.duration,
            &setup.states.iter().map(|state| state.name.as_str()).collect::<Vec<_>>(),
        )?;
        let solution = self.load(stored)?;
        let mut found: Figures = setup
            .controls
            .iter()
            .zip(solution.controls(time, &state))
            .map(|(control, value)| (control.name.clone(), value.into()))
            .collect();
        for (name, values) in
            [("value", solution.fields.values(time, &state)), ("density", solution.fields.densities(time, &state))]
        {
            found.extend(values.map(|values| (name.into(), values[0].into())));
        }
        if found.values().any(Value::is_null) {
            return Err(Failure::failed("the solution is not finite at this point; choose one nearer to the players"));
        }
        if !solution.fields.covers(time, &state) {
            terminal::warn(
                "warning",
                "this point lies outside the region that the solver saw, so the numbers are extrapolated",
            );
        }
        Ok(found)
    }
}
