//! Solving, saving and opening.

use mfg::{Claim, ErrorKind, Method, Model, Options, Simulation, Solution};
use tempfile::tempdir;

use crate::{options, solve_bundled};

#[test]
fn an_opened_solution_of_every_kind_says_what_the_fresh_one_did() {
    for name in [
        "four-rooms",
        "sis",
        "pigou-social",
        "braess",
        "braess-static",
        "braess-toll",
        "project",
        "epidemic",
    ] {
        let folder = tempdir().unwrap();
        let fresh = solve_bundled(name);
        fresh.save(&folder).unwrap();
        let opened = Solution::open(&folder).unwrap();
        assert_eq!(opened.exploitability(), fresh.exploitability(), "{name}");
        assert_eq!(opened.claim(), fresh.claim(), "{name}");
        assert_eq!(opened.rows(), fresh.rows(), "{name}");
        assert_eq!(opened.history().unwrap(), fresh.history().unwrap(), "{name}");
        assert!(fresh.meaning().starts_with(&opened.meaning()), "{name}");
        assert_eq!(
            opened.verify().unwrap().figures,
            fresh.verify().unwrap().figures,
            "{name}"
        );
        let both = [fresh, opened];
        let distance = mfg::compare(&both).unwrap().distances[0];
        assert_eq!([distance.population, distance.policy], [0.0; 2], "{name}");
    }
}

#[test]
fn a_policy_and_its_flow_are_those_of_the_known_equilibrium() {
    let model = Model::from_json(
        r#"{"kind": "finite", "states": ["s"], "actions": ["narrow", "wide"], "horizon": 0, "initial": {"s": 1},
            "rewards": [{"action": "narrow", "value": "-mu(s, narrow)"}, {"action": "wide", "value": -0.3}]}"#,
    )
    .unwrap();
    let solution = mfg::solve(&model, &Options::default()).unwrap();
    assert_eq!(solution.claim(), Some(Claim::Exact));
    assert!((solution.policy().unwrap().probability(0, 0, 0) - 0.3).abs() < 1e-6);
    assert_eq!(solution.flow().unwrap().at(0), [1.0]);
    let reward = solution.simulate(&Simulation::new(1000)).unwrap().reward;
    assert!((reward.mean + 0.3).abs() < 0.01, "{reward:?}");
}

#[test]
fn an_edited_result_is_a_mismatch_and_so_is_its_copy() {
    let folder = tempdir().unwrap();
    let mut summary = solve_bundled("sis").save(&folder).unwrap().summary;
    summary["value"] = 0.into();
    std::fs::write(folder.path().join("result.json"), summary.to_string()).unwrap();
    let edited = Solution::open(&folder).unwrap();
    assert_eq!(edited.verify().unwrap_err().kind(), ErrorKind::Mismatch);
    assert!(edited.audit().unwrap().disagreements[0].contains("`value`"));
    let copy = Solution::open(edited.save(folder.path().join("copy")).unwrap().folder).unwrap();
    assert_eq!(
        copy.audit().unwrap().disagreements,
        edited.audit().unwrap().disagreements
    );
}

#[test]
fn errors_have_a_kind_and_a_field() {
    let error = Model::from_json(r#"{"kind": "crowd", "map": [".."], "horizon": -1}"#).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Model);
    assert!(error.field().is_some_and(|field| error.to_string().contains(field)));

    let model = Model::open("sis").unwrap();
    let mut overdamped = options(Method::FixedPoint, 5);
    overdamped.set("damping", 1);
    for (options, field) in [(overdamped, "damping"), (options(Method::Dgm, 5), "method")] {
        let error = mfg::solve(&model, &options).unwrap_err();
        assert_eq!((error.kind(), error.field()), (ErrorKind::Input, Some(field)));
    }
    let error = solve_bundled("project")
        .evaluate(&[("t", 0.5), ("x", f64::NAN)])
        .unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Input);
}

#[test]
fn a_missed_tolerance_gives_a_poor_solution_and_no_success() {
    let mut strict = options(Method::FictitiousPlay, 2);
    strict.tolerance = Some(1e-9);
    let solution = mfg::solve(&Model::open("sis").unwrap(), &strict).unwrap();
    assert!(solution.is_poor());
    assert_eq!(solution.require_success().unwrap_err().kind(), ErrorKind::Tolerance);
}

#[test]
fn every_method_that_a_model_lists_runs_under_its_own_name() {
    let mut tried = Vec::new();
    for name in ["pigou", "trading-sell"] {
        let model = Model::open(name).unwrap();
        for method in model.methods().into_iter().filter(|&method| method != Method::Auto) {
            let solution = mfg::solve(&model, &options(method, 0)).unwrap();
            assert_eq!(
                solution.summary()["method"].as_str().and_then(Method::named),
                Some(method)
            );
            tried.push(method);
        }
    }
    let with_networks = if cfg!(feature = "deep") { 0 } else { 6 };
    assert_eq!(tried.len() + 1 + with_networks, Method::all().count());
}

#[test]
fn a_setting_that_belongs_elsewhere_is_refused_with_its_place() {
    for (key, place) in [("seed", "`Options::seed`"), ("horizon", "`Job::set`")] {
        let mut options = options(Method::QLearning, 1);
        options.set(key, 3);
        let error = mfg::solve(&Model::open("sis").unwrap(), &options).unwrap_err();
        assert!(error.to_string().contains(place), "{error}");
    }
}

#[test]
fn a_column_is_the_same_fresh_and_opened() {
    for (name, column) in [
        ("project", "mean_x"),
        ("braess", "travel_time"),
        ("braess-static", "link"),
    ] {
        let folder = tempdir().unwrap();
        let fresh = solve_bundled(name);
        fresh.save(&folder).unwrap();
        let opened = Solution::open(&folder).unwrap();
        assert!(fresh.column(column).unwrap().len() >= 5);
        assert_eq!(fresh.column(column), opened.column(column));
        assert!(fresh.column("from").is_err() && opened.column("from").is_err());
    }
}
