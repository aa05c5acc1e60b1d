use approx::assert_relative_eq;
use mfg_core::StopReason;
use mfg_core::discrete::{DiscreteGame, FiniteSpace, Layout, MeanField, Policy, Successors};
use mfg_discrete::{FictitiousPlay, FixedPoint, MirrorDescent, Smoothing, best_response, certify, evaluate, solve};

use crate::{TANGLED, discrete, exactly, random_policy};

#[test]
fn the_best_response_beats_every_pure_policy_and_equals_one() {
    let game = discrete(TANGLED, &[("horizon", "2")]);
    let (layout, others) = (game.layout(), random_policy(&game.layout(), 1));
    let pure = |bits: usize| {
        Policy::from_fn(&layout, |step, state, action| {
            f64::from(action == if state == 2 { 0 } else { bits >> (2 * step + state) & 1 })
        })
    };
    let best = (0..64)
        .map(|bits| evaluate(game.as_ref(), &pure(bits), &others).unwrap())
        .fold(f64::MIN, f64::max);
    assert_relative_eq!(
        best_response(game.as_ref(), &others).unwrap().value,
        best,
        epsilon = 1e-12
    );
}

#[test]
fn three_methods_reach_the_same_flow() {
    let game = discrete("beach-bar", &[("horizon", "5")]);
    let auto = solve(game.as_ref()).unwrap();
    assert_eq!(auto.run.stop, StopReason::Converged);
    let descent = MirrorDescent::with_rate(0.3)
        .solve(game.as_ref(), exactly(2000), &mut ())
        .unwrap();
    let play = FictitiousPlay::default()
        .solve(game.as_ref(), exactly(5000), &mut ())
        .unwrap();
    for other in [descent, play] {
        assert_relative_eq!(other.flow.as_slice(), auto.flow.as_slice(), epsilon = 2e-3);
    }
}

#[test]
fn auto_does_not_depend_on_the_scale_of_rewards() {
    for scale in [1e-6, 1.0, 1e6] {
        let certificate = solve(discrete("four-rooms", &[("reward.aversion", &scale.to_string())]).as_ref())
            .unwrap()
            .certificate;
        assert!(certificate.exploitability < 2e-9 * scale, "{scale}: {certificate:?}");
        assert_relative_eq!(certificate.value / scale, -1.951_341_37, epsilon = 1e-5);
    }
}

#[test]
fn auto_settles_games_on_which_mirror_descent_cycles() {
    for (model, changes) in [
        ("sis", &[][..]),
        ("sis", &[("beta", "0.7"), ("horizon", "80")]),
        ("rock-paper-scissors", &[]),
    ] {
        let game = discrete(model, changes);
        assert!(
            MirrorDescent::with_rate(0.5)
                .solve(game.as_ref(), exactly(500), &mut ())
                .unwrap()
                .is_poor()
        );
        let solution = solve(game.as_ref()).unwrap();
        assert!(
            certify(game.as_ref(), &solution.policy).unwrap().exploitability < 1e-9,
            "{model}"
        );
    }
    let flow = solve(discrete("rock-paper-scissors", &[]).as_ref()).unwrap().flow;
    let [_, rock, paper, scissors] = flow.at(1).try_into().unwrap();
    assert_relative_eq!(2.0 * scissors - paper, 4.0 * rock - 2.0 * scissors, epsilon = 1e-6);
}

#[test]
fn the_plain_fixed_point_cycles_and_a_temperature_gives_the_logit_equilibrium() {
    let game = discrete("pigou", &[("rewards.1.value", "-0.3")]);
    assert_eq!(
        FixedPoint::default()
            .solve(game.as_ref(), Default::default(), &mut ())
            .unwrap()
            .run
            .stop,
        StopReason::Stalled
    );
    let mut method = FixedPoint::default();
    (method.damping, method.temperature) = (0.7, 0.2);
    let narrow = method
        .solve(game.as_ref(), exactly(300), &mut ())
        .unwrap()
        .policy
        .probability(0, 0, 0);
    assert_relative_eq!((narrow / (1.0 - narrow)).ln(), (0.3 - narrow) / 0.2, epsilon = 1e-10);
}

#[test]
fn entropy_values_later_choice_and_softmax_does_not() {
    let fork = r#"{"kind": "finite", "states": ["start", "free", "bound"], "actions": ["p", "q"], "horizon": 1, "initial": {"start": 1},
        "illegal": [{"state": "bound", "action": "q"}], "transitions": [{"action": "p", "to": {"free": 1}}, {"action": "q", "to": {"bound": 1}}]}"#;
    for (smoothing, expected) in [(Smoothing::Entropy, 2.0 / 3.0), (Smoothing::Softmax, 0.5)] {
        let mut method = FixedPoint::default();
        (method.temperature, method.smoothing) = (0.7, smoothing);
        assert_relative_eq!(
            method
                .solve(discrete(fork, &[]).as_ref(), exactly(1), &mut ())
                .unwrap()
                .policy
                .probability(0, 0, 0),
            expected,
            epsilon = 1e-12
        );
    }
}

#[test]
fn a_faulty_game_in_rust_is_named_not_solved() {
    struct Faulty(f64, f64);
    impl DiscreteGame for Faulty {
        fn layout(&self) -> Layout {
            Layout::new(FiniteSpace::named(["s"]), FiniteSpace::named(["a"]), 3, &[1.0])
        }
        fn reward(&self, step: usize, _: usize, _: usize, _: &MeanField) -> f64 {
            if step == 2 { self.0 } else { 0.0 }
        }
        fn transition(&self, _: usize, _: usize, _: usize, _: &MeanField, next: &mut Successors) {
            next.add(0, self.1);
        }
    }
    assert!(
        solve(&Faulty(f64::NAN, 1.0))
            .unwrap_err()
            .to_string()
            .contains("step 2, state `s`, action `a`: the reward is NaN")
    );
    assert!(solve(&Faulty(0.0, 0.9)).unwrap_err().to_string().contains("sum to 0.9"));
}
