//! What a certificate claims, and when an answer is poor or meets a tolerance.

use crate::{Desk, number};

const UNTRAINED: [&str; 2] = [
    "project --method fbsde-simultaneous --iterations 0",
    "epidemic --method fbsde-simultaneous --iterations 0",
];

#[test]
fn every_result_names_its_certificate() {
    let desk = Desk::new();
    for (model, claim) in [
        ("pigou", "exact"),
        ("pigou --objective social", "exact"),
        ("braess", "exact"),
        ("braess-static", "exact"),
        ("project", "global"),
        ("epidemic", "global"),
    ] {
        let summary = desk.json(&format!("solve {model}"));
        assert!(
            summary["certificate"] == claim && summary["format_version"] == 2,
            "{summary}"
        );
    }
}

#[test]
fn a_poor_answer_gets_one_warning_in_every_kind() {
    let desk = Desk::new();
    let discrete = [
        "pigou --iterations 0",
        "braess --iterations 0",
        "braess-static --method fp --iterations 0",
    ];
    for job in discrete.into_iter().chain(UNTRAINED) {
        let warnings = desk.run(&format!("solve {job}")).err;
        assert_eq!(warnings.matches("This is a poor ").count(), 1, "{job}: {warnings}");
    }
}

#[test]
fn a_constant_in_the_rewards_leaves_the_warning() {
    let shifted = "--set rewards.0.value=1000-mu(home,narrow) --set rewards.1.value=999";
    Desk::new().fail(&format!("solve pigou --iterations 0 {shifted}"), 0, "poor equilibrium");
}

#[test]
fn the_error_counts_against_a_tolerance() {
    let desk = Desk::new();
    for job in UNTRAINED {
        let summary = desk.json(&format!("solve {job}"));
        let exploitability = number(&summary["exploitability"]);
        let error = number(&summary["exploitability_error"]);
        desk.fail(
            &format!("solve {job} --tolerance {}", exploitability + 0.5 * error),
            3,
            " ± ",
        );
        desk.succeed(&format!("solve {job} --tolerance {}", exploitability + 2.0 * error));
    }
}

#[test]
fn sweeps_and_comparisons_pass_the_verdict_on() {
    let desk = Desk::new();
    desk.fail(
        "sweep pigou --vary iterations=0,200 --out sweep",
        0,
        "1 of the runs gave a poor answer",
    );
    assert_eq!(desk.column("sweep/sweep.csv", "certificate"), ["exact"; 2]);
    desk.succeed("solve pigou --out good");
    desk.succeed("solve pigou --iterations 0 --out bad");
    let run = desk.run("compare good bad");
    assert!(run.out.contains("exact") && run.err.contains("bad: This is a poor") && !run.err.contains("good"));
}

#[test]
fn the_verdict_names_the_population_that_gains_most() {
    let desk = Desk::new();
    let printed = desk.succeed("solve predator-prey --method fp --iterations 3 --out result");
    let solution = mfg::Solution::open(desk.path("result")).unwrap();
    let gain = |name: &str| {
        solution.summary()["populations"][name]["exploitability"]
            .as_f64()
            .unwrap()
    };
    let worst = if gain("prey") > gain("predators") {
        "prey"
    } else {
        "predators"
    };
    let sentence = format!("for `{worst}` it is {}.", mfg::short(gain(worst), 3));
    assert!(
        printed.contains(&sentence) && solution.meaning().contains(&sentence),
        "{printed}"
    );
}
