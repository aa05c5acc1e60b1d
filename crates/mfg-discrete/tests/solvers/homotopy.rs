//! The homotopy, judged by the certificate, which shares nothing with it, and by closed forms.

use approx::assert_abs_diff_eq;
use mfg_core::discrete::DiscreteGame;
use mfg_core::{Error, StopRule, Streams};
use mfg_discrete::{Homotopy, MirrorDescent, Social, Solution};
use serde_json::{Map, Value, json};

use crate::{Plain, TANGLED, TOWN, discrete, exactly, roads};

fn follow(game: &dyn DiscreteGame) -> Solution {
    Homotopy::default().solve(game, StopRule::default(), &mut ()).unwrap()
}

/// A game whose rewards and moves read the crowd at random, so that it is far from monotone.
fn random_game(seed: u64, states: usize, horizon: usize) -> String {
    let mut stream = Streams::new(seed).stream(0);
    let names: Vec<String> = (0..states).map(|state| format!("s{state}")).collect();
    let actions = ["a", "b", "c"];
    let mut rewards = Vec::new();
    let mut transitions = Vec::new();
    for state in &names {
        let term = |other: &String| format!("({}) * mu({other})", 8.0 * stream.uniform() - 4.0);
        let crowd: Vec<String> = names.iter().map(term).collect();
        rewards.push(json!({ "state": state, "value": crowd.join(" + ") }));
        for action in actions {
            let [watched, one, other] = [(); 3].map(|()| &names[(stream.uniform() * states as f64) as usize]);
            rewards.push(json!({ "state": state, "action": action, "value": stream.uniform() }));
            for (target, chance) in [
                (one, format!("0.9 * mu({watched})")),
                (other, format!("0.9 - 0.9 * mu({watched})")),
            ] {
                transitions.push(json!({ "from": state, "action": action, "to": { target: chance } }));
            }
        }
    }
    let initial: Map<String, Value> = names
        .iter()
        .map(|name| (name.clone(), json!(1.0 / states as f64)))
        .collect();
    json!({ "kind": "finite", "states": names, "actions": actions, "horizon": horizon, "initial": initial,
        "rewards": rewards, "transitions": transitions })
    .to_string()
}

#[test]
fn it_solves_random_games_on_some_of_which_mirror_descent_fails() {
    let mut descents_failed = 0;
    for seed in 0..12 {
        let game = discrete(&random_game(seed, 8, 15), &[]);
        assert!(follow(game.as_ref()).certificate.exploitability < 1e-7, "seed {seed}");
        let default = mfg_discrete::solve(game.as_ref()).unwrap();
        assert!(default.certificate.exploitability < 1e-7, "seed {seed}");
        let descent = MirrorDescent::default()
            .solve(game.as_ref(), exactly(2000), &mut ())
            .unwrap();
        descents_failed += usize::from(descent.certificate.exploitability > 1e-3);
    }
    assert!(descents_failed >= 2, "{descents_failed}");
}

#[test]
fn it_gets_past_paths_that_wind() {
    // In the SIS game each step's choice flips the next, so the path from the uniform policy turns back again and again.
    let solution = follow(discrete("sis", &[]).as_ref());
    assert!(solution.certificate.exploitability < 1e-7);
}

#[test]
fn it_passes_an_epidemics_threshold_where_the_flow_settles_slowly() {
    let game = discrete("graphon-sis", &[("horizon", "infinite"), ("discount", "0.9")]);
    for solution in [follow(game.as_ref()), mfg_discrete::solve(game.as_ref()).unwrap()] {
        assert!(solution.certificate.exploitability < 1e-7);
    }
}

#[test]
fn it_finds_the_mixture_of_rock_paper_scissors() {
    // Each throw earns 6 / 11 against these shares.
    let solution = follow(discrete("rock-paper-scissors", &[]).as_ref());
    assert_abs_diff_eq!(
        solution.flow.at(1)[1..],
        [26.0 / 77.0, 20.0 / 77.0, 31.0 / 77.0],
        epsilon = 1e-7
    );
}

#[test]
fn it_takes_joint_masses_populations_rates_and_an_infinite_horizon() {
    let forever = r#"{"kind": "finite", "states": ["a", "b"], "actions": ["x", "y"], "horizon": "infinite", "discount": 0.9,
        "transitions": [{"action": "x", "to": {"a": 0.8, "b": 0.1}}, {"action": "y", "to": {"a": 0.1, "b": 0.8}}],
        "populations": {
            "cats": {"initial": {"a": 1}, "rewards": [{"value": "mice(here)"}]},
            "mice": {"initial": {"a": 1}, "rewards": [{"value": "-cats(here)"}, {"state": "a", "value": 0.2}]}}}"#;
    let games = [
        discrete(TANGLED, &[]),
        discrete("predator-prey", &[]),
        discrete(forever, &[]),
        discrete("cybersecurity", &[("T", "5")]),
        discrete("four-rooms-forever", &[]),
    ];
    for (index, game) in games.iter().enumerate() {
        let certificate = follow(game.as_ref()).certificate;
        assert!(
            certificate
                .exploitability
                .max(certificate.worst_state_gap.unwrap_or(0.0))
                < 1e-6,
            "game {index}"
        );
    }
}

#[test]
fn differences_lead_where_exact_derivatives_do() {
    for source in [TANGLED.to_string(), random_game(3, 4, 8)] {
        let exact = follow(discrete(&source, &[]).as_ref());
        let by_differences = follow(&Plain(discrete(&source, &[]).as_ref()));
        assert_abs_diff_eq!(exact.flow.as_slice(), by_differences.flow.as_slice(), epsilon = 1e-6);
    }
}

#[test]
fn an_exact_count_that_outlasts_the_path_stays_at_its_end() {
    let game = discrete("rock-paper-scissors", &[]);
    let solution = Homotopy::default().solve(game.as_ref(), exactly(100), &mut ()).unwrap();
    assert!(solution.run.iterations == 100 && solution.certificate.exploitability < 1e-10);
}

#[test]
fn it_refuses_games_whose_steps_reach_further() {
    let pigou = discrete("pigou", &[]);
    let method = Homotopy::default();
    for refusal in [
        method.solve(&roads(TOWN, &[]), StopRule::default(), &mut ()),
        method.solve(&Social::new(pigou.as_ref()), StopRule::default(), &mut ()),
    ] {
        assert!(matches!(refusal, Err(Error::Unsupported(_))));
    }
}
