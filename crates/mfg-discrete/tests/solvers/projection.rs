//! The projected ascent that finishes `auto`'s descent, and the target that follows from it.

use mfg_core::discrete::DiscreteGame;
use mfg_core::{StopReason, StopRule, Target};
use mfg_discrete::{Auto, MirrorDescent, Solution, certify};
use serde_json::json;

use crate::{Plain, discrete};

/// Four rooms of 7×7 cells.
fn rooms(horizon: &str) -> Box<dyn DiscreteGame> {
    let row = |row: usize| match row {
        7 => "###.#######.###",
        3 | 11 => "...............",
        _ => ".......#.......",
    };
    let map = json!((0..15).map(row).collect::<Vec<_>>()).to_string();
    discrete(
        "four-rooms",
        &[("map", &map), ("horizon", horizon), ("initial.0.cell", "[0, 0]")],
    )
}

/// `auto` gets there within `iterations`, by the account of the game's plain functions.
fn assert_reaches(game: &dyn DiscreteGame, tolerance: f64, iterations: usize) {
    let stop = StopRule::default()
        .with_tolerance(tolerance)
        .with_iterations(iterations);
    let solution = Auto::default().solve(game, stop, &mut ()).unwrap();
    assert_eq!(solution.run.stop, StopReason::Converged);
    assert!(solution.run.notes.is_empty(), "the answer came from another tactic");
    // This also refuses a policy that takes an illegal action, or whose chances do not sum to 1.
    let plain = certify(&Plain(game), &solution.policy).unwrap();
    assert!((plain.exploitability - solution.certificate.exploitability).abs() < 1e-13);
    assert!(plain.exploitability <= tolerance);
}

/// Mirror descent alone takes tens of thousands.
#[test]
fn large_rooms_reach_eight_digits_in_a_few_thousand_iterations() {
    assert_reaches(rooms("45").as_ref(), 1e-8, 3000);
}

#[test]
fn illegal_actions_stay_unplayed_in_a_corridor() {
    let cells: Vec<String> = (0..12).map(|cell| format!("c{cell}")).collect();
    let both_ways = |pair: &[String]| {
        [
            json!({"from": pair[0], "action": "right", "to": {&pair[1]: 0.9}}),
            json!({"from": pair[1], "action": "left", "to": {&pair[0]: 0.9}}),
        ]
    };
    let model = json!({
        "kind": "finite", "states": cells, "actions": ["left", "stay", "right"], "horizon": 40, "initial": {"c0": 1},
        "transitions": cells.windows(2).flat_map(both_ways).collect::<Vec<_>>(),
        "illegal": [{"state": "c0", "action": "left"}, {"state": "c11", "action": "right"}],
        "rewards": [{"value": "-mu(here)"}, {"state": "c0", "action": "left", "value": 100}]
    });
    assert_reaches(discrete(&model.to_string(), &[]).as_ref(), 1e-8, 2000);
}

#[test]
fn a_game_of_middle_size_gets_nine_digits_only_where_they_are_cheap() {
    let share = |solution: &Solution| match solution.run.target {
        Some(Target::BySize { share, .. }) => share,
        other => panic!("{other:?}"),
    };
    let game = rooms("115");
    let projected = mfg_discrete::solve(game.as_ref()).unwrap();
    assert_eq!((projected.run.stop, share(&projected)), (StopReason::Converged, 1e-9));
    assert!(projected.certificate.exploitability <= 1e-9 * projected.run.history[0].measure);

    // At this rate it gains nothing, and soon stalls.
    let plain = MirrorDescent::with_rate(1e-9).solve(game.as_ref(), StopRule::default(), &mut ());
    assert_eq!(share(&plain.unwrap()), 1e-5);
}
