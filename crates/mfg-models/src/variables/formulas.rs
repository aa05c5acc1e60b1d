//! Reading the formulas of each group into tensors.

use mfg_formula::analysis::terms;
use mfg_formula::{Expr, Operation};

use super::audit::Formula;
use super::grid::{self, MOST_VARIABLES};
use super::lowering::Lowering;
use super::moves::{Moves, Next, Noise};
use super::scope::{Purpose, Scope, Symbol};
use super::tensors::{Axes, Sort, Value};
use super::variable::read_values;
use super::{Variable, keys};
use crate::file::{Field, Glossary, Read, Table, require_free_name, unknown};

/// The most draws that a step's moves may go through: the pairs of all groups, times the combinations of the noise.
const MOST_DRAWS: f64 = 5e8;

/// All that a file says of one group. But for `initial`, each is read on the frame of the pairs.
pub(super) struct Formulas {
    /// On the frame of the states. Their product gives the start.
    pub(super) initial: Vec<Formula>,
    pub(super) legal: Option<Formula>,
    /// Their sum is paid at each step but the last.
    pub(super) rewards: Vec<Formula>,
    pub(super) final_rewards: Vec<Formula>,
    pub(super) moves: Moves,
}

pub(super) struct Reader<'a, 'g> {
    pub(super) table: &'a Table<'a>,
    pub(super) glossary: &'a Glossary,
    pub(super) is_taken: &'a dyn Fn(&str) -> bool,
    pub(super) scope: Scope<'a, 'g>,
    pub(super) lowering: Lowering<'g>,
}

impl<'a, 'g> Reader<'a, 'g> {
    pub(super) fn read_group(&mut self, group: usize) -> Read<Formulas> {
        let table = self.table;
        let own = &self.scope.groups[group];
        let noise_fields = own.get(table, "noise").map_or(Ok(Vec::new()), Field::entries)?;
        self.scope.noises = self.read_noise_values(own.get(table, "noise"), &noise_fields)?;
        let pairs = self.scope.grid.pair_axes(0);
        let legal = own.get(table, "legal");
        let mut formulas = Formulas {
            initial: self.read_initial(own.need(table, "initial")?, group)?,
            legal: legal
                .map(|field| self.read(field, Purpose::Legal, group, &pairs))
                .transpose()?,
            rewards: Vec::new(),
            final_rewards: Vec::new(),
            moves: self.read_moves(&noise_fields, own.get(table, "next"), group)?,
        };
        for table in std::iter::once(table).chain(&own.own) {
            let rewards = table.or("reward", Vec::new(), |field| self.read_reward(field, group))?;
            let final_rewards = table.or("final_reward", rewards.clone(), |field| self.read_reward(field, group))?;
            formulas.rewards.extend(rewards);
            formulas.final_rewards.extend(final_rewards);
        }
        Ok(formulas)
    }

    fn parse(&mut self, field: &Field, purpose: Purpose) -> Read<Expr<'g>> {
        self.scope.purpose = purpose;
        self.glossary.formula(field, self.scope.graph, &mut self.scope)
    }

    fn lower(&mut self, field: &Field, formula: Expr, group: usize) -> Read<Value<'g>> {
        let value = self.lowering.lower_one(&self.scope, formula, &[group]);
        value.map_err(|message| field.fault(message))
    }

    /// The `value` of the formula in `field`, to be read on `frame`.
    fn root(&mut self, field: &Field, value: &Value<'g>, frame: &Axes) -> Read<Formula> {
        let operand = self.lowering.builder.root(value, frame);
        self.lowering.check_size().map_err(|message| field.fault(message))?;
        Ok(Formula {
            path: field.path.clone(),
            operand,
            axes: value.axes.clone(),
        })
    }

    fn read(&mut self, field: &Field, purpose: Purpose, group: usize, frame: &Axes) -> Read<Formula> {
        let formula = self.parse(field, purpose)?;
        let value = self.lower(field, formula, group)?;
        self.root(field, &value, frame)
    }

    /// The place of the state variable `name`, which is a key in `field`.
    fn state_variable(&self, name: &str, field: &Field) -> Read<usize> {
        let states = &self.scope.grid.states;
        let place = states.iter().position(|state| state.name() == name);
        place.ok_or_else(|| field.fault(unknown("state variable", name, states.iter().map(Variable::name))))
    }

    fn read_initial(&mut self, field: &Field, group: usize) -> Read<Vec<Formula>> {
        let states = &self.scope.grid.states;
        let frame = grid::axes(0, Sort::State, states);
        let Ok(entries) = field.entries() else {
            return Ok(vec![self.read(field, Purpose::Initial, group, &frame)?]);
        };
        let mut factors = Vec::new();
        for (name, own) in &entries {
            let place = self.state_variable(name, own)?;
            let factor = self.read(own, Purpose::Initial, group, &frame)?;
            if factor.axes.iter().any(|axis| axis.variable != place) {
                return Err(own.fault(format!(
                    "in this form the variables start independently, so this may read only `{name}`; or write `initial` as one formula"
                )));
            }
            factors.push(factor);
        }
        match states
            .iter()
            .find(|state| entries.iter().all(|(name, _)| *name != state.name()))
        {
            Some(state) => Err(field.fault(format!(
                "`{}` is missing; add it, as 1 if it starts evenly",
                state.name()
            ))),
            None => Ok(factors),
        }
    }

    /// The reward in up to three parts: what is fixed, what varies by state alone, and the rest. Only the last is dear.
    fn read_reward(&mut self, field: &Field, group: usize) -> Read<Vec<Formula>> {
        let formula = self.parse(field, Purpose::RewardOrChance)?;
        let terms: Vec<Expr> = terms(formula, &(0..usize::MAX))
            .iter()
            .map(|term| term.factor * term.core)
            .collect();
        let values = self.lowering.lower(&self.scope, &terms, &[group]);
        let mut parts: [Option<Value>; 3] = Default::default();
        for value in values.map_err(|message| field.fault(message))? {
            let part = match (value.varies, value.axes.has(Sort::Action)) {
                (false, _) => &mut parts[0],
                (true, false) => &mut parts[1],
                (true, true) => &mut parts[2],
            };
            *part = Some(match part {
                Some(sum) => self.lowering.builder.apply(Operation::Add, sum, &value),
                None => value,
            });
        }
        let pairs = self.scope.grid.pair_axes(0);
        parts
            .iter()
            .flatten()
            .map(|part| self.root(field, part, &pairs))
            .collect()
    }

    fn read_noise_values(&self, whole: Option<&Field>, fields: &[(&str, Field)]) -> Read<Vec<Variable>> {
        let mut noises = Vec::new();
        let mut draws = (self.scope.groups.len() * self.scope.grid.pair_count()) as f64;
        if let Some(whole) = whole.filter(|_| fields.len() > MOST_VARIABLES) {
            return Err(whole.is_not(&format!("at most {MOST_VARIABLES} variables")));
        }
        for (name, field) in fields {
            require_free_name(field, name, (self.is_taken)(name) || self.scope.grid.declares(name))?;
            if !field.value.is_object() {
                return Err(field.is_not("an object such as {\"values\": [-1, 0, 1]}"));
            }
            let values = read_values(field.table(keys::DRAW)?.need("values")?, self.glossary)?;
            draws *= values.len() as f64;
            if draws > MOST_DRAWS {
                return Err(field.fault(format!(
                    "with this, the states, actions and noise have {draws:.1e} combinations, over the limit of {MOST_DRAWS:e}; give it fewer values"
                )));
            }
            noises.push(Variable::new(name, values));
        }
        Ok(noises)
    }

    fn read_noise(&mut self, variable: Variable, field: &Field, group: usize) -> Read<Noise> {
        let count = variable.values().len();
        let pairs = self.scope.grid.pair_axes(0);
        let table = field.table(keys::DRAW)?;
        let Some(list) = table.get("chances") else {
            let equal = self.lowering.builder.constant(1.0 / count as f64);
            return Ok(Noise {
                variable,
                path: field.path.clone(),
                chances: vec![self.root(field, &equal, &pairs)?; count],
            });
        };
        let items = list.list()?;
        if items.len() != count {
            return Err(list.is_not(&format!("a list of {count}, with a chance for each value")));
        }
        let chances = items
            .iter()
            .map(|item| self.read(item, Purpose::RewardOrChance, group, &pairs));
        Ok(Noise {
            chances: chances.collect::<Read<_>>()?,
            path: list.path.clone(),
            variable,
        })
    }

    fn read_moves(&mut self, noise_fields: &[(&str, Field)], next: Option<&Field>, group: usize) -> Read<Moves> {
        let grid = self.scope.grid;
        let mut noises = Vec::new();
        for (variable, (_, field)) in self.scope.noises.clone().into_iter().zip(noise_fields) {
            noises.push(self.read_noise(variable, field, group)?);
        }
        let mut fields = vec![None; grid.states.len()];
        for (name, field) in next.map_or(Ok(Vec::new()), Field::entries)? {
            let place = self.state_variable(name, &field)?;
            fields[place] = Some(field);
        }
        let frame = grid::axes(0, Sort::Noise, &self.scope.noises).union(&grid.pair_axes(0));
        let mut nexts = Vec::new();
        let mut stride = grid.state_count;
        for (place, (variable, field)) in grid.states.iter().zip(&fields).enumerate() {
            let formula = match field {
                Some(field) => self.parse(field, Purpose::Next)?,
                None => self.scope.input(Symbol::Variable(Sort::State, place)),
            };
            let field = field.as_ref().map_or_else(|| self.table.need("states"), Ok)?;
            let value = self.lower(field, formula, group)?;
            let on_grid = self.lowering.builder.place(variable, &value);
            stride /= variable.values().len();
            nexts.push(Next {
                variable: variable.clone(),
                stride,
                period: formula.period(),
                value: self.root(field, &value, &frame)?,
                place: self.root(field, &on_grid, &frame)?.operand,
            });
        }
        Ok(Moves::new(noises, nexts, grid.pair_count(), frame))
    }
}
