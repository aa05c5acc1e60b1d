//! The search for several equilibria, on games whose equilibria are all known.

use approx::assert_abs_diff_eq;
use mfg_core::Error;
use mfg_core::discrete::Stepwise;
use mfg_discrete::{Equilibria, Solution};

use crate::{Plain, TOWN, discrete, roads};

/// Players go left or right, and gain from company. With a share x on the left, they are indifferent at
/// `pull` · x = 1 − x. So the equilibria are x = 0, x = 1 and x = 1 / (1 + `pull`).
const MEETING: &str = r#"{"kind": "finite", "states": ["home", "left", "right"], "actions": ["l", "r"], "horizon": 1,
    "initial": {"home": 1}, "parameters": {"pull": 2},
    "transitions": [{"action": "l", "to": {"left": 1}}, {"action": "r", "to": {"right": 1}}],
    "rewards": [{"state": "left", "value": "pull * mu(left)"}, {"state": "right", "value": "mu(right)"}]}"#;

/// The same with one state, so that only the actions tell the equilibria apart.
const CONVENTION: &str = r#"{"kind": "finite", "states": ["s"], "actions": ["l", "r"], "horizon": 0, "initial": {"s": 1},
    "rewards": [{"action": "l", "value": "2 * mu(s, l)"}, {"action": "r", "value": "mu(s, r)"}]}"#;

fn find(game: &dyn Stepwise, count: usize) -> Vec<Solution> {
    Equilibria::up_to(count).find(game, &mut ()).unwrap()
}

fn sorted(found: &[Solution], number: impl Fn(&Solution) -> f64) -> Vec<f64> {
    let mut numbers: Vec<f64> = found.iter().map(number).collect();
    numbers.sort_by(f64::total_cmp);
    numbers
}

#[test]
fn it_finds_the_three_of_a_coordination_game_and_no_more() {
    // At 1, the uniform policy is itself the mixed equilibrium.
    for pull in [0.1, 1.0, 2.0, 30.0] {
        let game = discrete(MEETING, &[("pull", &pull.to_string())]);
        for found in [find(game.as_ref(), 10), find(&Plain(game.as_ref()), 3)] {
            let on_the_left = sorted(&found, |one| one.flow.at(1)[1]);
            assert_abs_diff_eq!(on_the_left[..], [0.0, 1.0 / (1.0 + pull), 1.0], epsilon = 1e-6);
        }
        assert_eq!(find(game.as_ref(), 2).len(), 2);
    }
}

#[test]
fn actions_that_the_game_reads_tell_equilibria_apart() {
    let forever = [("horizon", "infinite"), ("discount", "0.9")];
    for changes in [&[][..], &forever] {
        let found = find(discrete(CONVENTION, changes).as_ref(), 10);
        let on_the_left = sorted(&found, |one| one.policy.probability(0, 0, 0));
        assert_abs_diff_eq!(on_the_left[..], [0.0, 1.0 / 3.0, 1.0], epsilon = 1e-6);
    }
}

#[test]
fn it_finds_the_nine_of_a_coordination_game_that_is_played_twice() {
    let found = find(discrete(CONVENTION, &[("horizon", "1")]).as_ref(), 20);
    // Each round is worth 2/3, 1 or 2.
    let rounds = [2.0 / 3.0, 1.0, 2.0];
    let mut sums: Vec<f64> = rounds
        .iter()
        .flat_map(|first| rounds.map(|second| first + second))
        .collect();
    sums.sort_by(f64::total_cmp);
    assert_abs_diff_eq!(
        sorted(&found, |one| one.certificate.value)[..],
        sums[..],
        epsilon = 1e-6
    );
}

#[test]
fn a_monotone_game_has_one_however_many_policies_give_it() {
    for game in [
        discrete(MEETING, &[("pull", "-2"), ("rewards.1.value", "-mu(right)")]),
        discrete("beach-bar", &[]),
        discrete("pigou", &[]),
    ] {
        assert_eq!(find(game.as_ref(), 3).len(), 1);
    }
}

#[test]
fn a_game_without_an_equilibrium_lists_none() {
    let game = discrete(
        CONVENTION,
        &[("rewards.0.value", "mu(s, l) < 0.3"), ("rewards.1.value", "0.5")],
    );
    assert!(find(game.as_ref(), 3).is_empty());
}

#[test]
fn each_meets_a_tolerance_and_a_loose_one_adds_none() {
    let game = discrete(MEETING, &[]);
    for tolerance in [0.5, 1e-12] {
        let mut search = Equilibria::up_to(10);
        search.tolerance = Some(tolerance);
        let found = search.find(game.as_ref(), &mut ()).unwrap();
        assert_eq!(found.len(), 3);
        assert!(
            found
                .iter()
                .all(|one| one.certificate.exploitability <= tolerance.min(1e-8))
        );
    }
}

#[test]
fn it_refuses_roads() {
    let refusal = Equilibria::up_to(2).find(&roads(TOWN, &[]), &mut ());
    assert!(matches!(refusal, Err(Error::Unsupported(_))));
}

#[test]
fn mixtures_against_a_fixed_outside_option_are_told_apart() {
    let entry = r#"[{"action": "l", "value": "4 * mu(s, l) * (1 - mu(s, l)) - 0.64"}]"#;
    let found = find(discrete(CONVENTION, &[("rewards", entry)]).as_ref(), 10);
    let entering = sorted(&found, |one| one.policy.probability(0, 0, 0));
    assert_abs_diff_eq!(entering[..], [0.0, 0.2, 0.8], epsilon = 1e-6);
}
