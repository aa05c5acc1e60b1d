//! What the words in a finite game's formulas mean.

use std::collections::HashMap;

use mfg_formula::{Array, Expr, Graph, Names};

use super::Source;
use super::schedule::Schedule;
use super::vocabulary::Vocabulary;
use crate::groups::{Group, Neighbour, find_population};

pub(super) struct Scope<'a, 'g> {
    pub(super) graph: &'g Graph,
    pub(super) states: &'a Vocabulary,
    pub(super) actions: &'a Vocabulary,
    pub(super) groups: &'a [Group<'a>],
    pub(super) has_steps: bool,
    /// The group and the state of the player whose formula is being read.
    pub(super) group: usize,
    pub(super) here: usize,
    /// Whether the formula read `here`, so that it differs from state to state.
    pub(super) read_here: bool,
    pub(super) schedules: Vec<Schedule>,
    /// What each input of the program reads, and the reverse.
    pub(super) sources: Vec<Source>,
    pub(super) inputs: HashMap<Source, usize>,
}

impl<'g> Scope<'_, 'g> {
    fn input(&mut self, source: Source) -> Expr<'g> {
        let index = *self.inputs.entry(source).or_insert_with(|| {
            self.sources.push(source);
            self.sources.len() - 1
        });
        self.graph.input(index)
    }

    pub(super) fn step(&mut self) -> Result<Expr<'g>, String> {
        if self.has_steps {
            Ok(self.input(Source::Step))
        } else {
            Err("a game with an infinite horizon has no step; remove this".into())
        }
    }

    /// Whether some formula has read a mass.
    pub(super) fn reads_crowd(&self) -> bool {
        self.sources.iter().any(|source| source.is_crowd())
    }
}

fn unquoted(name: &str) -> &str {
    if name.starts_with(['\'', '"']) {
        &name[1..name.len() - 1]
    } else {
        name
    }
}

impl<'g> Names<'g> for Scope<'_, 'g> {
    fn variable(&mut self, name: &str) -> Option<Result<Expr<'g>, String>> {
        match name {
            "n" => Some(self.step()),
            "u" if let Some(label) = self.groups[self.group].label => Some(Ok(self.graph.constant(label))),
            _ => None,
        }
    }

    fn known(&self) -> Vec<String> {
        let populations = self
            .groups
            .iter()
            .filter(|group| group.own.is_some())
            .map(|group| group.name.as_str());
        ["n", "mu"]
            .into_iter()
            .chain(self.groups[self.group].label.map(|_| "u"))
            .chain(populations)
            .map(str::to_string)
            .collect()
    }

    fn entry(&mut self, array: &Array, indices: &[Expr<'g>]) -> Result<Expr<'g>, String> {
        let mut inputs = indices.iter().flat_map(|index| index.inputs());
        if !inputs.all(|input| self.sources[input] == Source::Step) {
            return array.entry(indices);
        }
        let schedule = Schedule::new(array, self.graph.compile(indices));
        let known = self.schedules.iter().position(|known| *known == schedule);
        let place = known.unwrap_or_else(|| {
            self.schedules.push(schedule);
            self.schedules.len() - 1
        });
        Ok(self.input(Source::Scheduled(place)))
    }

    fn takes_names(&self, function: &str) -> bool {
        ["mu", "mean"].contains(&function) || find_population(self.groups, function).is_some()
    }

    fn look_up(&mut self, function: &str, names: &[&str]) -> Result<Expr<'g>, String> {
        if function == "mean" && find_population(self.groups, function).is_none() {
            return Err(
                "only a game with variables has means; with named states, add up shares such as mu(STATE)".into(),
            );
        }
        let (state, action) = match *names {
            [state] => (state, None),
            [state, action] => (state, Some(self.actions.find(unquoted(action))?)),
            _ => return Err(format!("write {function}(STATE) or {function}(STATE, ACTION)")),
        };
        self.read_here |= state == "here";
        let state = if state == "here" {
            self.here
        } else {
            self.states.find(unquoted(state))?
        };
        let Self { graph, groups, .. } = *self;
        let count = self.states.names.len();
        let neighbours = &groups[find_population(self.groups, function).unwrap_or(self.group)].neighbours;
        Ok(graph.sum(neighbours.iter().map(|&Neighbour { group, weight }| {
            let state = group * count + state;
            let source = match action {
                Some(action) => Source::Joint(state, action),
                None => Source::Mass(state),
            };
            weight * self.input(source)
        })))
    }
}
