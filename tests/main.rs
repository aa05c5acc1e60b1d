//! End-to-end tests of the `mfg` command.

mod acceptance;
mod browser;
mod commands;
mod diffusions;
mod edits;
mod equilibria;
mod faults;
mod folders;
#[cfg(target_os = "linux")]
mod interrupts;
mod results;
mod sweeps;
mod variables;
mod verdicts;
mod warnings;

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

const MFG: &str = env!("CARGO_BIN_EXE_mfg");

fn tests_folder() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../tests")
}

/// The folders in `folder`, in order.
fn folders_in(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut folders: Vec<PathBuf> = entries.filter(|path| path.is_dir()).collect();
    folders.sort();
    folders
}

/// The stored results and sweeps of every format.
fn fixtures() -> Vec<PathBuf> {
    folders_in(&tests_folder().join("fixtures"))
        .iter()
        .flat_map(|format| folders_in(format))
        .collect()
}

/// An empty folder to run `mfg` in.
struct Desk(TempDir);

struct Finished {
    code: Option<i32>,
    out: String,
    err: String,
}

impl Desk {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), content).unwrap();
    }

    /// Copies what `folder` holds into the folder `name`.
    fn copy(&self, folder: &Path, name: &str) {
        std::fs::create_dir_all(self.path(name)).unwrap();
        for entry in std::fs::read_dir(folder).unwrap().map(Result::unwrap) {
            let copy = format!("{name}/{}", entry.file_name().display());
            if entry.path().is_dir() {
                self.copy(&entry.path(), &copy);
            } else {
                std::fs::copy(entry.path(), self.path(&copy)).unwrap();
            }
        }
    }

    fn finish(&self, command: &mut Command) -> Finished {
        let output = command.current_dir(self.0.path()).output().unwrap();
        let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Finished {
            code: output.status.code(),
            out,
            err,
        }
    }

    /// Runs `mfg` with these arguments, which are split at spaces.
    fn run(&self, arguments: &str) -> Finished {
        self.finish(Command::new(MFG).args(arguments.split_whitespace()))
    }

    fn succeed(&self, arguments: &str) -> String {
        let Finished { code, out, err } = self.run(arguments);
        assert_eq!(code, Some(0), "mfg {arguments}: {err}");
        out
    }

    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.succeed(&format!("{arguments} --json"))).unwrap()
    }

    fn fail(&self, arguments: &str, expected: i32, words: &str) {
        let Finished { code, err, .. } = self.run(arguments);
        assert!(
            code == Some(expected) && err.contains(words),
            "mfg {arguments} gave {code:?}: {err}"
        );
    }

    /// A CSV file's column, as text.
    fn column(&self, file: &str, name: &str) -> Vec<String> {
        let mut reader = csv::Reader::from_path(self.path(file)).unwrap();
        let index = reader
            .headers()
            .unwrap()
            .iter()
            .position(|header| header == name)
            .unwrap_or_else(|| panic!("{file} has no column {name}"));
        reader
            .records()
            .map(|record| record.unwrap()[index].to_string())
            .collect()
    }

    fn numbers(&self, file: &str, name: &str) -> Vec<f64> {
        self.column(file, name)
            .iter()
            .map(|text| text.parse().unwrap())
            .collect()
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}
