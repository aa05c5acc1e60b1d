//! The `finite` kind of model file: from rules to tables.

use std::collections::{BTreeSet, HashMap, HashSet};

use mfg_core::discrete::{FiniteSpace, Layout, Population};
use mfg_formula::{Expr, Graph};

use super::groups::{Group, Vocabulary, read_groups};
use super::moves::Moves;
use super::scope::Scope;
use super::{FiniteGame, Source, Term, idle};
use crate::file::{Fault, Field, MOST_STEPS, Read, Table, Warnings, read_layout, read_parameters, same_word};

pub(crate) const KEYS: &[&str] = &[
    "states",
    "actions",
    "horizon",
    "discount",
    "dt",
    "initial",
    "parameters",
    "illegal",
    "rewards",
    "transitions",
    "rates",
    "populations",
    "graphon",
];

/// The most state-action pairs, and the most table entries and formula characters that the rules may come to.
const MOST_PAIRS: usize = 5_000_000;
const MOST_WORK: usize = 20_000_000;

pub(crate) fn read(table: &Table, warnings: &mut Warnings) -> Read<FiniteGame> {
    let states = Vocabulary::read(table.need("states")?, "state")?;
    let actions = Vocabulary::read(table.need("actions")?, "action")?;
    let reserved: &[&str] = if table.get("graphon").is_some() {
        &["n", "mu", "u", "v"]
    } else {
        &["n", "mu"]
    };
    let parameters = read_parameters(table, reserved)?;
    let mut read_by_graphon = BTreeSet::new();
    let groups = read_groups(table, &parameters, &mut read_by_graphon)?;
    let layout = build_layout(table, &groups, &states, &actions, warnings)?;
    let dt = read_dt(table, &groups)?;
    let graph = Graph::new();
    let scope = Scope {
        graph: &graph,
        states: &states,
        actions: &actions,
        parameters: &parameters,
        groups: &groups,
        has_steps: !layout.is_stationary(),
        group: 0,
        here: 0,
        read_here: false,
        read_parameters: read_by_graphon,
        sources: Vec::new(),
        inputs: HashMap::new(),
    };
    let mut compiler = Compiler {
        scope,
        layout,
        dt,
        rules: Vec::new(),
        rewards: Vec::new(),
        links: Vec::new(),
        work: 0,
        applied: HashSet::new(),
        warnings,
    };
    for (index, group) in groups.iter().enumerate() {
        compiler.scope.group = index;
        group
            .rules(table, "rewards")?
            .iter()
            .try_for_each(|rule| compiler.add_reward(rule))?;
        group
            .rules(table, if dt.is_some() { "rates" } else { "transitions" })?
            .iter()
            .try_for_each(|rule| compiler.add_move(rule))?;
    }
    let Compiler {
        scope,
        layout,
        applied,
        warnings,
        ..
    } = &mut compiler;
    let reads_crowd = scope.sources.iter().any(|source| *source != Source::Step);
    idle::check_rules(table, &groups, applied, warnings)?;
    idle::check_keys(table, &groups, layout, reads_crowd, warnings);
    warnings.unread_parameters(&parameters, &scope.read_parameters);
    let game = compiler.finish();
    if game.layout.continues_after(0) {
        let fixed = (0..game.layout.pairs()).filter(|pair| game.moves.varying.binary_search(pair).is_err());
        game.audit_moves(0, &game.moves.fixed_weights(), fixed)
            .map_err(|error| Fault::new("", error.to_string()))?;
    }
    Ok(game)
}

/// `dt` if the game is given by rates.
fn read_dt(table: &Table, groups: &[Group]) -> Read<Option<f64>> {
    let mut tables = groups.iter().filter_map(|group| group.own.as_ref()).chain([table]);
    if tables.clone().all(|table| table.get("rates").is_none()) {
        return table
            .forbid(&["dt"], "`dt` goes with `rates`, and this game has none")
            .map(|()| None);
    }
    tables.try_for_each(|table| table.forbid(&["transitions"], "a game has `transitions` or `rates`, not both"))?;
    table.need("dt")?.positive().map(Some)
}

fn build_layout<'a>(
    table: &Table<'a>,
    groups: &[Group<'a>],
    states: &Vocabulary,
    actions: &Vocabulary,
    warnings: &mut Warnings,
) -> Read<Layout> {
    let (count, choices) = (states.names.len(), actions.names.len());
    if groups.len() * count * choices > MOST_PAIRS {
        return Err(table.need("states")?.fault(format!(
            "there are {} state-action pairs, over the limit of {MOST_PAIRS}; merge some",
            groups.len() * count * choices
        )));
    }
    let (mut names, mut initial, mut populations) = (Vec::new(), Vec::new(), Vec::new());
    let (mut legal, mut work) = (vec![true; groups.len() * count * choices], 0);
    for group in groups {
        let first = names.len();
        names.extend(states.names.iter().map(|name| {
            if groups.len() > 1 {
                format!("{}: {name}", group.name)
            } else {
                name.clone()
            }
        }));
        initial.extend(group.initial(table, states)?);
        populations.push(Population::new(&group.name, first..first + count));
        for field in group.rules(table, "illegal")? {
            let rule = field.table(&["state", "action"])?;
            let (barred_states, barred) = (states.filter(&rule, "state")?, actions.filter(&rule, "action")?);
            spend(&mut work, barred_states.len() * choices, &field)?;
            for state in barred_states {
                let row = &mut legal[(first + state) * choices..][..choices];
                barred.iter().for_each(|&action| row[action] = false);
                if !row.contains(&true) {
                    return Err(field.fault(format!(
                        "this leaves the state `{}` no legal action; allow at least one",
                        states.names[state]
                    )));
                }
            }
        }
    }
    let layout = read_layout(
        table,
        FiniteSpace::named(names),
        FiniteSpace::named(actions.names.clone()),
        &initial,
        warnings,
    )?;
    Ok(layout
        .with_populations(populations)
        .with_legal(|state, action| legal[state * choices + action]))
}

fn spend(work: &mut usize, more: usize, field: &Field) -> Read<()> {
    *work = work.saturating_add(more);
    if *work <= MOST_WORK {
        return Ok(());
    }
    Err(field.fault(format!(
        "with this rule, the rules come to over {MOST_WORK} entries over all states and actions; narrow their filters"
    )))
}

/// What one rule adds to one reward or link.
struct Contribution<'g> {
    pair: u32,
    target: u32,
    rule: u32,
    value: Expr<'g>,
}

struct Compiler<'a, 'g> {
    scope: Scope<'a, 'g>,
    layout: Layout,
    dt: Option<f64>,
    rules: Vec<String>,
    rewards: Vec<Contribution<'g>>,
    links: Vec<Contribution<'g>>,
    work: usize,
    /// The paths of the rules that some legal pair has matched.
    applied: HashSet<String>,
    warnings: &'a mut Warnings,
}

/// A step's number, or the word for the last.
fn read_step(field: &Field, layout: &Layout) -> Read<usize> {
    match field.text() {
        Ok(text) if same_word(text, "last") => Ok(layout.steps() - 1),
        Ok(text) if text.trim().parse::<f64>().is_err() => Err(field.is_not("a whole number, or \"last\"")),
        _ => field.whole(MOST_STEPS),
    }
}

impl<'g> Compiler<'_, 'g> {
    /// 1 at the steps that the rule's `step` filter lets through.
    fn schedule(&mut self, rule: &Table) -> Read<Expr<'g>> {
        let graph = self.scope.graph;
        let Some(field) = rule.get("step") else {
            return Ok(graph.constant(1.0));
        };
        let no_steps =
            "a game with an infinite horizon has no step, and no last one; remove this, or give a finite `horizon`";
        let now = self.scope.step().map_err(|_| field.fault(no_steps))?;
        let items = field.list().unwrap_or_else(|_| vec![field.clone()]);
        spend(&mut self.work, items.len(), field)?;
        let mut matches = Vec::new();
        for item in &items {
            let step = read_step(item, &self.layout)?;
            // A step past the horizon is no error, so that the horizon can be varied.
            idle::check_step(item, step, rule.get("to").is_some(), &self.layout, self.warnings);
            matches.push(now.equals(graph.constant(step as f64)));
        }
        Ok(graph.sum(matches))
    }

    /// The value of `formula` for each legal pair that the rule's filters let through.
    fn expand(
        &mut self,
        rule: &Table,
        filters: &[Vec<usize>; 2],
        formula: &Field,
        target: usize,
    ) -> Read<Vec<Contribution<'g>>> {
        let (schedule, [states, actions]) = (self.schedule(rule)?, filters);
        let first = self.scope.group * self.scope.states.names.len();
        let length = formula.value.as_str().map_or(1, str::len)
            * self.scope.groups[self.scope.group].neighbours.len().div_ceil(4);
        self.scope.read_here = false;
        let mut value = formula.formula(self.scope.graph, &mut self.scope)?;
        spend(
            &mut self.work,
            states.len() * actions.len() + length * if self.scope.read_here { states.len() } else { 1 },
            formula,
        )?;
        let mut found = Vec::new();
        for &state in states {
            if self.scope.read_here {
                self.scope.here = state;
                value = formula.formula(self.scope.graph, &mut self.scope)?;
            }
            let (value, state) = (schedule.gate(value * self.dt.unwrap_or(1.0)), first + state);
            // With rates, a player may pass through a state where the action is illegal, so its row is kept.
            let keeps_all = self.dt.is_some() && rule.get("to").is_some();
            for &action in actions
                .iter()
                .filter(|&&action| keeps_all || self.layout.is_legal(0, state, action))
            {
                let pair = (action * self.layout.states().size() + state) as u32;
                found.push(Contribution {
                    pair,
                    target: (first + target) as u32,
                    rule: self.rules.len() as u32,
                    value,
                });
            }
        }
        Ok(found)
    }

    fn add_reward(&mut self, field: &Field) -> Read<()> {
        let rule = field.table(&["value", "state", "action", "step"])?;
        let filters = [
            self.scope.states.filter(&rule, "state")?,
            self.scope.actions.filter(&rule, "action")?,
        ];
        let found = self.expand(&rule, &filters, rule.need("value")?, 0)?;
        self.applied.extend(found.first().map(|_| field.path.clone()));
        self.rewards.extend(found);
        self.rules.push(field.path.clone());
        Ok(())
    }

    fn add_move(&mut self, field: &Field) -> Read<()> {
        let rule = field.table(&["to", "from", "action", "step"])?;
        let filters = [
            self.scope.states.filter(&rule, "from")?,
            self.scope.actions.filter(&rule, "action")?,
        ];
        for (name, formula) in rule.need("to")?.entries()? {
            let target = self.scope.states.find(name).map_err(|message| formula.fault(message))?;
            let found = self.expand(&rule, &filters, &formula, target)?;
            self.applied.extend(found.first().map(|_| field.path.clone()));
            self.links.extend(found);
        }
        self.rules.push(field.path.clone());
        Ok(())
    }

    fn finish(mut self) -> FiniteGame {
        let (mut outputs, mut slots) = (Vec::new(), HashMap::new());
        let mut add = |part: &Contribution<'g>, place: usize, fixed: &mut [f64], terms: &mut Vec<Term>| match part
            .value
            .as_constant()
        {
            Some(number) if (fixed[place] + number).is_finite() => fixed[place] += number,
            _ => {
                let slot = *slots.entry(part.value).or_insert_with(|| {
                    outputs.push(part.value);
                    outputs.len() - 1
                });
                terms.push(Term {
                    place,
                    slot,
                    rule: part.rule as usize,
                });
            }
        };
        let (pairs, states) = (self.layout.pairs(), self.layout.states().size());
        let (mut fixed_rewards, mut reward_terms) = (vec![0.0; pairs], Vec::new());
        self.rewards.sort_by_key(|part| part.pair);
        self.rewards
            .iter()
            .for_each(|part| add(part, part.pair as usize, &mut fixed_rewards, &mut reward_terms));

        let mut moves = Moves {
            states,
            are_rates: self.dt.is_some(),
            starts: vec![0; pairs + 1],
            targets: Vec::new(),
            fixed: Vec::new(),
            terms: Vec::new(),
            varying: Vec::new(),
            authors: Vec::new(),
        };
        self.links.sort_by_key(|part| (part.pair, part.target));
        for parts in self.links.chunk_by(|a, b| (a.pair, a.target) == (b.pair, b.target)) {
            let (pair, link, terms) = (parts[0].pair as usize, moves.targets.len(), moves.terms.len());
            moves.starts[pair + 1] += 1;
            moves.targets.push(parts[0].target);
            moves.fixed.push(0.0);
            for part in parts {
                add(part, link, &mut moves.fixed, &mut moves.terms);
                moves.authors.push((link as u32, part.rule));
            }
            if moves.terms.len() > terms && moves.varying.last() != Some(&pair) {
                moves.varying.push(pair);
            }
        }
        (0..pairs).for_each(|pair| moves.starts[pair + 1] += moves.starts[pair]);
        let program = self.scope.graph.compile(&outputs);
        FiniteGame {
            layout: self.layout,
            program,
            sources: self.scope.sources,
            fixed_rewards,
            reward_terms,
            moves,
            rules: self.rules,
        }
    }
}
