//! A `finite` model whose states and actions are variables.

use mfg_core::discrete::{FiniteSpace, Layout, Population};
use mfg_formula::Graph;

use super::audit::{Formula, Site};
use super::compiler::Compiler;
use super::formulas::{Formulas, Reader};
use super::game::{Agendas, Rules};
use super::grid::{self, Grid};
use super::lowering::Lowering;
use super::scope::Scope;
use super::tensors::{Plan, Sort, Values};
use super::{VariableGame, idle};
use crate::file::{Fault, Glossary, Key, Read, Reading, Table, Warnings, is_infinite, read_layout};
use crate::groups::{Group, read_glossary, read_groups, reserved_names};

/// The game in `table`, where a population may have the `own_keys`.
pub(crate) fn read(table: &Table, own_keys: &[Key], reading: &mut Reading) -> Read<VariableGame> {
    let glossary = read_glossary(table, reading)?;
    let warnings = &mut reading.warnings;
    let groups = read_groups(table, &glossary, own_keys)?;
    let is_taken = |name: &str| reserved_names(table).contains(&name) || glossary.declares(name);
    let grid = Grid::read(table, &glossary, groups.len(), &is_taken)?;
    let has_steps = !is_infinite(table.need("horizon")?);
    let symbols = Graph::new();
    let tensors = Graph::new();
    let mut reader = Reader {
        table,
        glossary: &glossary,
        is_taken: &is_taken,
        scope: Scope::new(&symbols, &grid, &groups, has_steps),
        lowering: Lowering::new(&tensors),
    };
    let formulas = (0..groups.len())
        .map(|group| reader.read_group(group))
        .collect::<Read<Vec<_>>>()?;
    let mut plan = reader.lowering.builder.finish();
    let layout = build_layout(table, &glossary, &groups, &grid, &formulas, &plan, warnings)?;
    glossary.check_unread(table, warnings)?;
    idle::check(table, &reader.scope, &layout, warnings)?;

    let mut compiler = Compiler::new(&plan, &grid, &layout);
    let rules = formulas
        .into_iter()
        .zip(&groups)
        .map(|(formulas, group)| compiler.compile(formulas, group));
    let rules = rules.collect::<Read<Vec<_>>>()?;
    let agendas = settle_agendas(&mut plan, &rules, &layout);
    Ok(VariableGame {
        layout: with_legality(layout, &rules, &grid),
        grid,
        plan,
        groups: rules,
        agendas,
    })
}

/// The layout but for its legal actions.
fn build_layout(
    table: &Table,
    glossary: &Glossary,
    groups: &[Group],
    grid: &Grid,
    formulas: &[Formulas],
    plan: &Plan,
    warnings: &mut Warnings,
) -> Read<Layout> {
    let values = Values::new(plan);
    let own_names = grid::names(&grid.states);
    let mut names = Vec::new();
    let mut initial = Vec::new();
    let mut populations = Vec::new();
    for (index, (group, formulas)) in groups.iter().zip(formulas).enumerate() {
        let site = Site {
            values: &values,
            grid,
            noises: &[],
            group: if groups.len() > 1 { &group.name } else { "" },
            step: None,
            legal: &[],
        };
        let prefix = if site.group.is_empty() { "" } else { ": " };
        names.extend(own_names.iter().map(|name| [site.group, prefix, name].concat()));
        initial.extend(
            start(&formulas.initial, site)?
                .into_iter()
                .map(|mass| mass * group.share),
        );
        populations.push(Population::new(&group.name, grid.states_of(index)));
    }
    let actions = FiniteSpace::named(grid::names(&grid.actions));
    let layout = read_layout(table, glossary, FiniteSpace::named(names), actions, &initial, warnings)?;
    Ok(layout.with_populations(populations))
}

/// The product of `factors` by state, scaled to sum to 1.
fn start(factors: &[Formula], site: Site) -> Read<Vec<f64>> {
    let frame = grid::axes(0, Sort::State, &site.grid.states);
    let mut masses = vec![1.0; frame.size()];
    let mut weights = masses.clone();
    for factor in factors {
        site.values.fill(&factor.operand, 0, &mut weights);
        if let Some(state) = weights.iter().position(|weight| !weight.is_finite()) {
            return Err(site.not_finite(factor, frame.point(state)));
        }
        if let Some(state) = weights.iter().position(|&weight| weight < 0.0) {
            let message = format!("this comes to {}; keep it at 0 or more", weights[state]);
            return Err(site.fault(&factor.path, &frame.point(state), &message));
        }
        // Scaled by the largest, the weights can neither overflow in their sum nor vanish in their product.
        let largest = weights.iter().copied().fold(0.0, f64::max);
        if largest == 0.0 {
            return Err(Fault::new(
                &factor.path,
                "this is 0 in every state; make it above 0 where players start",
            ));
        }
        masses
            .iter_mut()
            .zip(&weights)
            .for_each(|(mass, weight)| *mass *= weight / largest);
    }
    let total: f64 = masses.iter().sum();
    Ok(masses.into_iter().map(|mass| mass / total).collect())
}

fn with_legality(layout: Layout, rules: &[Rules], grid: &Grid) -> Layout {
    let states = grid.state_count;
    let is_legal =
        |step, state: usize, action: usize| rules[state / states].legality.at(step)[action * states + state % states];
    if rules.iter().any(|rules| rules.legality.varies()) {
        layout.with_legal_by_step(is_legal)
    } else {
        layout.with_legal(|state, action| is_legal(0, state, action))
    }
}

/// What each step must work out. The `plan` forgets the rest.
fn settle_agendas(plan: &mut Plan, rules: &[Rules], layout: &Layout) -> Agendas {
    let untabulated = rules
        .iter()
        .filter(|rules| rules.tabulated.is_none() && layout.continues_after(0));
    let moves: Vec<usize> = untabulated.flat_map(|rules| rules.moves.roots()).collect();
    let rewards = rules.iter().flat_map(|rules| rules.payment.roots());
    let step: Vec<usize> = rewards.chain(moves.iter().copied()).collect();
    let last_step: Vec<usize> = rules.iter().flat_map(|rules| rules.final_payment.roots()).collect();
    plan.keep_only(step.iter().chain(&last_step).copied());
    Agendas {
        step: plan.agenda(step),
        last_step: plan.agenda(last_step),
        moves: plan.agenda(moves),
    }
}
