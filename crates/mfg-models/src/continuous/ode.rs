//! The solution of an ordinary differential equation, at any time.

use nalgebra::DVector;
use ode_solvers::{Dopri5, OutputType, System};

/// The accepted steps of an integration from time 0, with the slope at each.
#[derive(Debug, Clone)]
pub(super) struct Trajectory {
    times: Vec<f64>,
    nodes: Vec<[DVector<f64>; 2]>,
}

struct Equation<'a>(&'a dyn Fn(f64, &DVector<f64>) -> DVector<f64>, &'a std::cell::Cell<f64>);

impl System<f64, DVector<f64>> for Equation<'_> {
    fn system(&self, time: f64, state: &DVector<f64>, slope: &mut DVector<f64>) {
        *slope = self.0(time, state);
    }

    fn solout(&mut self, time: f64, state: &DVector<f64>, _: &DVector<f64>) -> bool {
        self.1.set(time);
        !state.iter().all(|entry| entry.abs() < 1e30)
    }
}

impl Trajectory {
    /// Integrates from 0 to `end`. The error is the time at which the solution stopped being finite.
    pub(super) fn integrate(
        start: DVector<f64>,
        end: f64,
        slope: &dyn Fn(f64, &DVector<f64>) -> DVector<f64>,
    ) -> Result<Self, f64> {
        let reached = std::cell::Cell::new(0.0);
        // Steps are kept short, because cubic pieces between them must be as good as the steps.
        let (longest, most_steps) = (end / 200.0, 20_000);
        let mut stepper = Dopri5::from_param(
            Equation(slope, &reached),
            0.0,
            end,
            end,
            start.clone(),
            1e-11,
            1e-12,
            0.9,
            0.04,
            0.2,
            10.0,
            longest,
            longest / 100.0,
            most_steps,
            most_steps,
            OutputType::Sparse,
        );
        if stepper.integrate().is_err() || reached.get() < end * (1.0 - 1e-12) {
            return Err(reached.get());
        }
        let mut trajectory = Self {
            times: vec![0.0],
            nodes: vec![[slope(0.0, &start), start]],
        };
        for (&time, state) in stepper.x_out().iter().zip(stepper.y_out()) {
            if trajectory.times.last().is_some_and(|&last| time > last + 1e-14 * end) {
                trajectory.times.push(time);
                trajectory.nodes.push([slope(time, state), state.clone()]);
            }
        }
        Ok(trajectory)
    }

    /// The state at `time`, by Hermite's cubic.
    pub(super) fn at(&self, time: f64) -> DVector<f64> {
        let after = self
            .times
            .partition_point(|&node| node < time)
            .clamp(1, self.times.len() - 1);
        let ([first_slope, first], [last_slope, last]) = (&self.nodes[after - 1], &self.nodes[after]);
        let length = self.times[after] - self.times[after - 1];
        let (done, left) = (
            (time - self.times[after - 1]) / length,
            (self.times[after] - time) / length,
        );
        (first * (1.0 + 2.0 * done) + first_slope * (length * done)) * left * left
            + (last * (1.0 + 2.0 * left) - last_slope * (length * left)) * done * done
    }
}
