//! The named numbers of a result, and how they are shown to people.

use mfg_core::{Claim, Verdict};
use mfg_report::short;
use serde_json::{Map, Value, json};

/// Named numbers of a result, such as `value` and `exploitability`.
pub(crate) type Figures = Map<String, Value>;

/// The key of what the exploitability claims.
pub(crate) const CERTIFICATE: &str = "certificate";

/// Its value for a run that was stopped before it had a certificate.
pub(crate) const NO_CERTIFICATE: &str = "none";

/// The key of the policy's checksum, which shows an edit even where no player goes.
pub(crate) const CHECKSUM: &str = "policy_checksum";

/// The key of what a continuous certificate rests on. A sentence says it to people.
pub(crate) const BASIS: &str = "certificate_basis";

/// The key of a social optimum's distance from the best, to first order.
pub(crate) const GAP: &str = "optimality_gap";

/// The key of each population's own figures.
pub(crate) const POPULATIONS: &str = "populations";

/// The key of the list of several equilibria.
pub(crate) const EQUILIBRIA: &str = "equilibria";

/// Among a model's sizes, the name of the method that `auto` would take.
pub(crate) const AUTO_TAKES: &str = "auto takes";

/// An object of more members than this would bury the other figures.
const MOST_MEMBERS: usize = 12;

/// A smaller share of the vehicles is not on the road.
const LOST_TO_ROUNDING: f64 = 1e-12;

/// A time in seconds has at most this many places after the point.
const MICROSECONDS: f64 = 6.0;

pub(crate) fn figures(object: Value) -> Figures {
    if let Value::Object(map) = object {
        map
    } else {
        Map::new()
    }
}

/// The figures that every game in continuous time has.
pub(crate) fn cost_figures(cost: f64, cost_error: f64, verdict: &Verdict) -> Figures {
    figures(json!({
        "cost": cost,
        "cost_error": cost_error,
        "exploitability": verdict.exploitability,
        "exploitability_error": verdict.error,
    }))
}

/// `number` to the digits that hold if it may be off by `error`, but to one at least and `most` at most.
pub(crate) fn reliable(number: f64, error: f64, most: usize) -> String {
    // Far inside its error, not even the sign of a number holds.
    if number.abs() < error / 10.0 {
        return "0".into();
    }
    // A digit holds if the error is at most its unit. Fewer would let rounding add far more than the error.
    let last_place = error.log10().ceil();
    let digits = number.abs().log10().floor() - last_place + 1.0;
    short(
        number,
        if digits < most as f64 {
            digits.max(1.0) as usize
        } else {
            most
        },
    )
}

/// An exploitability, to the first digit that its error leaves in doubt. Rounded further, it could claim more than was found.
pub(crate) fn beside_its_error(exploitability: f64, error: f64) -> String {
    reliable(exploitability, error / 10.0, 3)
}

/// The figure `name` in at most `most` digits, with no more than its error allows. Empty if it is absent.
pub(crate) fn shown(figures: &Figures, name: &str, most: usize) -> String {
    let Some(value) = figures.get(name) else {
        return String::new();
    };
    let Some(number) = value.as_f64() else {
        return value.as_str().unwrap_or("").into();
    };
    if name == "stranded" && number.abs() < LOST_TO_ROUNDING {
        return "0".into();
    }
    if name == "seconds" {
        // People read a time more easily without an exponent.
        let after_the_point = most as f64 - 1.0 - number.log10().floor();
        return format!("{number:.*}", after_the_point.clamp(0.0, MICROSECONDS) as usize);
    }
    let error = figures
        .get(&format!("{name}_error"))
        .and_then(Value::as_f64)
        .unwrap_or(0.0);
    if name != "exploitability" {
        // A large constant in a cost must not crowd out the digits that vary.
        let more = if error > 0.0 {
            number.abs().log10().max(0.0) as usize
        } else {
            0
        };
        return reliable(number, error, (most + more).min(f64::DIGITS as usize));
    }
    let is_bound = figures
        .get(CERTIFICATE)
        .is_some_and(|claim| claim == Claim::LowerBound.name());
    format!(
        "{}{}",
        if is_bound { "at least " } else { "" },
        beside_its_error(number, error)
    )
}

/// The numbers and the certificate's claim, as rows of a table.
pub(crate) fn figure_rows(figures: &Figures) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for (name, value) in figures {
        if value.is_number() || name == CERTIFICATE {
            let is_an_error = ["exploitability", "gap", "error"]
                .iter()
                .any(|word| name.contains(word));
            rows.push(vec![
                name.replace('_', " "),
                shown(figures, name, if is_an_error { 3 } else { 7 }),
            ]);
        } else if let Some(members) = value
            .as_object()
            .filter(|members| name != BASIS && members.len() <= MOST_MEMBERS)
        {
            let prefix = if name == POPULATIONS {
                String::new()
            } else {
                format!("{}: ", name.replace('_', " "))
            };
            rows.extend(
                figure_rows(members)
                    .into_iter()
                    .map(|row| vec![format!("{prefix}{}", row[0]), row[1].clone()]),
            );
        }
    }
    rows
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_digits_that_hold_are_shown() {
        for (number, error, expected) in [
            (1.492_345, 0.003, "1.49"),
            (1.492_345, 0.006, "1.49"),
            (1.492_345, 0.02, "1.5"),
            (-6.661_234, 2e-5, "-6.6612"),
            (101.492_345, 0.003, "101.49"),
            (1.234_567_89, 0.0, "1.234568"),
            (0.038, 0.013, "0.04"),
            (1e-17, 1e-3, "0"),
            (0.0, 0.0, "0"),
        ] {
            assert_eq!(reliable(number, error, 7), expected);
        }
    }

    #[test]
    fn a_lower_bound_says_at_least() {
        let found =
            json!({ "cost": 1.492_345, "cost_error": 0.003, "exploitability": 0.25, CERTIFICATE: "lower-bound" });
        assert_eq!(
            figure_rows(&figures(found)),
            [
                ["cost", "1.49"],
                ["cost error", "0.003"],
                ["exploitability", "at least 0.25"],
                [CERTIFICATE, "lower-bound"]
            ]
        );
    }
}
