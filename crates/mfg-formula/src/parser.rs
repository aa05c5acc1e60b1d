//! Text to expressions, by recursive descent. From loosest to tightest: one comparison,
//! `+ -`, `* /`, a sign, and `^`, which groups to the right. So `-x^2` is `-(x^2)`.

use crate::names::{FUNCTIONS, is_word_letter, nearest};
use crate::{Expr, Graph, Names};

/// The longest formula, in characters.
pub const MOST_CHARACTERS: usize = 100_000;
/// The deepest nesting of brackets, signs and powers.
pub const MOST_NESTING: usize = 100;

// How much a message quotes, so that a huge formula still gives a short one.
const CHARACTERS_BEFORE: usize = 40;
const CHARACTERS_AFTER: usize = 30;
const CHARACTERS_OF_A_NAME: usize = 60;
const NAMES_LISTED: usize = 24;

/// A fault in a formula. It prints the text around the fault, with a mark under the character.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("at character {position}: {message}\n    {before}{after}\n    {:>1$}", "^", before.chars().count() + 1)]
#[non_exhaustive]
pub struct FormulaError {
    /// The character at fault, counted from 1.
    pub position: usize,
    /// The fault and its mend.
    pub message: String,
    before: String,
    after: String,
}

impl Graph {
    /// Reads the formula `text`, whose words `names` explains.
    pub fn parse<'g>(&'g self, text: &str, names: &mut dyn Names<'g>) -> Result<Expr<'g>, FormulaError> {
        let mut parser = Parser {
            graph: self,
            names,
            text,
            at: 0,
            depth: 0,
        };
        if let Some((past, _)) = text.char_indices().nth(MOST_CHARACTERS) {
            return Err(parser.error(
                past,
                format!("the formula is over the limit of {MOST_CHARACTERS} characters; split it into several rules"),
            ));
        }
        let formula = parser.comparison()?;
        if parser.rest().is_empty() {
            Ok(formula)
        } else {
            Err(parser.unexpected("an operator"))
        }
    }
}

struct Parser<'a, 'g> {
    graph: &'g Graph,
    names: &'a mut dyn Names<'g>,
    text: &'a str,
    /// In bytes.
    at: usize,
    depth: usize,
}

type Parsed<'g> = Result<Expr<'g>, FormulaError>;

/// A word's value or the message of its misuse; `None` if the word is unknown.
type Meaning<'g> = Option<Result<Expr<'g>, String>>;

impl<'a, 'g> Parser<'a, 'g> {
    fn error(&self, at: usize, message: impl Into<String>) -> FormulaError {
        let (before, after) = self.text.split_at(at);
        let count = before.chars().count();
        let visible = |letter: char| if letter.is_control() { ' ' } else { letter };
        let before = before
            .chars()
            .skip(count.saturating_sub(CHARACTERS_BEFORE))
            .map(visible)
            .collect();
        FormulaError {
            position: count + 1,
            message: message.into(),
            before,
            after: after.chars().take(CHARACTERS_AFTER).map(visible).collect(),
        }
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

    fn close(&mut self) -> Result<(), FormulaError> {
        match self.take(&[")"]) {
            Some(_) => Ok(()),
            None => Err(self.unexpected("`)`")),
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
        if self.depth == MOST_NESTING {
            return Err(self.error(
                self.at,
                format!("the formula nests over the limit of {MOST_NESTING} deep; flatten it"),
            ));
        }
        self.depth += 1;
        let value = match self.take(&["+", "-", "−"]) {
            Some("+") => self.signed()?,
            Some(_) => -self.signed()?,
            None => self.power()?,
        };
        self.depth -= 1;
        Ok(value)
    }

    fn power(&mut self) -> Parsed<'g> {
        let base = self.value()?;
        if self.take(&["^", "**"]).is_none() {
            return Ok(base);
        }
        Ok(base.pow(self.signed()?))
    }

    /// A formula in brackets, a number, a variable or a call.
    fn value(&mut self) -> Parsed<'g> {
        if self.take(&["("]).is_some() {
            let inner = self.comparison()?;
            self.close()?;
            return Ok(inner);
        }
        let rest = self.rest();
        if rest.starts_with(|first: char| first.is_ascii_digit() || first == '.') {
            return self.number(rest);
        }
        let start = self.at;
        let word = rest.split(|letter| !is_word_letter(letter)).next().unwrap_or("");
        if word.is_empty() {
            return Err(self.unexpected("a value"));
        }
        self.at += word.len();
        let meaning = if self.take(&["("]).is_some() {
            self.call(word)?
        } else if word == "pi" {
            Some(Ok(self.graph.constant(std::f64::consts::PI)))
        } else {
            self.names.variable(word)
        };
        meaning
            .unwrap_or_else(|| Err(self.unknown(word)))
            .map_err(|message| self.error(start, message))
    }

    fn unknown(&self, word: &str) -> String {
        let known = self.names.known();
        let shown: String = word.chars().take(CHARACTERS_OF_A_NAME).collect();
        match nearest(word, known.iter().map(String::as_str).chain(FUNCTIONS)) {
            Some(near) if near == word => format!(
                "`{word}` is misused: a function needs its arguments in brackets, and a variable a `*` before a bracket"
            ),
            Some(near) => format!("unknown name `{shown}`; did you mean `{near}`?"),
            None => format!(
                "unknown name `{shown}`; the names here are: {}",
                known[..known.len().min(NAMES_LISTED)].join(", ")
            ),
        }
    }

    fn number(&mut self, rest: &str) -> Parsed<'g> {
        let length = number_length(rest);
        let number = rest[..length].parse().ok().filter(|number: &f64| number.is_finite());
        let number =
            number.ok_or_else(|| self.error(self.at, "this is not a number; write one such as 0.5 or 1e-3"))?;
        self.at += length;
        Ok(self.graph.constant(number))
    }

    /// Reads a call from after its opening bracket.
    fn call(&mut self, function: &str) -> Result<Meaning<'g>, FormulaError> {
        if self.names.takes_names(function) {
            let names = self.listed(Self::name)?;
            return Ok(Some(self.names.look_up(function, &names)));
        }
        let is_built_in = FUNCTIONS.contains(&function);
        if !is_built_in && !self.names.known().iter().any(|known| known == function) {
            return Ok(None);
        }
        let arguments = self.listed(Self::comparison)?;
        Ok(self.apply(function, &arguments))
    }

    fn apply(&mut self, function: &str, arguments: &[Expr<'g>]) -> Meaning<'g> {
        let value = match (function, arguments) {
            ("min", [first, others @ ..]) if !others.is_empty() => others.iter().copied().fold(*first, Expr::min),
            ("max", [first, others @ ..]) if !others.is_empty() => others.iter().copied().fold(*first, Expr::max),
            ("min" | "max", _) => return Some(Err(format!("`{function}` takes two or more arguments"))),
            ("exp", [x]) => x.exp(),
            ("ln" | "log", [x]) => x.ln(),
            ("sqrt", [x]) => x.sqrt(),
            ("abs", [x]) => x.abs(),
            ("sin", [x]) => x.sin(),
            ("cos", [x]) => x.cos(),
            ("tanh", [x]) => x.tanh(),
            (_, [x]) => return self.names.function(function, *x),
            _ => {
                let message = format!("`{function}` takes one argument; write decimals with a point, not a comma");
                return Some(Err(message));
            }
        };
        Some(Ok(value))
    }

    /// Items between commas, and the closing bracket.
    fn listed<T>(&mut self, item: fn(&mut Self) -> Result<T, FormulaError>) -> Result<Vec<T>, FormulaError> {
        let mut items = vec![item(self)?];
        while self.take(&[","]).is_some() {
            items.push(item(self)?);
        }
        self.close()?;
        Ok(items)
    }

    /// All up to a comma or a closing bracket, or a text in quotes.
    fn name(&mut self) -> Result<&'a str, FormulaError> {
        let rest = self.rest();
        let length = match rest.chars().next() {
            Some(quote @ ('\'' | '"')) => {
                let Some(inside) = rest[1..].find(quote) else {
                    return Err(self.error(self.at, "this quote is never closed"));
                };
                inside + 2
            }
            _ => rest.find([',', ')']).unwrap_or(rest.len()),
        };
        if length == 0 {
            return Err(self.unexpected("a name"));
        }
        self.at += length;
        Ok(rest[..length].trim_end())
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
