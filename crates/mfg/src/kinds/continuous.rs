//! Games of diffusions.

use std::sync::Arc;
use std::time::Instant;

use mfg_arrays::Arrays;
use mfg_certificate::{Certificate, certify_observed};
use mfg_continuous::ParticleSystem;
use mfg_core::continuous::{Feedback, Problem, Solution};
use mfg_core::{Observer, StopReason};
use mfg_models::Riccati;
use mfg_report::StoredResult;

use super::kind::Kind;
use super::moments::{self, MOMENTS, PRECISION};
use super::point::Point;
use super::weights::{SOLUTION, Weights};
use super::{basis, diffusion_solvers};
use crate::drawing::diffusions;
use crate::error::{Error, ErrorKind, Result};
use crate::figures::{AUTO_TAKES, BASIS, CHECKSUM, cost_figures};
use crate::findings::{Accuracy, Findings, RESAMPLED, Recomputed};
use crate::method::{Family, Method};
use crate::outcome::{Drawing, Outcome, Work};
use crate::request::Request;
use crate::shelf::Shelf;
use crate::strategy::{Evaluation, Profile, Strategy};

/// The relative error of the reference's cost, with room to spare over its integrator's tolerance.
const REFERENCE_ERROR: f64 = 1e-8;

/// Two solutions are compared along the paths of this many particles, in this many steps.
const COMPARED_PARTICLES: usize = 1024;
const COMPARED_STEPS: usize = 400;

const RARE_EVENTS: &str = "The cost owes much to events that few or none of the sampled players met, so `cost` and \
    `exploitability` may be off by more than their errors; cap the costs far from the players, or make them milder.";

pub(super) struct Diffusions {
    pub(super) problem: Problem,
}

/// A solver's control.
struct Control {
    problem: Problem,
    method: Method,
    solution: Arc<Solution>,
    weights: Weights,
}

impl Control {
    fn new(problem: &Problem, method: Method, solution: Solution) -> Result<Self> {
        let weights = Weights::pack(&Arrays::of(solution.fields.as_ref()))?;
        Ok(Self {
            problem: problem.clone(),
            method,
            solution: solution.into(),
            weights,
        })
    }

    fn load(problem: &Problem, stored: &StoredResult) -> Result<Self> {
        let name = stored.summary()["method"].as_str();
        let method = name.and_then(Method::named).unwrap_or(Method::FiniteDifference);
        diffusion_solvers::require_built(method)?;
        let as_solved = if stored.format_version() == 1 {
            &problem.in_format_1()
        } else {
            problem
        };
        let (weights, solution) = Weights::load(stored, |arrays| match method {
            Method::Reference => Ok(Riccati::solve(problem)?.solution()),
            _ => diffusion_solvers::load(method, as_solved, arrays),
        })?;
        Ok(Self {
            problem: problem.clone(),
            method,
            solution: solution.into(),
            weights,
        })
    }

    /// The certificate; for the reference, with its exact cost and moments in place of the particles'.
    fn certify(&self, seed: u64, observer: &dyn Observer) -> mfg_core::Result<Certificate> {
        let mut certificate = certify_observed(&self.problem, self.solution.as_ref(), seed, observer)?;
        if self.method == Method::Reference {
            let reference = Riccati::solve(&self.problem)?;
            certificate.cost = reference.cost();
            certificate.cost_error = REFERENCE_ERROR * certificate.cost_scale;
            certificate.rests_on_rare_events = false;
            for moments in &mut certificate.moments {
                *moments = reference.moments(moments.time);
            }
        }
        Ok(certificate)
    }

    /// All that follows from the control; with no certificate, only what the solver says and the checksum.
    fn findings(&self, certificate: Option<&Certificate>) -> Findings {
        let mut findings = Findings::default();
        if let Some(certificate) = certificate {
            findings.figures = cost_figures(certificate.cost, certificate.cost_error, &certificate.verdict());
            findings
                .figures
                .insert(BASIS.into(), basis::record(&self.problem, certificate));
            findings.readings = moments::readings(&self.problem, &certificate.moments);
            findings.tables = vec![moments::table(&self.problem, &self.solution, &certificate.moments)];
        }
        if let Some(error) = self.solution.error_estimate {
            findings.figures.insert("control_error_estimate".into(), error.into());
        }
        findings.figures.insert(CHECKSUM.into(), self.weights.checksum());
        findings
    }

    fn drawing(&self, certificate: Certificate) -> Drawing {
        let problem = self.problem.clone();
        let solution = self.solution.clone();
        let is_reference = self.method == Method::Reference;
        Box::new(move |page, observer| {
            let wants_reference = !is_reference && !observer.is_cancelled();
            let reference = wants_reference.then(|| Riccati::solve(&problem).ok()).flatten();
            diffusions::draw(page, &problem, &solution, &certificate, reference.as_ref());
        })
    }

    /// The outcome of `work`, which has no certificate if it was stopped first.
    fn into_outcome(self, work: Work, certificate: Option<Certificate>) -> Outcome {
        let mut warnings = self.solution.warnings.clone();
        if certificate.as_ref().is_some_and(|found| found.rests_on_rare_events) {
            warnings.push(RARE_EVENTS.into());
        }
        let advice = match self.method {
            Method::FiniteDifference => "try more `cells` and `slices`, or a wider `domain`",
            _ => "try more `--iterations`, or another method",
        };
        Outcome {
            work,
            findings: self.findings(certificate.as_ref()),
            verdict: certificate.as_ref().map(Certificate::verdict),
            advice,
            remarks: certificate
                .iter()
                .map(|found| basis::sentence(&self.problem, found))
                .collect(),
            warnings,
            drawings: certificate.into_iter().map(|found| self.drawing(found)).collect(),
            strategy: Box::new(self),
        }
    }

    fn particles(&self) -> Result<mfg_continuous::Particles> {
        let system = ParticleSystem::new(COMPARED_PARTICLES, COMPARED_STEPS);
        Ok(system.simulate(&self.problem, self.solution.as_ref())?)
    }
}

impl Strategy for Control {
    fn store(&self, shelf: &mut Shelf) -> Result<()> {
        self.weights.store(shelf)
    }

    /// By step, axis and player.
    fn places(&self) -> Result<Vec<f64>> {
        let particles = self.particles()?;
        let mut places = Vec::new();
        for step in 0..particles.moments.len() {
            for axis in 0..self.problem.dimension() {
                places.extend(particles.paths.iter().map(|path| path[step][axis]));
            }
        }
        Ok(places)
    }

    fn profile(&self, places: &[f64]) -> Result<Profile> {
        let moments = self.particles()?.moments;
        let mut profile = Profile {
            population: Vec::new(),
            policy: Vec::new(),
        };
        for (at, states) in moments.iter().zip(places.chunks_exact(places.len() / moments.len())) {
            profile.population.extend(&at.means);
            profile
                .population
                .extend(at.variances.iter().map(|variance| variance.sqrt()));
            profile.policy.extend(self.solution.controls(at.time, states));
        }
        Ok(profile)
    }

    fn evaluate(&self, at: &[(&str, f64)]) -> Result<Evaluation> {
        let setup = self.problem.setup();
        let fields = &self.solution.fields;
        let Point { time, state } = Point::read(at, setup.duration, &state_names(&self.problem))?;
        let names = setup.controls.iter().map(|control| control.name.clone());
        let mut numbers: Vec<(String, f64)> = names.zip(self.solution.controls(time, &state)).collect();
        if let Some(values) = fields.values(time, &state) {
            numbers.push(("value".into(), values[0]));
        }
        if let Some(densities) = fields.densities(time, &state) {
            numbers.push(("density".into(), densities[0]));
        }
        if numbers.iter().any(|(_, number)| !number.is_finite()) {
            let message = "the solution is not finite at this point; choose one nearer to the players";
            return Err(Error::new(ErrorKind::Diverged, message));
        }
        Ok(Evaluation {
            numbers,
            is_extrapolated: !fields.covers(time, &state),
        })
    }
}

fn state_names(problem: &Problem) -> Vec<&str> {
    problem.setup().states.iter().map(|state| state.name.as_str()).collect()
}

impl Kind for Diffusions {
    fn families(&self) -> &'static [Family] {
        &[Family::Diffusions]
    }

    fn obstacle(&self, method: Method) -> Option<String> {
        diffusion_solvers::obstacle(method, &self.problem)
    }

    fn sizes(&self) -> Vec<(&'static str, String)> {
        let setup = self.problem.setup();
        let controls: Vec<&str> = setup.controls.iter().map(|control| control.name.as_str()).collect();
        vec![
            ("states", state_names(&self.problem).join(", ")),
            ("controls", controls.join(", ")),
            ("T", setup.duration.to_string()),
            (
                AUTO_TAKES,
                diffusion_solvers::automatic(&self.problem).method.to_string(),
            ),
        ]
    }

    /// The certificate's; each solver's own is checked once its settings are known.
    fn memory(&self, _method: Method) -> f64 {
        match self.problem.dimension() {
            2 => 3e8,
            dimension => 4e7 + 8e6 * dimension as f64,
        }
    }

    fn files(&self) -> &'static [&'static str] {
        &[MOMENTS, SOLUTION]
    }

    fn probe(&self) -> Result<()> {
        self.problem.check_minimiser()?;
        Riccati::check_bounded(&self.problem).map_err(|error| Error::new(ErrorKind::Model, error.to_string()))
    }

    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome> {
        let problem = &self.problem;
        let mut request = request.clone();
        let mut note = None;
        if request.method == Method::Auto {
            let choice = diffusion_solvers::automatic(problem);
            request.method = choice.method;
            note = Some(format!("auto took {}, because {}.", choice.method, choice.reason));
        }
        problem.check_minimiser()?;
        Riccati::check_bounded(problem)?;

        let started = Instant::now();
        let (solution, settings) = diffusion_solvers::run(problem, &request, observer)?;
        let seconds = started.elapsed().as_secs_f64();
        let mut run = solution.run.clone();
        run.notes.extend(note);

        let control = Control::new(problem, request.method, solution)?;
        let certificate = match control.certify(request.seed, observer) {
            Ok(certificate) => Some(certificate),
            Err(mfg_core::Error::Cancelled) => {
                run.stop = StopReason::Cancelled;
                None
            }
            Err(error) => return Err(error.into()),
        };
        let work = Work {
            method: request.method,
            settings,
            run,
            seconds,
            measure: "loss",
        };
        Ok(control.into_outcome(work, certificate))
    }

    fn load(&self, stored: &StoredResult) -> Result<Box<dyn Strategy>> {
        Ok(Box::new(Control::load(&self.problem, stored)?))
    }

    fn recompute(&self, stored: &StoredResult) -> Result<Recomputed> {
        let seed = stored.summary()["seed"].as_u64().unwrap_or(0);
        let control = Control::load(&self.problem, stored)?;
        let certificate = control.certify(seed, &())?;
        let mut findings = control.findings(Some(&certificate));
        let is_sampled = control.method != Method::Reference;
        // Format 1 drew another sample, whose noise may be why its moments differ.
        if is_sampled && stored.format_version() == 1 {
            let differs = findings
                .tables
                .iter()
                .any(|table| table.difference(stored, RESAMPLED).is_some());
            let as_drawn = differs.then(|| moments::as_in_format_1(&self.problem, &control.solution, stored, seed));
            if let Some(table) = as_drawn.flatten() {
                findings.tables = vec![table];
            }
        }
        let accuracy = Accuracy::Estimated {
            verdict: certificate.verdict(),
            precision: PRECISION,
            is_sampled,
        };
        Ok(Recomputed {
            findings,
            accuracy,
            notes: Vec::new(),
        })
    }
}
