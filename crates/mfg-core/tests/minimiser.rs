//! The optimal control against a brute-force search of the Hamiltonian.

use mfg_core::continuous::{Batch, ContinuousGame, Control, Equations, Given, Problem, Setup, State, Symbols};
use mfg_formula::Variables;

const OPEN: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];
const NAMES: [&str; 4] = ["a", "b", "c", "d"];

struct Game {
    drift: &'static str,
    cost: &'static str,
    bounds: Vec<[f64; 2]>,
}

impl ContinuousGame for Game {
    fn setup(&self) -> Setup {
        let controls = self
            .bounds
            .iter()
            .zip(NAMES)
            .map(|(&[min, max], name)| Control::new(name).within(min, max));
        Setup::new(1.0, vec![State::new("x", 0.0, 1.0)], controls.collect())
    }

    fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g> {
        let controls = (0..self.bounds.len()).map(|index| (NAMES[index], at.control(index)));
        let mut names = Variables::new(controls.chain([("x", at.state(0))]));
        let [drift, cost] = [self.drift, self.cost].map(|text| at.time().graph().parse(text, &mut names).unwrap());
        Equations::new(vec![drift], vec![at.constant(0.1)], cost, at.constant(0.0))
    }
}

fn problem(drift: &'static str, cost: &'static str, bounds: &[[f64; 2]]) -> Problem {
    Problem::new(&Game {
        drift,
        cost,
        bounds: bounds.to_vec(),
    })
    .unwrap()
}

fn batch<'a>(states: &'a [f64], given: &'a [f64]) -> Batch<'a> {
    Batch {
        time: 0.0,
        states,
        given,
        statistics: &[],
        density: &[],
    }
}

fn best_controls(problem: &Problem, adjoint: f64) -> Vec<f64> {
    problem
        .compile(Given::Adjoints, |at| at.controls.clone())
        .evaluate(&batch(&[0.7], &[adjoint]), &[])
}

/// No point of a fine grid of the controls may be below the minimum that was found.
fn assert_global(drift: &'static str, cost: &'static str, bounds: &[[f64; 2]]) {
    let problem = problem(drift, cost, bounds);
    problem.check_minimiser().unwrap();
    let points: usize = [20_001, 401, 61][bounds.len() - 1];
    let count = points.pow(bounds.len() as u32);
    let column = |(axis, &[min, max]): (usize, &[f64; 2])| {
        let (low, high) = (min.max(-6.0), max.min(6.0));
        (0..count).map(move |node| {
            low + (high - low) * (node / points.pow(axis as u32) % points) as f64 / (points - 1) as f64
        })
    };
    let grid: Vec<f64> = bounds.iter().enumerate().flat_map(column).collect();
    let rates = problem.compile(Given::Controls, |at| {
        vec![at.equations.running_cost, at.equations.drift[0]]
    });
    let on_grid = rates.evaluate(&batch(&vec![0.7; count], &grid), &[]);
    for adjoint in (-20..=20).map(|index| f64::from(index) * 0.23) {
        let best = best_controls(&problem, adjoint);
        let found = rates.evaluate(&batch(&[0.7], &best), &[]);
        let least = (0..count)
            .map(|node| on_grid[node] + adjoint * on_grid[count + node])
            .fold(f64::INFINITY, f64::min);
        assert!(
            best.iter()
                .zip(bounds)
                .all(|(control, [min, max])| (min..=max).contains(&control)),
            "{cost}: {best:?}"
        );
        assert!(
            found[0] + adjoint * found[1] <= least + 1e-8,
            "{cost} at {adjoint}: {best:?} misses {least}"
        );
    }
}

#[test]
fn quadratic_pieces_have_their_global_minimum() {
    assert_global("a + b", "a^2 / 2 + b^2 / 2 + 2 * abs(a - b)", &[OPEN; 2]);
    assert_global("a * b", "a^2 / 2 + b^2 / 2", &[[0.0, 1.0]; 2]);
    assert_global("min(a, b)", "a^2 / 2 + b^2", &[OPEN; 2]);
    assert_global("a", "a^2 / 2 + 2 * (abs(a) > 0.1)", &[[-3.0, 4.0]]);
    assert_global("a", "a^2 / 2 + (a != 0) - 3 * (abs(a - 2 * x) < 0.01)", &[OPEN]);
    assert_global(
        "a - b",
        "max(abs(a), abs(b))^2 + a^2 / 9 + b^2 / 9 + (a + 2 * b > 1)",
        &[[-1.0, 2.0], OPEN],
    );
    assert_global(
        "a + b + c",
        "a^2 + b^2 + c^2 + 3 * abs(a - b) + 3 * abs(b - c)",
        &[OPEN; 3],
    );
    assert_global("a + b", "(a + b)^2", &[[-1.0, 1.0]; 2]);
}

#[test]
fn other_shapes_have_theirs() {
    assert_global("a", "a^4 / 4 + a^2 / 9 + 2 * (abs(a) > 0.1)", &[OPEN]);
    assert_global("a", "a^2 / 2 + 2 * (a^2 > 0.01)", &[[-3.0, 4.0]]);
    assert_global("a", "a^2 / 4 + cos(5 * a)", &[[-5.0, 5.0]]);
    assert_global("a + b", "a^4 + b^4 + 9 * abs(a - 2 * b)", &[OPEN; 2]);
    assert_global("min(a, b)", "exp(a) + exp(-a) + b^2", &[OPEN; 2]);
    assert_global("a * cos(b)", "a^2 / 2 + b / 10", &[[0.0, 2.0], [-4.0, 4.0]]);
    assert_global("a * b * c", "a^2 + b^2 + c^2", &[[0.0, 1.5]; 3]);
    assert_global("a + b", "a^4 + a^2 + b^2 + (b > 1)", &[OPEN; 2]);
}

#[test]
fn wide_bounds_hide_nothing() {
    assert_global("a", "a^3 / 3 + 0.3 * (a > 0)", &[[0.0, 100.0]]);
    assert_global("a", "a^4 / 4 + 0.3 * (a > 0)", &[[0.0, 200.0]]);
    assert_global("a", "a^2 / 2 + 0.3 * (abs(a) > 0.5) + 0.1 * cos(3 * a)", &[[-1e6, 1e6]]);
}

#[test]
fn convex_costs_may_have_curved_kinks() {
    assert_global("a + b", "a^2 / 2 + b^2 / 2 + 10 * max(0, a^2 + b^2 - 4)", &[OPEN; 2]);
    assert_global(
        "a - 2 * b",
        "a^2 / 2 + b^2 / 2 + max(0, a^2 + b^2 - 1)^2",
        &[OPEN, [0.0, 0.5]],
    );
    assert_global("a + b / 2", "max(a^2, b^2) + a^2 / 2 + b^2 / 2", &[[-2.0, 2.0]; 2]);
    assert_global("a + b", "max(exp(a + b), a^2 + 2 * b^2) + a^2 + b^2", &[OPEN; 2]);
}

#[test]
fn so_have_narrow_wells() {
    assert_global("a + 4 * exp(-((a - 0.53) / 0.005)^2)", "a^2 / 2", &[[-2.0, 2.0]]);
    assert_global(
        "a + b",
        "a^2 + b^2 - 3 * exp(-((a - 1)^2 + (b + 0.7)^2) / 0.002)",
        &[[-2.0, 2.0]; 2],
    );
}

#[test]
fn what_cannot_be_minimised_is_refused_by_name() {
    for (drift, cost, bounds, words) in [
        (
            "a + b",
            "a^2 + b^2 + (a * b > 1)",
            &[OPEN; 2][..],
            "the controls `a`, `b` cannot be found",
        ),
        (
            "a * b * c * d",
            "a^2 + b^2 + c^2 + d^2",
            &[[0.0, 1.0]; 4],
            "`a`, `b`, `c`, `d` must be chosen together",
        ),
        ("a", "min(a^2, 1)", &[[0.0, f64::INFINITY]], "give `a` a `max`"),
    ] {
        let refusal = problem(drift, cost, bounds).check_minimiser().unwrap_err().to_string();
        assert!(refusal.contains(words), "{refusal}");
    }
}

#[test]
fn format_1_keeps_its_own_controls() {
    let problem = problem("a * b", "a^2 / 2 + b^2 / 2", &[[0.0, 1.0]; 2]);
    assert_eq!(best_controls(&problem, -3.0), [1.0, 1.0]);
    assert_eq!(best_controls(&problem.in_format_1(), -3.0), [0.0, 0.0]);
}
