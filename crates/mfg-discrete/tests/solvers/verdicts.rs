//! Which answers are called poor.

use mfg_core::StopRule;
use mfg_discrete::{FictitiousPlay, MirrorDescent, Social, solve};
use mfg_models::Game;

use crate::{discrete, exactly, game};

/// Two roads and a cliff. The first rule is a constant, the third the wide road's time, the last the cliff.
const ROADS: &str = r#"{"kind": "finite", "states": ["s"], "actions": ["narrow", "wide", "cliff"], "horizon": 0, "initial": {"s": 1},
    "rewards": [{"value": 0}, {"action": "narrow", "value": "-mu(s, narrow)"}, {"action": "wide", "value": -0.3}, {"action": "cliff", "value": -1}]}"#;

#[test]
fn a_constant_in_every_reward_changes_no_verdict() {
    for shift in ["0", "100", "1e6", "-1e6"] {
        let roads = discrete(ROADS, &[("rewards.0.value", shift)]);
        let rules = format!(
            r#"[{{"value": {shift}}}, {{"state": "I", "value": -1}}, {{"action": "{}", "value": -0.5}}]"#,
            discrete("sis", &[]).layout().actions().name(1)
        );
        let sis = discrete("sis", &[("rewards", &rules)]);
        let descend = |game, iterations| {
            MirrorDescent::with_rate(0.5)
                .solve(game, exactly(iterations), &mut ())
                .unwrap()
        };
        assert!(
            descend(roads.as_ref(), 3).is_poor() && !descend(roads.as_ref(), 100).is_poor(),
            "{shift}"
        );
        assert!(
            descend(sis.as_ref(), 500).is_poor() && !solve(sis.as_ref()).unwrap().is_poor(),
            "{shift}"
        );
        let social = Social::new(roads.as_ref());
        assert!(
            MirrorDescent::with_rate(0.5)
                .solve(&social, exactly(3), &mut ())
                .unwrap()
                .is_poor(),
            "{shift}"
        );
        let equilibrium = solve(roads.as_ref()).unwrap();
        assert!(
            !social
                .optimise(&equilibrium.policy, StopRule::default(), &mut ())
                .unwrap()
                .is_poor(),
            "{shift}"
        );
    }
}

#[test]
fn a_constant_at_one_step_changes_no_stake() {
    let stake = |bonus: f64| {
        let rule = format!(r#"{{"step": "last", "value": {bonus}}}"#);
        let changes = [
            ("horizon", "3"),
            ("rewards.0", rule.as_str()),
            ("rewards.3.value", "-1e9"),
        ];
        let game = discrete(ROADS, &changes);
        MirrorDescent::with_rate(0.5)
            .solve(game.as_ref(), exactly(2), &mut ())
            .unwrap()
            .verdict()
            .stake
    };
    assert!(
        (stake(1e4) / stake(0.0) - 1.0).abs() < 1e-6,
        "{} and {}",
        stake(1e4),
        stake(0.0)
    );
}

#[test]
fn a_penalty_that_no_one_pays_excuses_nothing() {
    let game = discrete(ROADS, &[("rewards.3.value", "-1e9")]);
    assert!(
        MirrorDescent::with_rate(0.5)
            .solve(game.as_ref(), exactly(2), &mut ())
            .unwrap()
            .is_poor()
    );
    let solution = solve(game.as_ref()).unwrap();
    assert!(
        !solution.is_poor() && solution.certificate.exploitability < 1e-8,
        "{:?}",
        solution.certificate
    );
}

#[test]
fn a_run_that_starts_near_the_equilibrium_is_not_poor() {
    let game = discrete(
        ROADS,
        &[
            ("illegal", r#"[{"action": "cliff"}]"#),
            ("rewards.2.value", "-0.500001"),
        ],
    );
    assert!(
        !MirrorDescent::default()
            .solve(game.as_ref(), exactly(1), &mut ())
            .unwrap()
            .is_poor()
    );
    assert!(
        !FictitiousPlay::default()
            .solve(game.as_ref(), exactly(0), &mut ())
            .unwrap()
            .is_poor()
    );
}

#[test]
fn an_answer_near_a_corner_is_judged_by_the_whole_game() {
    // One in a hundred is still on the wide road, and loses a hundredth by it.
    let solution = MirrorDescent::default()
        .solve(discrete("pigou", &[]).as_ref(), exactly(100), &mut ())
        .unwrap();
    assert!(
        solution.certificate.exploitability > 5e-5 && !solution.is_poor(),
        "{:?}",
        solution.verdict()
    );
}

#[test]
fn a_link_that_every_route_takes_changes_no_verdict_on_roads() {
    let model = r#"{"kind": "routing", "congestion": "static", "demand": [{"origin": "O", "destination": "B", "vehicles": 1}], "links": [
        {"from": "O", "to": "A", "free_flow_time": 0, "capacity": 1, "b": 0, "power": 1},
        {"from": "A", "to": "B", "free_flow_time": 1, "capacity": 1, "b": 1, "power": 1},
        {"from": "A", "to": "B", "free_flow_time": 1.8, "capacity": 1, "b": 0, "power": 1}]}"#;
    for shift in ["0", "100", "1e6"] {
        let Game::StaticRouting(roads) = game(model, &[("links.0.free_flow_time", shift)]) else {
            unreachable!()
        };
        let descend = |count| roads.solve_by(|routes| MirrorDescent::default().solve(routes, exactly(count), &mut ()));
        assert!(
            descend(1).unwrap().verdict().is_poor() && !descend(100).unwrap().verdict().is_poor(),
            "{shift}"
        );
        let verdict = roads.solve(StopRule::default(), &mut ()).unwrap().verdict();
        assert!(!verdict.is_poor() && (verdict.stake - 0.8).abs() < 1e-6, "{verdict:?}");
    }
}
