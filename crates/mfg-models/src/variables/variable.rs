//! A variable, and the grid of its values.

use std::sync::Arc;

use super::keys;
use crate::file::{Field, Glossary, Read};

/// The most values of one variable.
const MOST_VALUES: usize = 10_000_000;

/// A value within this share of a cell from one of the grid is on it, so that 0.1 + 0.2 leaves no dust in the next cell.
const ROUNDING: f64 = 1e-11;

/// A variable of a player's state or action.
#[derive(Debug, Clone, PartialEq)]
pub struct Variable {
    name: Arc<str>,
    values: Arc<[f64]>,
}

impl Variable {
    pub(super) fn new(name: &str, values: Vec<f64>) -> Self {
        Self {
            name: name.into(),
            values: values.into(),
        }
    }

    /// A variable of the states or the actions, whose values must increase.
    pub(super) fn read(name: &str, field: &Field, glossary: &Glossary) -> Read<Self> {
        let values = read_values(field, glossary)?;
        match values.windows(2).find(|pair| pair[0] >= pair[1]) {
            Some(pair) => Err(field.fault(format!(
                "{} comes after {}; list each value once, in increasing order",
                pair[1], pair[0]
            ))),
            None => Ok(Self::new(name, values)),
        }
    }

    /// The name that formulas know it by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its values, in increasing order.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    /// The first place of the cell that holds `value`, or of the nearest. There must be two values at least.
    #[inline]
    fn cell(&self, value: f64) -> usize {
        let values = &self.values;
        let last = values.len() - 2;
        // On an even grid, this guess is right.
        let share = (value - values[0]) / (values[last + 1] - values[0]);
        let guess = ((share * (last + 1) as f64) as usize).min(last);
        if values[guess] <= value && value < values[guess + 1] {
            return guess;
        }
        values.partition_point(|&own| own <= value).clamp(1, last + 1) - 1
    }

    /// Where `value` lies: a place on the grid, plus the share of the players who go to the next one.
    /// A value outside is at the nearest end, and one that is not finite gives NaN.
    #[inline]
    pub(super) fn place(&self, value: f64) -> f64 {
        if !value.is_finite() {
            return f64::NAN;
        }
        if self.values.len() == 1 {
            return 0.0;
        }
        let cell = self.cell(value);
        let share = (value - self.values[cell]) / (self.values[cell + 1] - self.values[cell]);
        match share {
            ..ROUNDING => cell as f64,
            _ if share > 1.0 - ROUNDING => (cell + 1) as f64,
            _ => cell as f64 + share,
        }
    }

    /// The derivative of the [place](Self::place). On a value of the grid, it is that of the cell above, if there is one.
    pub(super) fn place_slope(&self, value: f64) -> f64 {
        if self.values.len() == 1 || !value.is_finite() || self.end_passed(value).is_some() {
            return 0.0;
        }
        let cell = (self.place(value) as usize).min(self.values.len() - 2);
        1.0 / (self.values[cell + 1] - self.values[cell])
    }

    /// The end of the grid that `value` lies beyond.
    #[inline]
    pub(super) fn end_passed(&self, value: f64) -> Option<f64> {
        let low = self.values[0];
        let high = self.values[self.values.len() - 1];
        let slack = ROUNDING * (high - low);
        if value < low - slack {
            Some(low)
        } else {
            (value > high + slack).then_some(high)
        }
    }
}

/// A list of values, or a range of them.
pub(super) fn read_values(field: &Field, glossary: &Glossary) -> Read<Vec<f64>> {
    if field.value.is_object() {
        return read_range(field, glossary);
    }
    match field.list() {
        Ok(items) if !items.is_empty() => items.iter().map(|item| read_listed(item, glossary)).collect(),
        _ => Err(field.is_not("a list of numbers, or a range such as {\"from\": 0, \"to\": 9}")),
    }
}

fn read_listed(field: &Field, glossary: &Glossary) -> Read<f64> {
    let is_stray_word = |text: &str| mfg_formula::is_free_name(text) && !glossary.declares(text);
    if field.value.as_str().is_some_and(is_stray_word) {
        return Err(field.is_not("a number, since a variable's values have no names; `parameters` can give them some"));
    }
    glossary.number(field)
}

fn read_range(field: &Field, glossary: &Glossary) -> Read<Vec<f64>> {
    let range = field.table(keys::RANGE)?;
    let from = glossary.number(range.need("from")?)?;
    let to = glossary.number(range.need("to")?)?;
    if to < from || !(to - from).is_finite() {
        return Err(field.fault(format!("this runs from {from} to {to}; make `from` the lower")));
    }
    let Some(count_field) = range.get("count") else {
        return whole_numbers(field, from, to);
    };
    match glossary.whole(count_field, MOST_VALUES)? {
        1 if from == to => Ok(vec![from]),
        0 | 1 => Err(count_field.fault("a range needs both of its ends; make this 2 or more")),
        count => Ok((0..count).map(|place| evenly_spaced(from, to, place, count)).collect()),
    }
}

fn whole_numbers(field: &Field, from: f64, to: f64) -> Read<Vec<f64>> {
    if [from, to].iter().any(|end| (end - end.round()).abs() > ROUNDING) {
        return Err(field.fault(format!(
            "this runs from {from} to {to}; write whole numbers, or add a `count` of evenly spaced values"
        )));
    }
    let count = to.round() - from.round() + 1.0;
    if count > MOST_VALUES as f64 {
        return Err(field.fault(format!(
            "this has {count} values, over the limit of {MOST_VALUES}; shorten it"
        )));
    }
    Ok((0..count as usize).map(|place| from.round() + place as f64).collect())
}

/// A value that is a short decimal but for rounding becomes that decimal, so that `x == 0.3` holds where it should.
fn evenly_spaced(from: f64, to: f64, place: usize, count: usize) -> f64 {
    let intervals = (count - 1) as f64;
    let value = (from * (intervals - place as f64) + to * place as f64) / intervals;
    let rounding = 2.0 * f64::EPSILON * from.abs().max(to.abs());
    let decimal = if value.abs() <= rounding {
        0.0
    } else {
        format!("{value:.11e}").parse().unwrap_or(value)
    };
    match place {
        0 => from,
        _ if place == count - 1 => to,
        _ if (decimal - value).abs() <= rounding => decimal,
        _ => value,
    }
}
