//! The automation's command line.

use std::process::{Command, Output};

fn xtask(arguments: &[&str]) -> Output {
    Command::new(env!("CARGO_BIN_EXE_xtask"))
        .args(arguments)
        .output()
        .unwrap()
}

#[test]
fn one_figure_comes_with_its_data_and_its_finding() {
    let folder = tempfile::tempdir().unwrap();
    let output = xtask(&["reproduce", "braess", "--out", folder.path().to_str().unwrap()]);
    assert!(output.status.success());
    let read = |name: &str| std::fs::read_to_string(folder.path().join(name)).unwrap();
    assert!(read("braess.html").contains("They agree.") && read("braess.csv").lines().count() > 5);
}

#[test]
fn an_unknown_figure_is_refused_with_the_known_ones() {
    let output = xtask(&["reproduce", "nothing"]);
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("sir-controls"));
}

#[test]
fn the_check_of_the_api_says_how_to_install_its_tool() {
    let nowhere = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_xtask"));
    let output = command.arg("semver").env("PATH", nowhere.path()).output().unwrap();
    assert!(!output.status.success());
    assert!(String::from_utf8_lossy(&output.stderr).contains("cargo install cargo-semver-checks"));
}
