//! What the words of a formula mean. Errors are messages; the parser adds the place.

use std::sync::Arc;

use crate::{Array, Expr};

/// The built-in functions.
pub(crate) const FUNCTIONS: [&str; 10] = ["exp", "ln", "log", "sqrt", "abs", "sin", "cos", "tanh", "min", "max"];

/// More of them. These count only before a bracket, so a model may have variables of the same names.
pub(crate) const UNRESERVED_FUNCTIONS: [&str; 4] = ["mod", "floor", "if", "sum"];

/// Words of this many bytes get no suggestion: comparing two costs the product of their lengths.
const TOO_LONG: usize = 100;

/// Gives meaning to a formula's variables, and to functions beyond the built-in ones.
pub trait Names<'g> {
    /// The value of the variable `name`, or `None` if there is no such variable.
    fn variable(&mut self, name: &str) -> Option<Result<Expr<'g>, String>>;

    /// Every variable and function that it knows, for suggestions.
    fn known(&self) -> Vec<String>;

    /// Whether `function` takes names for arguments, as `mu(S)` does.
    fn takes_names(&self, _function: &str) -> bool {
        false
    }

    /// The value of a function that [takes names](Self::takes_names). Each is as written, quotes included.
    fn look_up(&mut self, function: &str, _names: &[&str]) -> Result<Expr<'g>, String> {
        Err(format!("`{function}` takes no names"))
    }

    /// The value of a function of one formula, or `None` if there is no such function.
    fn function(&mut self, _function: &str, _argument: Expr<'g>) -> Option<Result<Expr<'g>, String>> {
        None
    }

    /// The text that `name` stands for, if it is a named formula.
    #[doc(hidden)]
    fn definition(&mut self, _name: &str) -> Option<Arc<str>> {
        None
    }

    /// The array `name`, if there is one.
    #[doc(hidden)]
    fn array(&mut self, _name: &str) -> Option<Array> {
        None
    }

    /// The entry of `array` at `indices`, one for each of its axes. It must be NaN where there is none.
    #[doc(hidden)]
    fn entry(&mut self, array: &Array, indices: &[Expr<'g>]) -> Result<Expr<'g>, String> {
        array.entry(indices)
    }
}

/// A plain list of variables.
#[derive(Debug, Clone)]
pub struct Variables<'g>(Vec<(String, Expr<'g>)>);

impl<'g> Variables<'g> {
    /// The variables with these names and values.
    pub fn new(variables: impl IntoIterator<Item = (impl Into<String>, Expr<'g>)>) -> Self {
        Self(
            variables
                .into_iter()
                .map(|(name, value)| (name.into(), value))
                .collect(),
        )
    }
}

impl<'g> Names<'g> for Variables<'g> {
    fn variable(&mut self, name: &str) -> Option<Result<Expr<'g>, String>> {
        self.0
            .iter()
            .find(|(known, _)| known == name)
            .map(|&(_, value)| Ok(value))
    }

    fn known(&self) -> Vec<String> {
        self.0.iter().map(|(name, _)| name.clone()).collect()
    }
}

pub(crate) fn is_word_letter(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

/// Whether a formula could use `name` for a variable: a word that starts with no digit and is not built in.
pub fn is_free_name(name: &str) -> bool {
    name.starts_with(|first: char| !first.is_numeric())
        && name.chars().all(is_word_letter)
        && name != "pi"
        && !FUNCTIONS.contains(&name)
}

/// The candidate that `word` is most likely a misspelling of, if any is near.
pub fn nearest<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = word.to_lowercase();
    let distance_if_near = |candidate: &str| {
        if word.len() >= TOO_LONG || candidate.len() >= TOO_LONG {
            return None;
        }
        // A third of the letters may be wrong, but never all of the candidate's.
        let third = word.len().max(candidate.len()).div_ceil(3);
        let allowed = third.min(candidate.len().saturating_sub(1));
        let distance = strsim::damerau_levenshtein(&word, &candidate.to_lowercase());
        (distance <= allowed).then_some(distance)
    };
    candidates
        .into_iter()
        .filter_map(|candidate| Some((distance_if_near(candidate)?, candidate)))
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, near)| near)
}
