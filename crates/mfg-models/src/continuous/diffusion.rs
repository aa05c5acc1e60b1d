//! The `diffusion` kind of model file: a continuous game written as formulas.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};

use mfg_core::continuous::{ContinuousGame, Control, Equations, Expr, Setup, Symbols};
use mfg_formula::Names;

use super::volatility::check_sign;
use super::{compile, read_state};
use crate::Game;
use crate::file::{Fault, Field, Read, Table, Warnings, read_parameters, require_free_name};

pub(super) const KEYS: &[&str] = &["T", "parameters", "states", "controls", "running_cost", "terminal_cost"];

const RESERVED: [&str; 3] = ["t", "mean", "density"];

struct Diffusion<'a> {
    setup: Setup,
    parameters: BTreeMap<&'a str, f64>,
    drift: Vec<Field<'a>>,
    volatility: Vec<Field<'a>>,
    costs: [Field<'a>; 2],
    /// The first formula that did not parse; the trait has no way to return it.
    fault: RefCell<Option<Fault>>,
    /// The names that some formula has read.
    read_names: RefCell<BTreeSet<String>>,
}

pub(super) fn read(table: &Table, warnings: &mut Warnings) -> Read<Game> {
    let parameters = read_parameters(table, &RESERVED)?;
    let mut setup = Setup::new(table.need("T")?.positive()?, Vec::new(), Vec::new());
    let (mut drift, mut volatility) = (Vec::new(), Vec::new());
    let is_taken = |name: &str| RESERVED.contains(&name) || parameters.contains_key(name);
    for (name, field) in table.need("states")?.entries()? {
        require_free_name(&field, name, is_taken(name))?;
        let own = field.table(&["initial", "drift", "volatility", "domain"])?;
        let mut state = read_state(name, own.need("initial")?)?;
        state.domain = own.or("domain", None, |field| {
            field
                .pair("[low, high]")
                .and_then(|[low, high]| Ok(Some([low.number()?, high.number()?])))
        })?;
        setup.states.push(state);
        drift.push(own.need("drift")?.clone());
        volatility.push(own.need("volatility")?.clone());
    }
    for (name, field) in table.need("controls")?.entries()? {
        // `mfg eval` prints controls by name beside `value`.
        require_free_name(
            &field,
            name,
            is_taken(name) || name == "value" || setup.states.iter().take(100).any(|state| state.name == name),
        )?;
        let bounds = field.table(&["min", "max"])?;
        setup.controls.push(Control::new(name).within(
            bounds.or("min", f64::NEG_INFINITY, Field::number)?,
            bounds.or("max", f64::INFINITY, Field::number)?,
        ));
    }
    let costs = [
        table.need("running_cost")?.clone(),
        table.need("terminal_cost")?.clone(),
    ];
    let game = Diffusion {
        setup,
        parameters,
        drift,
        volatility,
        costs,
        fault: RefCell::default(),
        read_names: RefCell::default(),
    };
    let compiled = compile(&game);
    let compiled = game.fault.take().map_or(compiled, Err)?;
    game.warn(warnings);
    Ok(compiled)
}

impl Diffusion<'_> {
    /// Warns of what the formulas, once parsed, leave unread, and of negative volatilities.
    fn warn(&self, warnings: &mut Warnings) {
        let read_names = self.read_names.borrow();
        warnings.unread_parameters(&self.parameters, &read_names);
        for control in self
            .setup
            .controls
            .iter()
            .filter(|control| !read_names.contains(&control.name))
        {
            let path = format!("controls.{}", control.name);
            warnings.idle(
                &path,
                "no formula reads it",
                "use it in a `drift` or the `running_cost`, or remove it",
            );
        }
        self.volatility
            .iter()
            .for_each(|field| check_sign(field, &self.setup, &self.parameters, warnings));
    }
}

impl ContinuousGame for Diffusion<'_> {
    fn setup(&self) -> Setup {
        self.setup.clone()
    }

    fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g> {
        let parse = |field: &Field| {
            let is_number = |formula: &Expr| formula.as_constant().is_none_or(f64::is_finite);
            let parsed = field.formula(at.time().graph(), &mut Scope { game: self, at });
            parsed
                .and_then(|formula| {
                    Some(formula)
                        .filter(is_number)
                        .ok_or_else(|| field.is_not("a formula with a finite value"))
                })
                .unwrap_or_else(|fault| {
                    self.fault.borrow_mut().get_or_insert(fault);
                    at.constant(0.0)
                })
        };
        Equations::new(
            self.drift.iter().map(parse).collect(),
            self.volatility.iter().map(parse).collect(),
            parse(&self.costs[0]),
            parse(&self.costs[1]),
        )
    }
}

struct Scope<'a, 'g> {
    game: &'a Diffusion<'a>,
    at: &'a Symbols<'g>,
}

impl<'g> Names<'g> for Scope<'_, 'g> {
    fn variable(&mut self, name: &str) -> Option<Result<Expr<'g>, String>> {
        let Setup { states, controls, .. } = &self.game.setup;
        self.game.read_names.borrow_mut().insert(name.into());
        Some(Ok(match name {
            "t" => self.at.time(),
            "density" => self.at.density(),
            _ if let Some(index) = states.iter().position(|state| state.name == name) => self.at.state(index),
            _ if let Some(index) = controls.iter().position(|control| control.name == name) => self.at.control(index),
            _ => self.at.constant(*self.game.parameters.get(name)?),
        }))
    }

    fn known(&self) -> Vec<String> {
        let Setup { states, controls, .. } = &self.game.setup;
        let own = states
            .iter()
            .map(|state| state.name.as_str())
            .chain(controls.iter().map(|control| control.name.as_str()));
        own.chain(self.game.parameters.keys().copied())
            .chain(RESERVED)
            .map(str::to_string)
            .collect()
    }

    fn function(&mut self, function: &str, argument: Expr<'g>) -> Option<Result<Expr<'g>, String>> {
        (function == "mean").then(|| Ok(self.at.mean(argument)))
    }
}
