//! Text to expressions, by recursive descent. From loosest to tightest: one comparison,
//! `+ -`, `* /`, a sign, and `^`, which groups to the right. So `-x^2` is `-(x^2)`.

mod calls;
mod error;
mod words;

pub use error::FormulaError;

use crate::names::is_word_letter;
use crate::{Expr, Graph, Names};
use calls::Taken;

/// The longest formula, in characters.
pub const MOST_CHARACTERS: usize = 100_000;
/// The deepest nesting of brackets, signs and powers.
pub const MOST_NESTING: usize = 100;

/// Sums and definitions have text read again. This bounds the characters of that, over all formulas of a graph.
const MOST_REREAD: usize = 20_000_000;

impl Graph {
    /// Reads the formula `text`, whose words `names` explains.
    pub fn parse<'g>(&'g self, text: &str, names: &mut dyn Names<'g>) -> Result<Expr<'g>, FormulaError> {
        let mut parser = Parser {
            graph: self,
            names,
            text,
            at: 0,
            context: &mut Context {
                depth: 0,
                taken: Taken::Always,
                indices: Vec::new(),
                definitions: Vec::new(),
            },
        };
        parser.whole()
    }
}

/// What the text of a definition shares with the formula that uses it.
struct Context {
    depth: usize,
    taken: Taken,
    /// The index of each open `sum` and its value, the innermost last.
    indices: Vec<(String, f64)>,
    /// The definitions that are being read, the innermost last.
    definitions: Vec<String>,
}

struct Parser<'a, 'g> {
    graph: &'g Graph,
    names: &'a mut dyn Names<'g>,
    text: &'a str,
    /// In bytes.
    at: usize,
    context: &'a mut Context,
}

type Parsed<'g> = Result<Expr<'g>, FormulaError>;

/// A word's value or the message of its misuse; `None` if the word is unknown.
type Meaning<'g> = Option<Result<Expr<'g>, String>>;

impl<'a, 'g> Parser<'a, 'g> {
    /// Reads all of the text.
    fn whole(&mut self) -> Parsed<'g> {
        if let Some((past, _)) = self.text.char_indices().nth(MOST_CHARACTERS) {
            return Err(self.error(
                past,
                format!("the formula is over the limit of {MOST_CHARACTERS} characters; split it into several"),
            ));
        }
        let formula = self.comparison()?;
        if self.rest().is_empty() {
            Ok(formula)
        } else {
            Err(self.unexpected("an operator"))
        }
    }

    fn error(&self, at: usize, message: impl Into<String>) -> FormulaError {
        let definition = self.context.definitions.last().map(String::as_str);
        FormulaError::new(self.text, at, message.into(), definition)
    }

    /// Counts `characters` that the text at the byte `at` has had read again.
    fn count_rereading(&self, at: usize, characters: usize) -> Result<(), FormulaError> {
        // Even a single letter costs a look-up.
        const OVERHEAD: usize = 8;
        if self.graph.add_reread(characters + OVERHEAD) <= MOST_REREAD {
            return Ok(());
        }
        Err(self.error(
            at,
            format!(
                "written out, the sums and definitions are over the limit of {MOST_REREAD} characters; shorten them"
            ),
        ))
    }

    fn unexpected(&mut self, expected: &str) -> FormulaError {
        let rest = self.rest();
        let after_digit = self.text[..self.at].ends_with(|last: char| last.is_ascii_digit());
        let message = match rest.chars().next() {
            None => format!("the formula ends where {expected} should come"),
            Some(',') if after_digit && rest[1..].starts_with(|next: char| next.is_ascii_digit()) => {
                "write decimals with a point, not a comma".into()
            }
            Some('=') => "write `==` to compare".into(),
            Some(found) if expected != "a value" && (found == '(' || is_word_letter(found)) => {
                format!("expected {expected}; to multiply, write `*`")
            }
            Some(found) => format!("found `{found}` where {expected} should come"),
        };
        self.error(self.at, message)
    }

    /// The text from the next character that is not a space.
    fn rest(&mut self) -> &'a str {
        let rest = self.text[self.at..].trim_start();
        self.at = self.text.len() - rest.len();
        rest
    }

    /// Reads the first of `symbols` that comes next, if any does.
    fn take<'s>(&mut self, symbols: &[&'s str]) -> Option<&'s str> {
        let rest = self.rest();
        let symbol = symbols.iter().find(|symbol| rest.starts_with(**symbol))?;
        self.at += symbol.len();
        Some(symbol)
    }

    fn close(&mut self, bracket: &str) -> Result<(), FormulaError> {
        match self.take(&[bracket]) {
            Some(_) => Ok(()),
            None => Err(self.unexpected(&format!("`{bracket}`"))),
        }
    }

    fn comparison(&mut self) -> Parsed<'g> {
        const SYMBOLS: [&str; 6] = ["<=", ">=", "==", "!=", "<", ">"];
        let left = self.sum()?;
        let Some(symbol) = self.take(&SYMBOLS) else {
            return Ok(left);
        };
        let right = self.sum()?;
        if let Some(second) = self.take(&SYMBOLS) {
            return Err(self.error(
                self.at - second.len(),
                "comparisons do not chain; write (a < b) * (b < c)",
            ));
        }
        Ok(match symbol {
            "<=" => left.at_most(right),
            ">=" => right.at_most(left),
            "==" => left.equals(right),
            "!=" => 1.0 - left.equals(right),
            "<" => left.less(right),
            _ => right.less(left),
        })
    }

    fn sum(&mut self) -> Parsed<'g> {
        let mut total = self.product()?;
        while let Some(symbol) = self.take(&["+", "-", "−"]) {
            let term = self.product()?;
            total = if symbol == "+" { total + term } else { total - term };
        }
        Ok(total)
    }

    fn product(&mut self) -> Parsed<'g> {
        let mut total = self.signed()?;
        while let Some(symbol) = self.take(&["*", "/"]) {
            let factor = self.signed()?;
            total = if symbol == "*" { total * factor } else { total / factor };
        }
        Ok(total)
    }

    /// Every recursion passes through here.
    fn signed(&mut self) -> Parsed<'g> {
        if self.context.depth == MOST_NESTING {
            return Err(self.error(
                self.at,
                format!("the formula nests over the limit of {MOST_NESTING} deep; flatten it"),
            ));
        }
        self.context.depth += 1;
        let value = match self.take(&["+", "-", "−"]) {
            Some("+") => self.signed()?,
            Some(_) => -self.signed()?,
            None => self.power()?,
        };
        self.context.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Parsed<'g> {
        let base = self.value()?;
        if self.take(&["^", "**"]).is_none() {
            return Ok(base);
        }
        Ok(base.pow(self.signed()?))
    }

    /// A formula in brackets, a number, or what starts with a word.
    fn value(&mut self) -> Parsed<'g> {
        if self.take(&["("]).is_some() {
            let inner = self.comparison()?;
            self.close(")")?;
            return Ok(inner);
        }
        let rest = self.rest();
        if rest.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
            return self.number(rest);
        }
        self.word()
    }

    fn number(&mut self, rest: &str) -> Parsed<'g> {
        let length = number_length(rest);
        let number = rest[..length].parse().ok().filter(|number: &f64| number.is_finite());
        let number =
            number.ok_or_else(|| self.error(self.at, "this is not a number; write one such as 0.5 or 1e-3"))?;
        self.at += length;
        Ok(self.graph.constant(number))
    }
}

/// The length of the digits and points that `text` starts with, and of an exponent after them.
fn number_length(text: &str) -> usize {
    let digits = |text: &str| {
        text.bytes()
            .take_while(|byte| byte.is_ascii_digit() || *byte == b'.')
            .count()
    };
    let mantissa = digits(text);
    let Some(signed) = text[mantissa..].strip_prefix(['e', 'E']) else {
        return mantissa;
    };
    let exponent = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    match digits(exponent) {
        0 => mantissa,
        count => text.len() - exponent.len() + count,
    }
}
