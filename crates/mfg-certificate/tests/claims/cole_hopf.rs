//! The exact optimum of a walk with one state and only a terminal cost g, by the Cole-Hopf transform:
//!
//! u(t, x) = −σ² ln E exp(−g(x + σ W(1 − t)) / σ²).

use mfg_core::continuous::Feedback;

/// The integrals run over this far on either side of 0.
const REACH: f64 = 12.0;

/// Their cells. A jump of g must lie between two of them.
pub(crate) const CELL: f64 = 0.002;

pub(crate) struct Line {
    variance: f64,
    volatility: f64,
    /// The middle of each cell, with g there.
    costs: Vec<(f64, f64)>,
}

/// The mean of `function` under a normal law.
fn normal_mean(mean: f64, variance: f64, function: impl Fn(f64) -> f64) -> f64 {
    let scores = (-150..=150).map(|index| f64::from(index) / 25.0);
    let weight = |score: f64| (-score * score / 2.0).exp();
    let total: f64 = scores
        .clone()
        .map(|score| weight(score) * function(mean + score * variance.sqrt()))
        .sum();
    total / scores.map(weight).sum::<f64>()
}

impl Line {
    pub(crate) fn new(variance: f64, volatility: f64, terminal_cost: impl Fn(f64) -> f64) -> Self {
        let middles = (0..(2.0 * REACH / CELL) as u32).map(|cell| (f64::from(cell) + 0.5) * CELL - REACH);
        Self {
            variance,
            volatility,
            costs: middles.map(|end| (end, terminal_cost(end))).collect(),
        }
    }

    /// u(0, `start`).
    fn value(&self, start: f64) -> f64 {
        let noise = self.volatility.powi(2);
        let totals = self.costs.iter().map(|(end, cost)| (end - start).powi(2) / 2.0 + cost);
        let least = totals.clone().fold(f64::INFINITY, f64::min);
        let integral: f64 = totals.map(|total| CELL * ((least - total) / noise).exp()).sum();
        least - noise * (integral / (std::f64::consts::TAU * noise).sqrt()).ln()
    }

    /// The least expected cost.
    pub(crate) fn best_cost(&self) -> f64 {
        normal_mean(0.0, self.variance, |start| self.value(start))
    }

    /// The expected cost of holding `control` from start to end.
    pub(crate) fn cost_of_holding(&self, control: f64) -> f64 {
        let variance = self.variance + self.volatility.powi(2);
        let density =
            |end: f64| (-(end - control).powi(2) / (2.0 * variance)).exp() / (std::f64::consts::TAU * variance).sqrt();
        control * control / 2.0
            + self
                .costs
                .iter()
                .map(|&(end, cost)| CELL * density(end) * cost)
                .sum::<f64>()
    }

    /// −∂u/∂x with `remaining` time to go, from every `stride`th cell.
    fn best_control(&self, remaining: f64, state: f64, stride: usize) -> f64 {
        let ends = self.costs.iter().step_by(stride);
        let totals = ends.map(|&(end, cost)| (end, (end - state).powi(2) / (2.0 * remaining) + cost));
        let least = totals.clone().map(|(_, total)| total).fold(f64::INFINITY, f64::min);
        let (mut moment, mut mass) = (0.0, 0.0);
        for (end, total) in totals {
            let exponent = (least - total) / self.volatility.powi(2);
            let weight = if exponent > -30.0 { exponent.exp() } else { 0.0 };
            moment += weight * end;
            mass += weight;
        }
        (moment / mass - state) / remaining
    }
}

/// The optimal control on each of some lines, read off a coarse table. It is good, but not quite the best.
pub(crate) struct NearlyBest<'a>(pub(crate) &'a [Line]);

impl Feedback for NearlyBest<'_> {
    fn controls(&self, time: f64, states: &[f64]) -> Vec<f64> {
        const NODES: u32 = 60;
        let remaining = (1.0 - time).max(0.02);
        let on_line = |(line, states): (&Line, &[f64])| {
            let low = states.iter().copied().fold(f64::INFINITY, f64::min);
            let high = states.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            let gap = (high - low).max(1e-9) / f64::from(NODES);
            let table: Vec<f64> = (0..NODES + 2)
                .map(|node| line.best_control(remaining, low + f64::from(node) * gap, 10))
                .collect();
            let read = |state: &f64| {
                let place = (state - low) / gap;
                table[place as usize] * (1.0 - place.fract()) + table[place as usize + 1] * place.fract()
            };
            states.iter().map(read).collect::<Vec<_>>()
        };
        self.0
            .iter()
            .zip(states.chunks_exact(states.len() / self.0.len()))
            .flat_map(on_line)
            .collect()
    }
}

#[test]
fn the_transform_gives_the_riccati_value() {
    // With g = x² / 2, u(0, x) = x² / 4 + σ² ln(2) / 2.
    let line = Line::new(0.5, 0.4, |end| end * end / 2.0);
    approx::assert_relative_eq!(line.best_cost(), 0.5 / 4.0 + 0.08 * 2_f64.ln(), epsilon = 1e-7);
    approx::assert_relative_eq!(line.cost_of_holding(1.0), 0.5 + (1.0 + 0.66) / 2.0, epsilon = 1e-7);
    approx::assert_relative_eq!(line.best_control(1.0, 3.0, 1), -1.5, epsilon = 1e-7);
}
