use approx::assert_relative_eq;
use mfg_core::discrete::{Policy, Stepwise};
use mfg_discrete::{Social, certify, evaluate, solve};

use crate::{TANGLED, TOWN, discrete, random_policy, roads};

/// Changing the policy at one step changes the population's value, to first order, as it changes a lone player's in the social game.
fn assert_exact_gradient(game: &dyn Stepwise) {
    let layout = game.new_kernel().unwrap().layout().clone();
    let (policy, other) = (random_policy(&layout, 1), random_policy(&layout, 2));
    let [above, below] = [1e-6, -1e-6].map(|share| {
        Policy::from_fn(&layout, |step, state, action| {
            (1.0 - share) * policy.probability(step, state, action) + share * other.probability(step, state, action)
        })
    });
    let slope = |value: &dyn Fn(&Policy) -> f64| (value(&above) - value(&below)) / 2e-6;
    let expected = slope(&|moved| certify(game, moved).unwrap().value);
    assert_relative_eq!(
        slope(&|moved| evaluate(&Social::new(game), moved, &policy).unwrap()),
        expected,
        max_relative = 1e-5,
        epsilon = 1e-8
    );
    assert!(
        (slope(&|moved| evaluate(game, moved, &policy).unwrap()) - expected).abs() > 1e-5,
        "the game has no externality to test"
    );
}

#[test]
fn the_social_gradient_matches_finite_differences() {
    assert_exact_gradient(discrete(TANGLED, &[]).as_ref());
    assert_exact_gradient(discrete("cybersecurity", &[("T", "10"), ("dt", "0.5")]).as_ref());
    assert_exact_gradient(
        discrete(
            "doorway",
            &[("reward.log_aversion", "0.2"), ("reward.kernel.0.1", "0.3")],
        )
        .as_ref(),
    );
    assert_exact_gradient(&roads(TOWN, &[]));
    assert_exact_gradient(&roads(
        TOWN,
        &[
            ("congestion", r#"{"inflow_window": 1.2}"#),
            ("demand.0.vehicles", "0.06"),
            ("demand.1.vehicles", "0.02"),
        ],
    ));
}

#[test]
fn the_optimum_leaves_a_saddle_at_the_uniform_policy() {
    let game = discrete(
        "pigou",
        &[(
            "rewards",
            r#"[{"action": "narrow", "value": "mu(home, narrow)"}, {"action": "wide", "value": "mu(home, wide)"}]"#,
        )],
    );
    let equilibrium = solve(game.as_ref()).unwrap();
    let optimum = Social::new(game.as_ref())
        .optimise(&equilibrium.policy, Default::default(), &mut ())
        .unwrap();
    assert_relative_eq!(equilibrium.certificate.value, 0.5);
    assert_relative_eq!(
        certify(game.as_ref(), &optimum.policy).unwrap().value,
        1.0,
        epsilon = 1e-8
    );
}

#[test]
fn a_hunter_and_a_hider_mix_as_in_matching_pennies() {
    // The hunter is indifferent if 2 hider(l) = hider(r), and the hider if hunter(l) = 3 hunter(r).
    let model = r#"{"kind": "finite", "states": ["s"], "actions": ["l", "r"], "horizon": 0, "initial": {"s": 1}, "populations": {
        "hunter": {"share": 0.2, "rewards": [{"action": "l", "value": "2 * hider(s, l)"}, {"action": "r", "value": "hider(s, r)"}]},
        "hider": {"share": 0.8, "rewards": [{"action": "l", "value": "-hunter(s, l)"}, {"action": "r", "value": "-3 * hunter(here, r)"}]}}}"#;
    let game = discrete(model, &[]);
    let solution = solve(game.as_ref()).unwrap();
    assert_relative_eq!(
        [0, 1].map(|population| solution.policy.probability(0, population, 0))[..],
        [0.75, 1.0 / 3.0][..],
        epsilon = 1e-7
    );
    let uniform = certify(game.as_ref(), &Policy::uniform(&game.layout())).unwrap();
    assert_relative_eq!(
        uniform
            .populations
            .iter()
            .map(|own| own.exploitability)
            .collect::<Vec<_>>()[..],
        [0.25, 0.5][..],
        epsilon = 1e-12
    );
}

#[test]
fn a_constant_graphon_gives_the_plain_game() {
    let plain = solve(discrete("beach-bar", &[]).as_ref()).unwrap();
    let graphon = solve(discrete("beach-bar", &[("graphon", r#"{"weight": 1, "classes": 3}"#)]).as_ref()).unwrap();
    let merged: Vec<f64> = (0..10)
        .map(|state| graphon.flow.at(15)[state..].iter().step_by(10).sum())
        .collect();
    assert_relative_eq!(merged[..], plain.flow.at(15), epsilon = 1e-5);
    assert_relative_eq!(graphon.certificate.value, plain.certificate.value, epsilon = 1e-4);
}

#[test]
fn a_graphon_weighs_each_label() {
    // With the weight u v and everyone at home, label u feels u / 2.
    let game = discrete(
        "pigou",
        &[
            ("graphon", r#"{"weight": "u * v", "classes": 2}"#),
            ("rewards", r#"[{"value": "mu(home) + 10 * u"}]"#),
        ],
    );
    let values: Vec<f64> = solve(game.as_ref())
        .unwrap()
        .certificate
        .populations
        .iter()
        .map(|class| class.value)
        .collect();
    assert_relative_eq!(values[..], [0.25 * 10.5, 0.75 * 10.5][..], epsilon = 1e-12);
}

#[test]
fn a_long_horizon_approaches_the_stationary_equilibrium() {
    let steady = solve(discrete("beach-bar", &[("horizon", "infinite"), ("discount", "0.8")]).as_ref()).unwrap();
    let long = solve(discrete("beach-bar", &[("horizon", "80"), ("discount", "0.8")]).as_ref()).unwrap();
    assert!(steady.certificate.exploitability < 1e-8);
    assert_relative_eq!(steady.flow.at(0), long.flow.at(20), epsilon = 1e-4);
}

#[test]
fn a_slow_chain_has_its_steady_state_and_discounted_value() {
    let model = r#"{"kind": "finite", "states": ["a", "b"], "actions": ["x"], "horizon": "infinite", "discount": 0.99, "initial": {"a": 1},
        "transitions": [{"from": "a", "to": {"b": 3e-6}}, {"from": "b", "to": {"a": 1e-6}}], "rewards": [{"state": "b", "value": 1}]}"#;
    let solution = solve(discrete(model, &[]).as_ref()).unwrap();
    assert_relative_eq!(solution.flow.at(0), &[0.25, 0.75][..], epsilon = 1e-8);
    assert_relative_eq!(solution.certificate.value, 75.0, epsilon = 1e-5);
}
