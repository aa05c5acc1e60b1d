//! The names that a model declares for all of its formulas: `parameters` and `define`.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use mfg_formula::{Array, Expr, Graph, Names, Variables};
use serde_json::Value;

use super::arrays::read_array;
use super::error::Read;
use super::field::{Field, Table};
use super::key::{Key, Shape};
use super::warnings::{Reading, Warnings};

/// A formula for a whole number, such as `T / dt`, may miss it by this much.
const ROUNDING: f64 = 1e-9;

pub(crate) const PARAMETERS: Key = Key::optional(
    "parameters",
    Shape::ByName(&Shape::AnyOf(&[Shape::Number, Shape::Array])),
    "named numbers for formulas, or arrays: nested lists, or the path of a `.npy` or `.csv` file",
);

pub(crate) const DEFINE: Key = Key::optional(
    "define",
    Shape::ByName(&Shape::Formula),
    "named formulas, which other formulas may use",
);

/// Refuses a `name` that formulas could not use, or that `is_taken`.
pub(crate) fn require_free_name(field: &Field, name: &str, is_taken: bool) -> Read<()> {
    if mfg_formula::is_free_name(name) && !is_taken {
        return Ok(());
    }
    Err(field.fault(
        "formulas cannot use this name, since it is taken or is not one word that starts with a letter; rename it",
    ))
}

enum Meaning {
    Number(f64),
    Array(Array),
    Definition(Arc<str>),
}

#[derive(Default)]
pub(crate) struct Glossary {
    meanings: BTreeMap<String, Meaning>,
    /// The names that some formula has read.
    read: RefCell<BTreeSet<String>>,
}

impl Glossary {
    /// The table's parameters and definitions, none of which may have a `reserved` name.
    pub(crate) fn read(table: &Table, reserved: &[&str], reading: &mut Reading) -> Read<Self> {
        let mut glossary = Self::default();
        for (name, field) in table.or("parameters", Vec::new(), Field::entries)? {
            require_free_name(&field, name, reserved.contains(&name))?;
            let meaning = match read_array(name, &field, reading)? {
                Some(array) => Meaning::Array(array),
                None => Meaning::Number(field.number()?),
            };
            glossary.meanings.insert(name.into(), meaning);
        }
        for (name, field) in table.or("define", Vec::new(), Field::entries)? {
            require_free_name(&field, name, reserved.contains(&name) || glossary.declares(name))?;
            let text = match field.value {
                Value::String(text) => text.as_str().into(),
                Value::Number(number) => number.to_string().into(),
                _ => return Err(field.is_not("a formula in quotes")),
            };
            glossary.meanings.insert(name.into(), Meaning::Definition(text));
        }
        Ok(glossary)
    }

    pub(crate) fn declares(&self, name: &str) -> bool {
        self.meanings.contains_key(name)
    }

    pub(crate) fn has_arrays(&self) -> bool {
        self.meanings
            .values()
            .any(|meaning| matches!(meaning, Meaning::Array(_)))
    }

    /// The formula in `field`, whose other words `scope` explains.
    pub(crate) fn formula<'g>(&self, field: &Field, graph: &'g Graph, scope: &mut dyn Names<'g>) -> Read<Expr<'g>> {
        let mut names = WithGlossary {
            glossary: self,
            graph,
            scope,
        };
        field.formula(graph, &mut names)
    }

    /// A number, or a formula of the parameters.
    pub(crate) fn number(&self, field: &Field) -> Read<f64> {
        if let Some(number) = field.value.as_f64() {
            return Ok(number);
        }
        let graph = Graph::new();
        let formula = self.formula(field, &graph, &mut Variables::new(Vec::<(String, Expr)>::new()))?;
        let number = formula.as_constant().unwrap_or(f64::NAN);
        if number.is_finite() {
            Ok(number)
        } else {
            Err(field.fault(format!("this comes to {number}; write a formula with a finite value")))
        }
    }

    /// The same, if it is whole and from 0 to `most`.
    pub(crate) fn whole(&self, field: &Field, most: usize) -> Read<usize> {
        if !field.value.is_string() {
            return field.whole(most);
        }
        let number = self.number(field)?;
        if (number - number.round()).abs() <= ROUNDING && (0.0..=most as f64).contains(&number.round()) {
            return Ok(number.round() as usize);
        }
        Err(field.fault(format!(
            "this comes to {number}; make it a whole number from 0 to {most}"
        )))
    }

    /// Warns of the names that no formula has read. Refuses a circle among such definitions too.
    pub(crate) fn check_unread(&self, table: &Table, warnings: &mut Warnings) -> Read<()> {
        let read = self.read.borrow().clone();
        let graph = Graph::new();
        for (name, field) in table.or("define", Vec::new(), Field::entries)? {
            if read.contains(name) {
                continue;
            }
            let mut names = WithGlossary {
                glossary: self,
                graph: &graph,
                scope: &mut AnyWord(&graph),
            };
            match graph.parse(name, &mut names) {
                Err(error) if error.is_circle() => return Err(field.fault(error.to_string())),
                _ => warnings.idle(&field.path, "no formula reads it", "use it in one, or remove it"),
            }
        }
        for (name, meaning) in &self.meanings {
            if !read.contains(name) && !matches!(meaning, Meaning::Definition(_)) {
                warnings.unread_parameter(name);
            }
        }
        Ok(())
    }

    fn look_up(&self, name: &str) -> Option<&Meaning> {
        let meaning = self.meanings.get(name)?;
        if !self.read.borrow().contains(name) {
            self.read.borrow_mut().insert(name.into());
        }
        Some(meaning)
    }
}

/// The words of a glossary, and then those of a `scope`.
struct WithGlossary<'a, 'g> {
    glossary: &'a Glossary,
    graph: &'g Graph,
    scope: &'a mut dyn Names<'g>,
}

impl<'g> Names<'g> for WithGlossary<'_, 'g> {
    fn variable(&mut self, name: &str) -> Option<Result<Expr<'g>, String>> {
        match self.glossary.look_up(name) {
            Some(&Meaning::Number(number)) => Some(Ok(self.graph.constant(number))),
            _ => self.scope.variable(name),
        }
    }

    fn known(&self) -> Vec<String> {
        let mut known = self.scope.known();
        known.extend(self.glossary.meanings.keys().cloned());
        known
    }

    fn takes_names(&self, function: &str) -> bool {
        self.scope.takes_names(function)
    }

    fn look_up(&mut self, function: &str, names: &[&str]) -> Result<Expr<'g>, String> {
        self.scope.look_up(function, names)
    }

    fn function(&mut self, function: &str, argument: Expr<'g>) -> Option<Result<Expr<'g>, String>> {
        self.scope.function(function, argument)
    }

    fn definition(&mut self, name: &str) -> Option<Arc<str>> {
        match self.glossary.look_up(name)? {
            Meaning::Definition(text) => Some(text.clone()),
            _ => None,
        }
    }

    fn array(&mut self, name: &str) -> Option<Array> {
        match self.glossary.look_up(name)? {
            Meaning::Array(array) => Some(array.clone()),
            _ => None,
        }
    }

    fn entry(&mut self, array: &Array, indices: &[Expr<'g>]) -> Result<Expr<'g>, String> {
        self.scope.entry(array, indices)
    }
}

/// Lets a definition be read outside any formula, where its words have no meaning yet.
struct AnyWord<'g>(&'g Graph);

impl<'g> Names<'g> for AnyWord<'g> {
    fn variable(&mut self, _name: &str) -> Option<Result<Expr<'g>, String>> {
        Some(Ok(self.0.input(0)))
    }

    fn known(&self) -> Vec<String> {
        vec!["mean".into(), "own".into()]
    }

    fn function(&mut self, _function: &str, argument: Expr<'g>) -> Option<Result<Expr<'g>, String>> {
        Some(Ok(argument))
    }
}
