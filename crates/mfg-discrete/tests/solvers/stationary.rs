//! Stationary policies in the states that the steady flow does not visit.

use approx::assert_relative_eq;
use mfg_core::discrete::Policy;
use mfg_discrete::learning::{QLearning, Source};
use mfg_discrete::{FictitiousPlay, FixedPoint, MirrorDescent, certify, solve};

use crate::{discrete, exactly};

/// One choice, made once, between a state that pays 1 for ever and one that pays 0.
const FORK: &str = r#"{"kind": "finite", "states": ["start", "good", "bad"], "actions": ["left", "right"],
    "horizon": "infinite", "discount": 0.9, "initial": {"start": 1}, "rewards": [{"state": "good", "value": 1}],
    "transitions": [{"from": "start", "action": "left", "to": {"good": 1}}, {"from": "start", "action": "right", "to": {"bad": 1}}]}"#;

#[test]
fn the_worst_state_gap_sees_what_the_exploitability_cannot() {
    let game = discrete(FORK, &[]);
    let certificate = certify(game.as_ref(), &Policy::uniform(&game.layout())).unwrap();
    assert!(certificate.exploitability < 1e-12);
    // Half of 0.9 + 0.81 + ...
    assert_relative_eq!(certificate.worst_state_gap.unwrap(), 4.5, epsilon = 1e-10);
    assert_eq!(
        solve(discrete(FORK, &[("horizon", "3")]).as_ref())
            .unwrap()
            .certificate
            .worst_state_gap,
        None
    );
}

#[test]
fn every_exact_method_chooses_well_in_an_empty_state() {
    let two_peoples = r#"{"hot": {}, "cold": {"rewards": [{"state": "bad", "value": 2}]}}"#;
    let game = discrete(FORK, &[("populations", two_peoples)]);
    let (game, stop) = (game.as_ref(), Default::default());
    for solution in [
        solve(game),
        MirrorDescent::default().solve(game, stop, &mut ()),
        FictitiousPlay::default().solve(game, stop, &mut ()),
        FixedPoint::default().solve(game, stop, &mut ()),
    ] {
        let solution = solution.unwrap();
        assert_relative_eq!(solution.flow.at(0), &[0.0, 0.5, 0.0, 0.0, 0.0, 0.5][..], epsilon = 1e-9);
        assert!(solution.certificate.worst_state_gap.unwrap() < 1e-9 && !solution.is_poor());
        assert!(
            solution.run.history[0].measure < 1e-12,
            "the history shows the exploitability"
        );
    }
}

#[test]
fn a_choice_in_an_empty_state_mixes_if_it_decides_the_crowding() {
    let game = discrete(FORK, &[("rewards.0.value", "1 - 1.25 * mu(good)")]);
    let solution = solve(game.as_ref()).unwrap();
    assert_relative_eq!(solution.policy.probability(0, 0, 0), 0.8, epsilon = 1e-6);
    assert!(solution.certificate.worst_state_gap.unwrap() < 1e-6);
}

#[test]
fn a_crowd_without_noise_is_right_in_the_cells_that_it_avoids() {
    let solution = solve(discrete("four-rooms-forever", &[("noise", "0")]).as_ref()).unwrap();
    assert!(
        solution.flow.at(0).iter().any(|&mass| mass < 1e-9),
        "some cell must be empty"
    );
    assert!(
        solution.certificate.worst_state_gap.unwrap() < 1e-6,
        "{:?}",
        solution.certificate
    );
    assert!(
        solution.certificate.exploitability < 1e-7 && solution.run.iterations < 1000,
        "{}",
        solution.run.iterations
    );
}

#[test]
fn a_learner_explores_the_empty_states() {
    let game = discrete(FORK, &[]);
    let solution = QLearning::default()
        .solve(Source::model(game.as_ref()), exactly(19), &mut ())
        .unwrap();
    assert!(solution.policy.probability(0, 0, 0) > 0.9);
}
