//! The loop that every iterative method shares: a stop rule in, a stop reason out.

use std::time::Instant;

use crate::{Error, Result};

/// A measure counts as a gain, against stalling, if it is under this share of the last that did.
const GAIN: f64 = 0.9;

/// When to stop. By default a method runs until it has converged or no longer gains.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct StopRule {
    /// Alone, the exact number of iterations. With a tolerance, the most.
    pub iterations: Option<usize>,
    /// Stop once the exploitability is at most this.
    pub tolerance: Option<f64>,
}

impl StopRule {
    /// Sets [`Self::iterations`].
    #[must_use]
    pub fn with_iterations(self, iterations: usize) -> Self {
        Self {
            iterations: Some(iterations),
            ..self
        }
    }

    /// Sets [`Self::tolerance`].
    #[must_use]
    pub fn with_tolerance(self, tolerance: f64) -> Self {
        Self {
            tolerance: Some(tolerance),
            ..self
        }
    }

    /// Whether the rule asks for an exact number of iterations.
    pub fn is_exact_count(&self) -> bool {
        self.iterations.is_some() && self.tolerance.is_none()
    }
}

/// Why a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// The tolerance, or the method's own target, was met.
    Converged,
    /// The iterations asked for, or the method's own limit, were used up.
    Iterations,
    /// The method no longer gained.
    Stalled,
    /// The observer asked to stop.
    Cancelled,
    /// The numbers stopped being finite; [`Run::notes`] says what to change.
    Diverged,
}

impl StopReason {
    /// The reason's name in result files.
    pub fn name(self) -> &'static str {
        match self {
            Self::Converged => "converged",
            Self::Iterations => "iterations",
            Self::Stalled => "stalled",
            Self::Cancelled => "cancelled",
            Self::Diverged => "diverged",
        }
    }
}

/// The measure at which a run counts as converged, and where that level came from.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Target {
    /// The tolerance of the [`StopRule`].
    Tolerance(f64),
    /// The default of an exact method in discrete time, which is looser for a larger game.
    BySize {
        /// The exploitability.
        level: f64,
        /// The share of what is at stake that a game of this size is solved to.
        share: f64,
    },
    /// The default of any other method.
    OfMethod(f64),
}

impl Target {
    /// The exploitability, or the loss of a method that measures one.
    pub fn level(self) -> f64 {
        match self {
            Self::Tolerance(level) | Self::BySize { level, .. } | Self::OfMethod(level) => level,
        }
    }
}

/// One point of a convergence curve.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Record {
    /// Iterations done so far.
    pub iteration: usize,
    /// Time since the run began.
    pub seconds: f64,
    /// The exploitability, or the loss of a method that trains.
    pub measure: f64,
}

/// Watches a run and may cancel it. `()` does neither.
pub trait Observer {
    /// Called at each measurement; `limit` is the most iterations that the run may take.
    fn record(&mut self, _record: &Record, _limit: usize) {}

    /// Asked before each iteration, and within a long one.
    fn is_cancelled(&self) -> bool {
        false
    }
}

impl Observer for () {}

impl dyn Observer + '_ {
    /// Ends the work with [`Error::Cancelled`] if the observer asks to stop.
    pub fn go_on(&self) -> Result<()> {
        if self.is_cancelled() {
            Err(Error::Cancelled)
        } else {
            Ok(())
        }
    }
}

/// How a run went.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Run {
    /// Iterations done.
    pub iterations: usize,
    /// Why it ended.
    pub stop: StopReason,
    /// What it aimed for. An exact count of iterations has no target, nor has a method that does not iterate.
    pub target: Option<Target>,
    /// The measurements, which thin out as the run goes on.
    pub history: Vec<Record>,
    /// What the user should know about the run, in sentences.
    pub notes: Vec<String>,
}

impl Run {
    /// The run of a method that does not iterate.
    pub fn direct() -> Self {
        Self {
            iterations: 0,
            stop: StopReason::Converged,
            target: None,
            history: Vec::new(),
            notes: Vec::new(),
        }
    }
}

/// An iterative method, as [`drive`] sees it.
pub trait Iteration {
    /// Does one iteration.
    fn step(&mut self) -> Result<()>;

    /// The same, for an iteration so long that it should end with [`Error::Cancelled`] when `observer` asks to stop.
    fn step_observed(&mut self, _observer: &dyn Observer) -> Result<()> {
        self.step()
    }

    /// The exploitability or loss of the current iterate.
    fn measure(&mut self) -> Result<f64>;

    /// Stores the current iterate, which is the best measured so far.
    fn keep(&mut self);

    /// Makes the stored iterate the current one.
    fn restore(&mut self);

    /// The measure at which the method has converged, if the user sets no tolerance.
    fn target(&self) -> f64 {
        0.0
    }

    /// Whether the method has nothing left to try.
    fn is_exhausted(&self) -> bool {
        false
    }

    /// Whether the current iterate should be measured, whatever the schedule.
    fn wants_measuring(&self) -> bool {
        false
    }
}

/// A method's own schedule.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Pacing {
    /// The most iterations, if the user sets none.
    pub limit: usize,
    /// The run has stalled when it gained under a tenth in this many iterations, and in its later half.
    pub patience: usize,
    /// The gap between measurements, as a share of the iterations done.
    pub thinning: f64,
    /// Whether to end on the best iterate even after an exact number of iterations.
    pub always_best: bool,
}

impl Pacing {
    /// At most `limit` iterations, measured about twenty times for each tenfold, with no stall rule.
    pub fn up_to(limit: usize) -> Self {
        Self {
            limit,
            patience: usize::MAX,
            thinning: 0.125,
            always_best: false,
        }
    }
}

/// Runs `method` until `stop` ends it. The method is left on its last iterate after an exact
/// number of iterations, and on its best one otherwise.
pub fn drive(method: &mut dyn Iteration, pacing: Pacing, stop: StopRule, observer: &mut dyn Observer) -> Result<Run> {
    Error::require(
        stop.tolerance.is_none_or(|tolerance| tolerance >= 0.0),
        "tolerance",
        "0 or more",
    )?;
    let mut driver = Driver::new(pacing, stop);
    let outcome = driver.iterate(method, observer);
    let has_answer = driver.best.is_finite();
    let target = driver.target(method);
    let mut run = driver.run;
    run.target = target;
    run.stop = match outcome {
        Ok(reason) => reason,
        Err(Error::Cancelled) if has_answer => StopReason::Cancelled,
        Err(Error::Diverged(advice)) if has_answer => {
            run.notes.push(advice);
            StopReason::Diverged
        }
        Err(error) => return Err(error),
    };
    if pacing.always_best || !stop.is_exact_count() || run.stop != StopReason::Iterations {
        method.restore();
    }
    Ok(run)
}

/// A run under way.
struct Driver {
    pacing: Pacing,
    stop: StopRule,
    limit: usize,
    started: Instant,
    run: Run,
    /// The least measure so far, whose iterate the method keeps.
    best: f64,
    last_gain: Gain,
    /// The iteration at which the schedule next measures.
    next_measurement: usize,
}

struct Gain {
    iteration: usize,
    measure: f64,
}

impl Driver {
    fn new(pacing: Pacing, stop: StopRule) -> Self {
        Self {
            pacing,
            stop,
            limit: stop.iterations.unwrap_or(pacing.limit),
            started: Instant::now(),
            run: Run::direct(),
            best: f64::INFINITY,
            last_gain: Gain {
                iteration: 0,
                measure: f64::INFINITY,
            },
            next_measurement: 0,
        }
    }

    fn iterate(&mut self, method: &mut dyn Iteration, observer: &mut dyn Observer) -> Result<StopReason> {
        loop {
            let is_cancelled = observer.is_cancelled();
            let is_last = self.run.iterations == self.limit;
            let is_due = self.run.iterations >= self.next_measurement;
            if is_due || is_last || is_cancelled || method.wants_measuring() {
                let measure = self.measure(method, observer)?;
                if self.has_converged(method, measure) {
                    return Ok(StopReason::Converged);
                }
                if self.has_stalled(method) {
                    return Ok(StopReason::Stalled);
                }
            }
            if is_last {
                return Ok(StopReason::Iterations);
            }
            if is_cancelled {
                return Ok(StopReason::Cancelled);
            }
            method.step_observed(observer)?;
            self.run.iterations += 1;
        }
    }

    /// Measures and records the current iterate, and has the method keep it if it is the best.
    fn measure(&mut self, method: &mut dyn Iteration, observer: &mut dyn Observer) -> Result<f64> {
        let iteration = self.run.iterations;
        let measure = finite(method.measure()?, iteration)?;
        let record = Record {
            iteration,
            seconds: self.started.elapsed().as_secs_f64(),
            measure,
        };
        observer.record(&record, self.limit);
        self.run.history.push(record);
        self.next_measurement = iteration + 1 + (iteration as f64 * self.pacing.thinning) as usize;
        if measure < self.best {
            self.best = measure;
            method.keep();
        }
        if measure < GAIN * self.last_gain.measure {
            self.last_gain = Gain { iteration, measure };
        }
        Ok(measure)
    }

    fn target(&self, method: &dyn Iteration) -> Option<Target> {
        match self.stop.tolerance {
            Some(tolerance) => Some(Target::Tolerance(tolerance)),
            None if self.stop.is_exact_count() => None,
            None => Some(Target::OfMethod(method.target())),
        }
    }

    fn has_converged(&self, method: &dyn Iteration, measure: f64) -> bool {
        self.target(method).is_some_and(|target| measure <= target.level())
    }

    fn has_stalled(&self, method: &dyn Iteration) -> bool {
        let done = self.run.iterations;
        let is_idle = done - self.last_gain.iteration >= self.pacing.patience.max(done / 2);
        self.stop.iterations.is_none() && (is_idle || method.is_exhausted())
    }
}

fn finite(measure: f64, iteration: usize) -> Result<f64> {
    if measure.is_finite() {
        return Ok(measure);
    }
    Err(Error::Diverged(format!(
        "the run reached {measure} at iteration {iteration}; lower the rate, or scale the model's numbers nearer to 1"
    )))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads its measures off a curve.
    struct Curve {
        measures: fn(usize) -> f64,
        current: usize,
        kept: usize,
    }

    impl Iteration for Curve {
        fn step(&mut self) -> Result<()> {
            self.current += 1;
            Ok(())
        }
        fn measure(&mut self) -> Result<f64> {
            Ok((self.measures)(self.current))
        }
        fn keep(&mut self) {
            self.kept = self.current;
        }
        fn restore(&mut self) {
            self.current = self.kept;
        }
    }

    fn ends(curve: fn(usize) -> f64, stop: StopRule, observer: &mut dyn Observer) -> (StopReason, usize) {
        let mut method = Curve {
            measures: curve,
            current: 0,
            kept: 0,
        };
        let pacing = Pacing {
            patience: 20,
            ..Pacing::up_to(1000)
        };
        (drive(&mut method, pacing, stop, observer).unwrap().stop, method.current)
    }

    fn dip(iteration: usize) -> f64 {
        1.0 + iteration.abs_diff(3) as f64
    }

    #[test]
    fn an_exact_count_ends_on_the_last_iterate() {
        assert_eq!(
            ends(dip, StopRule::default().with_iterations(77), &mut ()),
            (StopReason::Iterations, 77)
        );
    }

    #[test]
    fn every_other_ending_is_on_the_best_iterate() {
        let stop = StopRule::default();
        assert_eq!(ends(dip, stop, &mut ()), (StopReason::Stalled, 3));
        assert_eq!(ends(dip, stop.with_tolerance(2.0), &mut ()), (StopReason::Converged, 2));
        assert_eq!(
            ends(dip, stop.with_tolerance(0.1).with_iterations(50), &mut ()),
            (StopReason::Iterations, 3)
        );
        let blows_up = |iteration| if iteration < 5 { dip(iteration) } else { f64::NAN };
        assert_eq!(
            ends(blows_up, stop.with_iterations(9), &mut ()),
            (StopReason::Diverged, 3)
        );
    }

    #[test]
    fn an_observer_can_cancel() {
        struct Impatient(usize);
        impl Observer for Impatient {
            fn record(&mut self, _: &Record, _: usize) {
                self.0 += 1;
            }
            fn is_cancelled(&self) -> bool {
                self.0 > 5
            }
        }
        assert_eq!(
            ends(dip, StopRule::default().with_iterations(99), &mut Impatient(0)),
            (StopReason::Cancelled, 3)
        );
    }
}
