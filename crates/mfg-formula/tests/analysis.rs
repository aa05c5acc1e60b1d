//! Ranges, pieces and proofs of convexity against the formulas' own values.

use mfg_formula::analysis::{Interval, degree, enclose, first_kink, is_convex, terms};
use mfg_formula::{Expr, Graph, Variables};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// `x` and `y` are the variables, and `c` lies from 1 to 2.
fn parse<'g>(graph: &'g Graph, text: &str) -> Expr<'g> {
    let names = ["x", "y", "c"].into_iter().zip((0..3).map(|index| graph.input(index)));
    graph.parse(text, &mut Variables::new(names)).unwrap()
}

fn is_proved(text: &str) -> bool {
    is_convex(
        parse(&Graph::new(), text),
        &(0..2),
        &[Interval::ALL, Interval::ALL, Interval::new(1.0, 2.0)],
    )
}

#[test]
fn convex_formulas_are_proved() {
    for text in [
        "x^2 - 2 * x * y + y^2",
        "c * (x - y)^4 + abs(x + 1) - y",
        "max(x - 1, 0)^2 + exp(-c * y)",
        "sqrt(1 + x^2 + (y - c)^2)",
        "ln(1 + exp(x) + 2 * exp(x - y))",
        "x^2 + cos(x) - min(x, y)",
        "-ln(x) - sqrt(y) + abs(x)^1.5",
    ] {
        assert!(is_proved(text), "{text}");
    }
}

#[test]
fn other_formulas_are_not() {
    for text in [
        "x * y",
        "x^2 - 2.001 * x * y + y^2",
        "x^3",
        "min(x^2, (x - 5)^2 - 15)",
        "x^2 + (x > 2)",
        "x^2 + cos(2 * x)",
        "x^2 - exp(-100 * (x - 40)^2)",
        "(c - 1.5) * x^2",
        "1 / x^2",
        "(x^2 - 1)^2",
        "ln(1 + x^2)",
    ] {
        assert!(!is_proved(text), "{text}");
    }
}

#[test]
fn a_formula_comes_apart_into_terms_and_sides() {
    let graph = Graph::new();
    let formula = parse(&graph, "c * (x + y^2) / 2 - abs(x - y) + (c > 1)");
    let parts = terms(formula, &(0..2));
    let sum = graph.sum(parts.iter().map(|term| term.factor * term.core));
    let kink = first_kink(formula, &(0..2)).unwrap();
    let values = graph
        .compile(&[formula, sum, kink.sides[0], kink.sides[1], kink.switch])
        .evaluate(&[1.0, 3.0, 2.0]);
    assert_eq!((parts.len(), values), (4, vec![9.0, 9.0, 9.0, 13.0, -2.0]));
    assert_eq!(
        [formula, kink.sides[0], kink.switch].map(|part| degree(part, &(0..2))),
        [None, Some(2), Some(1)]
    );
}

fn formulas() -> impl Strategy<Value = String> {
    let leaf = prop::sample::select(vec!["x", "y", "c", "2", "0.5", "(-1)"]).prop_map(String::from);
    leaf.prop_recursive(4, 16, 2, |inner| {
        let forms = vec![
            "(A + B)",
            "(A - B)",
            "(A * B)",
            "(A / B)",
            "min(A, B)",
            "max(A, B)",
            "(A < B)",
            "(A)^2",
            "(A)^3",
            "(A)^1.5",
            "(A)^(-2)",
            "exp(A)",
            "ln(A)",
            "sqrt(A)",
            "abs(A)",
            "sin(A)",
            "cos(A)",
            "tanh(A)",
        ];
        (prop::sample::select(forms), inner.clone(), inner)
            .prop_map(|(form, a, b)| form.replace('A', &a).replace('B', &b))
    })
}

proptest! {
    #![proptest_config(Config { cases: 20_000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_value_leaves_its_range_and_no_proof_is_false(text in formulas(), ends in prop::array::uniform4(-3.0..3.0_f64)) {
        let graph = Graph::new();
        let program = graph.compile(&[parse(&graph, &text)]);
        let along = |share: f64| {
            program.evaluate(&[ends[0] + share * (ends[1] - ends[0]), ends[2] + share * (ends[3] - ends[2]), 1.3])[0]
        };
        let values: Vec<f64> = (0..=16).map(|index| along(f64::from(index) / 16.0)).collect();
        if !values.iter().all(|value| value.abs() < 1e6) {
            return Ok(());
        }
        let sides = [Interval::around([ends[0], ends[1]]), Interval::around([ends[2], ends[3]]), Interval::point(1.3)];
        let range = enclose(&program, &sides)[0];
        prop_assert!(values.iter().all(|&value| range.widened(1e-6).contains(value)), "{text}: {range:?}");
        if is_proved(&text) {
            prop_assert!(values.windows(3).all(|three| three[0] + three[2] >= 2.0 * three[1] - 1e-7), "{text}");
        }
    }
}
