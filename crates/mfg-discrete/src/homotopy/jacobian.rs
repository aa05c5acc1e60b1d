//! The derivatives of the [`System`]'s residuals, with a block for each step.

use mfg_core::Result;
use mfg_core::discrete::{Kernel, MeanField, Slopes};

use super::condensed::{Block, Condensed, Shape};
use super::differences;
use super::staircase::subtract_multiple;
use super::system::{MOST_RESTART, Point, System, View};

/// A choice is eliminated only if its regret has at least this slope. Dividing by less would cost too many digits.
const LEAST_PIVOT: f64 = 1e-4;

pub(super) struct Jacobian {
    pub(super) matrix: Condensed,
    slopes: Slopes,
}

/// Where each group of rows, and of columns, starts in a step's block. The first rows are those of its masses,
/// and the first columns those of its choices.
#[derive(Clone, Copy)]
struct Places {
    regret_rows: usize,
    total_rows: usize,
    arrival_rows: usize,
    masses: usize,
    values: usize,
    next_masses: usize,
    next_values: usize,
}

impl Places {
    fn new(states: usize, legal_pairs: usize, is_stationary: bool) -> Self {
        let own = legal_pairs + 2 * states;
        let next_masses = if is_stationary { legal_pairs } else { own };
        Self {
            regret_rows: states,
            total_rows: states + legal_pairs,
            arrival_rows: if is_stationary { 0 } else { own },
            masses: legal_pairs,
            values: legal_pairs + states,
            next_masses,
            next_values: next_masses + states,
        }
    }
}

impl Jacobian {
    pub(super) fn new(system: &System) -> Self {
        let states = system.states();
        let shape = |step: usize| Shape {
            states,
            choices: system.steps[step].pairs.len(),
            has_next: step + 1 < system.steps.len(),
        };
        Self {
            matrix: Condensed::new((0..system.steps.len()).map(shape)),
            slopes: Slopes::new(states, system.layout.pairs()),
        }
    }

    /// Fills the matrix at `point`, and returns the residuals' derivatives in its level.
    pub(super) fn fill(&mut self, system: &System, kernel: &mut dyn Kernel, point: &Point) -> Result<Vec<f64>> {
        let states = system.states();
        let mut drifts = vec![0.0; point.unknowns.len()];
        for (step, own) in system.steps.iter().enumerate() {
            let view = system.view(point, step);
            let crowd = MeanField::new(&view.crowd, &view.policy);
            kernel.observe(step, &crowd)?;
            self.slopes.clear();
            if !kernel.add_slopes(step, &crowd, &view.later, &mut self.slopes) {
                differences::add_slopes(kernel, step, &crowd, &view.later, &mut self.slopes)?;
            }
            let mut is_read = vec![false; states];
            for &pair in &own.pairs {
                is_read[pair % states] |= self.slopes.in_chance(pair).is_some();
            }
            let block = &mut self.matrix.block(step, |index| {
                !is_read[own.pairs[index] % states] && view.choices[index].regret_slope >= LEAST_PIVOT
            });
            let linear = LinearStep {
                system,
                pairs: &own.pairs,
                masses: &point.unknowns[own.masses.clone()],
                moves: if view.later.is_empty() {
                    Vec::new()
                } else {
                    moves(system, kernel, step)
                },
                view: &view,
                slopes: &self.slopes,
                staying_on: 1.0 - system.restart(point),
                places: Places::new(states, own.pairs.len(), system.layout.is_stationary()),
            };
            linear.fill(block, &mut drifts[own.choices.start..]);
            if step == 0 && !system.layout.is_stationary() {
                (0..states).for_each(|state| block.add(state, linear.places.masses + state, 1.0));
            }
        }
        Ok(drifts)
    }
}

/// By pair and target, the chance of a move under the crowd last observed.
fn moves(system: &System, kernel: &mut dyn Kernel, step: usize) -> Vec<f64> {
    let states = system.states();
    let mut prizes = vec![0.0; states];
    let mut rewards = vec![0.0; system.layout.pairs()];
    kernel.pull(step, &prizes, &mut rewards);
    let mut action_values = rewards.clone();
    let mut moves = vec![0.0; rewards.len() * states];
    for target in 0..states {
        // A prize of the rewards' size is not lost beside them.
        prizes[target] = system.scale;
        kernel.pull(step, &prizes, &mut action_values);
        prizes[target] = 0.0;
        for (own, (value, reward)) in moves.chunks_mut(states).zip(action_values.iter().zip(&rewards)) {
            own[target] = (value - reward) / system.scale;
        }
    }
    moves
}

/// A row that has `weight` times one of the [`Slopes`]' outputs among its terms.
struct Reader {
    row: usize,
    output: usize,
    weight: f64,
}

/// All that one step's derivatives are made from.
struct LinearStep<'a> {
    system: &'a System,
    pairs: &'a [usize],
    masses: &'a [f64],
    /// Empty at the last step.
    moves: Vec<f64>,
    view: &'a View,
    slopes: &'a Slopes,
    /// The share of the players who do not start afresh.
    staying_on: f64,
    places: Places,
}

impl LinearStep<'_> {
    fn moves_of(&self, pair: usize) -> &[f64] {
        let states = self.system.states();
        self.moves.get(pair * states..(pair + 1) * states).unwrap_or(&[])
    }

    /// The mean of some `numbers` of each of a state's `pairs`, under its policy. Absent numbers are 0.
    fn mean<'n>(&self, pairs: &[usize], numbers: impl Fn(usize) -> &'n [f64]) -> Vec<f64> {
        let mut means = vec![0.0; pairs.iter().map(|&pair| numbers(pair).len()).max().unwrap_or(0)];
        for &pair in pairs {
            for (mean, number) in means.iter_mut().zip(numbers(pair)) {
                *mean += self.view.policy[pair] * number;
            }
        }
        means
    }

    /// The rows that read the [`Slopes`]' outputs.
    fn readers(&self) -> impl Iterator<Item = Reader> {
        let regret_weight = -1.0 / self.system.scale;
        let regrets = (self.places.regret_rows..)
            .zip(self.pairs)
            .map(move |(row, &pair)| Reader {
                row,
                output: pair,
                weight: regret_weight,
            });
        let targets = if self.moves.is_empty() { 0 } else { self.system.states() };
        regrets.chain((0..targets).map(|state| Reader {
            row: self.places.arrival_rows + state,
            output: self.system.layout.pairs() + state,
            weight: -self.staying_on,
        }))
    }

    fn fill(&self, block: &mut Block, drifts: &mut [f64]) {
        let states = self.system.states();
        let mut first = 0;
        let mut arrivals = vec![0.0; states];
        for pairs in self.pairs.chunk_by(|one, other| one % states == other % states) {
            let state = pairs[0] % states;
            let mean_move = self.mean(pairs, |pair| self.moves_of(pair));
            let mean_effect = self.mean(pairs, |pair| self.slopes.in_chance(pair).unwrap_or(&[]));
            for index in first..first + pairs.len() {
                self.add_choice(block, drifts, index, &mean_move, &mean_effect);
            }
            first += pairs.len();
            self.add_mass(block, state, &mean_move);
            for (arrival, chance) in arrivals.iter_mut().zip(mean_move) {
                *arrival += self.masses[state] * chance;
            }
        }
        self.add_crowd(block);
        if self.system.layout.is_stationary() {
            self.add_restarts(block, drifts, &arrivals);
        }
    }

    /// The row of the regret of the legal pair numbered `index`, and the column of its z.
    /// A larger chance takes from the state's other actions, whose mean move and mean effect are given.
    fn add_choice(&self, block: &mut Block, drifts: &mut [f64], index: usize, mean_move: &[f64], mean_effect: &[f64]) {
        let places = self.places;
        let pair = self.pairs[index];
        let state = pair % self.system.states();
        let choice = self.view.choices[index];
        let regret_row = places.regret_rows + index;
        block.add(regret_row, index, choice.regret_slope);
        block.add(regret_row, places.values + state, 1.0);
        if !self.moves.is_empty() {
            let discount = self.system.layout.discount();
            subtract_multiple(
                block.row_from(regret_row, places.next_values),
                discount,
                self.moves_of(pair),
            );
        }
        drifts[regret_row] -= choice.drift;

        // All else reads z and the temperature only through the chance.
        let mut through_chance = |row: usize, slope: f64| {
            block.add(row, index, slope * choice.chance_slope);
            drifts[row] += slope * choice.drift;
        };
        through_chance(places.total_rows + state, 1.0);
        let per_chance = 1.0 / self.view.totals[state];
        let movers = self.staying_on * self.masses[state] * per_chance;
        for (row, (chance, mean)) in (places.arrival_rows..).zip(self.moves_of(pair).iter().zip(mean_move)) {
            if chance != mean {
                through_chance(row, -movers * (chance - mean));
            }
        }
        if !mean_effect.is_empty() {
            let own_effect = self.slopes.in_chance(pair);
            for Reader { row, output, weight } in self.readers() {
                let effect = own_effect.map_or(0.0, |outputs| outputs[output]) - mean_effect[output];
                through_chance(row, weight * per_chance * effect);
            }
        }
    }

    /// What the mass of `state` does by moving, and the column of its mass at the next step.
    fn add_mass(&self, block: &mut Block, state: usize, mean_move: &[f64]) {
        let places = self.places;
        let column = places.masses + state;
        if !mean_move.is_empty() {
            block.add(places.arrival_rows + state, places.next_masses + state, 1.0);
        }
        for (row, chance) in (places.arrival_rows..).zip(mean_move) {
            block.add(row, column, -self.staying_on * chance);
        }
    }

    /// What the masses do through the crowd that the game reads.
    fn add_crowd(&self, block: &mut Block) {
        // An empty state is shown as 0 whatever its unknown, and may have an infinite slope there.
        let shown = (0..self.system.states()).filter(|&state| self.view.crowd[state] > 0.0);
        let read: Vec<(usize, &[f64])> = shown
            .filter_map(|state| Some((state, self.slopes.in_mass(state)?)))
            .collect();
        for Reader { row, output, weight } in self.readers() {
            let entries = block.row_from(row, self.places.masses);
            for &(state, outputs) in &read {
                entries[state] += weight * outputs[output];
            }
        }
    }

    /// What a stationary game adds: the restarts' share changes with the level, and the populations' shares are pinned.
    fn add_restarts(&self, block: &mut Block, drifts: &mut [f64], arrivals: &[f64]) {
        let entries = self.system.entries.at(0);
        let restart = 1.0 - self.staying_on;
        let restart_drift = restart * (1.0 - restart / MOST_RESTART);
        for population in self.system.layout.populations() {
            for state in population.states.clone() {
                drifts[state] += restart_drift * (arrivals[state] - entries[state]);
                for other in population.states.clone() {
                    block.add(state, self.places.masses + other, entries[state]);
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use mfg_core::Streams;
    use mfg_models::{Game, ModelFile};

    use super::*;
    use crate::engine::Engine;
    use crate::oversight::Line;
    use crate::random::random_policy;

    const RULES: &str = r#""kind": "finite", "states": ["a", "b", "c"], "actions": ["x", "y", "z"],
        "illegal": [{"state": "b", "action": "y"}], "discount": 0.9,
        "rewards": [{"value": "sin(3 * mu(here)) - mu(a, x) * mu(c)"}, {"action": "y", "value": "mu(b, z)^2"}]"#;
    const MOVES: &str = r#"[{"action": "x", "to": {"a": "0.3 * mu(b) + 0.1", "b": "0.5 * mu(c, y)"}}, {"action": "z", "to": {"c": 0.6}}]"#;
    const START: &str = r#""initial": {"a": 0.5, "b": 0.2, "c": 0.3}"#;

    #[test]
    fn a_newton_step_undoes_a_small_move_in_any_game() {
        let populations = format!(
            r#""populations": {{"one": {{{START}}}, "two": {{{START}, "rewards": [{{"value": "one(here, x)"}}]}}}}"#
        );
        for rest in [
            format!(r#""horizon": 3, "transitions": {MOVES}, {START}"#),
            format!(r#""horizon": 3, "rates": {MOVES}, "dt": 0.7, {START}"#),
            format!(r#""horizon": "infinite", "transitions": {MOVES}, {populations}"#),
        ] {
            let file = ModelFile::parse("test", &format!("{{{RULES}, {rest}}}")).unwrap();
            let Game::Finite(game) = file.build().unwrap().game else {
                unreachable!()
            };
            let mut engine = Engine::new(&game, Line::default()).unwrap();
            let prior = random_policy(&engine.layout, 1);
            let (system, mut point) = System::new(&mut engine, &prior).unwrap();
            let kernel = engine.kernel.as_mut();
            point.level = -1.0;
            // Room under a total mass of 1, at which the crowd that is shown has a kink.
            for step in &system.steps {
                point.unknowns[step.masses.clone()]
                    .iter_mut()
                    .for_each(|mass| *mass *= 0.99999);
            }
            let mut stream = Streams::new(0).stream(0);
            let nudge = Point {
                unknowns: point.unknowns.iter().map(|_| 1e-7 * (stream.uniform() - 0.5)).collect(),
                level: 1e-7,
            };
            let mut jacobian = Jacobian::new(&system);
            let drifts = jacobian.fill(&system, kernel, &point).unwrap();
            jacobian.matrix.factor().unwrap();
            let before = system.residuals(kernel, &point).unwrap();
            point.add(1.0, &nudge);
            let after = system.residuals(kernel, &point).unwrap();
            let change = |row: usize| after[row] - before[row] - nudge.level * drifts[row];
            let mut found: Vec<f64> = (0..after.len()).map(change).collect();
            jacobian.matrix.solve(&mut found);
            let miss = found
                .iter()
                .zip(&nudge.unknowns)
                .map(|(found, own)| (found - own).abs());
            assert!(miss.fold(0.0, f64::max) < 1e-10, "{rest}");
        }
    }
}
