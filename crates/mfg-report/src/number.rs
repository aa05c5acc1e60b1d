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

#[cfg(test)]
mod tests {
    #[test]
    fn numbers_are_short() {
        let shown = [-1.951_341_37, 1.6e-9, 1234.5, -0.0, 0.1 + 0.2].map(|number| super::short(number, 3));
        assert_eq!(shown, ["-1.95", "1.6e-9", "1230", "0", "0.3"]);
    }
}
