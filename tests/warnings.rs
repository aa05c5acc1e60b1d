//! What a model's warnings and a stationary policy's worst state add to the commands.

use approx::assert_relative_eq;
use serde_json::Value;

use crate::{Desk, number, tests_folder};

/// Its second rule lies past the horizon.
pub(crate) const IDLE: &str = r#"{"kind": "finite", "states": ["here"], "actions": ["rest", "work"], "horizon": 1,
    "initial": {"here": 1}, "parameters": {"wage": 1},
    "rewards": [{"action": "work", "value": "wage"}, {"step": 5, "value": 1}]}"#;

/// No one stays at `start`, from where `left` leads to a state that pays 1 for ever, and `right` to one that pays 0.
const FORK: &str = r#"{"kind": "finite", "states": ["start", "rich", "poor"], "actions": ["left", "right"],
    "horizon": "infinite", "discount": 0.9, "initial": {"start": 1}, "rewards": [{"state": "rich", "value": 1}],
    "transitions": [{"from": "start", "action": "left", "to": {"rich": 1}},
                    {"from": "start", "action": "right", "to": {"poor": 1}}]}"#;

fn warnings(summary: &Value) -> Vec<&str> {
    summary["warnings"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(Value::as_str)
        .collect()
}

#[test]
fn a_models_warning_is_shown_and_stored_once() {
    let desk = Desk::new();
    desk.write("idle.json", IDLE);
    let principal = r#"principal={"choose":{"wage":{"min":1,"max":2}},"minimise":"value"}"#;
    for command in [
        "check idle.json",
        "solve idle.json --out plain",
        &format!("solve idle.json --set {principal} --out led"),
        "sweep idle.json --vary wage=1,2,3 --seeds 2 --out sweep",
    ] {
        let run = desk.run(command);
        assert!(
            run.code == Some(0) && run.err.lines().count() == 1,
            "{command}: {}",
            run.err
        );
        assert!(run.err.starts_with("warning: `rewards[1]"), "{command}: {}", run.err);
    }
    for folder in ["plain", "led"] {
        let summary = serde_json::from_str(&desk.read(&format!("{folder}/result.json"))).unwrap();
        assert!(
            matches!(warnings(&summary)[..], [only] if only.contains("has no effect")),
            "{summary}"
        );
        assert_eq!(
            desk.read(&format!("{folder}/report.html"))
                .matches("has no effect")
                .count(),
            1
        );
    }
    assert!(
        desk.column("sweep/sweep.csv", "message")
            .iter()
            .all(|message| message.contains("has no effect"))
    );
}

#[test]
fn a_stationary_result_gives_its_worst_state() {
    let desk = Desk::new();
    desk.write("fork.json", FORK);
    let solved = desk.json("solve fork.json");
    assert!(
        number(&solved["worst_state_gap"]) < 1e-6 && warnings(&solved).is_empty(),
        "{solved}"
    );

    // Half of those at `start` miss 0.9 / (1 - 0.9).
    let uniform = desk.json("solve fork.json --method omd --iterations 0");
    assert_relative_eq!(number(&uniform["worst_state_gap"]), 4.5, epsilon = 1e-6);
    assert!(
        matches!(warnings(&uniform)[..], [only] if only.contains("worst state")),
        "{uniform}"
    );
    assert!(desk.json("solve pigou").get("worst_state_gap").is_none());

    desk.copy(&tests_folder().join("fixtures/1/crowd-stationary"), "older");
    assert!(
        desk.succeed("verify older")
            .contains("Format 1 does not store `worst_state_gap`")
    );
}

#[test]
fn a_tntp_toll_counts_only_from_format_2() {
    let desk = Desk::new();
    desk.copy(&tests_folder().join("cases"), "cases");
    desk.succeed("solve cases/toll.json --out priced");
    desk.succeed("verify priced");

    // A toll-free result whose copy of the net file has a factor is what format 1 stored for this model.
    let net = desk.read("cases/toll_net.tntp");
    desk.write(
        "cases/toll_net.tntp",
        net.replace("<TOLL FACTOR> 0.1", "<TOLL FACTOR> 0"),
    );
    let mut summary = desk.json("solve cases/toll.json --out older");
    summary
        .as_object_mut()
        .unwrap()
        .retain(|key, _| !["mfg_checksums", "certificate"].contains(&key.as_str()));
    summary["format_version"] = 1.into();
    desk.write("older/result.json", summary.to_string());
    desk.write("older/solved-net.tntp", net);
    assert_relative_eq!(desk.numbers("older/links.csv", "entering")[0], 100.0, epsilon = 1e-6);
    desk.succeed("verify older");
    desk.fail("compare older priced", 2, "different models");
}
