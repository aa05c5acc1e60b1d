//! `mfg solve --equilibria`.

use serde_json::Value;

use crate::{Desk, number};

/// Everyone on the left earns 2, and everyone on the right 1. With a third on the left, both sides earn 2/3.
const MEETING: &str = r#"{"kind": "finite", "states": ["home", "left", "right"], "actions": ["l", "r"], "horizon": 1,
    "initial": {"home": 1},
    "transitions": [{"action": "l", "to": {"left": 1}}, {"action": "r", "to": {"right": 1}}],
    "rewards": [{"state": "left", "value": "2 * mu(left)"}, {"state": "right", "value": "mu(right)"}]}"#;

fn desk() -> Desk {
    let desk = Desk::new();
    desk.write("meeting.json", MEETING);
    desk
}

fn listed(summary: &Value) -> &[Value] {
    summary["equilibria"].as_array().unwrap()
}

#[test]
fn the_three_of_a_coordination_game_are_listed_and_each_is_a_result() {
    let desk = desk();
    let summary = desk.json("solve meeting.json --equilibria 5 --out all");
    let mut values = Vec::new();
    for entry in listed(&summary) {
        let folder = entry["folder"].as_str().unwrap();
        let audit = desk.json(&format!("verify all/{folder}"));
        assert!((number(&audit["value"]) - number(&entry["value"])).abs() < 1e-12);
        assert!(number(&audit["exploitability"]).max(number(&entry["exploitability"])) < 1e-8);
        assert!(desk.read("all/report.html").contains(&format!("{folder}/report.html")));
        values.push((number(&entry["value"]) * 3e6).round() / 1e6);
    }
    values.sort_by(f64::total_cmp);
    assert_eq!(values, [2.0, 3.0, 6.0]);
    assert!(desk.succeed("verify all").contains("3 in all"));

    let shown = desk.succeed("solve meeting.json --equilibria 5");
    assert!(shown.contains("0.6666667") && shown.contains("3 of the 5"), "{shown}");
    let unsaved = desk.json("solve meeting.json --equilibria 2 --threads 1");
    assert_eq!(listed(&unsaved).len(), 2);
    for (entry, saved) in listed(&unsaved).iter().zip(listed(&summary)) {
        assert!(entry["folder"].is_null() && entry["value"] == saved["value"]);
    }
}

#[test]
fn a_rough_answer_is_not_listed() {
    let summary = desk().json("solve meeting.json --method fp --iterations 1 --equilibria 3");
    assert!(number(&summary["exploitability"]) > 0.01);
    assert_eq!(listed(&summary).len(), 3);
    assert!(
        listed(&summary)
            .iter()
            .all(|entry| number(&entry["exploitability"]) < 1e-8)
    );
}

#[test]
fn verify_finds_one_that_is_damaged_swapped_or_gone() {
    let desk = desk();
    desk.succeed("solve meeting.json --equilibria 3 --out all");
    for name in ["damaged", "swapped", "other", "gone"] {
        desk.copy(&desk.path("all"), name);
    }
    desk.write("damaged/equilibrium-2/history.csv", "");
    desk.fail("verify damaged", 1, "in equilibrium-2, history.csv was changed");
    desk.copy(&desk.path("all/equilibrium-1"), "swapped/equilibrium-2");
    desk.fail("verify swapped", 1, "but the list gives");
    desk.succeed("solve meeting.json --set rewards.1.value=0 --out other/equilibrium-1");
    desk.fail("verify other", 1, "the model is another");
    std::fs::remove_dir_all(desk.path("gone/equilibrium-3")).unwrap();
    desk.fail("verify gone", 1, "in equilibrium-3");
}

#[test]
fn a_new_result_replaces_the_earlier_ones_and_no_others() {
    let desk = desk();
    desk.succeed("solve meeting.json --equilibria 3 --out all");
    desk.succeed("solve meeting.json --equilibria 2 --out all");
    assert!(desk.path("all/equilibrium-2").exists() && !desk.path("all/equilibrium-3").exists());
    desk.succeed("verify all");
    assert!(desk.json("solve meeting.json --out all").get("equilibria").is_none());
    assert!(!desk.path("all/equilibrium-1").exists());

    desk.succeed("solve sis --out all/equilibrium-2");
    desk.fail("solve meeting.json --equilibria 2 --out all", 2, "will not replace");
    desk.succeed("verify all/equilibrium-2");
}

#[test]
fn a_result_that_took_the_place_of_an_equilibrium_is_kept() {
    let desk = desk();
    desk.succeed("solve meeting.json --equilibria 3 --out all");
    desk.succeed("solve sis --out all/equilibrium-2");
    desk.fail("solve meeting.json --equilibria 3 --out all", 2, "will not replace");
    desk.succeed("solve meeting.json --out all");
    assert!(!desk.path("all/equilibrium-1").exists());
    desk.succeed("verify all/equilibrium-2");
}

#[test]
fn it_is_refused_where_it_cannot_apply() {
    let desk = desk();
    for model in ["braess", "braess-static", "trading-sell", "epidemic", "pigou-social"] {
        desk.fail(&format!("solve {model} --equilibria 2"), 2, "finitely many states");
    }
    desk.fail("solve braess-toll --equilibria 2", 2, "principal");
    for count in [0, 101] {
        desk.fail(&format!("solve meeting.json --equilibria {count}"), 2, "from 1 to 100");
    }
}
