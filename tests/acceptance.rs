//! The cases under `cases/`, whose expected values were computed by other programs or on paper.

use serde_json::Value;

use crate::{Desk, number, tests_folder};

fn numbers(value: &Value) -> Vec<f64> {
    value
        .as_array()
        .map_or_else(|| vec![number(value)], |items| items.iter().map(number).collect())
}

/// By how much a certificate, with three times its errors, denies that a lone player can reach `best_cost`.
fn overclaim(summary: &Value, best_cost: f64) -> f64 {
    let errors = number(&summary["exploitability_error"]) + number(&summary["cost_error"]);
    (number(&summary["cost"]) - number(&summary["exploitability"]) - 3.0 * errors - best_cost).max(0.0)
}

fn observe(desk: &Desk, summary: &Value, want: &Value) -> Vec<f64> {
    if let Some(field) = want["field"].as_str() {
        return vec![number(&summary[field])];
    }
    if let Some(best_cost) = want["best_cost"].as_f64() {
        let is_excused = want["or_lower_bound"] == true && summary["certificate"] == "lower-bound";
        return vec![if is_excused { 0.0 } else { overclaim(summary, best_cost) }];
    }
    if let Some(column) = want["column"].as_str() {
        let (times, values) = (
            desk.numbers("result/moments.csv", "t"),
            desk.numbers("result/moments.csv", column),
        );
        return numbers(&want["t"])
            .iter()
            .map(|wanted| values[times.iter().position(|time| (time - wanted).abs() < 1e-9).unwrap()])
            .collect();
    }
    if let Some(name) = want["eval"].as_str() {
        return want["at"]
            .as_array()
            .unwrap()
            .iter()
            .map(|at| number(&desk.json(&format!("eval result --at {}", at.as_str().unwrap()))[name]))
            .collect();
    }
    let (entering, links) = (desk.numbers("result/links.csv", "entering"), numbers(&want["is"]).len());
    (0..links)
        .map(|link| entering[link..].iter().step_by(links).sum())
        .collect()
}

fn is_met(want: &Value, found: &[f64]) -> bool {
    if let Some(bound) = want["below"].as_f64() {
        return found[0].abs() <= bound;
    }
    let expected = numbers(&want["is"]);
    let mut gaps = found.iter().zip(&expected).map(|(found, expected)| found - expected);
    match want["within"].as_f64() {
        Some(bound) => gaps.all(|gap| gap.abs() <= bound),
        None => {
            gaps.map(|gap| gap * gap).sum::<f64>()
                <= number(&want["relative"]).powi(2) * expected.iter().map(|value| value * value).sum::<f64>()
        }
    }
}

/// Checks the runs that train networks in earnest, or the others.
fn check_cases(trains: bool) {
    let (desk, mut checked) = (Desk::new(), 0);
    desk.copy(&tests_folder().join("cases"), "cases");
    for entry in std::fs::read_dir(desk.path("cases")).unwrap() {
        let file = entry.unwrap().file_name().into_string().unwrap();
        let Some(name) = file.strip_suffix(".expected.json") else {
            continue;
        };
        for run in serde_json::from_str::<Value>(&desk.read(&format!("cases/{file}"))).unwrap()["runs"]
            .as_array()
            .unwrap()
        {
            let arguments = run["args"]
                .as_array()
                .unwrap()
                .iter()
                .map(|word| word.as_str().unwrap())
                .collect::<Vec<_>>()
                .join(" ");
            let has_network = ["deep", "fbsde", "dgm"].iter().any(|word| arguments.contains(word));
            // The certificate's own cases stop the training early, to have something poor to judge.
            if (has_network && run["group"] != "certificate") != trains {
                continue;
            }
            let summary = desk.json(&format!("solve cases/{name}.json {arguments} --out result"));
            for want in run["expect"].as_array().unwrap() {
                let found = observe(&desk, &summary, want);
                assert!(is_met(want, &found), "{name} {arguments}: {found:?} against {want}");
                checked += 1;
            }
        }
    }
    assert!(checked > 100, "only {checked} expectations were found");
}

#[test]
fn the_quick_cases() {
    check_cases(false);
}

#[test]
#[ignore = "takes about ten minutes"]
fn the_cases_that_train_networks() {
    check_cases(true);
}
