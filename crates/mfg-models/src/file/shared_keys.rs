//! Keys that mean the same in several kinds of model.

use mfg_core::discrete::{FiniteSpace, Layout, PROBABILITY_SLACK};

use super::error::Read;
use super::field::{Field, Table};
use super::glossary::Glossary;
use super::key::{Key, Shape};
use super::warnings::Warnings;
use super::words::same_word;

/// The longest finite horizon, in steps.
pub(crate) const MOST_STEPS: usize = 10_000_000;

/// The largest discount of an infinite horizon, whose work grows as 1 / (1 − discount).
const MOST_DISCOUNT: f64 = 0.9999;

const STEPS: Shape = Shape::WholeWithin {
    least: 0,
    most: MOST_STEPS,
};

pub(crate) const HORIZON: Key = Key::required(
    "horizon",
    Shape::AnyOf(&[STEPS, Shape::Word(&["infinite"]), Shape::Text]),
    "the last step",
);

pub(crate) const DISCOUNT: Key = Key::optional(
    "discount",
    Shape::Probability,
    "step n counts discountⁿ, whatever `dt` is; with `\"horizon\": \"infinite\"`, the equilibrium is the stationary one",
)
.extension();

pub(crate) const DURATION: Key = Key::required("T", Shape::Positive, "the duration");

/// A mass for each named state.
pub(crate) const MASSES: Shape = Shape::ByName(&Shape::NonNegative);

/// Refuses the masses of `field` unless they sum to 1.
pub(crate) fn require_unit_mass(field: &Field, masses: &[f64]) -> Read<()> {
    let total: f64 = masses.iter().sum();
    if (total - 1.0).abs() <= PROBABILITY_SLACK {
        return Ok(());
    }
    // Twelve decimals hide the sum's rounding error.
    let shown = (total * 1e12).round() / 1e12;
    Err(field.fault(format!("the masses sum to {shown}; change them so that they sum to 1")))
}

pub(crate) fn is_infinite(horizon: &Field) -> bool {
    horizon.text().is_ok_and(|text| same_word(text, "infinite"))
}

/// A layout with the table's `horizon` and `discount`.
pub(crate) fn read_layout(
    table: &Table,
    glossary: &Glossary,
    states: FiniteSpace,
    actions: FiniteSpace,
    initial: &[f64],
    warnings: &mut Warnings,
) -> Read<Layout> {
    let horizon = table.need("horizon")?;
    if is_infinite(horizon) {
        let discount = table.need("discount")?.number_if(
            |discount| (0.0..=MOST_DISCOUNT).contains(&discount),
            &format!("a number from 0 to {MOST_DISCOUNT}"),
        )?;
        return Ok(Layout::new(states, actions, 0, initial).with_infinite_horizon(discount));
    }
    let horizon = glossary.whole(horizon, MOST_STEPS)?;
    if let Some(discount) = table.get("discount").filter(|_| horizon == 0) {
        warnings.idle_without_moves(discount);
    }
    let layout = Layout::new(states, actions, horizon, initial);
    Ok(layout.with_discount(table.or("discount", 1.0, Field::probability)?))
}
