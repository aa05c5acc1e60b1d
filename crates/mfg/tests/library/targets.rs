//! A summary says what its run aimed for.

use mfg::{Method, Model, Options, Solution};
use serde_json::json;

use crate::{options, solve_bundled};

fn solve_rooms(options: &Options) -> Solution {
    mfg::solve(&Model::open("four-rooms").unwrap(), options).unwrap()
}

#[test]
fn the_default_target_is_a_share_of_the_uniform_policys_exploitability() {
    let solution = solve_bundled("four-rooms");
    let target = &solution.summary()["target"];
    let level = target["level"].as_f64().unwrap();
    assert_eq!(target["source"], "size");
    assert_eq!(target["share"], 1e-9);
    assert_eq!(level, 1e-9 * solution.history().unwrap()[0].measure);
    assert!(solution.summary()["exploitability"].as_f64().unwrap() <= level);
    assert!(solution.ending().ends_with("the default for a game of this size."));
}

#[test]
fn a_tolerance_is_the_target_even_if_it_is_missed() {
    let mut options = options(Method::MirrorDescent, 3);
    options.tolerance = Some(1e-7);
    let solution = solve_rooms(&options);
    assert_eq!(
        solution.summary()["target"],
        json!({ "measure": "exploitability", "level": 1e-7, "source": "tolerance" })
    );
    let sentence = "Its target was an exploitability of 1e-7, the tolerance given.";
    assert!(solution.ending().ends_with(sentence), "{}", solution.ending());
}

#[test]
fn an_exact_count_has_no_target() {
    let solution = solve_rooms(&options(Method::Auto, 3));
    assert_eq!(solution.summary().get("target"), Some(&json!(null)));
    assert!(solution.ending().ends_with("It had no target."));
}

#[test]
fn other_kinds_name_their_own_measure_and_source() {
    for (name, measure, source) in [
        ("pigou-social", "optimality_gap", "size"),
        ("braess-static", "exploitability", "method"),
        ("epidemic", "loss", "method"),
    ] {
        let solution = solve_bundled(name);
        let target = &solution.summary()["target"];
        assert_eq!([&target["measure"], &target["source"]], [measure, source], "{name}");
    }
}
