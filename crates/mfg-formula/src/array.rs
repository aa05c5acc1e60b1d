//! Arrays of numbers that formulas index.

use std::sync::Arc;

use crate::Expr;

/// An index or a count may be this far from a whole number, as 0.3 / 0.1 is.
pub(crate) const ROUNDING: f64 = 1e-9;

/// [`Array::entry`] compares an index that varies with every place, so it takes arrays of at most this many entries.
const MOST_COMPARED: usize = 2000;

/// A named array. A clone shares its numbers.
#[derive(Debug, Clone, PartialEq)]
pub struct Array {
    name: Arc<str>,
    shape: Vec<usize>,
    /// The last index changes fastest.
    numbers: Arc<[f64]>,
}

/// The place that `index` names on an axis of this `length`.
#[inline]
fn place_on_axis(index: f64, length: usize) -> Option<usize> {
    // The cast takes NaN and negative numbers to 0, which the first test then refuses.
    let nearest = (index + 0.5) as usize;
    ((index - nearest as f64).abs() <= ROUNDING && nearest < length).then_some(nearest)
}

impl Array {
    /// The array of this `shape`, which must hold just as many `numbers`.
    pub fn new(name: &str, shape: Vec<usize>, numbers: Vec<f64>) -> Self {
        assert_eq!(shape.iter().product::<usize>(), numbers.len());
        Self {
            name: name.into(),
            shape,
            numbers: numbers.into(),
        }
    }

    /// The name that formulas know it by.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The length of each axis.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// All entries, the last index changing fastest.
    pub fn numbers(&self) -> &[f64] {
        &self.numbers
    }

    /// The entry at `indices`, if there is one.
    #[inline]
    pub fn get(&self, indices: impl IntoIterator<Item = f64>) -> Option<f64> {
        let mut place = 0;
        for (index, &length) in indices.into_iter().zip(&self.shape) {
            place = place * length + place_on_axis(index, length)?;
        }
        Some(self.numbers[place])
    }

    /// Why there is no entry at `indices`, and the mend.
    pub fn missing(&self, indices: &[f64]) -> String {
        let written: Vec<String> = indices.iter().map(f64::to_string).collect();
        let entry = format!("{}[{}]", self.name, written.join(", "));
        if indices.iter().any(|index| (index - index.round()).abs() > ROUNDING) {
            return format!("`{entry}` has an index that is not a whole number; round it, as floor(... + 0.5) does");
        }
        let ranges: Vec<String> = self.shape.iter().map(|length| format!("0 to {}", length - 1)).collect();
        format!(
            "`{entry}` has an index out of range, which is {}; keep it inside, or guard it with if(...)",
            ranges.join(" by ")
        )
    }

    /// The entry at `indices` as a formula, which is NaN where there is none.
    pub fn entry<'g>(&self, indices: &[Expr<'g>]) -> Result<Expr<'g>, String> {
        let varying = indices
            .iter()
            .zip(&self.shape)
            .filter(|(index, _)| index.as_constant().is_none());
        let compared: usize = varying.map(|(_, length)| length).product();
        if compared > MOST_COMPARED {
            return Err(format!(
                "here an index that varies may choose among at most {MOST_COMPARED} entries, and `{}` offers {compared}; shorten it",
                self.name
            ));
        }
        Ok(self.entry_from(0, 0, indices))
    }

    /// The same within the part of the array that the indices before `axis` chose, which is numbered `part`.
    fn entry_from<'g>(&self, axis: usize, part: usize, indices: &[Expr<'g>]) -> Expr<'g> {
        let graph = indices[0].graph();
        let (Some(&index), Some(&length)) = (indices.get(axis), self.shape.get(axis)) else {
            return graph.constant(self.numbers[part]);
        };
        let within = |place: usize| self.entry_from(axis + 1, part * length + place, indices);
        if let Some(index) = index.as_constant() {
            return place_on_axis(index, length).map_or(graph.constant(f64::NAN), within);
        }
        let is_at = |place: usize| (index - place as f64).abs().at_most(graph.constant(ROUNDING));
        let found = graph.sum((0..length).map(|place| is_at(place).branch(within(place))));
        // Dividing by the number of matches gives NaN where there is none.
        found / graph.sum((0..length).map(is_at))
    }
}
