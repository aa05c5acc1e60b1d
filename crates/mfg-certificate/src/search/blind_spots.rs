//! Best controls that lie in wells too narrow for the candidates to see.
//!
//! The search is tried on H = running cost + adjoint · drift, for a few players and adjoints. Bounds on H then
//! show whether it missed a lower place. Each such place becomes a candidate.

use mfg_core::continuous::batch::{gather, spreads};
use mfg_formula::analysis::Interval;
use mfg_formula::{Column, Graph, Program};

use super::candidates::{Candidate, headings};
use super::minimiser::Search;
use super::task::Task;
use crate::lowest::lowest;
use crate::play::{Played, Trial};
use crate::symbols::Symbols;

/// A well that is still missed after this many rounds moves with the state or the time, so no candidate can mark it.
const ROUNDS: usize = 4;
const PROBES: usize = 24;

/// The adjoints, in units of the costs' size over the players' spread. At 0 only the running cost counts.
const STEEPNESSES: [f64; 4] = [0.0, 0.03, 0.3, 3.0];

/// A well does not count if staying in it from start to end saves less than this share of the costs' size.
const SHALLOW: f64 = 1e-3;

/// The search is this many times more precise than a well is deep, so that its own error is not taken for one.
const SHARPER: f64 = 100.0;

/// Boxes that are split for each probe. Bounds on H are loose around its wide minima, which uses up many.
const SPLITS: usize = 200;

/// H at one player's time and state, for one adjoint.
struct Probe<'a> {
    /// Its inputs are those of [`Symbols`], and then the adjoint.
    hamiltonian: &'a Program,
    /// The inputs before the controls, and those after them.
    before: Vec<f64>,
    after: Vec<f64>,
}

impl<'a> Probe<'a> {
    /// The probe numbered `index`. Those of a round are spread over time, and each has a player of its own.
    fn new(hamiltonian: &'a Program, trial: &Trial, own: &Played, size: f64, index: usize) -> Self {
        let step = (2 * (index % PROBES) + 1) * own.turns.len() / (2 * PROBES);
        let scene = &trial.flow.stages[step].middle;
        let state = gather(own.at(step), trial.players, &[index]);
        let density = scene.density_at(&state).first().copied().unwrap_or(0.0);

        let headings = headings(state.len());
        let heading = &headings[index / STEEPNESSES.len() % headings.len()];
        let steepness = size * STEEPNESSES[index % STEEPNESSES.len()];
        let adjoint = heading
            .iter()
            .zip(spreads(own.at(step), trial.players))
            .map(|(share, [_, spread])| share * steepness / if spread > 0.0 { spread } else { 1.0 });
        Self {
            hamiltonian,
            before: [&[scene.time, density], &state[..]].concat(),
            after: scene.statistics.iter().copied().chain(adjoint).collect(),
        }
    }

    /// H at each of `count` points, whose `controls` are in columns.
    fn values(&self, controls: &[f64], count: usize) -> Vec<f64> {
        let fixed = |numbers: &[f64]| numbers.iter().copied().map(Column::Same).collect::<Vec<_>>();
        let controls = controls.chunks_exact(count).map(Column::Each).collect();
        let mut values = vec![0.0; count];
        let inputs = [fixed(&self.before), controls, fixed(&self.after)].concat();
        self.hamiltonian.evaluate_batch(&inputs, count, &mut values);
        values
    }

    /// Controls that beat those which `search` finds, by more than `tolerance`.
    fn missed_by(&self, search: &Search, tolerance: f64) -> Option<Vec<f64>> {
        let control_count = search.control_count();
        let objective = |_: &[f64], controls: &[f64]| self.values(controls, controls.len() / control_count);
        let task = Task {
            objective: &objective,
            context: &[],
            tolerance: tolerance / SHARPER,
        };
        let found = search.globally(task, &search.candidates[0].controls).values[0];

        let points = |numbers: &[f64]| numbers.iter().copied().map(Interval::point).collect::<Vec<_>>();
        let tried = |control: usize| Interval::around(search.candidates.iter().map(|tried| tried.controls[control]));
        let ranges = [
            points(&self.before),
            (0..control_count).map(tried).collect(),
            points(&self.after),
        ]
        .concat();
        let controls = self.before.len()..self.before.len() + control_count;
        let well = lowest(self.hamiltonian, ranges, &controls, found - tolerance, SPLITS)?;
        Some(search.locally(task, &well.point).controls)
    }
}

impl Search {
    /// Adds a candidate in each well that is missed by players like those of `own`, whose costs are of this `size`.
    /// If new ones keep turning up, the search is not thorough.
    pub(crate) fn cover_blind_spots(&mut self, trial: &Trial, own: &Played, size: f64) {
        let graph = Graph::new();
        let symbols = Symbols::new(&graph, trial.rules.problem);
        let equations = &symbols.at.equations;
        let first_adjoint = symbols.controls.end + trial.rules.problem.statistics();
        let pulls = equations
            .drift
            .iter()
            .enumerate()
            .map(|(axis, &drift)| drift * graph.input(first_adjoint + axis));
        let hamiltonian = graph.compile(&[equations.running_cost + graph.sum(pulls)]);
        let tolerance = SHALLOW * size / trial.flow.end.time;
        for round in 0..ROUNDS {
            let known = self.candidates.len();
            for index in round * PROBES..(round + 1) * PROBES {
                let missed = Probe::new(&hamiltonian, trial, own, size, index).missed_by(self, tolerance);
                if let Some(controls) = missed {
                    self.candidates.push(Candidate {
                        controls,
                        neighbours: Vec::new(),
                    });
                }
            }
            if self.candidates.len() == known {
                return;
            }
        }
        self.is_thorough = false;
    }
}
