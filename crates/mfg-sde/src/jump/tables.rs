//! What the current network implies at each step, and a player's paths under that. Times are counted in steps.

use mfg_core::Stream;

pub(super) struct Tables {
    /// By step and state.
    pub(super) z: Vec<Vec<f64>>,
    /// By step, and then by state left and state reached.
    pub(super) rates: Vec<Vec<f64>>,
    /// By state, the sum of the rate of leaving up to each step's start.
    pub(super) hazards: Vec<Vec<f64>>,
    /// The same for Y's drift.
    pub(super) drifts: Vec<Vec<f64>>,
}

/// A stay in one state, and the jump that ends it.
pub(super) struct Stay {
    pub(super) state: usize,
    pub(super) start: f64,
    pub(super) end: f64,
    /// None if the game ends first.
    pub(super) next: Option<usize>,
}

/// A running sum at any time.
fn sum_at(sums: &[f64], time: f64) -> f64 {
    let step = (time as usize).min(sums.len() - 2);
    sums[step] + (time - step as f64) * (sums[step + 1] - sums[step])
}

impl Tables {
    /// With no steps yet.
    pub(super) fn new(states: usize) -> Self {
        Self {
            z: Vec::new(),
            rates: Vec::new(),
            hazards: vec![vec![0.0]; states],
            drifts: vec![vec![0.0]; states],
        }
    }

    pub(super) fn states(&self) -> usize {
        self.hazards.len()
    }

    pub(super) fn steps(&self) -> usize {
        self.rates.len()
    }

    /// The rate of the jump from `state` to each state.
    pub(super) fn rates_from(&self, step: usize, state: usize) -> &[f64] {
        &self.rates[step][state * self.states()..][..self.states()]
    }

    /// The step in which `stay` ends.
    pub(super) fn last_step(&self, stay: &Stay) -> usize {
        (stay.end as usize).min(self.steps() - 1)
    }

    /// How much Y changes over `stay` and its jump.
    pub(super) fn change_over(&self, stay: &Stay) -> f64 {
        let drifts = &self.drifts[stay.state];
        let jump = stay.next.map_or(0.0, |next| {
            let z = &self.z[self.last_step(stay)];
            z[next] - z[stay.state]
        });
        sum_at(drifts, stay.end) - sum_at(drifts, stay.start) + jump
    }

    /// Draws into `stays` a path from the state `first`, by exponential clocks, so that it costs only its jumps.
    pub(super) fn draw(&self, first: usize, stream: &mut Stream, stays: &mut Vec<Stay>) {
        stays.clear();
        let mut now = 0.0;
        let mut next = Some(first);
        while let Some(state) = next {
            let stay = self.draw_stay(state, now, stream);
            now = stay.end;
            next = stay.next;
            stays.push(stay);
        }
    }

    fn draw_stay(&self, state: usize, start: f64, stream: &mut Stream) -> Stay {
        let hazards = &self.hazards[state];
        let due = sum_at(hazards, start) - (1.0 - stream.uniform()).ln();
        let step = hazards.partition_point(|&hazard| hazard <= due).max(1) - 1;
        let jumps_in_time = step < self.steps() && due < hazards[self.steps()];
        if !jumps_in_time {
            return Stay {
                state,
                start,
                end: self.steps() as f64,
                next: None,
            };
        }
        let rates = self.rates_from(step, state);
        let total: f64 = rates.iter().sum();
        Stay {
            state,
            start,
            end: step as f64 + (due - hazards[step]) / (hazards[step + 1] - hazards[step]),
            next: Some(stream.choose(rates.iter().map(|rate| rate / total))),
        }
    }
}
