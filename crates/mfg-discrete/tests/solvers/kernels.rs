//! Each fast kernel against the plain one, on the same per-state functions.

use approx::assert_relative_eq;
use mfg_core::discrete::DiscreteGame;
use mfg_discrete::{MirrorDescent, Social, certify};
use proptest::prelude::*;
use serde_json::json;

use crate::{Plain, TANGLED, discrete, exactly, random_policy, seeded};

fn assert_agrees_with_plain(game: &dyn DiscreteGame, rate: f64) {
    let [fast, plain] =
        [game, &Plain(game)].map(|game| MirrorDescent::with_rate(rate).solve(game, exactly(3), &mut ()).unwrap());
    assert_relative_eq!(fast.policy.as_slice(), plain.policy.as_slice(), epsilon = 1e-8);
    assert_relative_eq!(fast.flow.as_slice(), plain.flow.as_slice(), epsilon = 1e-8);
    for certificate in [fast.certificate, certify(game, &plain.policy).unwrap()] {
        assert_relative_eq!(certificate.value, plain.certificate.value, epsilon = 1e-7);
        assert_relative_eq!(
            certificate.exploitability,
            plain.certificate.exploitability,
            epsilon = 1e-7
        );
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn random_crowds(walls in prop::collection::vec(prop::bool::weighted(0.3), 30), width in 1_usize..7, start in 0_usize..24, noise in 0.0..1.0,
                     weights in prop::array::uniform7(prop_oneof![Just(0.0), 0.1..1.0]), kernel in prop::array::uniform3(prop::array::uniform3(0.0..1.0))) {
        let cells: Vec<char> = walls.iter().enumerate().map(|(cell, &wall)| if wall && cell != start { '#' } else { '.' }).collect();
        let mut reward = json!({"aversion": weights[0], "log_aversion": weights[1], "move_cost": weights[2], "congestion": weights[3], "attraction": weights[4], "target": {"cell": [1, 0], "weight": weights[5]}});
        if weights[6] > 0.0 {
            reward["kernel"] = json!(kernel);
        }
        let map: Vec<String> = cells.chunks_exact(width).map(String::from_iter).collect();
        let model = json!({"kind": "crowd", "map": map, "horizon": 4, "discount": 1.0 - weights[6] / 2.0, "noise": noise, "reward": reward, "initial": [{"cell": [start / width, start % width], "mass": 1}]});
        assert_agrees_with_plain(discrete(&model.to_string(), &[]).as_ref(), 0.1);
    }
}

#[test]
fn scores_too_large_for_a_plain_exponential() {
    let target = (
        "reward",
        r#"{"target": {"cell": [6, 6], "weight": 1}, "move_cost": 0.3}"#,
    );
    assert_agrees_with_plain(discrete("four-rooms", &[target]).as_ref(), 3000.0);
}

#[test]
fn a_horizon_too_long_to_keep_the_chances_between_the_passes() {
    for move_cost in ["0", "0.01"] {
        let game = discrete("four-rooms", &[("horizon", "1700"), ("reward.move_cost", move_cost)]);
        assert_agrees_with_plain(game.as_ref(), 0.01);
    }
}

#[test]
fn a_score_that_is_no_number_gets_no_certificate() {
    let game = discrete("four-rooms", &[]);
    let mut kernel = game.score_kernel().unwrap();
    let mut scores = kernel.uniform_scores();
    scores[8] = f64::NAN;
    assert!(kernel.play(&scores).and_then(|()| kernel.certify(&scores)).is_err());
}

#[test]
fn a_map_wide_enough_for_several_threads() {
    let map = json!(
        (0..70)
            .map(|row| if row % 9 == 4 { "#..".repeat(24) } else { ".".repeat(72) })
            .collect::<Vec<_>>()
    )
    .to_string();
    let game = discrete(
        "four-rooms",
        &[
            ("map", &map),
            ("horizon", "6"),
            ("initial.0.cell", "[35, 30]"),
            ("reward.congestion", "2"),
        ],
    );
    let on = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
    on(2).install(|| assert_agrees_with_plain(game.as_ref(), 1.0));
    let [one, two] = [1, 2].map(|threads| {
        on(threads).install(|| {
            MirrorDescent::default()
                .solve(game.as_ref(), exactly(5), &mut ())
                .unwrap()
        })
    });
    assert!(one.policy == two.policy && one.certificate == two.certificate);
}

#[test]
fn games_of_rules_and_their_externalities() {
    for game in [
        discrete(TANGLED, &[]),
        discrete("cybersecurity", &[("T", "1")]),
        discrete("predator-prey", &[]),
        discrete("doorway", &[("horizon", "3"), ("reward.kernel.0.1", "0.3")]),
    ] {
        assert_agrees_with_plain(game.as_ref(), 0.5);
        let policy = random_policy(&game.layout(), 3);
        let [fast, plain] = [game.as_ref(), &Plain(game.as_ref())]
            .map(|game| Social::new(game).certify(&policy).unwrap().optimality_gap);
        assert_relative_eq!(fast, plain, max_relative = 1e-5);
    }
}

#[test]
fn rates_give_the_matrix_exponential() {
    let model = r#"{"kind": "finite", "states": ["a", "b", "c"], "actions": ["x"], "horizon": 1, "dt": 0.7, "initial": {"a": 1},
        "rates": [{"from": "a", "to": {"b": 2, "c": 0.5}}, {"from": "b", "to": {"c": 90}}, {"from": "c", "to": {"a": 1}}]}"#;
    let game = discrete(model, &[]);
    let exponential = (nalgebra::Matrix3::new(-2.5, 2.0, 0.5, 0.0, -90.0, 90.0, 1.0, 0.0, -1.0) * 0.7).exp();
    let flow = mfg_discrete::flow(game.as_ref(), &random_policy(&game.layout(), 0)).unwrap();
    assert_relative_eq!(
        flow.at(1),
        exponential.transpose().column(0).as_slice(),
        epsilon = 1e-13
    );
}
