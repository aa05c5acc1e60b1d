//! A control over time that may change abruptly at the game's breaks.

use mfg_arrays::Arrays;
use mfg_core::jump::{Crowd, JumpGame};
use mfg_core::{Error, Result, Run};

const MOST_STATES: usize = 1000;
const MOST_STEPS: usize = 200_000;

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
        let (duration, initial, states) = (game.duration(), game.initial(), game.states().len());
        let is_distribution =
            initial.iter().all(|&mass| mass >= 0.0) && (initial.iter().sum::<f64>() - 1.0).abs() < 1e-9;
        if !(duration > 0.0
            && duration.is_finite()
            && states <= MOST_STATES
            && initial.len() == states
            && is_distribution)
        {
            return Err(Error::InvalidGame(format!(
                "a game of jumps needs a duration above 0, and an initial distribution over at most {MOST_STATES} states"
            )));
        }
        let (everywhere, first) = (vec![1.0; states], controls(0.0));
        let leaving = |from: usize| {
            (0..states)
                .filter(|&to| to != from)
                .map(|to| game.rate(0.0, from, to, first[from], &Crowd::new(&everywhere, &first)))
                .sum::<f64>()
        };
        let needed = (steps as f64).max(10.0 * duration * (0..states).map(leaving).fold(0.0, f64::max));
        if needed > MOST_STEPS as f64 {
            return Err(Error::Unsupported(format!(
                "the rates times `T` need {needed:.0} time steps, over the limit of {MOST_STEPS}; lower the rates, or shorten `T`"
            )));
        }
        let steps = (needed as usize).max(1).next_multiple_of(100);
        let breaks: Vec<f64> = game
            .breaks()
            .into_iter()
            .filter(|&time| time > 1e-7 * duration && time < (1.0 - 1e-7) * duration)
            .collect();
        let even = (0..=steps)
            .map(|step| duration * step as f64 / steps as f64)
            .filter(|time| breaks.iter().all(|other| (time - other).abs() > 1e-12 * duration));
        let mut times: Vec<f64> = even.chain(breaks.iter().copied()).collect();
        times.sort_by(f64::total_cmp);
        times.dedup();
        let mut plan = Self {
            times,
            controls: Vec::new(),
        };
        plan.controls = (0..plan.times.len() - 1)
            .map(|step| plan.moments(step).map(&controls))
            .collect();
        Ok(plan)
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
        self.controls[step]
            .iter_mut()
            .for_each(|moment| controls.clone_into(moment));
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
        let (s, [start, middle, end]) = ((time - self.times[step]) / self.length(step), &self.controls[step]);
        (0..start.len())
            .map(|state| {
                middle[state]
                    + (2.0 * s - 1.0) * (s * (end[state] - middle[state]) + (1.0 - s) * (middle[state] - start[state]))
            })
            .collect()
    }

    /// The same control on steps half as long.
    pub(super) fn halved(&self) -> Self {
        let times = self
            .times
            .windows(2)
            .flat_map(|pair| [pair[0], (pair[0] + pair[1]) / 2.0])
            .chain(self.times.last().copied())
            .collect();
        let mut plan = Self {
            times,
            controls: Vec::new(),
        };
        plan.controls = (0..plan.times.len() - 1)
            .map(|step| plan.moments(step).map(|time| self.at(time)))
            .collect();
        plan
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
        let (times, states) = (arrays.get("plan.times", None)?.to_vec(), game.states().len());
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
                .map(|step| [0, 1, 2].map(|moment| step[moment * states..][..states].to_vec()))
                .collect(),
        })
    }
}
