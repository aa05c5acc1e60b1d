//! Keys that mean the same in several kinds of model.

use std::collections::BTreeMap;

use mfg_core::discrete::{FiniteSpace, Layout, PROBABILITY_SLACK};

use super::{Field, Read, Table, Warnings, same_word};

/// The longest finite horizon, in steps.
pub(crate) const MOST_STEPS: usize = 10_000_000;

/// Refuses the masses of `field` unless they sum to 1.
pub(crate) fn require_unit_mass(field: &Field, masses: &[f64]) -> Read<()> {
    let total: f64 = masses.iter().sum();
    if (total - 1.0).abs() <= PROBABILITY_SLACK {
        return Ok(());
    }
    Err(field.fault(format!(
        "the masses sum to {}; change them so that they sum to 1",
        (total * 1e12).round() / 1e12
    )))
}

/// A layout with the table's `horizon` and `discount`.
pub(crate) fn read_layout(
    table: &Table,
    states: FiniteSpace,
    actions: FiniteSpace,
    initial: &[f64],
    warnings: &mut Warnings,
) -> Read<Layout> {
    let horizon = table.need("horizon")?;
    if horizon.text().is_ok_and(|text| same_word(text, "infinite")) {
        let discount = table.need("discount")?.number_if(
            |discount| (0.0..=0.9999).contains(&discount),
            "a number from 0 to 0.9999",
        )?;
        return Ok(Layout::new(states, actions, 0, initial).with_infinite_horizon(discount));
    }
    let horizon = horizon.whole(MOST_STEPS)?;
    if let Some(discount) = table.get("discount").filter(|_| horizon == 0) {
        warnings.idle_without_moves(discount);
    }
    Ok(Layout::new(states, actions, horizon, initial).with_discount(table.or("discount", 1.0, Field::probability)?))
}

/// Refuses a `name` that formulas could not use, or that is among the `taken` ones.
pub(crate) fn require_free_name(field: &Field, name: &str, is_taken: bool) -> Read<()> {
    if mfg_formula::is_free_name(name) && !is_taken {
        return Ok(());
    }
    Err(field.fault(
        "formulas cannot use this name, since it is taken or is not one word that starts with a letter; rename it",
    ))
}

/// The table's `parameters`, none of which may have a `reserved` name.
pub(crate) fn read_parameters<'a>(table: &Table<'a>, reserved: &[&str]) -> Read<BTreeMap<&'a str, f64>> {
    let entries = table.or("parameters", Vec::new(), Field::entries)?;
    entries
        .into_iter()
        .map(|(name, field)| {
            require_free_name(&field, name, reserved.contains(&name)).and_then(|()| Ok((name, field.number()?)))
        })
        .collect()
}
