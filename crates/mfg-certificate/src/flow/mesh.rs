//! The population as masses on the nodes of an even grid, which is laid anew around it at each shake.
//!
//! A node's mass is spread from where it has moved to by a Gaussian of the shake's variance. That keeps mass,
//! stays positive, and is right far into the tails, where a logarithm would magnify the noise of a sample.
//! A Gaussian narrower than a cell would not be smooth on the grid, so it is widened. The extra variance e is
//! taken back by first moving the mass by e/2 ∇ ln(density), which is that diffusion in reverse.

use mfg_core::continuous::Problem;
use mfg_core::continuous::batch::gather;
use mfg_formula::analysis::Interval;

use super::bill::Bill;
use super::cloud::{Cloud, DIVERGED};
use crate::estimate::Estimate;
use crate::rules::{Density, Moved, Rules, Scene};
use crate::surface::{Axis, Grid, Surface};

/// A density below this share of the peak is not trusted, so that much is added to it everywhere.
pub(crate) const FLOOR: f64 = 1e-6;

/// The share of the players that may be where a formula is undefined.
pub(super) const NEGLIGIBLE: f64 = 1e-6;

/// Nodes with less than this share of the heaviest one's mass are dropped.
const CUTOFF: f64 = 1e-11;

/// A kernel's least standard deviation, in cells of the old grid and of the new. They then leave ripples of under 1e-5 in the density.
const NARROWEST: f64 = 0.8;

/// A kernel's half-width, in standard deviations.
const REACH: f64 = 5.0;

/// More cells than this to a standard deviation of the noise would show nothing more.
const FINEST: f64 = 1.5;

/// The slope of ln(density) is taken to be at most this much over the narrowest kernel's standard deviation.
const STEEPEST: f64 = 3.0;

/// The players' range is taken to be at least this share of one plus their distance from 0, which rounding cannot swallow.
const LEAST_WIDTH: f64 = 1e-6;

/// Stands for the mass of an empty node, which has no logarithm.
const LEAST_MASS: f64 = 1e-100;

pub(super) struct Mesh {
    /// Cells along each axis.
    cells: usize,
    states: Vec<f64>,
    weights: Vec<f64>,
    /// Along each axis, the share of the points' range that lies between two neighbours.
    spacings: Vec<f64>,
    /// ∇ ln(density) at each point.
    tilts: Vec<f64>,
    /// The density as the last shake left it, until the points move.
    shaken: Option<Density>,
    /// A bit for each axis, set where the point's node has an odd number.
    parities: Vec<u8>,
    bill: Bill,
}

/// An even axis, and each point's kernel on it.
struct Spread {
    low: f64,
    gap: f64,
    count: usize,
    centres: Vec<f64>,
    deviations: Vec<f64>,
}

impl Spread {
    fn new(states: &[f64], tilts: &[f64], noises: &[f64], spacing: f64, cells: usize) -> Self {
        let sizes = Interval::around(noises.iter().map(|noise| noise.abs()));
        let ends = states
            .iter()
            .zip(noises)
            .flat_map(|(state, noise)| [state - REACH * noise, state + REACH * noise]);
        let range = Interval::around(ends.filter(|end| end.is_finite()));
        // Players who all stand on one point have no density. The gap's dependence on `cells` lets the error show that.
        let width = range.width().max(LEAST_WIDTH * (1.0 + range.middle().abs()));
        let old_gap = spacing * Interval::around(states.iter().copied().filter(|state| state.is_finite())).width();
        let gap = (width / cells as f64).max(sizes.low.max(NARROWEST * old_gap) / FINEST);
        let narrowest = NARROWEST * gap.max(old_gap);
        let range = range.widened(gap + REACH * narrowest);
        let deviations: Vec<f64> = noises.iter().map(|noise| noise.abs().max(narrowest)).collect();
        let centre = |point: usize| {
            let extra = deviations[point].powi(2) - noises[point].powi(2);
            states[point] + extra / 2.0 * tilts[point].clamp(-STEEPEST / narrowest, STEEPEST / narrowest)
        };
        let centres = (0..states.len()).map(centre).collect();
        Self {
            low: range.low,
            gap,
            count: (range.width() / gap) as usize + 2,
            centres,
            deviations,
        }
    }

    /// Puts the weights of a point's kernel into `weights`, and returns the node of the first.
    fn kernel(&self, point: usize, weights: &mut Vec<f64>) -> usize {
        let centre = (self.centres[point] - self.low) / self.gap;
        let deviation = self.deviations[point] / self.gap;
        let first = (centre - REACH * deviation).ceil() as usize;
        let last = ((centre + REACH * deviation) as usize).min(self.count - 1);
        // Each weight is the last times a ratio, and each ratio the last times a constant.
        let away = first as f64 - centre;
        let bend = -1.0 / (deviation * deviation);
        let mut weight = 1.0;
        let mut ratio = (bend * (away + 0.5)).exp();
        let fall = bend.exp();
        weights.clear();
        for _ in first..=last {
            weights.push(weight);
            weight *= ratio;
            ratio *= fall;
        }
        normalise(weights);
        first
    }

    fn axis(&self) -> Axis {
        Axis((0..self.count).map(|node| self.low + self.gap * node as f64).collect())
    }
}

#[inline]
fn normalise(weights: &mut [f64]) {
    let total: f64 = weights.iter().sum();
    for weight in weights {
        *weight /= total;
    }
}

/// Masses on a grid.
struct Deposit {
    grid: Grid,
    masses: Vec<f64>,
}

impl Deposit {
    fn peak(&self) -> f64 {
        self.masses.iter().copied().fold(0.0, f64::max)
    }

    fn density(&self) -> Density {
        let volume: f64 = self.grid.0.iter().map(|Axis(points)| points[1] - points[0]).product();
        let floor = FLOOR * self.peak() / volume;
        let logarithms: Vec<f64> = self.masses.iter().map(|mass| (mass / volume + floor).ln()).collect();
        Density {
            logarithm: Surface::new(self.grid.clone(), &logarithms),
            floor,
        }
    }

    fn parity(&self, node: usize) -> u8 {
        let row_length = self.grid.0[0].0.len();
        u8::from(node % row_length % 2 == 1) + 2 * u8::from(node / row_length % 2 == 1)
    }

    fn tilt(&self, node: usize, axis: usize) -> f64 {
        let [before, after] = self
            .grid
            .neighbours(node, axis)
            .map(|node| self.masses[node].max(LEAST_MASS));
        let Axis(points) = &self.grid.0[axis];
        (after / before).ln() / (2.0 * (points[1] - points[0]))
    }
}

impl Mesh {
    pub(super) fn new(problem: &Problem, steps: usize) -> Self {
        let cells = if problem.dimension() == 1 {
            8 * steps
        } else {
            (10.0 * (steps as f64).sqrt()) as usize
        };
        let setup = problem.setup();
        let reach = (-2.0 * CUTOFF.ln()).sqrt();
        let standard = |variance: f64| match variance {
            0.0 => Axis(vec![0.0]),
            _ => Axis(
                (0..=cells)
                    .map(|node| reach * (2.0 * node as f64 / cells as f64 - 1.0))
                    .collect(),
            ),
        };
        let grid = Grid(setup.states.iter().map(|state| standard(state.variance)).collect());
        let mut states = Vec::new();
        let mut tilts = Vec::new();
        let mut weights = vec![1.0; grid.size()];
        for (column, state) in grid.nodes().chunks_exact(grid.size()).zip(&setup.states) {
            let deviation = state.variance.sqrt();
            states.extend(column.iter().map(|z| state.mean + deviation * z));
            tilts.extend(column.iter().map(|z| -z / deviation.max(f64::MIN_POSITIVE)));
            for (weight, z) in weights.iter_mut().zip(column) {
                *weight *= (-z * z / 2.0).exp();
            }
        }
        normalise(&mut weights);
        Self {
            cells,
            spacings: vec![1.0 / cells as f64; setup.states.len()],
            states,
            weights,
            tilts,
            shaken: None,
            parities: vec![0; grid.size()],
            bill: Bill::default(),
        }
    }

    /// The masses if the points stood at `states`, and were spread by `noises`: a standard deviation for each entry.
    fn deposit(&self, states: &[f64], noises: &[f64]) -> Deposit {
        let count = self.weights.len();
        let spread = |(axis, &spacing): (usize, &f64)| {
            let [states, tilts, noises] = [states, &self.tilts, noises].map(|all| &all[axis * count..][..count]);
            Spread::new(states, tilts, noises, spacing, self.cells)
        };
        let spreads: Vec<Spread> = self.spacings.iter().enumerate().map(spread).collect();
        let grid = Grid(spreads.iter().map(Spread::axis).collect());
        let mut masses = vec![0.0; grid.size()];
        // A point's kernel along each axis. With one state there is one row, which takes all.
        let mut across = Vec::new();
        let mut up = vec![1.0];
        for point in (0..count).filter(|&point| spreads.iter().all(|spread| spread.centres[point].is_finite())) {
            let first = spreads[0].kernel(point, &mut across);
            let first_row = spreads.get(1).map_or(0, |second| second.kernel(point, &mut up));
            for (row, share) in masses.chunks_exact_mut(spreads[0].count).skip(first_row).zip(&up) {
                let mass = share * self.weights[point];
                let entries = row.iter_mut().skip(first).zip(&across);
                entries.for_each(|(total, share)| *total += mass * share);
            }
        }
        Deposit { grid, masses }
    }
}

impl Cloud for Mesh {
    fn states(&self) -> &[f64] {
        &self.states
    }

    fn weights(&self) -> &[f64] {
        &self.weights
    }

    fn density(&self, states: &[f64]) -> Option<Density> {
        let known = self.shaken.as_ref().filter(|_| states == self.states).cloned();
        Some(known.unwrap_or_else(|| self.deposit(states, &vec![0.0; states.len()]).density()))
    }

    fn shake(&mut self, rules: &Rules, before: &Scene, span: f64) {
        let volatilities = rules.volatility.at(before, &self.states, &[]);
        let noises: Vec<f64> = volatilities
            .into_iter()
            .map(|volatility| volatility * span.sqrt())
            .collect();
        let deposit = self.deposit(&self.states, &noises);
        let size = deposit.masses.len();
        let least = CUTOFF * deposit.peak();
        let kept: Vec<usize> = (0..size).filter(|&node| deposit.masses[node] >= least).collect();
        self.states = gather(&deposit.grid.nodes(), size, &kept);
        self.weights = gather(&deposit.masses, size, &kept);
        let spacing = |(Axis(points), column): (&Axis, &[f64])| {
            (points[1] - points[0]) / Interval::around(column.iter().copied()).width()
        };
        let columns = self.states.chunks_exact(kept.len());
        self.spacings = deposit.grid.0.iter().zip(columns).map(spacing).collect();
        let tilts = |axis: usize| kept.iter().map(|&node| deposit.tilt(node, axis)).collect::<Vec<_>>();
        self.tilts = (0..rules.dimension()).flat_map(tilts).collect();
        self.parities = kept.iter().map(|&node| deposit.parity(node)).collect();
        self.shaken = Some(deposit.density());
    }

    fn pay(&mut self, moved: Moved) -> bool {
        let count = self.weights.len();
        let is_finite = |&point: &usize| {
            moved.states[point..]
                .iter()
                .step_by(count)
                .chain([&moved.costs[point]])
                .all(|number| number.abs() < DIVERGED)
        };
        let kept: Vec<usize> = (0..count).filter(is_finite).collect();
        self.states = gather(&moved.states, count, &kept);
        self.tilts = gather(&self.tilts, count, &kept);
        self.weights = gather(&self.weights, count, &kept);
        self.parities = kept.iter().map(|&point| self.parities[point]).collect();
        self.bill.add(
            &gather(&moved.costs, count, &kept),
            &self.weights,
            &self.parities,
            self.spacings.len(),
        );
        self.shaken = None;
        self.weights.iter().sum::<f64>() > 1.0 - NEGLIGIBLE
    }

    fn cost(&self) -> Estimate {
        self.bill.total
    }

    fn tail_cost(&self) -> f64 {
        self.bill.tails
    }
}
