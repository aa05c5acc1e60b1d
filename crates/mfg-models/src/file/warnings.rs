//! What a valid model says that has no effect, or another than its author may think.

use std::collections::BTreeSet;
use std::path::Path;

use super::field::Field;

/// A generated file can repeat one slip thousands of times.
const MOST_SHOWN: usize = 20;

/// What a reader needs beside the file's content, and where it leaves its warnings.
pub(crate) struct Reading<'a> {
    /// The file's paths are relative to this.
    pub(crate) folder: &'a Path,
    /// Whether a TNTP file's tolls and lengths can count.
    pub(crate) prices_tntp: bool,
    pub(crate) warnings: Warnings,
}

impl<'a> Reading<'a> {
    /// For a part of a model whose warnings are not wanted.
    pub(crate) fn aside(folder: &'a Path) -> Self {
        Self {
            folder,
            prices_tntp: true,
            warnings: Warnings::default(),
        }
    }
}

/// What a principal can do that makes a warning untrue.
pub(crate) enum Excuse {
    /// It sets a number under this top-level key.
    Sets(&'static str),
    /// It chooses this parameter, and its objective reads that choice.
    Weighs(String),
}

struct Warning {
    text: String,
    excuse: Option<Excuse>,
}

/// Full sentences, each of which names a field and a mend.
#[derive(Default)]
pub(crate) struct Warnings(Vec<Warning>);

fn no_effect(path: &str, reason: &str, mend: &str) -> String {
    format!("`{path}` has no effect, since {reason}; {mend}.")
}

impl Warnings {
    pub(crate) fn add(&mut self, text: String) {
        self.0.push(Warning { text, excuse: None });
    }

    /// Warns that the field at `path` has no effect.
    pub(crate) fn idle(&mut self, path: &str, reason: &str, mend: &str) {
        self.add(no_effect(path, reason, mend));
    }

    /// The same, unless a principal sets a number under the top-level `key`.
    pub(crate) fn idle_unless_chosen(&mut self, key: &'static str, path: &str, reason: &str, mend: &str) {
        self.0.push(Warning {
            text: no_effect(path, reason, mend),
            excuse: Some(Excuse::Sets(key)),
        });
    }

    /// Warns of a `field` that concerns only later steps, in a game that has none.
    pub(crate) fn idle_without_moves(&mut self, field: &Field) {
        self.idle(
            &field.path,
            "with a `horizon` of 0 no one moves",
            "raise the `horizon`, or remove it",
        );
    }

    /// Warns that no formula reads the parameter `name`.
    pub(super) fn unread_parameter(&mut self, name: &str) {
        let path = format!("parameters.{name}");
        self.0.push(Warning {
            text: no_effect(&path, "no formula reads it", "use it in one, or remove it"),
            excuse: Some(Excuse::Weighs(name.to_string())),
        });
    }

    /// Each warning once, but for those whose excuse `holds`.
    pub(crate) fn into_sentences(self, holds: impl Fn(&Excuse) -> bool) -> Vec<String> {
        let mut seen = BTreeSet::new();
        let mut sentences = Vec::new();
        for Warning { text, excuse } in self.0 {
            if !excuse.as_ref().is_some_and(&holds) && seen.insert(text.clone()) {
                sentences.push(text);
            }
        }
        if sentences.len() > MOST_SHOWN + 1 {
            let hidden = sentences.split_off(MOST_SHOWN).len();
            sentences.push(format!(
                "The model has {hidden} more warnings; mend those above to see them."
            ));
        }
        sentences
    }
}
