//! From formulas of symbols to tensors.

use std::cell::RefCell;
use std::collections::HashMap;
use std::convert::Infallible;

use mfg_formula::{Expr, Graph, Operation};

use super::scope::{Scope, Symbol};
use super::tensors::{Builder, Sort, Value};
use super::{grid, rounding};
use crate::groups::Neighbour;

// Bounds that keep a short file from asking for endless memory or time.
const MOST_ENTRIES: f64 = 3e8;
const MOST_OPERATIONS: f64 = 2e10;
const MOST_STEPS_READ: usize = 10_000_000;

/// A symbol, and all that its tensor depends on: how deep in means it stands, and the groups of the players whom it reads.
#[derive(PartialEq, Eq, Hash)]
struct Use {
    input: usize,
    depth: usize,
    groups: Vec<usize>,
}

type Lowered<T> = Result<T, String>;

/// Its methods take `players`: the group of the player herself, and then that of the other one in each open `mean`.
pub(super) struct Lowering<'g> {
    pub(super) builder: Builder<'g>,
    known: HashMap<Use, Value<'g>>,
    steps_read: usize,
}

impl<'g> Lowering<'g> {
    pub(super) fn new(graph: &'g Graph) -> Self {
        Self {
            builder: Builder::new(graph),
            known: HashMap::new(),
            steps_read: 0,
        }
    }

    /// Refuses formulas that have grown too large.
    pub(super) fn check_size(&self) -> Lowered<()> {
        let Builder {
            entries, operations, ..
        } = self.builder;
        let excess = if entries > MOST_ENTRIES {
            format!("hold {entries:.1e} numbers, over the limit of {MOST_ENTRIES:e}")
        } else if operations > MOST_OPERATIONS {
            format!("take {operations:.1e} operations, over the limit of {MOST_OPERATIONS:e}")
        } else if self.steps_read > MOST_STEPS_READ {
            format!("have over {MOST_STEPS_READ} parts, over all populations or classes")
        } else {
            return Ok(());
        };
        Err(format!(
            "with this one, the formulas {excess}; each is worked out for every combination of the variables that it reads, \
             those in own(...) too, so use coarser grids"
        ))
    }

    pub(super) fn lower(&mut self, scope: &Scope, formulas: &[Expr], players: &[usize]) -> Lowered<Vec<Value<'g>>> {
        let program = scope.graph.compile(formulas);
        self.steps_read += program.length();
        self.check_size()?;
        let mut inputs = HashMap::new();
        for input in program.inputs() {
            inputs.insert(input, self.input(scope, input, players)?);
        }
        let builder = RefCell::new(&mut self.builder);
        let Ok(values) = program.interpret(
            |number| builder.borrow().constant(number),
            |input| inputs[&input].clone(),
            |operation, left, right| {
                Ok::<_, Infallible>(rounding::apply(&mut builder.borrow_mut(), operation, left, right))
            },
        );
        Ok(values)
    }

    pub(super) fn lower_one(&mut self, scope: &Scope, formula: Expr, players: &[usize]) -> Lowered<Value<'g>> {
        Ok(self.lower(scope, &[formula], players)?.remove(0))
    }

    fn input(&mut self, scope: &Scope, input: usize, players: &[usize]) -> Lowered<Value<'g>> {
        let depth = players.len() - 1;
        let first_read = if scope.holds_own[input] { 0 } else { depth };
        let key = Use {
            input,
            depth,
            groups: players[first_read..].into(),
        };
        if let Some(value) = self.known.get(&key) {
            return Ok(value.clone());
        }
        let value = self.symbol(scope, &scope.symbols[input], players)?;
        self.known.insert(key, value.clone());
        Ok(value)
    }

    fn symbol(&mut self, scope: &Scope, symbol: &Symbol, players: &[usize]) -> Lowered<Value<'g>> {
        let depth = players.len() - 1;
        let group = players[depth];
        match symbol {
            Symbol::Step => Ok(self.builder.step()),
            Symbol::Label => Ok(self.builder.constant(scope.groups[group].label.unwrap_or(0.0))),
            Symbol::Variable(Sort::Noise, _) if depth > 0 => Err(
                "a mean is over states and actions, so it cannot read the noise; write own(...) for the player's"
                    .into(),
            ),
            &Symbol::Variable(sort, place) => {
                let variables = scope.variables(sort);
                let axis = grid::axis(depth, sort, variables, place);
                Ok(self.builder.variable(axis, variables[place].values()))
            }
            Symbol::Here { population } => self.here(scope, population.unwrap_or(group), players),
            Symbol::Mean { population, of } => self.mean(scope, population.unwrap_or(group), *of, players),
            Symbol::Own(_) if depth == 0 => Err("own(...) has a meaning only inside mean(...); remove it here".into()),
            Symbol::Own(of) => self.lower_one(scope, *of, &players[..depth]),
            Symbol::Entry { array, indices } => {
                let indices = self.lower(scope, indices, players)?;
                Ok(self.builder.entry(&scope.arrays[array], &indices))
            }
        }
    }

    /// `sum` + `weight` × `term`.
    fn add_multiple(&mut self, sum: &Value<'g>, weight: f64, term: &Value<'g>) -> Value<'g> {
        let weight = self.builder.constant(weight);
        let multiple = self.builder.apply(Operation::Multiply, &weight, term);
        self.builder.apply(Operation::Add, sum, &multiple)
    }

    /// The mass that `group` feels in the state of the last of `players`.
    fn here(&mut self, scope: &Scope, group: usize, players: &[usize]) -> Lowered<Value<'g>> {
        let pairs = scope.grid.pair_axes(players.len() - 1);
        let states = pairs.only(|axis| axis.sort == Sort::State);
        if scope.groups[group].own.is_some() {
            let masses = self.builder.crowd(scope.grid.states_of(group), states, &pairs);
            return self.per_member(scope, group, &masses, players);
        }
        let mut felt = self.builder.constant(0.0);
        for &Neighbour { group, weight } in &scope.groups[group].neighbours {
            let masses = self.builder.crowd(scope.grid.states_of(group), states.clone(), &pairs);
            felt = self.add_multiple(&felt, weight, &masses);
        }
        Ok(felt)
    }

    /// `sum` over the mass that `group` really has. Among N players, that is not quite its share, and may be 0.
    fn per_member(&mut self, scope: &Scope, group: usize, sum: &Value<'g>, players: &[usize]) -> Lowered<Value<'g>> {
        let mass = self.total(scope, group, scope.graph.constant(1.0), players)?;
        let quotient = self.builder.apply(Operation::Divide, sum, &mass);
        Ok(self.builder.apply(Operation::Gate, &mass, &quotient))
    }

    /// The mean of `formula` that `group` feels.
    fn mean(&mut self, scope: &Scope, group: usize, formula: Expr, players: &[usize]) -> Lowered<Value<'g>> {
        if scope.groups[group].label.is_none() {
            let sum = self.total(scope, group, formula, players)?;
            return self.per_member(scope, group, &sum, players);
        }
        let mut felt = self.builder.constant(0.0);
        for &Neighbour { group, weight } in &scope.groups[group].neighbours {
            let sum = self.total(scope, group, formula, players)?;
            felt = self.add_multiple(&felt, weight, &sum);
        }
        Ok(felt)
    }

    /// The sum of `formula` over the masses of `group`.
    fn total(&mut self, scope: &Scope, group: usize, formula: Expr, players: &[usize]) -> Lowered<Value<'g>> {
        let depth = players.len();
        let term = self.lower_one(scope, formula, &[players, &[group]].concat())?;
        let summed = term.axes.only(|axis| axis.player == depth);
        let masses = self
            .builder
            .crowd(scope.grid.states_of(group), summed, &scope.grid.pair_axes(depth));
        Ok(self.builder.weighted(&masses, &term))
    }
}
