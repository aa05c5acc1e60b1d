//! Each kind of certificate, on a game whose answer is known.

use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_relative_eq;
use mfg_certificate::{Basis, Certificate, certify, certify_observed};
use mfg_core::continuous::Problem;
use mfg_core::{Claim, Error, Observer};

use crate::cole_hopf::Line;
use crate::{Hold, Walk, for_each_axis, problem};

const FAR_WELL: &str = "min(x0^2, (x0 - 5)^2 - 15)";

/// What resting loses against the optimum on one line of `walk`.
fn loss_of_resting(walk: &Walk, terminal_cost: impl Fn(f64) -> f64) -> f64 {
    let line = Line::new(walk.variance, walk.volatility, terminal_cost);
    line.cost_of_holding(0.0) - line.best_cost()
}

#[test]
fn a_convex_game_is_global_in_any_dimension() {
    let walk = Walk::new(5, &for_each_axis(5, "exp(x#) + sqrt(1 + (x# + 2)^2)", " + "));
    let truth = 5.0 * loss_of_resting(&walk, |end| end.exp() + (end + 2.0).hypot(1.0));
    let certificate = certify(&walk.problem(), &Hold(0.0), 0).unwrap();
    assert!(certificate.basis == Basis::Convex && certificate.claim == Claim::Global);
    assert!((certificate.exploitability - truth).abs() <= 3.0 * certificate.exploitability_error);
    assert!(
        certificate.exploitability_error < 0.02 * truth,
        "{}",
        certificate.exploitability_error
    );
}

#[test]
fn ripples_in_many_dimensions_get_a_close_lower_bound() {
    let walk = Walk {
        variance: 1.0,
        volatility: 0.1,
        ..Walk::new(4, "cos(6 * x0)")
    };
    let certificate = certify(&walk.problem(), &Hold(0.0), 0).unwrap();
    assert!(certificate.basis == Basis::Trials && certificate.claim == Claim::LowerBound);
    let truth = loss_of_resting(&walk, |end| (6.0 * end).cos());
    assert_relative_eq!(certificate.exploitability, truth, max_relative = 0.1);
}

#[test]
fn the_grid_covers_the_far_well_and_the_domain() {
    let text = format!(
        r#"{{"kind": "diffusion", "T": 1, "controls": {{"a": {{}}}}, "running_cost": "a^2 / 2", "terminal_cost": "{FAR_WELL}",
            "states": {{"x0": {{"initial": {{"mean": 0, "variance": 0.01}}, "drift": "a", "volatility": 0.1, "domain": [-300, 1]}}}}}}"#
    );
    let Basis::Grid(spans) = certify(&problem(&text), &Hold(0.0), 0).unwrap().basis else {
        panic!("no grid")
    };
    assert!(spans[0].low <= -300.0 && spans[0].high > 5.0, "{spans:?}");
}

#[test]
fn a_well_that_only_a_late_push_reaches_cheaply_is_found() {
    // Against this pull, holding a control to the well costs 5000, and the best push 500.
    let problem = problem(
        r#"{"kind": "diffusion", "T": 1, "controls": {"a": {}},
            "states": {"x": {"initial": {"mean": 0, "variance": 0.01}, "drift": "a - 20 * x", "volatility": 0.1}},
            "running_cost": "a^2 / 2", "terminal_cost": "min(x^2, 100 * (x - 5)^2 - 520)"}"#,
    );
    // The Riccati value in the far well, but for the little that the noise costs.
    let truth = 520.0 - 25.0 / (1.0 / 100.0 + 1.0 / 20.0);
    let certificate = certify(&problem, &Hold(0.0), 0).unwrap();
    assert_eq!(certificate.claim, Claim::Global);
    assert_relative_eq!(certificate.exploitability, truth, max_relative = 0.02);
}

#[test]
fn a_penalty_too_rare_for_a_sample_counts_in_the_cost() {
    let walk = Walk {
        variance: 0.01,
        volatility: 1.0,
        ..Walk::new(1, "1e5 * (x0 > 4.5)")
    };
    let truth = Line::new(walk.variance, walk.volatility, |end| 1e5 * f64::from(end > 4.5)).cost_of_holding(0.0);
    let certificate = certify(&walk.problem(), &Hold(0.0), 0).unwrap();
    assert!(certificate.rests_on_rare_events);
    assert_relative_eq!(certificate.cost, truth, max_relative = 0.1);
    // A slight push avoids nearly all of the penalty.
    assert!(certificate.exploitability + 3.0 * certificate.exploitability_error > 0.9 * truth);
}

#[test]
fn so_it_does_in_the_plane() {
    let walk = Walk {
        variance: 0.01,
        volatility: 1.0,
        ..Walk::new(2, "1e5 * (x1 > 4.5)")
    };
    let truth = Line::new(walk.variance, walk.volatility, |end| 1e5 * f64::from(end > 4.5)).cost_of_holding(0.0);
    let Certificate {
        cost,
        cost_error,
        rests_on_rare_events,
        ..
    } = certify(&walk.problem(), &Hold(0.0), 0).unwrap();
    assert!(
        rests_on_rare_events && (cost - truth).abs() < 3.0 * cost_error,
        "{cost} ± {cost_error} for {truth}"
    );
}

#[test]
fn a_jump_between_two_nodes_counts_in_the_error() {
    for place in [0.1, 0.2, 0.33, 0.4, 0.5] {
        // Reading the density puts the population on a mesh.
        let cost = format!("4 * (x0 > {place}) + 1e-9 * density");
        let walk = Walk {
            variance: 0.1,
            volatility: 0.65,
            ..Walk::new(1, &cost)
        };
        let truth = Line::new(walk.variance, walk.volatility, |end| 4.0 * f64::from(end > place)).cost_of_holding(0.0);
        let Certificate { cost, cost_error, .. } = certify(&walk.problem(), &Hold(0.0), 0).unwrap();
        assert!(
            (cost - truth).abs() < 1.1 * cost_error && cost_error < 0.05,
            "{cost} ± {cost_error} for {truth}"
        );
    }
}

/// A game with one state that starts near 0, and one control between −2 and 2.
fn bounded(drift: &str, running_cost: &str, terminal_cost: &str) -> Problem {
    problem(&format!(
        r#"{{"kind": "diffusion", "T": 1, "controls": {{"a": {{"min": -2, "max": 2}}}},
            "states": {{"x": {{"initial": {{"mean": 0, "variance": 0.01}}, "drift": "{drift}", "volatility": 0.1}}}},
            "running_cost": "{running_cost}", "terminal_cost": "{terminal_cost}"}}"#
    ))
}

#[test]
fn a_narrow_well_in_the_control_is_found() {
    // Holding the control at 0.53 costs 0.53² / 2, and saves 4.53 by the first game's drift or 4 by the second's cost.
    let spike = "4 * exp(-((a - 0.53) / 0.002)^2)";
    let effort = 0.53_f64.powi(2) / 2.0;
    for (problem, truth) in [
        (bounded(&format!("a + {spike}"), "a^2 / 2", "-x"), 4.53 - effort),
        (bounded("a", &format!("a^2 / 2 - {spike}"), "0"), 4.0 - effort),
    ] {
        let certificate = certify(&problem, &Hold(0.0), 0).unwrap();
        assert_eq!(certificate.claim, Claim::Global);
        assert_relative_eq!(certificate.exploitability, truth, max_relative = 1e-3);
    }
}

#[test]
fn one_that_moves_with_the_state_gives_a_lower_bound() {
    let problem = bounded("a", "a^2 / 2 - 4 * exp(-((a - x - 0.53) / 0.0002)^2)", "x^2");
    assert_eq!(certify(&problem, &Hold(0.0), 0).unwrap().claim, Claim::LowerBound);
}

#[test]
fn a_cost_without_a_lower_bound_is_never_global() {
    let certificate = certify(&Walk::new(1, "-x0^4 / 100").problem(), &Hold(0.0), 0).unwrap();
    assert!(certificate.basis == Basis::Runaway && certificate.claim == Claim::LowerBound && certificate.is_poor());
}

#[test]
fn a_cost_that_reads_the_density_is_not_blurred() {
    // At rest the law is normal with variance v + σ² t, and the mean density is 1 / √(4π (v + σ² t)).
    for (dimension, volatility) in [(1, 0.0), (1, 0.3), (2, 0.3)] {
        let walk = Walk {
            volatility,
            ..Walk::new(dimension, "0.01 * density")
        };
        let variance = walk.variance + volatility * volatility;
        let truth = 0.01 * (4.0 * std::f64::consts::PI * variance).powf(-(dimension as f64) / 2.0);
        let certificate = certify(&walk.problem(), &Hold(0.0), 0).unwrap();
        assert_relative_eq!(certificate.cost, truth, max_relative = 2e-3);
    }
}

#[test]
fn a_constant_in_the_cost_changes_neither_the_stake_nor_the_verdict() {
    let [plain, shifted] = ["0", "100"].map(|constant| {
        let walk = Walk {
            running_cost: constant.into(),
            ..Walk::new(1, "exp(x0)")
        };
        certify(&walk.problem(), &Hold(-0.3), 0).unwrap()
    });
    assert!(plain.is_poor() && shifted.is_poor());
    assert_relative_eq!(shifted.cost - plain.cost, 100.0, epsilon = 1e-9);
    assert_relative_eq!(shifted.stake, plain.stake, max_relative = 1e-6);
    assert_relative_eq!(shifted.exploitability, plain.exploitability, max_relative = 1e-4);
}

#[test]
fn threads_change_nothing() {
    for dimension in [1, 3] {
        let problem = Walk::new(dimension, FAR_WELL).problem();
        let [one, three] = [1, 3].map(|threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| certify(&problem, &Hold(0.5), 7).unwrap())
        });
        assert!(one == three);
    }
}

/// Asks to stop from a given question on.
struct Impatient {
    patience: usize,
    questions: AtomicUsize,
}

impl Observer for Impatient {
    fn is_cancelled(&self) -> bool {
        self.questions.fetch_add(1, Ordering::Relaxed) >= self.patience
    }
}

#[test]
fn it_stops_at_the_first_request_in_any_phase() {
    for (dimension, terminal_cost) in [(1, "x0^2"), (1, FAR_WELL), (3, "exp(x0)"), (3, "cos(x0)")] {
        let problem = Walk::new(dimension, terminal_cost).problem();
        let run = |patience: usize| {
            let observer = Impatient {
                patience,
                questions: AtomicUsize::new(0),
            };
            let outcome = certify_observed(&problem, &Hold(0.0), 0, &observer);
            (outcome, observer.questions.into_inner())
        };
        let (_, all) = run(usize::MAX);
        for patience in [0, all / 3, 2 * all / 3, all - 1] {
            let (outcome, asked) = run(patience);
            assert!(
                outcome == Err(Error::Cancelled) && asked == patience + 1,
                "{terminal_cost}: {patience} of {all}"
            );
        }
    }
}
