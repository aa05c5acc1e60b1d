use approx::assert_relative_eq;
use mfg_core::Stream;
use mfg_core::discrete::{DiscreteGame, FiniteSpace, Layout, MeanField, Policy, Simulator, Successors};
use mfg_discrete::learning::{PolicyGradient, QLearning, Source};
use mfg_discrete::{Solution, best_response, certify, evaluate};

use crate::{TANGLED, discrete, exactly};

/// The reply must close nine tenths of the gap between the uniform policy and the exact best response to it.
fn assert_nearly_best(learn: impl Fn(Source, &Policy) -> mfg_core::Result<Policy>) {
    for game in [
        discrete("four-rooms", &[]),
        discrete(TANGLED, &[]),
        discrete("beach-bar", &[("horizon", "infinite"), ("discount", "0.8")]),
    ] {
        let (game, uniform) = (game.as_ref(), Policy::uniform(&game.layout()));
        let reply = learn(Source::model(game), &uniform).unwrap();
        let missed = best_response(game, &uniform).unwrap().value - evaluate(game, &reply, &uniform).unwrap();
        assert!(
            missed < 0.1 * certify(game, &uniform).unwrap().exploitability,
            "{missed} in {:?}",
            game.layout().states()
        );
    }
}

#[test]
fn q_learning_approaches_the_best_response() {
    assert_nearly_best(|source, others| QLearning::default().best_response(source, others));
}

#[test]
fn policy_gradient_approaches_the_best_response() {
    let mut method = PolicyGradient::default();
    method.updates = 400;
    assert_nearly_best(|source, others| method.best_response(source, others));
    if cfg!(feature = "deep") {
        method.hidden = vec![32];
        assert_nearly_best(|source, others| method.best_response(source, others));
    }
}

#[test]
fn a_learner_also_runs_in_the_damped_fixed_point() {
    let (game, mut method) = (discrete("pigou", &[]), QLearning::default());
    method.damping = Some(0.5);
    // The narrow road is always best, so each iteration halves what is left on the wide one.
    assert_relative_eq!(
        method
            .solve(Source::model(game.as_ref()), exactly(4), &mut ())
            .unwrap()
            .policy
            .probability(0, 0, 1),
        1.0 / 32.0,
        epsilon = 1e-12
    );
}

/// The policy must not depend on the unit of the rewards. A power of two changes no rounding.
fn assert_free_of_units(solve: impl Fn(Source) -> mfg_core::Result<Solution>) {
    let [plain, large] = [1.0, 1024.0].map(|unit| {
        let rewards = format!(
            r#"[{{"state": "I", "value": {}}}, {{"action": "distance", "value": {}}}]"#,
            -unit,
            -unit / 2.0
        );
        let game = discrete("sis", &[("horizon", "8"), ("rewards", &rewards)]);
        let policy = solve(Source::model(game.as_ref())).unwrap().policy;
        assert_ne!(policy, Policy::uniform(&game.layout()));
        policy
    });
    assert_relative_eq!(plain.as_slice(), large.as_slice(), epsilon = 1e-6);
}

#[test]
fn tabular_learners_are_free_of_the_rewards_unit() {
    assert_free_of_units(|source| QLearning::default().solve(source, exactly(5), &mut ()));
    assert_free_of_units(|source| PolicyGradient::default().solve(source, exactly(5), &mut ()));
}

/// A game seen only through samples.
struct Sampled<'a>(&'a dyn DiscreteGame);

impl Simulator for Sampled<'_> {
    fn layout(&self) -> Layout {
        self.0.layout()
    }

    fn sample(
        &self,
        step: usize,
        state: usize,
        action: usize,
        others: &MeanField,
        stream: &mut Stream,
    ) -> (f64, usize) {
        let mut next = Successors::default();
        self.0.transition(step, state, action, others, &mut next);
        (
            self.0.reward(step, state, action, others),
            next.as_slice()[stream.choose(next.as_slice().iter().map(|&(_, chance)| chance))].0,
        )
    }
}

#[test]
fn a_simulator_alone_gives_a_labelled_estimate_near_the_truth() {
    let (game, mut method) = (discrete("four-rooms", &[("horizon", "8")]), QLearning::default());
    method.episodes = 2000;
    for (iterations, most) in [(0, 2.0), (30, 0.1)] {
        let solution = method
            .solve(
                Source::simulator(&Sampled(game.as_ref()), 20_000),
                exactly(iterations),
                &mut (),
            )
            .unwrap();
        let truth = certify(game.as_ref(), &solution.policy).unwrap();
        assert!(
            solution.certificate.is_estimate && !truth.is_estimate && truth.exploitability < most,
            "{truth:?}"
        );
        assert_relative_eq!(
            solution.certificate.exploitability,
            truth.exploitability,
            epsilon = 0.02
        );
    }
}

#[cfg(feature = "deep")]
mod deep {
    use mfg_core::StopReason;
    use mfg_discrete::learning::{DeepFictitiousPlay, DeepMirrorDescent};

    use super::*;

    #[test]
    fn dqn_approaches_the_best_response() {
        assert_nearly_best(|source, others| DeepFictitiousPlay::default().best_response(source, others));
    }

    #[test]
    fn deep_learners_are_free_of_the_rewards_unit() {
        assert_free_of_units(|source| DeepFictitiousPlay::default().solve(source, exactly(5), &mut ()));
        assert_free_of_units(|source| DeepMirrorDescent::default().solve(source, exactly(5), &mut ()));
    }

    #[test]
    fn a_replay_buffer_approaches_the_best_response() {
        let mut method = DeepFictitiousPlay::default();
        method.dqn.learn_every = 32;
        assert_nearly_best(|source, others| method.best_response(source, others));
    }

    #[test]
    fn both_deep_methods_near_the_equilibrium() {
        let game = discrete("four-rooms", &[("horizon", "6")]);
        let (source, first) = (
            Source::model(game.as_ref()),
            certify(game.as_ref(), &Policy::uniform(&game.layout()))
                .unwrap()
                .exploitability,
        );
        for solution in [
            DeepFictitiousPlay::default().solve(source, exactly(25), &mut ()),
            DeepMirrorDescent::default().solve(source, exactly(25), &mut ()),
        ] {
            let exploitability = solution.unwrap().certificate.exploitability;
            assert!(exploitability < 0.1 * first, "{exploitability} from {first}");
        }
    }

    #[test]
    fn a_diverging_run_says_what_to_change_and_keeps_its_best_policy() {
        let (game, mut method) = (discrete("four-rooms", &[]), DeepFictitiousPlay::default());
        method.dqn.rate = 1e6;
        let solution = method.solve(Source::model(game.as_ref()), exactly(5), &mut ()).unwrap();
        assert!(solution.run.stop == StopReason::Diverged && solution.run.notes[0].contains("lower the `rate`"));
        assert_eq!(solution.policy, Policy::uniform(&game.layout()));
    }
}

/// Each step climbs a rung or stays, so no rung above the step's number can be reached.
struct Ladder;

impl Simulator for Ladder {
    fn layout(&self) -> Layout {
        let rungs = FiniteSpace::named(["0", "1", "2", "3"]);
        Layout::new(rungs, FiniteSpace::named(["stay", "climb"]), 3, &[1.0, 0.0, 0.0, 0.0])
    }

    fn sample(&self, step: usize, rung: usize, action: usize, _: &MeanField, _: &mut Stream) -> (f64, usize) {
        assert!(rung <= step, "rung {rung} was sampled at step {step}");
        (rung as f64, rung + action)
    }
}

#[test]
fn a_place_that_no_one_can_reach_is_not_sampled() {
    let source = Source::simulator(&Ladder, 100);
    let uniform = Policy::uniform(&Ladder.layout());
    for reply in [
        QLearning::default().best_response(source, &uniform),
        PolicyGradient::default().best_response(source, &uniform),
    ] {
        assert!(reply.unwrap().choices(2, 2).last().unwrap() > 0.9);
    }
}

#[test]
fn a_large_reward_at_a_rare_place_does_not_drown_the_rest() {
    let game = discrete(
        r#"{"kind": "finite", "states": ["a", "b", "rare"], "actions": ["x", "y"], "horizon": 6,
            "initial": {"a": 0.7, "b": 0.2999, "rare": 0.0001},
            "transitions": [{"from": "a", "action": "y", "to": {"b": 0.8}},
                            {"from": "b", "action": "x", "to": {"a": 0.8}}],
            "rewards": [{"state": "a", "value": "-mu(a)"}, {"state": "b", "value": "2 - 3*mu(b)"},
                        {"state": "rare", "action": "x", "value": 1000}]}"#,
        &[],
    );
    let uniform = certify(game.as_ref(), &Policy::uniform(&game.layout())).unwrap();
    let solution = PolicyGradient::default().solve(Source::model(game.as_ref()), exactly(200), &mut ());
    let share = solution.unwrap().certificate.exploitability / uniform.exploitability;
    assert!(share < 0.03, "{share}");
}
