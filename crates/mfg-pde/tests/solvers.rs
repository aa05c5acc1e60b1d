//! The PDE solvers against closed forms, their own order, and the FBSDE solver.

use approx::assert_relative_eq;
use mfg_core::StopRule;
use mfg_core::continuous::{Feedback, Problem, Solution};
use mfg_models::{Game, ModelFile, Riccati};
use mfg_pde::{Dgm, DgmNewton, FiniteDifference};

fn problem(model: &str, changes: &[(&str, &str)]) -> Problem {
    let mut file = ModelFile::open(model).unwrap();
    changes.iter().for_each(|(key, value)| file.set(key, value).unwrap());
    let Game::Continuous(problem) = file.build().unwrap().game else {
        panic!("not a continuous game")
    };
    problem
}

fn on_grid(problem: &Problem, cells: usize) -> Solution {
    let mut method = FiniteDifference::default();
    (method.cells, method.slices) = (Some(cells), Some(cells / 2));
    method.solve(problem, StopRule::default(), &mut ()).unwrap()
}

fn exactly(iterations: usize) -> StopRule {
    StopRule::default().with_iterations(iterations)
}

/// The relative distance between two readings at three times.
fn distance(found: impl Fn(f64) -> Vec<f64>, exact: impl Fn(f64) -> Vec<f64>) -> f64 {
    let pairs: Vec<(f64, f64)> = [0.1, 0.5, 0.9]
        .into_iter()
        .flat_map(|time| found(time).into_iter().zip(exact(time)))
        .collect();
    (pairs.iter().map(|(found, exact)| (found - exact).powi(2)).sum::<f64>()
        / pairs.iter().map(|(_, exact)| exact * exact).sum::<f64>())
    .sqrt()
}

fn control_distance(found: &Solution, exact: &Solution, states: &[f64]) -> f64 {
    distance(|time| found.controls(time, states), |time| exact.controls(time, states))
}

/// The same in one dimension, weighted by the population's density, as the error estimate is.
fn weighted_distance(found: &Solution, exact: &Solution) -> f64 {
    let states: Vec<f64> = (-20..=80).map(|index| f64::from(index) / 20.0).collect();
    let weighted = |solution: &Solution, time: f64| {
        let densities = exact.fields.densities(time, &states).unwrap();
        solution
            .controls(time, &states)
            .iter()
            .zip(densities)
            .map(|(control, density)| control * density.sqrt())
            .collect()
    };
    distance(|time| weighted(found, time), |time| weighted(exact, time))
}

const AROUND: [f64; 7] = [0.8, 1.1, 1.4, 1.7, 2.0, 2.3, 2.6];

#[test]
fn finite_differences_are_second_order_and_know_their_error() {
    let problem = problem("project-exponential", &[]);
    let exact = DgmNewton::default().solve(&problem, exactly(100), &mut ()).unwrap();
    let [coarse, fine] = [80, 320].map(|cells| on_grid(&problem, cells));
    let errors = [&coarse, &fine].map(|solution| control_distance(solution, &exact, &AROUND));
    assert_relative_eq!((errors[0] / errors[1]).log2() / 2.0, 2.0, epsilon = 0.35);
    let (estimate, error) = (coarse.error_estimate.unwrap(), weighted_distance(&coarse, &exact));
    assert!((0.3..3.0).contains(&(estimate / error)), "{estimate} for {error}");
    let densities = [&coarse, &fine].map(|solution| {
        distance(
            |time| solution.fields.densities(time, &AROUND).unwrap(),
            |time| exact.fields.densities(time, &AROUND).unwrap(),
        )
    });
    assert!(densities[0] / densities[1] > 10.0, "{densities:?}");
}

#[test]
fn without_noise_mass_is_kept_and_never_negative() {
    let arrays = on_grid(&problem("trading-sell", &[("A", "8")]), 100).fields.arrays();
    let array = |wanted: &str| &arrays.iter().find(|(name, _)| *name == wanted).unwrap().1;
    for density in array("grid.densities").chunks(100) {
        assert_relative_eq!(
            density.iter().sum::<f64>() * array("grid.axes")[1],
            1.0,
            epsilon = 1e-12
        );
        assert!(density.iter().all(|&height| height >= 0.0));
    }
}

#[test]
fn mass_at_the_edge_of_a_given_domain_is_reported() {
    assert!(on_grid(&problem("systemic-risk", &[]), 100).warnings.is_empty());
    assert!(
        on_grid(&problem("systemic-risk", &[("states.x.domain", "[0.5, 3]")]), 100).warnings[0]
            .contains("edge of the grid")
    );
}

#[test]
fn two_coupled_states_match_the_reference() {
    let changes = [
        ("states.y.drift", "v + 0.5 * (x - mean(y))"),
        ("running_cost", "(u^2 + u * v + v^2) / 2 + (x - y)^2 / 2 + x * mean(v)"),
    ];
    let (problem, states) = (problem("plaza", &changes), [-0.5, 0.0, -0.3, 0.1]);
    let exact = Riccati::solve(&problem).unwrap().solution();
    for solution in [
        on_grid(&problem, 48),
        DgmNewton::default().solve(&problem, exactly(25), &mut ()).unwrap(),
    ] {
        let error = control_distance(&solution, &exact, &states);
        assert!(error < 5e-3, "{error}");
    }
}

#[test]
fn controls_without_a_closed_form_agree_across_methods() {
    for changes in [
        &[(
            "running_cost",
            "a^2 / 4 + a^4 + (x - mean(x) - 0.5)^2 + a * mean(a) / 2",
        )][..],
        &[
            ("running_cost", "a^2 / 2 + 0.2 * abs(a) + (x - 1)^2"),
            ("controls.a", r#"{"min": -0.8, "max": 0.3}"#),
        ],
        &[
            ("running_cost", "a^2 / 2 + (x - 1)^2"),
            ("states.x.volatility", "0.4 + 0.3 * sin(x)"),
        ],
    ] {
        let (problem, mut shooting) = (problem("systemic-risk", changes), mfg_sde::Simultaneous::default());
        shooting.shooting.steps = 20;
        let (grid, shot) = (
            on_grid(&problem, 120),
            shooting.solve(&problem, exactly(250), &mut ()).unwrap(),
        );
        let error = control_distance(&shot, &grid, &AROUND[2..]);
        assert!(error < 0.04, "{error} with {changes:?}");
    }
}

#[test]
fn a_linear_cost_gives_a_bang_bang_control() {
    let changes = [
        ("running_cost", "0"),
        ("terminal_cost", "(x - 2)^2"),
        ("states.x.drift", "a"),
        ("controls.a", r#"{"min": -1, "max": 0.5}"#),
    ];
    assert_eq!(
        on_grid(&problem("systemic-risk", &changes), 80).controls(0.5, &[0.5, 3.5]),
        [0.5, -1.0]
    );
}

#[test]
fn the_project_game_as_formulas_is_the_built_in_one() {
    let changes = [
        (
            "states.x",
            r#"{"initial": {"mean": 1, "variance": 0.25}, "drift": "a + mean(x)", "volatility": 0.5}"#,
        ),
        ("running_cost", "a^2 / 2 - (1 - exp(-x))"),
        ("terminal_cost", "exp(-x) - 1"),
    ];
    assert!(
        control_distance(
            &on_grid(&problem("systemic-risk", &changes), 80),
            &on_grid(&problem("project-exponential", &[]), 80),
            &AROUND
        ) < 1e-9
    );
}

#[test]
fn the_deep_galerkin_method_learns_value_control_and_density() {
    let (problem, mut method) = (problem("project-exponential", &[]), Dgm::default());
    (method.layers, method.width) = (1, 24);
    let (learnt, exact) = (
        method.solve(&problem, exactly(1500), &mut ()).unwrap(),
        on_grid(&problem, 200),
    );
    let error = weighted_distance(&learnt, &exact);
    assert!(error < 0.03, "{error}");
    assert!(
        distance(
            |time| learnt.fields.values(time, &AROUND).unwrap(),
            |time| exact.fields.values(time, &AROUND).unwrap()
        ) < 0.01
    );
    assert!(
        distance(
            |time| learnt.fields.densities(time, &AROUND).unwrap(),
            |time| exact.fields.densities(time, &AROUND).unwrap()
        ) < 0.02
    );
}
