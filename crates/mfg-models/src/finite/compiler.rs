//! From a finite game's rules to its tables and its program.

use std::collections::{HashMap, HashSet};

use mfg_core::discrete::Layout;
use mfg_formula::Expr;

use super::moves::Moves;
use super::scope::Scope;
use super::work::Work;
use super::{FiniteGame, Term, idle, keys};
use crate::file::{Field, Glossary, MOST_STEPS, Read, Table, Warnings, same_word};

/// A formula's characters count once more as work for each this many groups that `mu` sums over.
const GROUPS_PER_READING: usize = 4;

/// What one rule adds to one reward or link.
struct Contribution<'g> {
    pair: u32,
    /// The state that a link leads to.
    target: u32,
    rule: u32,
    value: Expr<'g>,
}

/// The states and the actions that a rule's filters let through.
struct Filters {
    states: Vec<usize>,
    actions: Vec<usize>,
}

pub(super) struct Compiler<'a, 'g> {
    pub(super) scope: Scope<'a, 'g>,
    glossary: &'a Glossary,
    pub(super) layout: Layout,
    /// The length of a step, if the game is given by rates.
    dt: Option<f64>,
    /// The paths of the rules so far.
    rules: Vec<String>,
    rewards: Vec<Contribution<'g>>,
    links: Vec<Contribution<'g>>,
    work: Work,
    /// The paths of the rules that some legal pair has matched.
    pub(super) applied: HashSet<String>,
    pub(super) warnings: &'a mut Warnings,
}

/// A step's number, or the word for the last.
fn read_step(field: &Field, layout: &Layout) -> Read<usize> {
    match field.text() {
        Ok(text) if same_word(text, "last") => Ok(layout.steps() - 1),
        Ok(text) if text.trim().parse::<f64>().is_err() => Err(field.is_not("a whole number, or \"last\"")),
        _ => field.whole(MOST_STEPS),
    }
}

impl<'a, 'g> Compiler<'a, 'g> {
    pub(super) fn new(
        scope: Scope<'a, 'g>,
        glossary: &'a Glossary,
        layout: Layout,
        dt: Option<f64>,
        warnings: &'a mut Warnings,
    ) -> Self {
        Self {
            scope,
            glossary,
            layout,
            dt,
            rules: Vec::new(),
            rewards: Vec::new(),
            links: Vec::new(),
            work: Work::default(),
            applied: HashSet::new(),
            warnings,
        }
    }

    /// 1 at the steps that the rule's `step` filter lets through.
    fn schedule(&mut self, rule: &Table) -> Read<Expr<'g>> {
        let graph = self.scope.graph;
        let Some(field) = rule.get("step") else {
            return Ok(graph.constant(1.0));
        };
        let no_steps =
            "a game with an infinite horizon has no step, and no last one; remove this, or give a finite `horizon`";
        let now = self.scope.step().map_err(|_| field.fault(no_steps))?;
        let items = field.one_or_list();
        self.work.spend(items.len(), field)?;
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
        filters: &Filters,
        formula: &Field,
        target: usize,
    ) -> Read<Vec<Contribution<'g>>> {
        let Filters { states, actions } = filters;
        let schedule = self.schedule(rule)?;
        self.scope.read_here = false;
        let mut value = self.glossary.formula(formula, self.scope.graph, &mut self.scope)?;

        let neighbours = self.scope.groups[self.scope.group].neighbours.len();
        let length = formula.value.as_str().map_or(1, str::len) * neighbours.div_ceil(GROUPS_PER_READING);
        let readings = if self.scope.read_here { states.len() } else { 1 };
        self.work
            .spend(states.len() * actions.len() + length * readings, formula)?;

        // With rates, a player may pass through a state where the action is illegal, so its row is kept.
        let keeps_all = self.dt.is_some() && rule.get("to").is_some();
        let first = self.scope.group * self.scope.states.names.len();
        let mut found = Vec::new();
        for &own_state in states {
            if self.scope.read_here {
                self.scope.here = own_state;
                value = self.glossary.formula(formula, self.scope.graph, &mut self.scope)?;
            }
            let per_step = schedule.gate(value * self.dt.unwrap_or(1.0));
            let state = first + own_state;
            for &action in actions {
                if keeps_all || self.layout.is_legal(0, state, action) {
                    found.push(Contribution {
                        pair: (action * self.layout.states().size() + state) as u32,
                        target: (first + target) as u32,
                        rule: self.rules.len() as u32,
                        value: per_step,
                    });
                }
            }
        }
        Ok(found)
    }

    fn filters(&self, rule: &Table, key_of_states: &str) -> Read<Filters> {
        Ok(Filters {
            states: self.scope.states.filter(rule, key_of_states)?,
            actions: self.scope.actions.filter(rule, "action")?,
        })
    }

    pub(super) fn add_reward(&mut self, field: &Field) -> Read<()> {
        let rule = field.table(keys::REWARD_RULE)?;
        let filters = self.filters(&rule, "state")?;
        let found = self.expand(&rule, &filters, rule.need("value")?, 0)?;
        if !found.is_empty() {
            self.applied.insert(field.path.clone());
        }
        self.rewards.extend(found);
        self.rules.push(field.path.clone());
        Ok(())
    }

    pub(super) fn add_move(&mut self, field: &Field) -> Read<()> {
        let rule = field.table(keys::MOVE_RULE)?;
        let filters = self.filters(&rule, "from")?;
        for (name, formula) in rule.need("to")?.entries()? {
            let target = self.scope.states.find(name).map_err(|message| formula.fault(message))?;
            let found = self.expand(&rule, &filters, &formula, target)?;
            if !found.is_empty() {
                self.applied.insert(field.path.clone());
            }
            self.links.extend(found);
        }
        self.rules.push(field.path.clone());
        Ok(())
    }

    pub(super) fn finish(mut self) -> FiniteGame {
        let mut slots = Slots::default();
        let mut fixed_rewards = vec![0.0; self.layout.pairs()];
        let mut reward_terms = Vec::new();
        self.rewards.sort_by_key(|part| part.pair);
        for part in &self.rewards {
            slots.add(part, part.pair as usize, &mut fixed_rewards, &mut reward_terms);
        }
        let moves = self.build_moves(&mut slots);
        FiniteGame {
            layout: self.layout,
            program: self.scope.graph.compile(&slots.formulas),
            sources: self.scope.sources,
            schedules: self.scope.schedules,
            fixed_rewards,
            reward_terms,
            moves,
            rules: self.rules,
        }
    }

    /// One link for each pair and target that some rule joins.
    fn build_moves(&mut self, slots: &mut Slots<'g>) -> Moves {
        let pairs = self.layout.pairs();
        let mut moves = Moves {
            states: self.layout.states().size(),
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
            let pair = parts[0].pair as usize;
            let link = moves.targets.len();
            let earlier_terms = moves.terms.len();
            moves.starts[pair + 1] += 1;
            moves.targets.push(parts[0].target);
            moves.fixed.push(0.0);
            for part in parts {
                slots.add(part, link, &mut moves.fixed, &mut moves.terms);
                moves.authors.push((link as u32, part.rule));
            }
            if moves.terms.len() > earlier_terms && moves.varying.last() != Some(&pair) {
                moves.varying.push(pair);
            }
        }
        // Each pair's count of links becomes the place where they end.
        for pair in 0..pairs {
            moves.starts[pair + 1] += moves.starts[pair];
        }
        moves
    }
}

/// The outputs of the program: each formula that varies, once.
#[derive(Default)]
struct Slots<'g> {
    formulas: Vec<Expr<'g>>,
    positions: HashMap<Expr<'g>, usize>,
}

impl<'g> Slots<'g> {
    /// Adds `part` to a table at `place`: to the `fixed` number if that stays finite, and else as one of the `terms`.
    fn add(&mut self, part: &Contribution<'g>, place: usize, fixed: &mut [f64], terms: &mut Vec<Term>) {
        if let Some(number) = part.value.as_constant()
            && (fixed[place] + number).is_finite()
        {
            fixed[place] += number;
            return;
        }
        let slot = *self.positions.entry(part.value).or_insert_with(|| {
            self.formulas.push(part.value);
            self.formulas.len() - 1
        });
        terms.push(Term {
            place,
            slot,
            rule: part.rule as usize,
        });
    }
}
