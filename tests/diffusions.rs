//! Users' own diffusions, of the kinds that mislead a solver which looks only near its players.

use serde_json::Value;

use crate::{Desk, number, tests_folder};

fn desk_with_cases() -> Desk {
    let desk = Desk::new();
    desk.copy(&tests_folder().join("cases"), ".");
    desk
}

/// Solves with no warning of a poor answer.
fn solve_well(desk: &Desk, job: &str) -> Value {
    let summary = desk.json(&format!("solve {job}"));
    assert!(
        summary["warnings"].as_array().unwrap().is_empty() && summary["certificate"] == "global",
        "{summary}"
    );
    summary
}

#[test]
fn the_logarithm_of_the_density_needs_no_guard() {
    let summary = solve_well(
        &desk_with_cases(),
        "entropy-target.json --set terminal_cost=5*(ln(density)+(x-2)^2/0.6)",
    );
    // The law stays normal, which gives this cost in closed form.
    assert!((number(&summary["cost"]) - 5.965_664_754).abs() < 1e-3, "{summary}");
}

#[test]
fn auto_finds_a_far_well_in_the_plane() {
    let desk = Desk::new();
    desk.write(
        "plane.json",
        r#"{"kind": "diffusion", "T": 1, "controls": {"a": {}, "b": {}},
            "states": {"x": {"initial": {"mean": 0, "variance": 0.01}, "drift": "a", "volatility": 0.1},
                       "y": {"initial": {"mean": 0, "variance": 0.01}, "drift": "b", "volatility": 0.1}},
            "running_cost": "(a^2 + b^2) / 2", "terminal_cost": "min(x^2 + y^2, (x - 4)^2 + (y + 3)^2 - 15)"}"#,
    );
    // In the far well, the Riccati value is |x − centre|² / 3 − 15, plus σ² ln(3) / 2 for each state.
    let exact = 25.02 / 3.0 - 15.0 + 0.01 * 3_f64.ln();
    assert!((number(&solve_well(&desk, "plane.json")["cost"]) - exact).abs() < 0.01);
}

#[test]
fn auto_finds_a_far_well_against_a_pull() {
    let changes = "--set states.x.drift=a-3*x --set terminal_cost=min(x^2,10*(x-5)^2-62)";
    let summary = solve_well(&desk_with_cases(), &format!("far-well.json {changes}"));
    // The Riccati value in the far well, but for the little that the noise costs.
    let exact = 25.0 / (0.1 + (1.0 - (-6_f64).exp()) / 3.0) - 62.0;
    assert!((number(&summary["cost"]) - exact).abs() < 0.02, "{summary}");
}

#[test]
fn auto_finds_a_far_well_in_any_units() {
    let changes = "--set states.x.drift=1e-4*a --set running_cost=(1e-4*a)^2/2";
    let summary = solve_well(&desk_with_cases(), &format!("far-well.json {changes}"));
    let exact = 25.01 / 3.0 - 15.0 + 0.005 * 3_f64.ln();
    assert!((number(&summary["cost"]) - exact).abs() < 1e-3, "{summary}");
}

#[test]
fn a_fast_crowd_stops_just_past_a_high_ledge() {
    let changes = "--set states.x.drift=a-3*x --set states.x.volatility=0.3 --set terminal_cost=-100*(x>5)";
    let summary = desk_with_cases().json(&format!("solve far-well.json {changes}"));
    // By the Cole-Hopf transform, with the normal law of the uncontrolled state.
    let optimum = -24.389;
    let loss = number(&summary["cost"]) - optimum;
    let unexplained = loss - number(&summary["exploitability"]);
    assert!(
        loss < 0.5 && unexplained < 3.0 * number(&summary["exploitability_error"]),
        "{summary}"
    );
}

#[test]
fn a_first_guess_that_overflows_does_not_end_the_solve() {
    let desk = Desk::new();
    desk.write(
        "steep.json",
        r#"{"kind": "diffusion", "T": 1, "controls": {"a": {}, "b": {}},
            "states": {"x": {"initial": {"mean": 1, "variance": 0.2}, "drift": "a", "volatility": 0.3},
                       "y": {"initial": {"mean": 0, "variance": 0.2}, "drift": "b - x", "volatility": 0.3},
                       "z": {"initial": {"mean": -1, "variance": 0.1}, "drift": "x + y", "volatility": 0.3}},
            "running_cost": "a^2 / 2 + b^2 / 2 + (x - mean(x))^2 + y^4 / 4",
            "terminal_cost": "exp(z) + sqrt(1 + (x - y)^2)"}"#,
    );
    let summary = solve_well(&desk, "steep.json --iterations 400");
    assert!(
        summary["stop"] != "diverged" && summary["certificate_basis"]["name"] == "convex",
        "{summary}"
    );
}

#[test]
fn a_missed_well_is_poor_whatever_constant_is_added() {
    let desk = desk_with_cases();
    let job = "solve far-well.json --method fbsde-simultaneous --iterations 20";
    for constant in [0, 100, 100_000] {
        desk.fail(
            &format!("{job} --set running_cost=a^2/2+{constant}"),
            0,
            "poor equilibrium",
        );
    }
}

#[test]
fn a_lower_bound_says_at_least_wherever_it_is_shown() {
    let desk = desk_with_cases();
    let printed = desk.succeed("solve ripples.json --method fbsde-simultaneous --iterations 0 --out result");
    for text in [printed, desk.read("result/report.html"), desk.succeed("verify result")] {
        assert!(text.contains("at least"), "{text}");
    }
}

#[test]
fn controls_that_cannot_be_minimised_are_refused_before_a_solve() {
    let desk = desk_with_cases();
    for command in ["check", "solve"] {
        desk.fail(
            &format!("{command} kinked-controls.json --set running_cost=a^2+b^2+(a*b>1)"),
            2,
            "`a`, `b`",
        );
    }
}

#[test]
fn definitions_sums_arrays_and_branches_mean_what_they_stand_for() {
    let desk = Desk::new();
    let cost = |declared: &str, running_cost: &str| {
        let model = format!(
            r#"{{"kind": "diffusion", "T": 1, {declared} "controls": {{"a": {{}}}}, "running_cost": "{running_cost}", "terminal_cost": 0,
                "states": {{"x": {{"initial": {{"mean": 0, "variance": 1}}, "drift": "a", "volatility": 1}}}}}}"#
        );
        desk.write("game.json", model);
        number(&desk.json("solve game.json")["cost"])
    };
    let declared = r#""parameters": {"c": [3, 5]}, "define": {"term": "c[j] * x^(j + 1)"},"#;
    let found = cost(
        declared,
        "a^2 + sum(j, 2, term) + if(x > 0, x * sqrt(x), 0) + c[t >= 0.5] * mean(x)",
    );
    let expected = cost(
        "",
        "a^2 + 3 * x + 5 * x^2 + max(x, 0)^1.5 + (3 + 2 * (t >= 0.5)) * mean(x)",
    );
    assert!((found - expected).abs() < 1e-6, "{found} against {expected}");
}

#[test]
fn a_cost_with_stairs_in_the_control_is_not_taken_for_a_smooth_one() {
    let desk = Desk::new();
    let model = r#"{"kind": "diffusion", "T": 1, "controls": {"a": {"min": -1, "max": 1}}, "running_cost": "a^2 - floor(a + 0.5)",
        "terminal_cost": 0, "states": {"x": {"initial": {"mean": 0, "variance": 1}, "drift": "a", "volatility": 1}}}"#;
    desk.write("game.json", model);
    // The best control is 0.5, at the foot of a stair. A search that sees only slopes finds 0.
    let summary = desk.json("solve game.json");
    let best_found = number(&summary["cost"]) - number(&summary["exploitability"]);
    assert!((best_found + 0.75).abs() < 0.01, "{summary}");
}
