//! A value of a model file that knows its place, so that every fault names its field and its mend.

use mfg_formula::{Expr, Graph, Names};
use serde_json::Value;

use super::error::{Fault, Read};
use super::key::Key;
use super::words::{child_path, same_word, shorten, unknown};

/// A value, and the path that leads to it, such as `initial[0].mass`.
#[derive(Debug, Clone)]
pub(crate) struct Field<'a> {
    pub(crate) value: &'a Value,
    pub(crate) path: String,
}

impl<'a> Field<'a> {
    pub(crate) fn root(value: &'a Value) -> Self {
        Self {
            value,
            path: String::new(),
        }
    }

    pub(crate) fn fault(&self, message: impl Into<String>) -> Fault {
        Fault::new(&self.path, message)
    }

    /// The fault of a value that is not `expected`.
    pub(crate) fn is_not(&self, expected: &str) -> Fault {
        let found = match self.value {
            Value::Array(items) => format!("a list of {}", items.len()),
            Value::Object(_) => "an object".into(),
            single => shorten(&single.to_string()),
        };
        self.fault(format!("found {found}; write {expected}"))
    }

    pub(crate) fn number(&self) -> Read<f64> {
        if let Some(number) = self.value.as_f64() {
            return Ok(number);
        }
        let is_number = |text: &&str| text.replace(',', ".").trim().parse::<f64>().is_ok();
        let expected = match self.value.as_str().filter(is_number) {
            Some(text) if text.contains(',') => "a number with a decimal point, not a comma",
            Some(_) => "the number without quotes",
            None => "a number",
        };
        Err(self.is_not(expected))
    }

    /// A number for which `holds`, which `expected` puts in words.
    pub(crate) fn number_if(&self, holds: impl Fn(f64) -> bool, expected: &str) -> Read<f64> {
        let number = self.number()?;
        if holds(number) {
            Ok(number)
        } else {
            Err(self.is_not(expected))
        }
    }

    pub(crate) fn non_negative(&self) -> Read<f64> {
        self.number_if(|number| number >= 0.0, "a number of 0 or more")
    }

    pub(crate) fn positive(&self) -> Read<f64> {
        self.number_if(|number| number > 0.0, "a number above 0")
    }

    /// A number, or a formula in quotes.
    pub(crate) fn formula<'g>(&self, graph: &'g Graph, names: &mut dyn Names<'g>) -> Read<Expr<'g>> {
        match self.value.as_str() {
            Some(text) => graph.parse(text, names).map_err(|error| self.fault(error.to_string())),
            None => self
                .value
                .as_f64()
                .map(|number| graph.constant(number))
                .ok_or_else(|| self.is_not("a number, or a formula in quotes")),
        }
    }

    pub(crate) fn probability(&self) -> Read<f64> {
        self.number_if(|number| (0.0..=1.0).contains(&number), "a number from 0 to 1")
    }

    pub(crate) fn whole(&self, most: usize) -> Read<usize> {
        let fits = |number: f64| number.fract() == 0.0 && (0.0..=most as f64).contains(&number);
        Ok(self.number_if(fits, &format!("a whole number from 0 to {most}"))? as usize)
    }

    pub(crate) fn text(&self) -> Read<&'a str> {
        self.value.as_str().ok_or_else(|| self.is_not("text in quotes"))
    }

    /// Text, or a number that stands for its digits.
    pub(crate) fn name(&self) -> Read<String> {
        match self.value.as_f64() {
            Some(number) => Ok(number.to_string()),
            None => self.text().map(str::to_string),
        }
    }

    /// The position of this text among `options`, in any letter case.
    pub(crate) fn choice(&self, options: &[&str]) -> Read<usize> {
        let text = self.text()?;
        options
            .iter()
            .position(|option| same_word(option, text))
            .ok_or_else(|| self.fault(unknown("value", text, options.iter().copied())))
    }

    pub(crate) fn list(&self) -> Read<Vec<Field<'a>>> {
        let items = self
            .value
            .as_array()
            .ok_or_else(|| self.is_not("a list in square brackets"))?;
        Ok(items
            .iter()
            .enumerate()
            .map(|(index, value)| Field {
                value,
                path: format!("{}[{index}]", self.path),
            })
            .collect())
    }

    /// The items of a list, or else the value itself as the only one.
    pub(crate) fn one_or_list(&self) -> Vec<Field<'a>> {
        self.list().unwrap_or_else(|_| vec![self.clone()])
    }

    /// A list of two, which `expected` puts in words.
    pub(crate) fn pair(&self, expected: &str) -> Read<[Field<'a>; 2]> {
        self.list()
            .ok()
            .and_then(|items| items.try_into().ok())
            .ok_or_else(|| self.is_not(expected))
    }

    /// The members of an object whose keys are the user's own names.
    pub(crate) fn entries(&self) -> Read<Vec<(&'a str, Field<'a>)>> {
        let map = self
            .value
            .as_object()
            .ok_or_else(|| self.is_not("an object in curly brackets"))?;
        let mut entries = Vec::with_capacity(map.len());
        for (key, value) in map {
            let path = child_path(&self.path, key);
            entries.push((key.as_str(), Field { value, path }));
        }
        Ok(entries)
    }

    /// An object that has no key but these, in any letter case.
    pub(crate) fn table(&self, keys: &[Key]) -> Read<Table<'a>> {
        let mut members: Vec<(&str, Field)> = Vec::new();
        for (written, field) in self.entries()? {
            let Some(key) = keys.iter().map(|key| key.name).find(|name| same_word(name, written)) else {
                let known = keys.iter().filter(|key| !key.is_for_editors()).map(|key| key.name);
                return Err(field.fault(unknown("key", written, known)));
            };
            if members.iter().any(|(earlier, _)| *earlier == key) {
                return Err(field.fault(format!("this is a duplicate key: `{key}` is given twice; keep one")));
            }
            members.push((key, field));
        }
        Ok(Table {
            path: self.path.clone(),
            members,
        })
    }
}

/// An object whose keys are known to be right.
pub(crate) struct Table<'a> {
    path: String,
    members: Vec<(&'static str, Field<'a>)>,
}

impl<'a> Table<'a> {
    pub(crate) fn get(&self, key: &str) -> Option<&Field<'a>> {
        self.members
            .iter()
            .find(|(name, _)| *name == key)
            .map(|(_, field)| field)
    }

    pub(crate) fn need(&self, key: &str) -> Read<&Field<'a>> {
        self.get(key)
            .ok_or_else(|| Fault::new(&child_path(&self.path, key), "it is missing; add it"))
    }

    /// The items of a list that may be left out.
    pub(crate) fn list(&self, key: &str) -> Read<Vec<Field<'a>>> {
        self.or(key, Vec::new(), Field::list)
    }

    /// Refuses the first of `keys` that is present.
    pub(crate) fn forbid(&self, keys: &[&str], reason: &str) -> Read<()> {
        match keys.iter().find_map(|key| self.get(key)) {
            Some(field) => Err(field.fault(format!("{reason}; remove it"))),
            None => Ok(()),
        }
    }

    /// What `read` makes of the field, or `default` without it.
    pub(crate) fn or<T>(&self, key: &str, default: T, read: impl FnOnce(&Field<'a>) -> Read<T>) -> Read<T> {
        self.get(key).map_or(Ok(default), read)
    }
}
