//! The search itself: a polish of the start, a look at every candidate, and a polish of the best of those.

use mfg_core::continuous::batch::{gather, in_parallel};
use mfg_formula::Graph;
use mfg_formula::analysis::Interval;

use super::candidates::{Candidate, Landscape, MOST_COMBINED, candidates};
use super::directions::{Kinks, directions};
use super::polish::Polisher;
use super::task::{Best, Task};
use crate::play::Trial;
use crate::symbols::Symbols;

/// Points that are searched in step.
const PIECE: usize = 256;

pub(crate) struct Search {
    pub(super) candidates: Vec<Candidate>,
    polisher: Polisher,
    landscape: Landscape,
    /// Whether the candidates and directions leave out nothing that the formulas can hide a minimum in.
    pub(crate) is_thorough: bool,
}

impl Search {
    /// A search of the game's controls, whose `sizes` are known.
    pub(crate) fn new(trial: &Trial, sizes: &[Interval], landscape: Landscape) -> Self {
        let problem = trial.rules.problem;
        let bounds = problem.setup().controls.clone();
        let count = bounds.len();
        let units: Vec<f64> = bounds
            .iter()
            .zip(sizes)
            .map(|(control, size)| size.low.min(control.max - control.min))
            .collect();
        let graph = Graph::new();
        let kinks = Kinks::new(&Symbols::new(&graph, problem), &units);
        let follows_all_kinks = kinks.are_known || count == 1;
        let tries_enough = count <= MOST_COMBINED || landscape == Landscape::Gentle && kinks.normals.is_empty();
        Self {
            candidates: candidates(&bounds, sizes, trial.rules.rest(1), landscape),
            polisher: Polisher {
                bounds,
                units,
                directions: directions(count, &kinks.normals),
                is_smooth: kinks.are_absent,
            },
            landscape,
            is_thorough: follows_all_kinks && tries_enough,
        }
    }

    pub(super) fn control_count(&self) -> usize {
        self.polisher.bounds.len()
    }

    /// About how many values of the objective a point takes.
    pub(crate) fn effort(&self) -> usize {
        self.candidates.len() + self.polisher.effort()
    }

    /// The lowest controls of all, which are no worse than `starts`.
    pub(crate) fn globally(&self, task: Task, starts: &[f64]) -> Best {
        self.in_pieces(task, starts, |task, starts| {
            let mut best = self.polisher.polish(task, starts.to_vec());
            self.try_candidates(task, &mut best);
            best
        })
    }

    /// The lowest controls downhill from `starts`.
    pub(crate) fn locally(&self, task: Task, starts: &[f64]) -> Best {
        self.in_pieces(task, starts, |task, starts| self.polisher.polish(task, starts.to_vec()))
    }

    fn in_pieces(&self, task: Task, starts: &[f64], work: impl Fn(Task, &[f64]) -> Best + Sync) -> Best {
        let count = starts.len() / self.control_count();
        let width = self.control_count() + task.context.len() / count;
        let mut found = in_parallel(&[starts, task.context].concat(), width, PIECE, |piece| {
            let (starts, context) = piece.split_at(piece.len() / width * self.control_count());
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
        let promising = self.promising(task, best);
        for rank in 0..self.landscape.dips() {
            let points: Vec<usize> = (0..count).filter(|&point| promising[point].len() > rank).collect();
            if points.is_empty() {
                break;
            }
            let mut starts = Vec::with_capacity(self.control_count() * points.len());
            for control in 0..self.control_count() {
                let start = |&point: &usize| self.candidates[promising[point][rank]].controls[control];
                starts.extend(points.iter().map(start));
            }
            let context = &gather(task.context, count, &points);
            let polished = self.polisher.polish(Task { context, ..task }, starts);
            best.improve(&points, &polished);
        }
    }

    /// For each point of `best`, the candidates that are worth a polish, lowest first.
    fn promising(&self, task: Task, best: &Best) -> Vec<Vec<usize>> {
        let count = best.values.len();
        let at_all_points = |candidate: &Candidate| {
            let columns = candidate
                .controls
                .iter()
                .flat_map(|&control| std::iter::repeat_n(control, count));
            task.values(&columns.collect::<Vec<_>>())
        };
        // By candidate and point.
        let values: Vec<Vec<f64>> = self.candidates.iter().map(at_all_points).collect();
        let is_rugged = self.landscape == Landscape::Rugged;
        let mut promising: Vec<Vec<usize>> = vec![Vec::new(); count];
        for (index, (candidate, own)) in self.candidates.iter().zip(&values).enumerate() {
            for (point, &value) in own.iter().enumerate() {
                let is_better = value < best.values[point] - task.tolerance;
                let is_dip = || candidate.neighbours.iter().all(|&other| value < values[other][point]);
                if is_better || is_rugged && value.is_finite() && is_dip() {
                    promising[point].push(index);
                }
            }
        }
        for (point, indices) in promising.iter_mut().enumerate() {
            let value = |index: usize| values[index][point];
            indices.sort_by(|&a, &b| value(a).total_cmp(&value(b)));
            let lowest = indices.first().copied();
            indices.retain(|&index| {
                let neighbours = &self.candidates[index].neighbours;
                Some(index) == lowest || neighbours.iter().all(|&other| value(index) < value(other))
            });
        }
        promising
    }
}
