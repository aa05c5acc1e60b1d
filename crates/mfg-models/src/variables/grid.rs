//! The variables of the states and of the actions, and all their combinations.

use std::ops::Range;

use super::Variable;
use super::tensors::{Axes, Axis, Sort};
use crate::file::{Field, Glossary, Read, Table, require_free_name};

/// The most state-action pairs over all groups, which bounds the memory of the tables.
const MOST_PAIRS: usize = 10_000_000;

/// More variables, of two values each, would pass that bound.
pub(super) const MOST_VARIABLES: usize = 24;

#[derive(Debug, Clone)]
pub(super) struct Grid {
    pub(super) states: Vec<Variable>,
    pub(super) actions: Vec<Variable>,
    /// Those of one group.
    pub(super) state_count: usize,
    pub(super) action_count: usize,
}

/// The axis of the `variable`th of a player's `variables`.
pub(super) fn axis(player: usize, sort: Sort, variables: &[Variable], variable: usize) -> Axis {
    Axis {
        player,
        sort,
        variable,
        length: variables[variable].values().len(),
    }
}

/// The axes of all of a player's `variables`.
pub(super) fn axes(player: usize, sort: Sort, variables: &[Variable]) -> Axes {
    Axes::new((0..variables.len()).map(|variable| axis(player, sort, variables, variable)))
}

/// The name of each combination of `variables`, such as `x=1, y=2`.
pub(super) fn names(variables: &[Variable]) -> Vec<String> {
    variables.iter().fold(vec![String::new()], |starts, variable| {
        let comma = if starts[0].is_empty() { "" } else { ", " };
        let ends: Vec<String> = variable
            .values()
            .iter()
            .map(|value| format!("{comma}{}={value}", variable.name()))
            .collect();
        let extended = starts
            .iter()
            .flat_map(|start| ends.iter().map(move |end| [start.as_str(), end].concat()));
        extended.collect()
    })
}

impl Grid {
    /// The grid of a game with so many `groups`. No variable may have a name that `is_taken`.
    pub(super) fn read(
        table: &Table,
        glossary: &Glossary,
        groups: usize,
        is_taken: &dyn Fn(&str) -> bool,
    ) -> Read<Self> {
        let states = read_variables(table.need("states")?, glossary, is_taken)?;
        let is_state = |name: &str| states.iter().any(|state| state.name() == name);
        let actions = read_variables(table.need("actions")?, glossary, &|name| {
            is_taken(name) || is_state(name)
        })?;
        let count = |variables: &[Variable]| variables.iter().map(|own| own.values().len() as f64).product::<f64>();
        let pairs = groups as f64 * count(&states) * count(&actions);
        if pairs > MOST_PAIRS as f64 {
            return Err(table.need("states")?.fault(format!(
                "there are {pairs} state-action pairs, over the limit of {MOST_PAIRS}; use fewer variables or coarser grids"
            )));
        }
        Ok(Self {
            state_count: count(&states) as usize,
            action_count: count(&actions) as usize,
            states,
            actions,
        })
    }

    pub(super) fn declares(&self, name: &str) -> bool {
        self.states.iter().chain(&self.actions).any(|own| own.name() == name)
    }

    /// Those of one group.
    pub(super) fn pair_count(&self) -> usize {
        self.state_count * self.action_count
    }

    pub(super) fn pair_axes(&self, player: usize) -> Axes {
        axes(player, Sort::Action, &self.actions).union(&axes(player, Sort::State, &self.states))
    }

    /// The states of `group` among those of all groups.
    pub(super) fn states_of(&self, group: usize) -> Range<usize> {
        group * self.state_count..(group + 1) * self.state_count
    }
}

fn read_variables(field: &Field, glossary: &Glossary, is_taken: &dyn Fn(&str) -> bool) -> Read<Vec<Variable>> {
    let entries = field.entries().unwrap_or_default();
    if !(1..=MOST_VARIABLES).contains(&entries.len()) {
        return Err(field.is_not(&format!(
            "an object of 1 to {MOST_VARIABLES} variables, such as {{\"a\": [-1, 0, 1]}}; `states` and `actions` both have variables, or both names"
        )));
    }
    let read = |(name, field): &(&str, Field)| {
        require_free_name(field, name, is_taken(name))?;
        Variable::read(name, field, glossary)
    };
    entries.iter().map(read).collect()
}
