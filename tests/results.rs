//! Result folders: stored ones must always open, and changed ones must not pass.

use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::{Desk, fixtures, number, tests_folder};

fn stored_results() -> Vec<PathBuf> {
    fixtures()
        .into_iter()
        .filter(|folder| folder.join("result.json").exists())
        .collect()
}

/// `name` is a path from the folder of fixtures.
fn with_fixture(name: impl AsRef<Path>) -> Desk {
    let desk = Desk::new();
    desk.copy(&tests_folder().join("fixtures").join(name), "result");
    desk
}

#[test]
fn a_stored_result_of_every_kind_and_method_still_holds_and_can_be_replaced() {
    assert!(stored_results().len() >= 12);
    for folder in stored_results() {
        let desk = with_fixture(&folder);
        let run = desk.run("verify result");
        assert_eq!(run.code, Some(0), "{}: {}", folder.display(), run.err);
        let files = desk.json("solve pigou --out result")["files"].as_array().unwrap().len();
        assert_eq!(
            std::fs::read_dir(desk.path("result")).unwrap().count(),
            files + 1,
            "{}",
            folder.display()
        );
    }
    // The trading game's exact control there is -3.2639.
    assert!(
        (number(&with_fixture("1/trading-dgm-newton").json("eval result --at t=0.1,q=2.651")["a"]) + 3.2639).abs()
            < 0.01
    );
}

/// The release that wrote format 1 stuck at a = b = 0 in this game, and claimed that no player could gain.
#[test]
fn a_wrong_result_in_format_1_reads_as_it_did_but_does_not_hold() {
    let desk = Desk::new();
    desk.copy(&tests_folder().join("misled/product-of-controls"), "result");
    let point = desk.json("eval result --at t=0.5,x=0.3");
    assert_eq!([number(&point["a"]), number(&point["b"])], [0.0, 0.0]);
    assert!((number(&point["value"]) + 0.9).abs() < 1e-12, "{point}");
    desk.fail("verify result", 1, "stored as 0 ± 0 but comes out as 2 ±");
}

#[test]
fn a_newer_format_gets_a_clear_message_and_is_not_replaced() {
    let desk = with_fixture("1/crowd");
    desk.write(
        "result/result.json",
        desk.read("result/result.json")
            .replace("\"format_version\": 1", "\"format_version\": 99"),
    );
    desk.fail("verify result", 2, "install a newer mfg");
    desk.fail("solve pigou --out result", 2, "install a newer mfg");
}

#[test]
fn arrays_have_numpys_layout() {
    let desk = Desk::new();
    desk.succeed("solve rock-paper-scissors --out result");
    let bytes = std::fs::read(desk.path("result/policy.npy")).unwrap();
    let (header, data) = bytes.split_at(10 + usize::from(bytes[8]));
    assert!(
        String::from_utf8_lossy(header)
            .replace(' ', "")
            .contains("'descr':'<f8','fortran_order':False,'shape':(2,4,3")
    );
    let numbers: Vec<f64> = data
        .as_chunks::<8>()
        .0
        .iter()
        .map(|&bytes| f64::from_le_bytes(bytes))
        .collect();
    assert!(
        numbers.len() == 24
            && numbers
                .chunks(3)
                .all(|row| (row.iter().sum::<f64>() - 1.0).abs() < 1e-12)
    );
}

#[test]
fn verify_catches_every_kind_of_edit() {
    let desk = Desk::new();
    desk.succeed("solve four-rooms --out kept");
    let edit = |file: &str, change: &dyn Fn(&mut Vec<u8>), words: &str| {
        desk.copy(&desk.path("kept"), "result");
        let mut bytes = std::fs::read(desk.path(file)).unwrap();
        change(&mut bytes);
        desk.write(file, bytes);
        desk.fail("verify result", 1, words);
    };
    let set_row = |state: usize, first: f64| {
        move |bytes: &mut Vec<u8>| {
            let start = 10 + usize::from(bytes[8]) + 40 * state;
            bytes.splice(
                start..start + 40,
                [first, 0.0, 0.0, 0.0, 0.0].into_iter().flat_map(f64::to_le_bytes),
            );
        }
    };
    edit("result/policy.npy", &set_row(0, 1.0), "`exploitability` is stored as");
    edit("result/policy.npy", &set_row(39, 1.0), "`policy_checksum`");
    edit(
        "result/policy.npy",
        &set_row(0, 0.5),
        "a distribution over the legal actions",
    );
    edit("result/policy.npy", &|bytes| bytes.truncate(500), "damaged");
    edit("result/flow.npy", &set_row(1, 0.5), "is not the flow");
    edit(
        "result/solved-model.json",
        &|bytes| *bytes = String::from_utf8_lossy(bytes).replace("0.2", "0.3").into(),
        "does not hold",
    );
}

proptest! {
    #![proptest_config(Config { cases: 120, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_mangled_folder_never_crashes_its_reader(name in select(stored_results()), file in any::<Index>(), place in any::<Index>(), byte in any::<u8>(), is_cut in any::<bool>()) {
        let desk = with_fixture(&name);
        let mut files: Vec<_> = std::fs::read_dir(desk.path("result")).unwrap().map(|entry| entry.unwrap().path()).collect();
        files.retain(|path| path.extension().is_some_and(|extension| extension != "html" && extension != "csv"));
        files.sort();
        let mut bytes = std::fs::read(file.get(&files)).unwrap();
        // Headers, where the sizes are, come first.
        let at = place.index(bytes.len().min(700));
        if is_cut { bytes.truncate(at) } else { bytes[at] = byte }
        std::fs::write(file.get(&files), bytes).unwrap();
        let run = desk.run("verify result");
        prop_assert!(matches!(run.code, Some(0..=2)), "{}", run.err);
    }
}

#[test]
fn the_result_of_a_game_in_rust_asks_for_its_game() {
    use mfg::discrete::{DiscreteGame, FiniteSpace, Layout, MeanField, Successors};

    struct Idle;

    impl DiscreteGame for Idle {
        fn layout(&self) -> Layout {
            Layout::new(FiniteSpace::numbered(1), FiniteSpace::numbered(2), 0, &[1.0])
        }

        fn reward(&self, _step: usize, _state: usize, action: usize, _: &MeanField) -> f64 {
            action as f64
        }

        fn transition(&self, _step: usize, state: usize, _action: usize, _: &MeanField, next: &mut Successors) {
            next.add(state, 1.0);
        }
    }

    let desk = Desk::new();
    let model = mfg::Model::from_discrete("Idle", Idle, mfg::Objective::Nash).unwrap();
    mfg::solve(&model, &mfg::Options::default())
        .unwrap()
        .save(desk.path("result"))
        .unwrap();
    let run = desk.run("verify result");
    assert!(run.code == Some(2) && run.err.contains("given as code"), "{}", run.err);
}
