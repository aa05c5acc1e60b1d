//! The solution of y′ = f(t, y) at any time: the steps of Dormand and Prince (1980), joined by Hermite's cubics.

use std::cell::Cell;

use nalgebra::DVector;
use ode_solvers::{Dopri5, OutputType, System};

/// A reference must be far more exact than the solvers that it judges.
const RELATIVE_TOLERANCE: f64 = 1e-11;
const ABSOLUTE_TOLERANCE: f64 = 1e-12;

/// Steps are kept short, because cubic pieces between them must be as good as the steps.
const FEWEST_STEPS: f64 = 200.0;

/// A solution that needs more steps, or has a larger entry, has blown up.
const MOST_STEPS: u32 = 20_000;
const LARGEST_ENTRY: f64 = 1e30;

// The usual settings of the method's control of its steps.
const SAFETY_FACTOR: f64 = 0.9;
const STABILISATION: f64 = 0.04;
const LEAST_STEP_RATIO: f64 = 0.2;
const MOST_STEP_RATIO: f64 = 10.0;

/// Rounding may leave the last step short of the end by this share of the duration.
const END_TOLERANCE: f64 = 1e-12;

/// A step under this share of the duration is too short to carry a cubic.
const SHORTEST_PIECE: f64 = 1e-14;

/// The accepted steps of an integration from time 0.
#[derive(Debug, Clone)]
pub(super) struct Trajectory {
    nodes: Vec<Node>,
}

#[derive(Debug, Clone)]
struct Node {
    time: f64,
    state: DVector<f64>,
    slope: DVector<f64>,
}

struct Equation<'a> {
    slope: &'a dyn Fn(f64, &DVector<f64>) -> DVector<f64>,
    /// The time of the last accepted step.
    reached: &'a Cell<f64>,
}

impl System<f64, DVector<f64>> for Equation<'_> {
    fn system(&self, time: f64, state: &DVector<f64>, slope: &mut DVector<f64>) {
        *slope = (self.slope)(time, state);
    }

    /// Whether to stop.
    fn solout(&mut self, time: f64, state: &DVector<f64>, _: &DVector<f64>) -> bool {
        self.reached.set(time);
        !state.iter().all(|entry| entry.abs() < LARGEST_ENTRY)
    }
}

impl Trajectory {
    /// Integrates from 0 to `end`. The error is the time at which the solution stopped being finite.
    pub(super) fn integrate(
        start: DVector<f64>,
        end: f64,
        slope: &dyn Fn(f64, &DVector<f64>) -> DVector<f64>,
    ) -> Result<Self, f64> {
        let reached = Cell::new(0.0);
        let longest_step = end / FEWEST_STEPS;
        let first_step = longest_step / 100.0;
        // Sparse output has no interval of its own, and stiffness is no reason to stop.
        let output_interval = end;
        let steps_per_stiffness_test = MOST_STEPS;
        let mut stepper = Dopri5::from_param(
            Equation {
                slope,
                reached: &reached,
            },
            0.0,
            end,
            output_interval,
            start.clone(),
            RELATIVE_TOLERANCE,
            ABSOLUTE_TOLERANCE,
            SAFETY_FACTOR,
            STABILISATION,
            LEAST_STEP_RATIO,
            MOST_STEP_RATIO,
            longest_step,
            first_step,
            MOST_STEPS,
            steps_per_stiffness_test,
            OutputType::Sparse,
        );
        if stepper.integrate().is_err() || reached.get() < end * (1.0 - END_TOLERANCE) {
            return Err(reached.get());
        }
        let node = |time: f64, state: DVector<f64>| Node {
            time,
            slope: slope(time, &state),
            state,
        };
        let mut nodes = vec![node(0.0, start)];
        for (&time, state) in stepper.x_out().iter().zip(stepper.y_out()) {
            if nodes.last().is_some_and(|last| time > last.time + SHORTEST_PIECE * end) {
                nodes.push(node(time, state.clone()));
            }
        }
        Ok(Self { nodes })
    }

    /// The state at `time`, by Hermite's cubic.
    pub(super) fn at(&self, time: f64) -> DVector<f64> {
        let after = self
            .nodes
            .partition_point(|node| node.time < time)
            .clamp(1, self.nodes.len() - 1);
        let first = &self.nodes[after - 1];
        let last = &self.nodes[after];
        let length = last.time - first.time;
        let done = (time - first.time) / length;
        let left = (last.time - time) / length;
        (&first.state * (1.0 + 2.0 * done) + &first.slope * (length * done)) * left * left
            + (&last.state * (1.0 + 2.0 * left) - &last.slope * (length * left)) * done * done
    }
}
