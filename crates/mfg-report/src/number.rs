//! Numbers for people to read.

/// `number` to `digits` significant digits, without needless zeros, and with an exponent if it is very large or small.
pub fn short(number: f64, digits: usize) -> String {
    if number == 0.0 || !number.is_finite() {
        return (number + 0.0).to_string();
    }
    let rounded: f64 = format!("{number:.*e}", digits.saturating_sub(1))
        .parse()
        .unwrap_or(number);
    if (1e-3..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}

/// A time in `seconds`, to two digits and in the unit that suits it.
pub fn duration(seconds: f64) -> String {
    let (size, unit) = match seconds {
        ..0.0995 => (seconds * 1e3, "ms"),
        100.0..6000.0 => (seconds / 60.0, "min"),
        6000.0.. => (seconds / 3600.0, "h"),
        _ => (seconds, "s"),
    };
    let to_a_microsecond = (size * 1e3).round() / 1e3;
    format!("{} {unit}", short(to_a_microsecond, 2))
}

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_short() {
        let shown = [-1.951_341_37, 1.6e-9, 1234.5, -0.0, 0.1 + 0.2].map(|number| super::short(number, 3));
        assert_eq!(shown, ["-1.95", "1.6e-9", "1230", "0", "0.3"]);
    }

    #[test]
    fn times_have_a_unit_and_no_exponent() {
        let shown = [1e-8, 7.7e-4, 0.0461, 0.0999, 25.7, 150.0, 9000.0].map(super::duration);
        assert_eq!(shown, ["0 ms", "0.77 ms", "46 ms", "0.1 s", "26 s", "2.5 min", "2.5 h"]);
    }
}
