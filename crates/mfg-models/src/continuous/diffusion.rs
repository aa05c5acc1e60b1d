//! The `diffusion` kind of model file: a continuous game written as formulas.

use std::cell::RefCell;
use std::collections::BTreeSet;

use mfg_core::continuous::{ContinuousGame, Control, Equations, Expr, Problem, Setup, Symbols};
use mfg_formula::Names;

use super::indices;
use super::shared::{compile, gaussian, read_state};
use super::volatility::check_sign;
use crate::file::Shape::{ByName, Formula, Number, Object, Pair};
use crate::file::{
    DEFINE, DURATION, Fault, Field, Glossary, Key, PARAMETERS, Read, Reading, Table, Warnings, require_free_name,
};

pub(crate) const KEYS: &[Key] = &[
    DURATION,
    PARAMETERS,
    DEFINE,
    Key::required("states", ByName(&Object(STATE)), ""),
    Key::required("controls", ByName(&Object(CONTROL)), ""),
    Key::required("running_cost", Formula, "a formula"),
    Key::required("terminal_cost", Formula, "a formula").shared_row(),
];

const STATE: &[Key] = &[
    gaussian("initial"),
    Key::required("drift", Formula, ""),
    Key::required("volatility", Formula, ""),
    Key::optional(
        "domain",
        Pair(&Number),
        "an interval that the grids must cover, not a wall",
    ),
];

const CONTROL: &[Key] = &[Key::optional("min", Number, ""), Key::optional("max", Number, "")];

const RESERVED: [&str; 3] = ["t", "mean", "density"];

/// A control's name is compared with this many states at most, so that a huge file is refused quickly.
const MOST_COMPARED: usize = 100;

struct Diffusion<'a> {
    setup: Setup,
    glossary: Glossary,
    drift: Vec<Field<'a>>,
    volatility: Vec<Field<'a>>,
    running_cost: Field<'a>,
    terminal_cost: Field<'a>,
    /// The first formula that did not parse; the trait has no way to return it.
    fault: RefCell<Option<Fault>>,
    /// The names that some formula has read.
    read_names: RefCell<BTreeSet<String>>,
}

pub(crate) fn read(table: &Table, reading: &mut Reading) -> Read<Problem> {
    let glossary = Glossary::read(table, &RESERVED, reading)?;
    let mut setup = Setup::new(table.need("T")?.positive()?, Vec::new(), Vec::new());
    let mut drift = Vec::new();
    let mut volatility = Vec::new();
    let is_taken = |name: &str| RESERVED.contains(&name) || glossary.declares(name);
    for (name, field) in table.need("states")?.entries()? {
        require_free_name(&field, name, is_taken(name))?;
        let own = field.table(STATE)?;
        let mut state = read_state(name, own.need("initial")?)?;
        if let Some(domain) = own.get("domain") {
            let [low, high] = domain.pair("[low, high]")?;
            state.domain = Some([low.number()?, high.number()?]);
        }
        setup.states.push(state);
        drift.push(own.need("drift")?.clone());
        volatility.push(own.need("volatility")?.clone());
    }
    for (name, field) in table.need("controls")?.entries()? {
        let is_state = setup.states.iter().take(MOST_COMPARED).any(|state| state.name == name);
        // `mfg eval` prints controls by name beside `value`.
        require_free_name(&field, name, is_taken(name) || name == "value" || is_state)?;
        let bounds = field.table(CONTROL)?;
        let min = bounds.or("min", f64::NEG_INFINITY, Field::number)?;
        let max = bounds.or("max", f64::INFINITY, Field::number)?;
        setup.controls.push(Control::new(name).within(min, max));
    }
    let game = Diffusion {
        setup,
        glossary,
        drift,
        volatility,
        running_cost: table.need("running_cost")?.clone(),
        terminal_cost: table.need("terminal_cost")?.clone(),
        fault: RefCell::default(),
        read_names: RefCell::default(),
    };
    let compiled = compile(&game);
    // A formula that did not parse is the cause of whatever else went wrong.
    if let Some(fault) = game.fault.take() {
        return Err(fault);
    }
    game.check_indices()?;
    let problem = compiled?;
    game.glossary.check_unread(table, &mut reading.warnings)?;
    game.warn(&mut reading.warnings);
    Ok(problem)
}

impl Diffusion<'_> {
    fn check_indices(&self) -> Read<()> {
        if !self.glossary.has_arrays() {
            return Ok(());
        }
        for field in self.drift.iter().chain(&self.volatility).chain([&self.running_cost]) {
            indices::check(field, 0.0, &self.setup, &self.glossary)?;
        }
        indices::check(&self.terminal_cost, self.setup.duration, &self.setup, &self.glossary)
    }

    /// Warns of the controls that the formulas, once parsed, leave unread, and of negative volatilities.
    fn warn(&self, warnings: &mut Warnings) {
        let read_names = self.read_names.borrow();
        for control in &self.setup.controls {
            if !read_names.contains(&control.name) {
                let path = format!("controls.{}", control.name);
                let mend = "use it in a `drift` or the `running_cost`, or remove it";
                warnings.idle(&path, "no formula reads it", mend);
            }
        }
        for field in &self.volatility {
            check_sign(field, &self.setup, &self.glossary, warnings);
        }
    }

    fn parse<'g>(&self, field: &Field, at: &Symbols<'g>) -> Read<Expr<'g>> {
        let formula = self
            .glossary
            .formula(field, at.time().graph(), &mut Scope { game: self, at })?;
        if formula.as_constant().is_some_and(|number| !number.is_finite()) {
            return Err(field.is_not("a formula with a finite value"));
        }
        Ok(formula)
    }
}

impl ContinuousGame for Diffusion<'_> {
    fn setup(&self) -> Setup {
        self.setup.clone()
    }

    fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g> {
        let parse = |field: &Field| {
            self.parse(field, at).unwrap_or_else(|fault| {
                self.fault.borrow_mut().get_or_insert(fault);
                at.constant(0.0)
            })
        };
        Equations::new(
            self.drift.iter().map(parse).collect(),
            self.volatility.iter().map(parse).collect(),
            parse(&self.running_cost),
            parse(&self.terminal_cost),
        )
    }
}

/// What the words in the formulas mean.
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
            _ => return None,
        }))
    }

    fn known(&self) -> Vec<String> {
        let Setup { states, controls, .. } = &self.game.setup;
        let own = states
            .iter()
            .map(|state| state.name.as_str())
            .chain(controls.iter().map(|control| control.name.as_str()));
        own.chain(RESERVED).map(str::to_string).collect()
    }

    fn function(&mut self, function: &str, argument: Expr<'g>) -> Option<Result<Expr<'g>, String>> {
        (function == "mean").then(|| Ok(self.at.mean(argument)))
    }
}
