//! The parser, the derivatives and the evaluators against plain Rust and finite differences.

use approx::assert_relative_eq;
use mfg_formula::{Column, FormulaError, Graph, MOST_CHARACTERS, MOST_NESTING, Program, Variables};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// The formula and its derivatives in x and y.
fn compile(text: &str) -> Result<Program, FormulaError> {
    let graph = Graph::new();
    let (x, y) = (graph.input(0), graph.input(1));
    let formula = graph.parse(text, &mut Variables::new([("x", x), ("y", y), ("speed", x)]))?;
    Ok(graph.compile(&[formula, formula.derivative(x), formula.derivative(y)]))
}

#[test]
fn operators_bind_as_in_mathematics() {
    for (text, expected) in [
        ("-x^2", -9.0),
        ("2^3^2", 512.0),
        ("2^-1", 0.5),
        (
            "mod(-x, 5) + mod(7.5, y) + floor(-x / 2) + mod(-1e-15, 1) + mod(0.3, 0.1 + 0.2)",
            1.5,
        ),
        ("if(x - 3, 1 / 0, y) + if(x > y, 10, ln(-x))", 12.0),
        ("sum(j, 0.3 / 0.1, sum(k, j, x^k)) + sum(j, 0, 1 / 0)", 5.0),
        ("x - y - 1", 0.0),
        ("12 / x / y", 2.0),
        ("1 + x * y ** 2", 13.0),
        ("x + 1 > y * 2", 0.0),
        ("(x >= 3) + (y != 2) + (y <= 2) + (x == 3) + (y < x)", 4.0),
        ("min(x, y, 5) + max(x, y)", 5.0),
        ("log(exp(x)) + cos(pi) + sqrt(4) + abs(-y) + 1.5e1 + .5", 21.5),
    ] {
        assert_relative_eq!(
            compile(text).unwrap().evaluate(&[3.0, 2.0])[0],
            expected,
            max_relative = 1e-15
        );
    }
}

#[test]
fn errors_point_at_the_character() {
    for (text, position, words) in [
        ("x + sped", 5, "did you mean `speed`"),
        ("2x", 2, "write `*`"),
        ("0,5 * x", 2, "not a comma"),
        ("é + (x", 1, "unknown name"),
        ("(x + 1", 7, "`)`"),
        ("x * * y", 5, "a value"),
        ("1 < x < 2", 7, "do not chain"),
        ("x + min(y)", 5, "two or more"),
        ("1.2.3", 1, "not a number"),
        ("", 1, "ends"),
    ] {
        let error = compile(text).unwrap_err();
        assert!(
            error.position == position && error.message.contains(words),
            "{text}: {error}"
        );
    }
    assert!(
        compile("x + z")
            .unwrap_err()
            .to_string()
            .ends_with("\n    x + z\n        ^")
    );
}

#[test]
fn limits_are_refused_and_all_below_them_works() {
    let nested = |depth: usize| format!("{}x{}", "(".repeat(depth), ")".repeat(depth));
    assert!(compile(&nested(MOST_NESTING - 1)).is_ok());
    assert!(compile(&nested(MOST_NESTING)).unwrap_err().message.contains("nests"));
    assert!(compile(&"-".repeat(50_000)).unwrap_err().message.contains("nests"));
    let long = |terms: usize| format!("x{}", "+x".repeat(terms - 1));
    assert_eq!(
        compile(&long(MOST_CHARACTERS / 2)).unwrap().evaluate(&[2.0, 0.0]),
        [100_000.0, 50_000.0, 0.0]
    );
    assert!(
        compile(&long(MOST_CHARACTERS))
            .unwrap_err()
            .message
            .contains("characters")
    );
}

#[test]
fn no_operation_hides_a_nan() {
    for text in [
        "min(ln(x), 1)",
        "max(1, ln(x))",
        "ln(x) < 1",
        "1 ^ ln(x)",
        "if(ln(x), 1, 2)",
        "mod(1, x)",
    ] {
        assert!(compile(text).unwrap().evaluate(&[-1.0, 0.0])[0].is_nan(), "{text}");
    }
}

const POINT: [f64; 2] = [0.73, -0.41];

/// A random formula, and its value at `POINT` worked out in plain Rust.
fn formulas() -> impl Strategy<Value = (String, f64)> {
    let leaves = prop_oneof![
        Just(("x".to_string(), POINT[0])),
        Just(("y".to_string(), POINT[1])),
        (0..4_u8).prop_map(|n| (n.to_string(), f64::from(n)))
    ];
    leaves.prop_recursive(4, 24, 2, |inner| {
        (inner.clone(), inner, 0..16_u8).prop_map(|((a, u), (b, v), form): ((String, f64), (String, f64), u8)| {
            match form {
                0 => (format!("({a} + {b})"), u + v),
                1 => (format!("({a} - {b})"), u - v),
                2 => (format!("({a} * {b})"), u * v),
                3 => (format!("({a} / (2 + sin({b})))"), u / (2.0 + v.sin())),
                4 => (format!("((2 + cos({a})) ^ tanh({b}))"), (2.0 + u.cos()).powf(v.tanh())),
                5 => (format!("min({a}, {b} + 0.017)"), u.min(v + 0.017)),
                6 => (format!("max({a}, {b} + 0.017)"), u.max(v + 0.017)),
                7 => (format!("exp(tanh({a}))"), u.tanh().exp()),
                8 => (format!("ln(1 + {a}^2)"), (1.0 + u * u).ln()),
                9 => (format!("sqrt(1 + {a}^2)"), (1.0 + u * u).sqrt()),
                10 => (format!("abs({a} - 0.013)"), (u - 0.013).abs()),
                11 => (format!("(sin({a})^3)"), u.sin().powi(3)),
                12 => (
                    format!("mod({a} + 0.013, 2 + sin({b}))"),
                    (u + 0.013).rem_euclid(2.0 + v.sin()),
                ),
                13 => (format!("(floor({a} + 0.013) * {b})"), (u + 0.013).floor() * v),
                // The branch that is not taken is NaN, and so are its derivatives.
                14 => (
                    format!("if({a} > 0.013, {b} * sqrt({a}), {a} * ln(0.5 - {a}))"),
                    if u > 0.013 { v * u.sqrt() } else { u * (0.5 - u).ln() },
                ),
                _ => (format!("(-{a})"), -u),
            }
        })
    })
}

proptest! {
    #![proptest_config(Config { cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn values_and_derivatives_are_right((text, expected) in formulas()) {
        let program = compile(&text).unwrap();
        let found = program.evaluate(&POINT);
        assert_relative_eq!(found[0], expected, epsilon = 1e-12, max_relative = 1e-12);
        for (slope, [dx, dy]) in found[1..].iter().zip([[1e-6, 0.0], [0.0, 1e-6]]) {
            let [above, below] = [1.0, -1.0].map(|side| program.evaluate(&[POINT[0] + side * dx, POINT[1] + side * dy])[0]);
            assert_relative_eq!(*slope, (above - below) / 2e-6, epsilon = 1e-6, max_relative = 1e-5);
        }
    }

    #[test]
    fn a_batch_equals_its_points((text, _) in formulas(), count in 0_usize..150) {
        let program = compile(&text).unwrap();
        let xs: Vec<f64> = (0..count).map(|index| index as f64 / 50.0 - 1.0).collect();
        let mut outputs = vec![0.0; 3 * count];
        program.evaluate_batch(&[Column::Each(&xs), Column::Same(0.3)], count, &mut outputs);
        for (index, &x) in xs.iter().enumerate() {
            prop_assert_eq!(program.evaluate(&[x, 0.3]), [0, 1, 2].map(|output| outputs[output * count + index]));
        }
    }

    #[test]
    fn any_text_parses_or_points_inside_itself(text in "([-+*/^(),.<>=!'é− xyej0-9\\[\\]]|min|exp|1e|if\\(|sum\\(j,){0,24}") {
        if let Err(error) = compile(&text) {
            prop_assert!((1..=text.chars().count() + 1).contains(&error.position));
        }
    }
}
