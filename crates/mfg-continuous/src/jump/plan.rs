//! A control over time that may change abruptly at the game's breaks.

use mfg_arrays::Arrays;
use mfg_core::jump::{Crowd, JumpGame};
use mfg_core::{Error, Result, Run};

const MOST_STATES: usize = 1000;
const MOST_STEPS: usize = 200_000;

/// There are at least this many steps in the shortest mean stay in a state.
const STEPS_PER_STAY: f64 = 10.0;

/// As shares of the duration: a break this near to an end is ignored, and an even time this near to a break gives way to it.
const END_MARGIN: f64 = 1e-7;
const SAME_TIME: f64 = 1e-12;

/// The numbers of a step's three moments.
pub(super) const START: usize = 0;
pub(super) const MIDDLE: usize = 1;
pub(super) const END: usize = 2;

/// A solved game of jumps.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct JumpSolution {
    /// The control in each state over time.
    pub plan: Plan,
    /// How the run went.
    pub run: Run,
}

impl JumpSolution {
    #[doc(hidden)]
    pub fn new(plan: Plan, run: Run) -> Self {
        Self { plan, run }
    }
}

/// The control in each state: a parabola on each time step, through its start, middle and end.
#[derive(Debug, Clone, PartialEq)]
pub struct Plan {
    pub(super) times: Vec<f64>,
    /// By step, the controls at those three moments.
    pub(super) controls: Vec<[Vec<f64>; 3]>,
}

impl Plan {
    /// The plan with `controls(time)`, on at least `steps` steps. There are more if the game's rates need them.
    pub fn tabulate(game: &dyn JumpGame, steps: usize, controls: impl Fn(f64) -> Vec<f64>) -> Result<Self> {
        let duration = game.duration();
        let initial = game.initial();
        let states = game.states().len();
        let has_duration = duration > 0.0 && duration.is_finite();
        let is_distribution = initial.len() == states
            && initial.iter().all(|&mass| mass >= 0.0)
            && (initial.iter().sum::<f64>() - 1.0).abs() < 1e-9;
        if !(has_duration && is_distribution && states <= MOST_STATES) {
            return Err(Error::InvalidGame(format!(
                "a game of jumps needs a duration above 0, and an initial distribution over at most {MOST_STATES} states"
            )));
        }
        let fastest = fastest_leaving(game, states, &controls(0.0));
        let needed = (steps as f64).max(STEPS_PER_STAY * duration * fastest);
        if needed > MOST_STEPS as f64 {
            return Err(Error::Unsupported(format!(
                "the rates times `T` need {needed:.0} time steps, over the limit of {MOST_STEPS}; lower the rates, or shorten `T`"
            )));
        }
        let steps = (needed as usize).max(1).next_multiple_of(100);
        Ok(Self::on(times_with_breaks(game, steps), controls))
    }

    fn on(times: Vec<f64>, controls: impl Fn(f64) -> Vec<f64>) -> Self {
        let mut plan = Self {
            times,
            controls: Vec::new(),
        };
        plan.controls = (0..plan.times.len() - 1)
            .map(|step| plan.moments(step).map(&controls))
            .collect();
        plan
    }

    /// The start, middle and end of a step. The ends lie just inside, so that they are on this step's side of a break.
    #[doc(hidden)]
    pub fn moments(&self, step: usize) -> [f64; 3] {
        [1e-9, 0.5, 1.0 - 1e-9].map(|share| self.times[step] + share * self.length(step))
    }

    /// The number of steps.
    #[doc(hidden)]
    pub fn steps(&self) -> usize {
        self.controls.len()
    }

    /// Holds `controls` through all of `step`.
    #[doc(hidden)]
    pub fn hold(&mut self, step: usize, controls: &[f64]) {
        for moment in &mut self.controls[step] {
            controls.clone_into(moment);
        }
    }

    #[doc(hidden)]
    pub fn length(&self, step: usize) -> f64 {
        self.times[step + 1] - self.times[step]
    }

    /// The control in each state at `time`; at a break, the one after it.
    pub fn at(&self, time: f64) -> Vec<f64> {
        let step = self
            .times
            .partition_point(|&start| start <= time)
            .clamp(1, self.controls.len())
            - 1;
        let s = (time - self.times[step]) / self.length(step);
        let [start, middle, end] = &self.controls[step];
        let parabola = |state: usize| {
            let early_rise = middle[state] - start[state];
            let late_rise = end[state] - middle[state];
            middle[state] + (2.0 * s - 1.0) * (s * late_rise + (1.0 - s) * early_rise)
        };
        (0..start.len()).map(parabola).collect()
    }

    /// The same control on steps half as long.
    pub(super) fn halved(&self) -> Self {
        let times = self
            .times
            .windows(2)
            .flat_map(|pair| [pair[0], (pair[0] + pair[1]) / 2.0])
            .chain(self.times.last().copied())
            .collect();
        Self::on(times, |time| self.at(time))
    }

    /// Its numbers, to store them.
    pub fn arrays(&self) -> Arrays {
        let mut arrays = Arrays::default();
        arrays.insert("plan.times", self.times.iter().copied());
        arrays.insert("plan.controls", self.controls.iter().flatten().flatten().copied());
        arrays
    }

    /// The plan for `game` whose [`arrays`](Self::arrays) these are.
    pub fn load(game: &dyn JumpGame, arrays: &Arrays) -> Result<Self> {
        let times = arrays.get("plan.times", None)?.to_vec();
        let states = game.states().len();
        let spans_the_game = times.first() == Some(&0.0)
            && times
                .last()
                .is_some_and(|last| (last - game.duration()).abs() <= 1e-9 * game.duration());
        Error::require(
            spans_the_game && times.is_sorted_by(|a, b| a < b),
            "plan.times",
            "rising from 0 to the game's duration",
        )?;
        let controls = arrays.get("plan.controls", Some(3 * states * (times.len() - 1)))?;
        Ok(Self {
            times,
            controls: controls
                .chunks(3 * states)
                .map(|step| [START, MIDDLE, END].map(|moment| step[moment * states..][..states].to_vec()))
                .collect(),
        })
    }
}

/// The highest rate at which a state is left at the start, with a mass of 1 in every state.
fn fastest_leaving(game: &dyn JumpGame, states: usize, controls: &[f64]) -> f64 {
    let everywhere = vec![1.0; states];
    let leaving = |from: usize| {
        (0..states)
            .filter(|&to| to != from)
            .map(|to| game.rate(0.0, from, to, controls[from], &Crowd::new(&everywhere, controls)))
            .sum::<f64>()
    };
    (0..states).map(leaving).fold(0.0, f64::max)
}

/// The ends of `steps` even steps, and the game's breaks, in order.
fn times_with_breaks(game: &dyn JumpGame, steps: usize) -> Vec<f64> {
    let duration = game.duration();
    let mut breaks = game.breaks();
    breaks.retain(|&time| time > END_MARGIN * duration && time < (1.0 - END_MARGIN) * duration);
    let mut times: Vec<f64> = (0..=steps).map(|step| duration * step as f64 / steps as f64).collect();
    times.retain(|time| breaks.iter().all(|other| (time - other).abs() > SAME_TIME * duration));
    times.extend(breaks);
    times.sort_by(f64::total_cmp);
    times.dedup();
    times
}
