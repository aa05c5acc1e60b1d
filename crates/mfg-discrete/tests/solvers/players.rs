use approx::assert_relative_eq;
use mfg_core::discrete::Policy;
use mfg_discrete::routing::Cfr;
use mfg_discrete::{Simulation, solve};

use crate::{TOWN, discrete, random_policy, roads};

#[test]
fn the_distance_falls_like_one_over_the_root_of_n() {
    let (beach, town) = (
        discrete("beach-bar", &[]),
        roads(TOWN, &[("congestion", r#"{"inflow_window": 45.25}"#)]),
    );
    let (on_beach, in_town) = (solve(beach.as_ref()).unwrap(), random_policy(town.layout(), 1));
    let reports = [200, 3200].map(|players| {
        let mut simulation = Simulation::new(players);
        simulation.trials = 60;
        [
            simulation.run(beach.as_ref(), &on_beach.policy).unwrap(),
            simulation.run_on_roads(&town, &in_town).unwrap(),
        ]
    });
    for (few, many) in reports[0].iter().zip(&reports[1]) {
        assert_relative_eq!(few.distance.mean / many.distance.mean, 4.0, max_relative = 0.12);
        assert!(!many.gain_is_exact);
    }
    assert_relative_eq!(
        reports[1][0].reward.mean,
        on_beach.certificate.value,
        max_relative = 5e-3
    );
    assert_relative_eq!(
        reports[1][1].reward.mean,
        mfg_discrete::certify(&town, &in_town).unwrap().value,
        max_relative = 5e-3
    );
}

/// With a coin each, a player on the narrow road pays (1 + (N - 1) / 2) / N, against 1 on the wide.
fn pigou_gain(players: usize) -> f64 {
    (1.0 - (players + 1) as f64 / (2 * players) as f64) / 2.0
}

#[test]
fn the_gain_by_deviating_has_its_closed_form() {
    let game = discrete("pigou", &[]);
    let coin = Policy::uniform(&game.layout());
    let few = Simulation::new(5).run(game.as_ref(), &coin).unwrap();
    assert!(few.gain_is_exact);
    assert_relative_eq!(few.deviation_gain.mean, pigou_gain(5), epsilon = 1e-12);
    let many = Simulation::new(2000).run(game.as_ref(), &coin).unwrap();
    assert!(
        !many.gain_is_exact && (many.deviation_gain.mean - pigou_gain(2000)).abs() < 4.0 * many.deviation_gain.error
    );
}

#[test]
fn a_lone_player_who_spreads_the_disease_is_solved_exactly() {
    // Alone, a susceptible player is never infected, so distancing half the time wastes 0.25 at each of 4 steps.
    let game = discrete("sis", &[("horizon", "3"), ("initial", r#"{"S": 1}"#)]);
    assert_relative_eq!(
        Simulation::new(3)
            .run(game.as_ref(), &Policy::uniform(&game.layout()))
            .unwrap()
            .deviation_gain
            .mean,
        1.0,
        epsilon = 1e-12
    );
}

const TWO_ROADS: &str = r#"{"kind": "routing", "dt": 0.1, "horizon": 40, "congestion": "occupancy", "demand": [{"origin": "A", "destination": "B", "vehicles": 1}],
    "links": [{"from": "A", "to": "B", "free_flow_time": 1, "capacity": 1, "b": 1, "power": 1}, {"from": "A", "to": "B", "free_flow_time": 2, "capacity": 1, "b": 0, "power": 1}]}"#;

#[test]
fn the_nash_gap_on_two_roads_has_its_closed_form() {
    let game = roads(TWO_ROADS, &[]);
    assert_relative_eq!(
        Simulation::new(3)
            .run_on_roads(&game, &Policy::uniform(game.layout()))
            .unwrap()
            .deviation_gain
            .mean,
        pigou_gain(3),
        epsilon = 1e-12
    );
    let mut untrained = Cfr::new(4);
    untrained.iterations = 0;
    assert_relative_eq!(
        untrained.solve(&game, &mut ()).unwrap().nash_gap.unwrap(),
        pigou_gain(4),
        epsilon = 1e-12
    );
}

#[test]
fn cfr_closes_the_nash_gap_on_braess() {
    let game = roads("braess", &[]);
    assert!(Cfr::new(4).solve(&game, &mut ()).unwrap().nash_gap.unwrap() < 5e-3);
    let mut crowd = Cfr::new(24);
    crowd.iterations = 300;
    let solution = crowd.solve(&game, &mut ()).unwrap();
    assert!(
        solution.nash_gap.is_none() && (solution.cost.mean - 3.75).abs() < 0.1,
        "{solution:?}"
    );
}
