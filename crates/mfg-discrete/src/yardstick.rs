//! What the solvers share: when a run has converged, how often it is measured, and how it ends.

use mfg_core::discrete::{Certificate, Policy};
use mfg_core::{Claim, Pacing, Result, Run, StopReason, StopRule, Target, Verdict};

use crate::oversight::Line;
use crate::solution::{Answer, Solution, rounding};
use crate::stake::{Bounds, WORST_STATE_WEIGHT};
use crate::unvisited;
use crate::world::World;

/// Up to these many numbers in an iteration, a game is small, and of middle size.
const SMALL: usize = 30_000;
const MIDDLE: usize = 250_000;

/// The shares of the stake at which games of each size have converged. Nine digits would take a large game hours.
const SMALL_SHARE: f64 = 1e-9;
const MIDDLE_SHARE: f64 = 1e-5;
const LARGE_SHARE: f64 = 3e-4;

/// The bound on the stake only guards against an absurd opening. It asks for no more digits than a stiff game,
/// such as one with log aversion, can give.
const FINEST_SHARE: f64 = 5e-9;

/// Once the exploitability has met its target, the worst state holds up a run only until the best iterate is within this
/// share of the stake. Further digits come slowly, since a rate that suits the crowd unsettles a state that is nearly empty.
const WORST_STATE_SHARE: f64 = 1e-7;

/// The stake is measured again when the error has fallen to this share of what it was.
const REMEASURE: f64 = 0.1;

/// A run's iterations may touch about this many numbers in all, within `FEWEST_ITERATIONS` and `MOST_ITERATIONS`.
const WORK: f64 = 4e9;
const FEWEST_ITERATIONS: f64 = 300.0;
const MOST_ITERATIONS: f64 = 50_000.0;

/// A user who names a tolerance will wait this many times as long for it.
const TOLERANCE_ALLOWANCE: usize = 20;

/// The error that a solver works to lower. In a stationary game the exploitability alone is blind to states without mass.
pub(crate) fn error(certificate: &Certificate) -> f64 {
    match certificate.worst_state_gap.map(|gap| WORST_STATE_WEIGHT * gap) {
        Some(gap) if gap > certificate.exploitability => gap,
        _ => certificate.exploitability,
    }
}

/// Whether `certificate` took a search for a steady state, or sampling. Either can take longer than a cancel allows.
pub(crate) fn is_slow_to_certify(certificate: &Certificate) -> bool {
    certificate.worst_state_gap.is_some() || certificate.is_estimate
}

/// The bounds on the stake, and the error of the iterate at which they were measured.
#[derive(Clone, Copy)]
struct Measured {
    bounds: Bounds,
    error: f64,
}

/// Follows a run's certificates to say what error counts as converged, and judges the run's answer.
pub(crate) struct Yardstick<'a> {
    line: Line<'a>,
    stop: StopRule,
    /// How many numbers an iteration touches.
    numbers: usize,
    /// Whether the method gains digits so fast that a game of middle size can have as many as a small one.
    pub(crate) digits_are_cheap: bool,
    /// The error of the first iterate.
    opening: Option<f64>,
    /// The error last noted.
    latest: f64,
    /// The lowest error so far.
    lowest: f64,
    /// The exploitability last noted.
    exploitability: f64,
    /// How far rounding alone can move the value last noted.
    rounding: f64,
    measured: Option<Measured>,
    /// The best answer so far, in a game so slow that a cancelled run may have no time to play it again.
    pub(crate) fallback: Option<Answer>,
}

impl<'a> Yardstick<'a> {
    /// For a method whose iteration touches `numbers` numbers.
    pub(crate) fn new(numbers: usize, stop: StopRule, line: Line<'a>) -> Self {
        Self {
            line,
            stop,
            numbers,
            digits_are_cheap: false,
            opening: None,
            latest: f64::INFINITY,
            lowest: f64::INFINITY,
            exploitability: f64::INFINITY,
            rounding: 0.0,
            measured: None,
            fallback: None,
        }
    }

    /// Notes `certificate` and returns its error.
    pub(crate) fn note(&mut self, certificate: &Certificate) -> f64 {
        self.line.report(certificate.exploitability);
        self.latest = error(certificate);
        self.lowest = self.lowest.min(self.latest);
        self.exploitability = certificate.exploitability;
        self.opening.get_or_insert(self.latest);
        self.rounding = rounding(certificate.value);
        self.latest
    }

    /// The share of the stake that counts as converged.
    fn share(&self) -> f64 {
        if self.numbers > MIDDLE {
            LARGE_SHARE
        } else if self.numbers > SMALL && !self.digits_are_cheap {
            MIDDLE_SHARE
        } else {
            SMALL_SHARE
        }
    }

    /// The most that can be at stake, as far as is known.
    fn most_at_stake(&self) -> f64 {
        self.measured.map_or(f64::INFINITY, |measured| measured.bounds.most)
    }

    /// The exploitability that the run aims for.
    fn aim(&self) -> f64 {
        (self.share() * self.opening.unwrap_or(0.0))
            .min(self.share().max(FINEST_SHARE) * self.most_at_stake())
            .max(self.rounding)
    }

    /// The error at which the run has converged.
    pub(crate) fn target(&self) -> f64 {
        let target = self.aim();
        let stake = self.opening.unwrap_or(0.0).min(self.most_at_stake());
        let is_good_enough = self.exploitability <= target && self.lowest <= WORST_STATE_SHARE * stake;
        if is_good_enough {
            target.max(self.latest)
        } else {
            target
        }
    }

    /// Whether the target needs the bounds at the iterate last noted. They are dear, so they wait until it seems met.
    pub(crate) fn wants_bounds(&self) -> bool {
        let uses_target = self.stop.tolerance.is_none() && !self.stop.is_exact_count();
        let is_stale = self
            .measured
            .is_some_and(|measured| self.latest < REMEASURE * measured.error);
        uses_target && self.latest > self.rounding && (self.latest <= self.target() || is_stale)
    }

    /// Whether an answer with this `certificate` is good whatever is at stake.
    pub(crate) fn needs_no_stake(&self, certificate: &Certificate) -> bool {
        let enough = self.stop.tolerance.unwrap_or(0.0).max(rounding(certificate.value));
        certificate.worst_state_gap.is_none() && certificate.exploitability <= enough
    }

    pub(crate) fn note_bounds(&mut self, bounds: Bounds) {
        self.measured = Some(Measured {
            bounds,
            error: self.latest,
        });
    }

    /// The `answer` of a `run`, or the fallback if a cancel cut that short.
    pub(crate) fn rescue(&mut self, answer: Result<Answer>, run: &mut Run) -> Result<Answer> {
        match (answer, self.fallback.take()) {
            (Err(_), Some(fallback)) if self.line.is_cancelled() => {
                run.stop = StopReason::Cancelled;
                Ok(fallback)
            }
            (answer, _) => answer,
        }
    }

    /// A stationary `answer` with best responses in the states that few visit. An exact count asks for the iterate itself.
    pub(crate) fn mend<W: World + ?Sized>(&self, world: &mut W, answer: Answer) -> Answer {
        if self.stop.is_exact_count() {
            return answer;
        }
        unvisited::mend(world, answer, self.stop.tolerance.unwrap_or_else(|| self.target()))
    }

    /// The solution, judged by the `bounds` at its policy.
    pub(crate) fn conclude(
        &self,
        answer: Answer,
        mut run: Run,
        bounds: impl FnOnce(&Policy) -> Result<Bounds>,
    ) -> Result<Solution> {
        let Answer {
            policy,
            flow,
            certificate,
        } = answer;
        // The driver knows only the level of the error, and not where it came from.
        if let Some(Target::OfMethod(_)) = run.target {
            run.target = Some(Target::BySize {
                level: self.aim(),
                share: self.share(),
            });
        }
        let bounds = match self.line.check_with_grace().and_then(|()| bounds(&policy)) {
            Ok(bounds) => Some(bounds),
            Err(_) if self.line.is_cancelled() => {
                run.stop = StopReason::Cancelled;
                self.measured.map(|measured| measured.bounds)
            }
            Err(error) => return Err(error),
        };
        // An answer that there was no time to judge is not vouched for.
        let stake = bounds.map_or(0.0, |bounds| bounds.stake(self.opening.unwrap_or(0.0)));
        let verdict = Verdict::new(Claim::Exact, certificate.value, certificate.exploitability, stake);
        Ok(Solution {
            policy,
            flow,
            certificate,
            run,
            verdict,
            networks: None,
        })
    }
}

/// The schedule of an exact method whose iteration touches `numbers` numbers. The limit is one of work,
/// not of time, so that a result does not depend on the machine.
pub(crate) fn pacing(numbers: usize, stop: StopRule) -> Pacing {
    let limit = (WORK / numbers as f64).clamp(FEWEST_ITERATIONS, MOST_ITERATIONS) as usize;
    let mut pacing = Pacing::up_to(if stop.tolerance.is_some() {
        TOLERANCE_ALLOWANCE * limit
    } else {
        limit
    });
    pacing.patience = 1000;
    if stop.is_exact_count() {
        // Nothing waits on the measurements, so they need only draw a curve.
        pacing.thinning = 0.6;
    }
    pacing
}
