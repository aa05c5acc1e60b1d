//! The states, the start and the legal actions of a finite game, over all its groups.

use mfg_core::discrete::{FiniteSpace, Layout, Population};

use super::keys;
use super::vocabulary::Vocabulary;
use super::work::Work;
use crate::file::{Field, Glossary, Read, Table, Warnings, read_layout, require_unit_mass};
use crate::groups::Group;

/// The most state-action pairs, which bounds the memory of the tables.
const MOST_PAIRS: usize = 5_000_000;

pub(super) fn build_layout<'a>(
    table: &Table<'a>,
    glossary: &Glossary,
    groups: &[Group<'a>],
    states: &Vocabulary,
    actions: &Vocabulary,
    warnings: &mut Warnings,
) -> Read<Layout> {
    let count = states.names.len();
    let choices = actions.names.len();
    let pairs = groups.len() * count * choices;
    if pairs > MOST_PAIRS {
        let message = format!("there are {pairs} state-action pairs, over the limit of {MOST_PAIRS}; merge some");
        return Err(table.need("states")?.fault(message));
    }
    let mut names = Vec::new();
    let mut initial = Vec::new();
    let mut populations = Vec::new();
    // By state, and then by action.
    let mut legal = vec![true; pairs];
    let mut work = Work::default();
    for (group, own_legal) in groups.iter().zip(legal.chunks_mut(count * choices)) {
        let first = names.len();
        names.extend(states.names.iter().map(|name| {
            if groups.len() > 1 {
                format!("{}: {name}", group.name)
            } else {
                name.clone()
            }
        }));
        initial.extend(read_initial(group.need(table, "initial")?, states, group.share)?);
        populations.push(Population::new(&group.name, first..first + count));
        for field in group.rules(table, "illegal")? {
            bar(&field, states, actions, own_legal, &mut work)?;
        }
    }
    let layout = read_layout(
        table,
        glossary,
        FiniteSpace::named(names),
        FiniteSpace::named(actions.names.clone()),
        &initial,
        warnings,
    )?;
    Ok(layout
        .with_populations(populations)
        .with_legal(|state, action| legal[state * choices + action]))
}

/// Where a group that is this `share` of all players starts.
fn read_initial(field: &Field, states: &Vocabulary, share: f64) -> Read<Vec<f64>> {
    let mut masses = vec![0.0; states.names.len()];
    for (name, mass) in field.entries()? {
        masses[states.find(name).map_err(|message| mass.fault(message))?] = mass.non_negative()?;
    }
    require_unit_mass(field, &masses)?;
    Ok(masses.into_iter().map(|mass| mass * share).collect())
}

/// Applies the `illegal` rule in `field` to one group's part of `legal`.
fn bar(field: &Field, states: &Vocabulary, actions: &Vocabulary, legal: &mut [bool], work: &mut Work) -> Read<()> {
    let rule = field.table(keys::ILLEGAL_RULE)?;
    let barred_states = states.filter(&rule, "state")?;
    let barred_actions = actions.filter(&rule, "action")?;
    let choices = actions.names.len();
    work.spend(barred_states.len() * choices, field)?;
    for state in barred_states {
        let row = &mut legal[state * choices..][..choices];
        for &action in &barred_actions {
            row[action] = false;
        }
        if !row.contains(&true) {
            let name = &states.names[state];
            return Err(field.fault(format!(
                "this leaves the state `{name}` no legal action; allow at least one"
            )));
        }
    }
    Ok(())
}
