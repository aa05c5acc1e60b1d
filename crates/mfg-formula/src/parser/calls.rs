//! Calls of functions.

use super::{FormulaError, Meaning, Parser};
use crate::Expr;
use crate::array::ROUNDING;
use crate::names::{FUNCTIONS, UNRESERVED_FUNCTIONS, is_word_letter};

/// Whether the part of a formula that is being read counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Taken {
    Always,
    /// It is in a branch of an `if` that may not be taken, or in an empty `sum`.
    Perhaps,
}

impl<'a, 'g> Parser<'a, 'g> {
    /// Reads a call from after its opening bracket.
    pub(super) fn call(&mut self, function: &str) -> Result<Meaning<'g>, FormulaError> {
        if self.names.takes_names(function) {
            let names = self.listed(Self::name, ")")?;
            return Ok(Some(self.names.look_up(function, &names)));
        }
        match function {
            "if" => return self.choice().map(|chosen| Some(Ok(chosen))),
            "sum" => return self.series().map(|total| Some(Ok(total))),
            _ => {}
        }
        let is_built_in = FUNCTIONS.contains(&function) || UNRESERVED_FUNCTIONS.contains(&function);
        if !is_built_in && !self.names.known().iter().any(|known| known == function) {
            return Ok(None);
        }
        let arguments = self.listed(Self::comparison, ")")?;
        Ok(self.apply(function, &arguments))
    }

    fn apply(&mut self, function: &str, arguments: &[Expr<'g>]) -> Meaning<'g> {
        let value = match (function, arguments) {
            ("min", [first, others @ ..]) if !others.is_empty() => others.iter().copied().fold(*first, Expr::min),
            ("max", [first, others @ ..]) if !others.is_empty() => others.iter().copied().fold(*first, Expr::max),
            ("min" | "max", _) => return Some(Err(format!("`{function}` takes two or more arguments"))),
            ("mod", [x, period]) if period.as_constant().is_none_or(|period| period > 0.0) => x.modulo(*period),
            ("mod", [x, period]) if self.context.taken == Taken::Perhaps => x.modulo(*period),
            ("mod", _) => return Some(Err("write mod(a, b), with b above 0".into())),
            ("floor", [x]) => x.floor(),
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

    /// Reads `symbol`, or else says that the call has the `form`.
    fn expect(&mut self, symbol: &str, form: &str) -> Result<(), FormulaError> {
        match self.take(&[symbol]) {
            Some(_) => Ok(()),
            None if self.rest().starts_with([',', ')']) => Err(self.error(self.at, format!("write {form}"))),
            None => Err(self.unexpected(&format!("`{symbol}`"))),
        }
    }

    /// Reads a part of the formula, which counts for certain only if it `is_certain`.
    fn part(&mut self, is_certain: bool) -> Result<Expr<'g>, FormulaError> {
        let outside = self.context.taken;
        if !is_certain {
            self.context.taken = Taken::Perhaps;
        }
        let value = self.comparison();
        self.context.taken = outside;
        value
    }

    /// The arguments of `if`.
    fn choice(&mut self) -> Result<Expr<'g>, FormulaError> {
        const FORM: &str = "if(condition, then, otherwise)";
        let condition = self.comparison()?;
        let holds = condition.as_constant().map(|number| number != 0.0);
        self.expect(",", FORM)?;
        let then = self.part(holds == Some(true))?;
        self.expect(",", FORM)?;
        let otherwise = self.part(holds == Some(false))?;
        self.expect(")", FORM)?;
        Ok(condition.choose(then, otherwise))
    }

    /// The arguments of `sum`. Its term is read once for each value of the index.
    fn series(&mut self) -> Result<Expr<'g>, FormulaError> {
        const FORM: &str = "sum(j, count, term)";
        let index = self.index_name()?;
        self.expect(",", FORM)?;
        let sound_count = self.count(index)?;
        let count = sound_count.unwrap_or(0);
        self.expect(",", FORM)?;
        let start = self.at;
        let mut terms = Vec::new();
        for value in 0..count.max(1) {
            self.at = start;
            self.context.indices.push((index.into(), value as f64));
            let term = self.part(count > 0);
            self.context.indices.pop();
            terms.push(term?);
            self.count_rereading(start, self.at - start)?;
        }
        self.expect(")", FORM)?;
        Ok(match sound_count {
            Some(count) => self.graph.sum(terms.into_iter().take(count)),
            None => self.graph.constant(f64::NAN),
        })
    }

    fn index_name(&mut self) -> Result<&'a str, FormulaError> {
        let word = self.next_word();
        if !word.starts_with(|first: char| is_word_letter(first) && !first.is_numeric()) {
            return Err(self.unexpected("the name of an index, as in sum(j, 3, c[j]),"));
        }
        if word == "pi" || self.names.known().iter().any(|known| known == word) {
            return Err(self.error(
                self.at,
                format!("`{word}` has a meaning already; give the index another name"),
            ));
        }
        self.at += word.len();
        Ok(word)
    }

    /// `None` if it is no count, in a branch that may not be taken.
    fn count(&mut self, index: &str) -> Result<Option<usize>, FormulaError> {
        self.rest();
        let start = self.at;
        match self.comparison()?.as_constant() {
            Some(count) if count.round() >= 0.0 && (count - count.round()).abs() <= ROUNDING => {
                Ok(Some(count.round() as usize))
            }
            Some(_) if self.context.taken == Taken::Perhaps => Ok(None),
            Some(count) => Err(self.error(
                start,
                format!("the count is {count}; write a whole number of 0 or more"),
            )),
            None => Err(self.error(
                start,
                format!("the count must be fixed; sum to its largest value, with if({index} < ..., term, 0)"),
            )),
        }
    }

    /// Items between commas, and the `closing` bracket.
    pub(super) fn listed<T>(
        &mut self,
        item: fn(&mut Self) -> Result<T, FormulaError>,
        closing: &str,
    ) -> Result<Vec<T>, FormulaError> {
        let mut items = vec![item(self)?];
        while self.take(&[","]).is_some() {
            items.push(item(self)?);
        }
        self.close(closing)?;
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
