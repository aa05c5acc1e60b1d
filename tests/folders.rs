//! `--out` replaces what mfg wrote, and nothing else.

use std::fs;

use serde_json::{Value, json};

use crate::{Desk, tests_folder};

fn foreign_summary(version: u64) -> String {
    json!({ "format_version": version, "files": ["data.txt", "flow.npy"] }).to_string()
}

#[test]
fn another_programs_result_is_not_taken_for_ours() {
    for version in [1, 2, 99] {
        let desk = Desk::new();
        desk.write("result.json", foreign_summary(version));
        desk.write("data.txt", "mine");
        desk.fail("solve pigou --out .", 2, "will not replace");
        assert!(desk.read("data.txt") == "mine" && desk.read("result.json") == foreign_summary(version));
    }
}

#[test]
fn a_users_file_in_the_list_of_files_is_kept() {
    let desk = Desk::new();
    desk.copy(&tests_folder().join("fixtures/1/routing-static"), "1");
    desk.succeed("solve braess-static --out 2");
    for folder in ["1", "2"] {
        let mut summary: Value = serde_json::from_str(&desk.read(&format!("{folder}/result.json"))).unwrap();
        summary["files"].as_array_mut().unwrap().push("notes.txt".into());
        desk.write(&format!("{folder}/result.json"), summary.to_string());
        desk.write(&format!("{folder}/notes.txt"), "mine");
        desk.write(&format!("{folder}/history.csv"), "damaged");
        desk.succeed(&format!("solve pigou --out {folder}"));
        desk.succeed(&format!("verify {folder}"));
        assert_eq!(desk.read(&format!("{folder}/notes.txt")), "mine");
        assert!(!desk.path(&format!("{folder}/links.csv")).exists());
    }
}

#[test]
fn a_foreign_folder_named_like_our_draft_moves_nothing() {
    let desk = Desk::new();
    desk.succeed("solve pigou --out .");
    fs::create_dir(desk.path(".mfg-complete")).unwrap();
    desk.write(".mfg-complete/result.json", foreign_summary(1));
    desk.write(".mfg-complete/data.txt", "theirs");
    desk.write("data.txt", "mine");
    desk.fail("verify .", 2, "did not write");
    desk.fail("solve pigou --out .", 2, "did not write");
    assert!(desk.read("data.txt") == "mine" && desk.path("policy.npy").exists());
}

#[test]
fn a_sweep_replaces_only_its_own_files() {
    let desk = Desk::new();
    let sweep = "sweep pigou --vary horizon=1,2 --out .";
    desk.write("sweep.json", foreign_summary(1));
    desk.fail(sweep, 2, "not a sweep's definition");
    fs::remove_file(desk.path("sweep.json")).unwrap();
    desk.succeed(sweep);
    for name in ["sweep.csv", "runs/00001.json"] {
        desk.write(name, r#"{"status": 0}"#);
        desk.fail(sweep, 2, "will not replace");
        desk.fail("merge .", 2, "will not replace");
        assert_eq!(desk.read(name), r#"{"status": 0}"#);
        fs::remove_file(desk.path(name)).unwrap();
    }
    desk.succeed(sweep);
}
