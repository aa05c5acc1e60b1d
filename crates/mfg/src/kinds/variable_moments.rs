//! The table of the means and variances of a finite game's variables, step by step.

use mfg_models::VariableGame;

use super::moments::MOMENTS;
use crate::findings::Readings;
use crate::marginals::{Marginals, Play, Players};
use crate::tables::{Column, Table, largest};

/// The table, and what a principal may read of it.
pub(super) fn measure(game: &VariableGame, play: Play) -> (Table, Readings) {
    let steps = play.steps();
    let mut columns = vec![Column::counts("t", |row| row)];
    let mut readings = Readings::default();
    let populations = play.layout.populations();
    let each = (0..populations.len()).filter(|_| populations.len() > 1);
    for players in std::iter::once(Players::All).chain(each.map(Players::Population)) {
        let prefix = match players {
            Players::All => String::new(),
            Players::Population(index) => format!("{}.", populations[index].name),
        };
        let marginals = Marginals::new(game, play, players);
        let of_states = marginals.states.iter().map(|marginal| (marginal, true));
        for (marginal, is_state) in of_states.chain(marginals.actions.iter().map(|marginal| (marginal, false))) {
            let name = marginal.variable.name();
            let size = largest(marginal.variable.values().iter().copied());
            let means = (0..steps).map(|step| marginal.mean(step));
            columns.push(Column::numbers(format!("{prefix}mean_{name}"), means.clone()).with_scale(size));
            if is_state {
                let variances = (0..steps).map(|step| marginal.variance(step));
                columns.push(Column::numbers(format!("{prefix}var_{name}"), variances).with_scale(size * size));
            }
            if players == Players::All {
                readings.add(name, &vec![1.0; steps], means);
            }
        }
    }
    (Table::csv(MOMENTS, steps, columns), readings)
}
