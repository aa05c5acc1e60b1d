//! The best control at each of many points, from values of the objective alone.
//!
//! No solver minimises this way: theirs uses derivatives of the Hamiltonian. A fixed set of [`candidates`]
//! is tried at every point, and the given start and the most promising candidates are then [`polish`]ed.

mod blind_spots;
mod candidates;
mod polish;

pub(crate) use candidates::{Landscape, headings};

use mfg_core::continuous::Control;
use mfg_core::continuous::batch::{gather, in_parallel};

use candidates::Candidate;

/// Points that are searched in step.
const PIECE: usize = 256;

/// What is minimised: it takes the points' context, such as their states, and their controls.
pub(crate) type Objective<'a> = &'a (dyn Fn(&[f64], &[f64]) -> Vec<f64> + Sync);

pub(crate) struct Search {
    bounds: Vec<Control>,
    /// A size of each control that matters.
    units: Vec<f64>,
    candidates: Vec<Candidate>,
    /// The lines along which a point is polished, in those units.
    directions: Vec<Vec<f64>>,
    landscape: Landscape,
    is_smooth: bool,
    /// Whether the candidates and directions leave out nothing that the formulas can hide a minimum in.
    pub(crate) is_thorough: bool,
}

/// Some points, each with its controls and their value.
pub(crate) struct Best {
    pub(crate) controls: Vec<f64>,
    pub(crate) values: Vec<f64>,
}

impl Best {
    /// Takes over each of `other` that is lower. Its points are those numbered `points` here.
    fn improve(&mut self, points: &[usize], other: &Self) {
        let count = self.values.len();
        for (index, &point) in points.iter().enumerate() {
            if other.values[index] < self.values[point] {
                self.values[point] = other.values[index];
                for (own, new) in self
                    .controls
                    .chunks_exact_mut(count)
                    .zip(other.controls.chunks_exact(points.len()))
                {
                    own[point] = new[index];
                }
            }
        }
    }
}

/// What the objective is asked about.
#[derive(Clone, Copy)]
pub(crate) struct Task<'a> {
    pub(crate) objective: Objective<'a>,
    pub(crate) context: &'a [f64],
    /// A gain below this is not worth seeking.
    pub(crate) tolerance: f64,
}

impl Task<'_> {
    /// The objective; infinite where it is undefined.
    fn values(&self, controls: &[f64]) -> Vec<f64> {
        let mut values = (self.objective)(self.context, controls);
        values
            .iter_mut()
            .for_each(|value| *value = if value.is_finite() { *value } else { f64::INFINITY });
        values
    }
}

impl Search {
    /// About how many values of the objective a point takes.
    pub(crate) fn effort(&self) -> usize {
        self.candidates.len() + self.directions.len() * if self.is_smooth { 12 } else { 60 }
    }

    /// The lowest controls of all, which are no worse than `starts`.
    pub(crate) fn globally(&self, task: Task, starts: &[f64]) -> Best {
        self.in_pieces(task, starts, |task, starts| {
            let mut best = self.polish(task, starts.to_vec());
            self.try_candidates(task, &mut best);
            best
        })
    }

    /// The lowest controls downhill from `starts`.
    pub(crate) fn locally(&self, task: Task, starts: &[f64]) -> Best {
        self.in_pieces(task, starts, |task, starts| self.polish(task, starts.to_vec()))
    }

    fn in_pieces(&self, task: Task, starts: &[f64], work: impl Fn(Task, &[f64]) -> Best + Sync) -> Best {
        let count = starts.len() / self.bounds.len();
        let width = self.bounds.len() + task.context.len() / count;
        let mut found = in_parallel(&[starts, task.context].concat(), width, PIECE, |piece| {
            let (starts, context) = piece.split_at(piece.len() / width * self.bounds.len());
            let best = work(Task { context, ..task }, starts);
            [best.controls, best.values].concat()
        });
        Best {
            values: found.split_off(starts.len()),
            controls: found,
        }
    }

    fn try_candidates(&self, task: Task, best: &mut Best) {
        let count = best.values.len();
        let at_all_points = |candidate: &Candidate| {
            task.values(
                &candidate
                    .controls
                    .iter()
                    .flat_map(|&control| std::iter::repeat_n(control, count))
                    .collect::<Vec<_>>(),
            )
        };
        let values: Vec<Vec<f64>> = self.candidates.iter().map(at_all_points).collect();
        // For each point, the candidates that are worth a polish, lowest first.
        let mut promising: Vec<Vec<usize>> = vec![Vec::new(); count];
        for (index, (candidate, own)) in self.candidates.iter().zip(&values).enumerate() {
            for (point, &value) in own.iter().enumerate() {
                let is_dip = || candidate.neighbours.iter().all(|&other| value < values[other][point]);
                let is_rugged = self.landscape == Landscape::Rugged;
                if value < best.values[point] - task.tolerance || is_rugged && value.is_finite() && is_dip() {
                    promising[point].push(index);
                }
            }
        }
        for (point, indices) in promising.iter_mut().enumerate() {
            indices.sort_by(|&a, &b| values[a][point].total_cmp(&values[b][point]));
            let lowest = indices.first().copied();
            let is_dip = |index: usize| {
                self.candidates[index]
                    .neighbours
                    .iter()
                    .all(|&other| values[index][point] < values[other][point])
            };
            indices.retain(|&index| Some(index) == lowest || is_dip(index));
        }
        for rank in 0..self.landscape.dips() {
            let points: Vec<usize> = (0..count).filter(|&point| promising[point].len() > rank).collect();
            if points.is_empty() {
                break;
            }
            let start = |control: usize, point: usize| self.candidates[promising[point][rank]].controls[control];
            let starts = (0..self.bounds.len()).flat_map(|control| points.iter().map(move |&point| (control, point)));
            let starts = starts.map(|(control, point)| start(control, point)).collect();
            let context = gather(task.context, count, &points);
            best.improve(
                &points,
                &self.polish(
                    Task {
                        context: &context,
                        ..task
                    },
                    starts,
                ),
            );
        }
    }
}
