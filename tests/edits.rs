//! `mfg verify` covers every file and every number of a result, of each kind.

use std::fs;

use mfg_report::Draft;
use serde_json::{Value, json};

use crate::{Desk, number, tests_folder};

/// The keys that do not follow from the model and the policy, as JSON pointers.
const RECORDS: [&str; 10] = [
    "/iterations",
    "/target",
    "/seconds",
    "/seed",
    "/tolerance",
    "/settings",
    "/format_version",
    "/control_error_estimate",
    "/principal/resolution",
    "/principal/trials",
];

const TOLL: &str =
    r#"principal={"choose":{"toll":{"min":0,"max":1,"sets":"links.2.toll"}},"minimise":"travel_time+0.001*toll"}"#;

/// A result in the folder `kept`, of which `result` is a copy to edit.
struct Specimen {
    desk: Desk,
    summary: Value,
}

/// The JSON pointer of each number in `value`.
fn numbers_in(value: &Value, pointer: &str) -> Vec<String> {
    match value {
        Value::Number(_) => vec![pointer.into()],
        Value::Object(members) => members
            .iter()
            .flat_map(|(key, member)| numbers_in(member, &format!("{pointer}/{key}")))
            .collect(),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .flat_map(|(index, item)| numbers_in(item, &format!("{pointer}/{index}")))
            .collect(),
        _ => Vec::new(),
    }
}

impl Specimen {
    fn of(desk: Desk) -> Self {
        let summary = serde_json::from_str(&desk.read("kept/result.json")).unwrap();
        Self { desk, summary }
    }

    fn solved(job: &str) -> Self {
        let desk = Desk::new();
        desk.copy(&tests_folder().join("fixtures/1/routing-static"), "roads");
        desk.succeed(&format!("solve {job} --out kept"));
        Self::of(desk)
    }

    fn in_format_1(name: &str) -> Self {
        let desk = Desk::new();
        desk.copy(&tests_folder().join("fixtures/1").join(name), "kept");
        Self::of(desk)
    }

    fn files(&self) -> Vec<&str> {
        self.summary["files"]
            .as_array()
            .unwrap()
            .iter()
            .map(|name| name.as_str().unwrap())
            .collect()
    }

    fn restore(&self) {
        let _ = fs::remove_dir_all(self.desk.path("result"));
        self.desk.copy(&self.desk.path("kept"), "result");
    }

    fn edit_summary(&self, edit: impl FnOnce(&mut Value)) {
        self.restore();
        let mut summary = self.summary.clone();
        edit(&mut summary);
        self.desk.write("result/result.json", summary.to_string());
    }

    /// Changes the cell of `column` in the middle row of a table.
    fn edit_cell(&self, file: &str, column: usize, edit: impl FnOnce(&str) -> String) {
        self.restore();
        let text = self.desk.read(&format!("result/{file}"));
        let mut rows: Vec<Vec<String>> = text
            .lines()
            .map(|line| line.split(',').map(String::from).collect())
            .collect();
        let middle = rows.len() / 2;
        rows[middle][column] = edit(&rows[middle][column]);
        self.desk.write(
            &format!("result/{file}"),
            rows.iter().map(|row| row.join(",") + "\n").collect::<String>(),
        );
    }

    /// Writes `result` again as it stands, so that its checksums are right.
    fn redo_checksums(&self) {
        let mut summary = serde_json::from_str(&self.desk.read("result/result.json")).unwrap();
        let mut draft = Draft::new(&self.desk.path("redone")).unwrap();
        for name in self.files() {
            let bytes = fs::read(self.desk.path("result").join(name)).unwrap();
            draft.write(name, |file| file.write_all(&bytes)).unwrap();
        }
        draft.commit(&mut summary).unwrap();
        fs::remove_dir_all(self.desk.path("result")).unwrap();
        fs::rename(self.desk.path("redone"), self.desk.path("result")).unwrap();
    }

    fn is_refused(&self, words: &str) {
        self.desk.fail("verify result", 1, words);
    }

    fn every_file_is_covered(&self) {
        for name in self.files() {
            self.restore();
            let path = format!("result/{name}");
            let mut bytes = fs::read(self.desk.path(&path)).unwrap();
            let last = bytes.iter().rposition(u8::is_ascii_digit).unwrap_or(0);
            bytes[last] ^= 1;
            self.desk.write(&path, bytes);
            self.is_refused(&format!("{name} was changed"));
            fs::remove_file(self.desk.path(&path)).unwrap();
            self.is_refused(name);
        }
    }

    fn every_number_is_covered(&self) {
        for pointer in numbers_in(&self.summary, "") {
            let old = self.summary.pointer(&pointer).unwrap();
            let new = old
                .as_u64()
                .map_or(json!(1.001 * number(old) + 1e-3 * number(old).signum()), |count| {
                    json!(count.abs_diff(1))
                });
            self.edit_summary(|summary| *summary.pointer_mut(&pointer).unwrap() = new);
            self.is_refused("result.json was changed");
            if !RECORDS.iter().any(|record| pointer.starts_with(record)) {
                self.redo_checksums();
                self.is_refused("is stored as");
            }
        }
    }

    fn every_table_is_recomputed(&self) {
        for name in self
            .files()
            .into_iter()
            .filter(|name| ["links.csv", "moments.csv"].contains(name))
        {
            let text = self.desk.read(&format!("kept/{name}"));
            for (index, column) in text.lines().next().unwrap().split(',').enumerate() {
                self.edit_cell(name, index, |cell| {
                    cell.parse()
                        .map_or("x".into(), |old: f64| (1.001 * old + 0.01).to_string())
                });
                self.redo_checksums();
                self.is_refused(&format!("`{column}` in row"));
            }
            let last_row = text.lines().last().unwrap();
            for edited in [
                format!("{text}{last_row}\n"),
                text.trim_end().strip_suffix(last_row).unwrap().into(),
            ] {
                self.desk.write(&format!("result/{name}"), edited);
                self.redo_checksums();
                self.is_refused(" rows");
            }
        }
        // Each array ends in a number. Any change of it shows, as a wrong flow or a policy that is not one.
        for name in self.files().into_iter().filter(|name| name.ends_with(".npy")) {
            self.restore();
            let path = format!("result/{name}");
            let mut bytes = fs::read(self.desk.path(&path)).unwrap();
            let last = bytes.last_chunk_mut().unwrap();
            *last = (f64::from_le_bytes(*last) + 0.01).to_le_bytes();
            self.desk.write(&path, bytes);
            self.redo_checksums();
            self.is_refused(name);
        }
    }

    fn line_ends_and_layout_do_not_count(&self) {
        self.edit_summary(Value::sort_all_objects);
        for name in self
            .files()
            .into_iter()
            .filter(|name| !name.ends_with(".npy") && !name.ends_with(".safetensors"))
        {
            let path = format!("result/{name}");
            self.desk.write(&path, self.desk.read(&path).replace('\n', "\r\n"));
        }
        self.desk.succeed("verify result");
        self.redo_checksums();
        self.desk.succeed("verify result");
    }
}

fn check(job: &str) {
    let specimen = Specimen::solved(job);
    specimen.line_ends_and_layout_do_not_count();
    specimen.every_file_is_covered();
    specimen.every_number_is_covered();
    specimen.every_table_is_recomputed();
}

#[test]
fn in_games_of_states_and_actions() {
    for job in [
        "four-rooms --set horizon=4",
        "four-rooms-forever --method omd --iterations 3",
        "cybersecurity",
        "predator-prey --tolerance 0.1",
        "pigou --objective social",
    ] {
        check(job);
    }
}

#[test]
fn in_routing() {
    for job in [
        "braess --objective social --iterations 20",
        "roads/solved-model.json --objective social",
        &format!("braess-static --set {TOLL}"),
    ] {
        check(job);
    }
}

#[test]
fn in_continuous_time() {
    for job in [
        "systemic-risk --method finite-difference --set cells=40 --set slices=10",
        "epidemic",
    ] {
        check(job);
    }
}

#[test]
fn keys_cannot_be_added_removed_or_reworded() {
    let specimen = Specimen::solved("pigou");
    for key in specimen
        .summary
        .as_object()
        .unwrap()
        .keys()
        .filter(|key| *key != "format_version")
    {
        specimen.edit_summary(|summary| drop(summary.as_object_mut().unwrap().remove(key)));
        specimen.is_refused("result.json was changed");
        specimen.edit_summary(|summary| summary[key] = "other".into());
        specimen.is_refused("result.json was changed");
    }
    for key in ["price_of_anarchy", "certificate", "title"] {
        specimen.edit_summary(|summary| summary[key] = "none".into());
        specimen.redo_checksums();
        specimen.is_refused(&format!("`{key}` is stored"));
    }
    specimen.edit_summary(|summary| drop(summary.as_object_mut().unwrap().remove("value")));
    specimen.redo_checksums();
    specimen.is_refused("`value` is missing");
}

#[test]
fn another_machines_rounding_passes() {
    let specimen = Specimen::solved("braess");
    specimen.edit_cell("links.csv", 6, |cell| {
        (cell.parse::<f64>().unwrap() * (1.0 + 1e-13)).to_string()
    });
    specimen.redo_checksums();
    specimen.desk.succeed("verify result");
}

#[test]
fn format_1_is_recomputed_too() {
    for (name, file, column) in [
        ("routing-static", "links.csv", 4),
        ("routing-principal", "links.csv", 6),
        ("epidemic", "moments.csv", 2),
        ("project-fbsde", "moments.csv", 1),
    ] {
        let specimen = Specimen::in_format_1(name);
        specimen.edit_cell(file, column, |cell| (1.05 * cell.parse::<f64>().unwrap()).to_string());
        specimen.is_refused(file);
    }
    let social = Specimen::in_format_1("finite-social");
    for key in ["price_of_anarchy", "nash_value", "loss_from_anarchy"] {
        social.edit_summary(|summary| summary[key] = (number(&summary[key]) + 0.01).into());
        social.is_refused(key);
    }
}

#[test]
fn the_samples_of_format_1_pass_within_a_hundredth() {
    let specimen = Specimen::in_format_1("diffusion-finite-difference");
    // The banks' mean control is 0 but for the samples' error.
    specimen.edit_cell("moments.csv", 3, |_| "1e-4".into());
    assert!(specimen.desk.succeed("verify result").contains("within 1%"));
    specimen.edit_summary(|summary| summary["cost"] = (1.003 * number(&summary["cost"])).into());
    specimen.desk.succeed("verify result");
    specimen.edit_summary(|summary| summary["cost"] = (1.2 * number(&summary["cost"])).into());
    specimen.is_refused("`cost`");
}

#[test]
fn a_claim_of_format_1_fails_only_if_it_was_wrong_beyond_its_error() {
    let specimen = Specimen::solved("project --method fbsde-simultaneous --iterations 0");
    let truth = number(&specimen.summary["exploitability"]);
    let claim = |exploitability: f64, error: f64| {
        specimen.edit_summary(|summary| {
            summary
                .as_object_mut()
                .unwrap()
                .retain(|key, _| !["mfg_checksums", "certificate"].contains(&key.as_str()));
            summary["format_version"] = 1.into();
            summary["exploitability"] = exploitability.into();
            summary["exploitability_error"] = error.into();
        });
    };
    claim(2.0 * truth, 0.0);
    assert!(!specimen.desk.succeed("verify result").contains("worse"));
    claim(0.5 * truth, 0.2 * truth);
    assert!(
        specimen
            .desk
            .succeed("verify result")
            .contains("worse than the stored one")
    );
    claim(0.5 * truth, 0.0);
    specimen.is_refused("wrong beyond its error");
}
