//! What starts with a word: a variable, an index of a sum, a definition, an entry of an array, or a call.

use super::calls::Taken;
use super::{FormulaError, Meaning, Parsed, Parser};
use crate::Array;
use crate::names::{FUNCTIONS, UNRESERVED_FUNCTIONS, is_word_letter, nearest};

// How much a message quotes, so that a huge model still gives a short one.
const CHARACTERS_OF_A_NAME: usize = 60;
const NAMES_LISTED: usize = 24;

fn word_length(text: &str) -> usize {
    text.find(|letter| !is_word_letter(letter)).unwrap_or(text.len())
}

impl<'a, 'g> Parser<'a, 'g> {
    /// The word that comes next, which may be empty. It is not read yet.
    pub(super) fn next_word(&mut self) -> &'a str {
        let rest = self.rest();
        &rest[..word_length(rest)]
    }

    /// The same, with a second word after a point, as in `prey.mean`.
    fn next_dotted_word(&mut self) -> &'a str {
        let first = self.next_word();
        let rest = self.rest();
        match rest[first.len()..].strip_prefix('.') {
            Some(second) if second.starts_with(char::is_alphabetic) => &rest[..first.len() + 1 + word_length(second)],
            _ => first,
        }
    }

    pub(super) fn word(&mut self) -> Parsed<'g> {
        let word = self.next_dotted_word();
        if word.is_empty() {
            return Err(self.unexpected("a value"));
        }
        let start = self.at;
        self.at += word.len();
        let index = self.context.indices.iter().rfind(|(name, _)| name == word);
        let index = index.map(|&(_, value)| value);
        let meaning = if self.take(&["("]).is_some() {
            self.call(word)?
        } else if word == "pi" {
            Some(Ok(self.graph.constant(std::f64::consts::PI)))
        } else if let Some(value) = index {
            Some(Ok(self.graph.constant(value)))
        } else if let Some(text) = self.names.definition(word) {
            Some(Ok(self.definition(word, &text, start)?))
        } else if let Some(array) = self.names.array(word) {
            self.entry(&array)?
        } else {
            self.names.variable(word)
        };
        let value = meaning.unwrap_or_else(|| Err(self.unknown(word)));
        let value = value.map_err(|message| self.error(start, message))?;
        if self.rest().starts_with('[') {
            let mend = "only a parameter that is a list or a file takes indices, all in one bracket, as in c[i, j]";
            return Err(self.error(self.at, mend));
        }
        Ok(value)
    }

    /// Reads the `text` that `name`, at the byte `start`, stands for.
    fn definition(&mut self, name: &str, text: &str, start: usize) -> Parsed<'g> {
        if let Some(first) = self.context.definitions.iter().position(|open| open == name) {
            let circle = self.context.definitions[first..].join("` uses `");
            let mut error = self.error(
                start,
                format!("the definitions go round in a circle: `{circle}` uses `{name}`; write one without the others"),
            );
            error.is_circle = true;
            return Err(error);
        }
        self.count_rereading(start, text.len())?;
        self.context.definitions.push(name.into());
        let mut inner = Parser {
            graph: self.graph,
            names: self.names,
            text,
            at: 0,
            context: self.context,
        };
        let value = inner.whole();
        self.context.definitions.pop();
        value
    }

    /// Reads the indices after the name of `array`.
    fn entry(&mut self, array: &Array) -> Result<Meaning<'g>, FormulaError> {
        let indices = match self.take(&["["]) {
            Some(_) => self.listed(Self::comparison, "]")?,
            None => Vec::new(),
        };
        if indices.len() != array.shape().len() {
            let lengths: Vec<String> = array.shape().iter().map(usize::to_string).collect();
            return Ok(Some(Err(format!(
                "`{name}` is an array of {} numbers; give it an index for each axis, as in {name}[{}]",
                lengths.join(" by "),
                vec!["0"; lengths.len()].join(", "),
                name = array.name(),
            ))));
        }
        let fixed: Option<Vec<f64>> = indices.iter().map(|index| index.as_constant()).collect();
        Ok(Some(match fixed {
            Some(fixed) if let Some(number) = array.get(fixed.iter().copied()) => Ok(self.graph.constant(number)),
            Some(fixed) if self.context.taken == Taken::Always => Err(array.missing(&fixed)),
            _ => {
                let size = self.graph.size();
                let entry = self.names.entry(array, &indices);
                self.count_rereading(self.at, self.graph.size() - size)?;
                entry
            }
        }))
    }

    fn unknown(&self, word: &str) -> String {
        let known = self.names.known();
        let shown: String = word.chars().take(CHARACTERS_OF_A_NAME).collect();
        let functions = FUNCTIONS.into_iter().chain(UNRESERVED_FUNCTIONS);
        // A lone letter is near `if` by chance.
        let functions = functions.filter(|_| word.len() > 1);
        match nearest(word, known.iter().map(String::as_str).chain(functions)) {
            Some(near) if near == word => format!(
                "`{word}` is misused: a function needs its arguments in brackets, and a variable a `*` before a bracket"
            ),
            Some(near) => format!("unknown name `{shown}`; did you mean `{near}`?"),
            None if known.is_empty() => format!("unknown name `{shown}`; add it to `parameters`"),
            None => format!(
                "unknown name `{shown}`; the names here are: {}",
                known[..known.len().min(NAMES_LISTED)].join(", ")
            ),
        }
    }
}
