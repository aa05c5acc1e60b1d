//! A value of a model file that knows its place, so that every fault names its field and its mend.

use mfg_formula::{Expr, Graph, Names, nearest};
use serde_json::Value;

use super::ModelError;

/// A [`ModelError`] that does not know its file yet.
#[derive(Debug)]
pub(crate) struct Fault {
    field: String,
    message: String,
}

pub(crate) type Read<T> = Result<T, Fault>;

impl Fault {
    pub(crate) fn new(field: &str, message: impl Into<String>) -> Self {
        Self {
            field: field.into(),
            message: message.into(),
        }
    }

    pub(crate) fn in_file(self, file: &str) -> ModelError {
        ModelError {
            file: file.into(),
            field: self.field,
            message: self.message,
        }
    }
}

/// Whether two keys differ only in letter case, spaces around them, and `-` for `_`.
pub(crate) fn same_word(a: &str, b: &str) -> bool {
    let fold = |byte: u8| if byte == b'-' { b'_' } else { byte.to_ascii_lowercase() };
    a.trim().bytes().map(fold).eq(b.trim().bytes().map(fold))
}

/// Says that `word` is no known `what`, and what to write.
pub(crate) fn unknown<'a>(what: &str, word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<&str> = known.into_iter().collect();
    let mend = match nearest(word, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None if known.is_empty() => "there are none".into(),
        None => format!(
            "use one of {}{}",
            known[..known.len().min(24)].join(", "),
            if known.len() > 24 { ", ..." } else { "" }
        ),
    };
    format!("unknown {what} `{}`; {mend}", shorten(word))
}

fn shorten(text: &str) -> String {
    text.char_indices()
        .nth(60)
        .map_or_else(|| text.into(), |(end, _)| format!("{}...", &text[..end]))
}

pub(super) fn child_path(parent: &str, key: &str) -> String {
    match (parent, key.parse::<usize>()) {
        ("", _) => shorten(key),
        (_, Ok(index)) => format!("{parent}[{index}]"),
        _ => format!("{parent}.{}", shorten(key)),
    }
}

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
        self.value.as_f64().ok_or_else(|| match self.value.as_str() {
            Some(text) if text.replace(',', ".").trim().parse::<f64>().is_ok() => self.is_not(if text.contains(',') {
                "a number with a decimal point, not a comma"
            } else {
                "the number without quotes"
            }),
            _ => self.is_not("a number"),
        })
    }

    /// A number for which `holds`, which `expected` puts in words.
    pub(crate) fn number_if(&self, holds: impl Fn(f64) -> bool, expected: &str) -> Read<f64> {
        Some(self.number()?)
            .filter(|&number| holds(number))
            .ok_or_else(|| self.is_not(expected))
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
        self.value
            .as_f64()
            .map_or_else(|| self.text().map(str::to_string), |number| Ok(number.to_string()))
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
        Ok(map
            .iter()
            .map(|(key, value)| {
                (
                    key.as_str(),
                    Field {
                        value,
                        path: child_path(&self.path, key),
                    },
                )
            })
            .collect())
    }

    /// An object that has no key but these, in any letter case.
    pub(crate) fn table(&self, keys: &[&'static str]) -> Read<Table<'a>> {
        let mut members: Vec<(&str, Field)> = Vec::new();
        for (written, field) in self.entries()? {
            let Some(&key) = keys.iter().find(|key| same_word(key, written)) else {
                return Err(field.fault(unknown(
                    "key",
                    written,
                    keys.iter().copied().filter(|key| !key.starts_with('$')),
                )));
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
        keys.iter()
            .find_map(|key| self.get(key))
            .map_or(Ok(()), |field| Err(field.fault(format!("{reason}; remove it"))))
    }

    /// What `read` makes of the field, or `default` without it.
    pub(crate) fn or<T>(&self, key: &str, default: T, read: impl FnOnce(&Field<'a>) -> Read<T>) -> Read<T> {
        self.get(key).map_or(Ok(default), read)
    }
}
