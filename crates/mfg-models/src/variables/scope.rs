//! What the words mean in the formulas of a game with variables. Each becomes a symbol, which is an input of the formula.

use std::collections::HashMap;

use mfg_formula::{Array, Expr, Graph, Names};

use super::Variable;
use super::grid::Grid;
use super::tensors::Sort;
use crate::groups::{Group, find_population};

/// A symbol speaks of "the player", who is another one inside a `mean`. A population is given by its group.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Symbol<'g> {
    Step,
    /// The player's label under a graphon.
    Label,
    Variable(Sort, usize),
    /// The mass in the player's state.
    Here {
        population: Option<usize>,
    },
    Mean {
        population: Option<usize>,
        of: Expr<'g>,
    },
    /// A formula for the player who reads the mean around it.
    Own(Expr<'g>),
    Entry {
        array: String,
        indices: Vec<Expr<'g>>,
    },
}

/// The key whose formula is being read, which says what that may read.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Initial,
    Legal,
    RewardOrChance,
    Next,
}

pub(super) struct Scope<'a, 'g> {
    pub(super) graph: &'g Graph,
    pub(super) grid: &'a Grid,
    pub(super) groups: &'a [Group<'a>],
    has_steps: bool,
    pub(super) purpose: Purpose,
    /// Those of the group whose formulas are being read.
    pub(super) noises: Vec<Variable>,
    /// By input.
    pub(super) symbols: Vec<Symbol<'g>>,
    /// By input, whether it is or holds an `own`.
    pub(super) holds_own: Vec<bool>,
    inputs: HashMap<Symbol<'g>, usize>,
    pub(super) arrays: HashMap<String, Array>,
    /// The variables that have been read, by name.
    pub(super) read: Vec<String>,
}

impl<'a, 'g> Scope<'a, 'g> {
    pub(super) fn new(graph: &'g Graph, grid: &'a Grid, groups: &'a [Group<'a>], has_steps: bool) -> Self {
        Self {
            graph,
            grid,
            groups,
            has_steps,
            purpose: Purpose::RewardOrChance,
            noises: Vec::new(),
            symbols: Vec::new(),
            holds_own: Vec::new(),
            inputs: HashMap::new(),
            arrays: HashMap::new(),
            read: Vec::new(),
        }
    }

    pub(super) fn variables(&self, sort: Sort) -> &[Variable] {
        match sort {
            Sort::State => &self.grid.states,
            Sort::Action => &self.grid.actions,
            Sort::Noise => &self.noises,
        }
    }

    pub(super) fn reads_crowd(&self) -> bool {
        let is_crowd = |symbol: &Symbol| matches!(symbol, Symbol::Here { .. } | Symbol::Mean { .. });
        self.symbols.iter().any(is_crowd)
    }

    pub(super) fn input(&mut self, symbol: Symbol<'g>) -> Expr<'g> {
        if let Some(&input) = self.inputs.get(&symbol) {
            return self.graph.input(input);
        }
        let holds_own = |part: &Expr| part.inputs().into_iter().any(|input| self.holds_own[input]);
        let own = match &symbol {
            Symbol::Own(_) => true,
            Symbol::Mean { of, .. } => holds_own(of),
            Symbol::Entry { indices, .. } => indices.iter().any(holds_own),
            _ => false,
        };
        self.holds_own.push(own);
        self.inputs.insert(symbol.clone(), self.symbols.len());
        self.symbols.push(symbol);
        self.graph.input(self.symbols.len() - 1)
    }

    /// The input of `symbol`, if the formula may read that.
    fn permitted(&mut self, symbol: Symbol<'g>) -> Result<Expr<'g>, String> {
        let refusal = match (&symbol, self.purpose) {
            (Symbol::Variable(Sort::State, _) | Symbol::Label, _)
            | (Symbol::Variable(Sort::Noise, _), Purpose::Next) => None,
            (Symbol::Variable(Sort::Noise, _), _) => {
                Some("only `next` can read the noise; keep its effect in a state variable")
            }
            (_, Purpose::Initial) => Some("`initial` can read only the state and the parameters; remove this"),
            (Symbol::Step, _) if !self.has_steps => Some("a game with an infinite horizon has no step; remove this"),
            (Symbol::Here { .. } | Symbol::Mean { .. }, Purpose::Legal) => {
                Some("`legal` cannot read the crowd; put a penalty in the `reward` instead")
            }
            _ => None,
        };
        refusal.map_or_else(|| Ok(self.input(symbol)), |refusal| Err(refusal.into()))
    }

    /// The population that a word such as `prey.mean` names, if any, and the function.
    fn split<'w>(&self, word: &'w str) -> (Option<usize>, &'w str) {
        match word.split_once('.') {
            Some((name, function)) if let Some(population) = find_population(self.groups, name) => {
                (Some(population), function)
            }
            _ => (None, word),
        }
    }

    fn has_labels(&self) -> bool {
        self.groups[0].label.is_some()
    }
}

impl<'g> Names<'g> for Scope<'_, 'g> {
    fn variable(&mut self, name: &str) -> Option<Result<Expr<'g>, String>> {
        let find = |sort: Sort| {
            let place = self.variables(sort).iter().position(|own| own.name() == name)?;
            Some(Symbol::Variable(sort, place))
        };
        let symbol = match name {
            "n" => Symbol::Step,
            "u" if self.has_labels() => Symbol::Label,
            _ => [Sort::State, Sort::Action, Sort::Noise].into_iter().find_map(find)?,
        };
        if !self.read.iter().any(|read| read == name) {
            self.read.push(name.into());
        }
        Some(self.permitted(symbol))
    }

    fn known(&self) -> Vec<String> {
        let variables = self.grid.states.iter().chain(&self.grid.actions).chain(&self.noises);
        let mut known: Vec<String> = variables.map(|variable| variable.name().into()).collect();
        known.extend(["n", "mu", "mean", "own"].map(String::from));
        known.extend(self.has_labels().then(|| "u".into()));
        for group in self.groups.iter().filter(|group| group.own.is_some()) {
            known.extend(["mean", "mu"].map(|function| format!("{}.{function}", group.name)));
        }
        known
    }

    fn takes_names(&self, function: &str) -> bool {
        self.split(function).1 == "mu" || find_population(self.groups, function).is_some()
    }

    fn look_up(&mut self, function: &str, names: &[&str]) -> Result<Expr<'g>, String> {
        if names != ["here"] {
            let first = self.grid.states[0].name();
            return Err(format!(
                "with variables, write {function}(here); the share in another place is a mean, such as mean({first} == 0)"
            ));
        }
        let population = find_population(self.groups, function).or(self.split(function).0);
        self.permitted(Symbol::Here { population })
    }

    fn function(&mut self, function: &str, argument: Expr<'g>) -> Option<Result<Expr<'g>, String>> {
        let symbol = match self.split(function) {
            (population, "mean") => Symbol::Mean {
                population,
                of: argument,
            },
            (None, "own") => Symbol::Own(argument),
            _ => return None,
        };
        Some(self.permitted(symbol))
    }

    fn entry(&mut self, array: &Array, indices: &[Expr<'g>]) -> Result<Expr<'g>, String> {
        self.arrays.entry(array.name().into()).or_insert_with(|| array.clone());
        Ok(self.input(Symbol::Entry {
            array: array.name().into(),
            indices: indices.into(),
        }))
    }
}
