//! A `finite` model whose states and actions are lists of names.

use std::collections::HashMap;

use mfg_formula::Graph;

use super::compiler::Compiler;
use super::layout::build_layout;
use super::scope::Scope;
use super::vocabulary::Vocabulary;
use super::{FiniteGame, idle};
use crate::file::{Fault, Key, Read, Reading, Table};
use crate::groups::{Group, read_glossary, read_groups};

/// The game in `table`, where a population may have the `own_keys`.
pub(crate) fn read(table: &Table, own_keys: &[Key], reading: &mut Reading) -> Read<FiniteGame> {
    let states = Vocabulary::read(table.need("states")?, "state")?;
    let actions = Vocabulary::read(table.need("actions")?, "action")?;
    let glossary = read_glossary(table, reading)?;
    let warnings = &mut reading.warnings;
    let groups = read_groups(table, &glossary, own_keys)?;
    let layout = build_layout(table, &glossary, &groups, &states, &actions, warnings)?;
    let dt = read_dt(table, &groups)?;
    let graph = Graph::new();
    let scope = Scope {
        graph: &graph,
        states: &states,
        actions: &actions,
        groups: &groups,
        has_steps: !layout.is_stationary(),
        group: 0,
        here: 0,
        read_here: false,
        schedules: Vec::new(),
        sources: Vec::new(),
        inputs: HashMap::new(),
    };
    let mut compiler = Compiler::new(scope, &glossary, layout, dt, warnings);
    let key_of_moves = if dt.is_some() { "rates" } else { "transitions" };
    for (index, group) in groups.iter().enumerate() {
        compiler.scope.group = index;
        for rule in group.rules(table, "rewards")? {
            compiler.add_reward(&rule)?;
        }
        for rule in group.rules(table, key_of_moves)? {
            compiler.add_move(&rule)?;
        }
    }
    let Compiler {
        scope,
        layout,
        applied,
        warnings,
        ..
    } = &mut compiler;
    idle::check_rules(table, &groups, applied, warnings)?;
    idle::check_keys(table, &groups, layout, scope.reads_crowd(), warnings);
    glossary.check_unread(table, warnings)?;
    let game = compiler.finish();
    if game.layout.continues_after(0) {
        // The moves that vary are checked in play, and the others once, here.
        let fixed = (0..game.layout.pairs()).filter(|pair| game.moves.varying.binary_search(pair).is_err());
        game.audit_moves(0, &game.moves.fixed_weights(), fixed)
            .map_err(|error| Fault::new("", error.to_string()))?;
    }
    Ok(game)
}

/// `dt` if the game is given by rates.
fn read_dt(table: &Table, groups: &[Group]) -> Read<Option<f64>> {
    let tables: Vec<&Table> = groups
        .iter()
        .filter_map(|group| group.own.as_ref())
        .chain([table])
        .collect();
    if tables.iter().all(|table| table.get("rates").is_none()) {
        table.forbid(&["dt"], "`dt` goes with `rates`, and this game has none")?;
        return Ok(None);
    }
    for table in tables {
        table.forbid(&["transitions"], "a game has `transitions` or `rates`, not both")?;
    }
    table.need("dt")?.positive().map(Some)
}
