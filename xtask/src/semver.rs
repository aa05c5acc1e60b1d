//! `cargo xtask semver`: every public item of the last release must still be at its old path, with its old features.
//!
//! cargo-semver-checks compares the two sides' rustdoc JSON. Left to itself it would build candle afresh for each crate
//! and side, so the JSON is made here, in one folder.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::common::{Result, root};

/// The commit of the last release.
const LAST_RELEASE: &str = "1fe02c1";

/// Some libraries of that release, and the features that they are built with.
struct Build {
    packages: &'static [&'static str],
    features: &'static str,
}

const BUILDS: [Build; 2] = [
    Build {
        packages: &[
            "mfg-formula",
            "mfg-core",
            "mfg-nn",
            "mfg-discrete",
            "mfg-sde",
            "mfg-pde",
            "mfg-models",
            "mfg-report",
        ],
        features: "mfg-discrete/deep",
    },
    // What needed no feature must still need none.
    Build {
        packages: &["mfg-discrete"],
        features: "",
    },
];

/// Items that now live in another crate, and are exported again at these paths. The tool cannot see through that and
/// calls them missing, so `xtask/tests/moved_items.rs` checks them in its place.
const MOVED: [&str; 13] = [
    "struct mfg_nn::Arrays",
    "struct mfg_pde::FiniteDifference",
    "struct mfg_sde::Certificate",
    "struct mfg_sde::ParticleSystem",
    "struct mfg_sde::Particles",
    "enum mfg_sde::Scheme",
    "function mfg_sde::certify",
    "struct mfg_sde::jump::ForwardBackward",
    "struct mfg_sde::jump::JumpCertificate",
    "struct mfg_sde::jump::JumpSolution",
    "struct mfg_sde::jump::Moment",
    "struct mfg_sde::jump::Plan",
    "function mfg_sde::jump::certify",
];

const INSTALL: &str = "cargo-semver-checks is not on the path; \
    install it with `cargo install cargo-semver-checks --version 0.51.0 --locked`";

/// The tool needs private and hidden items too, to tell what became of one that is no longer public.
const RUSTDOC_FLAGS: &str =
    "-Z unstable-options --output-format json --document-private-items --document-hidden-items --cap-lints allow";

fn tool() -> Command {
    let mut command = Command::new("cargo-semver-checks");
    command.arg("semver-checks");
    command
}

/// Runs `command`, and fails with what it said if it does.
fn succeed(command: &mut Command) -> Result<()> {
    let output = command.output().map_err(|error| format!("{command:?}: {error}"))?;
    if !output.status.success() {
        return Err(format!("{command:?} failed:\n{}", String::from_utf8_lossy(&output.stderr)).into());
    }
    Ok(())
}

/// Writes the files of the last release into a new `folder`.
fn unpack_release(folder: &Path) -> Result<()> {
    let archive = folder.with_extension("tar");
    let mut git = Command::new("git");
    git.current_dir(root())
        .args(["archive", LAST_RELEASE, "--output"])
        .arg(&archive);
    succeed(&mut git).map_err(|error| format!("{error}A shallow clone needs `git fetch --unshallow` first."))?;
    fs::create_dir(folder)?;
    succeed(Command::new("tar").arg("-xf").arg(&archive).arg("-C").arg(folder))
}

/// Cargo in `workspace`. It has a target folder of its own, since `RUSTC_BOOTSTRAP` makes some crates build again.
fn cargo(workspace: &Path, target: &Path) -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()));
    command
        .current_dir(workspace)
        .env("CARGO_TARGET_DIR", target)
        .env("RUSTC_BOOTSTRAP", "1")
        .env("RUSTDOCFLAGS", RUSTDOC_FLAGS);
    command
}

/// The rustdoc JSON of one side's packages.
struct Api {
    folder: PathBuf,
}

impl Api {
    /// Documents the packages of `build` as they are in `workspace`, and keeps the files in `folder`.
    fn of(workspace: &Path, build: &Build, folder: PathBuf) -> Result<Self> {
        let target = root().join("target/semver");
        // The two sides' packages have the same names and versions, so cargo would take one for the other.
        succeed(cargo(workspace, &target).args(["clean", "--workspace"]))?;
        succeed(cargo(workspace, &target).args(["clean", "--doc"]))?;
        let mut doc = cargo(workspace, &target);
        doc.args(["doc", "--locked", "--no-deps", "--lib", "--features", build.features]);
        for package in build.packages {
            doc.args(["--package", package]);
        }
        succeed(&mut doc)?;
        fs::create_dir_all(&folder)?;
        for package in build.packages {
            fs::copy(
                target.join("doc").join(file_name(package)),
                folder.join(file_name(package)),
            )?;
        }
        Ok(Self { folder })
    }

    fn file(&self, package: &str) -> PathBuf {
        self.folder.join(file_name(package))
    }
}

fn file_name(package: &str) -> String {
    format!("{}.json", package.replace('-', "_"))
}

/// One place where one of the tool's lints failed.
struct Failure {
    lint: String,
    place: String,
}

impl Failure {
    fn all_in(report: &str) -> Vec<Self> {
        let mut failures = Vec::new();
        for section in report.split("--- failure ").skip(1) {
            let lint = section.split(':').next().unwrap_or("");
            let list = section.split_once("Failed in:\n").map_or(section, |(_, list)| list);
            for place in list.lines().take_while(|line| !line.trim().is_empty()) {
                failures.push(Self {
                    lint: lint.into(),
                    place: place.trim().into(),
                });
            }
        }
        failures
    }

    fn is_of_a_moved_item(&self) -> bool {
        let is_missing = matches!(
            self.lint.as_str(),
            "struct_missing" | "enum_missing" | "function_missing"
        );
        let item = self.place.split(',').next().unwrap_or("");
        is_missing && MOVED.contains(&item)
    }
}

/// What code that uses `package` in the `old` API would stumble on in the `new` one.
fn breaks(package: &str, old: &Api, new: &Api) -> Result<Vec<Failure>> {
    let output = tool()
        .args(["--release-type", "minor", "--color", "never"])
        .arg("--baseline-rustdoc")
        .arg(old.file(package))
        .arg("--current-rustdoc")
        .arg(new.file(package))
        .output()?;
    let mut failures = Failure::all_in(&String::from_utf8_lossy(&output.stdout));
    if failures.is_empty() && !output.status.success() {
        let reason = String::from_utf8_lossy(&output.stderr);
        return Err(format!("cargo-semver-checks could not check {package}:\n{reason}").into());
    }
    failures.retain(|failure| !failure.is_of_a_moved_item());
    Ok(failures)
}

pub(crate) fn run() -> Result<()> {
    succeed(tool().arg("--version")).map_err(|_| INSTALL)?;
    let scratch = tempfile::tempdir()?;
    let release = scratch.path().join("release");
    unpack_release(&release)?;
    let mut is_broken = false;
    for build in &BUILDS {
        eprintln!(
            "checking {} with the features [{}]",
            build.packages.join(", "),
            build.features
        );
        let old = Api::of(&release, build, scratch.path().join("old"))?;
        let new = Api::of(&root(), build, scratch.path().join("new"))?;
        for package in build.packages {
            for Failure { lint, place } in breaks(package, &old, &new)? {
                eprintln!("{package}: {lint}: {place}");
                is_broken = true;
            }
        }
    }
    if is_broken {
        let advice = "`cargo semver-checks --explain LINT` says why";
        return Err(format!("these changes break code that was written for {LAST_RELEASE}; {advice}").into());
    }
    println!("The public items of {LAST_RELEASE} are in place; `cargo test` checks those that moved between crates.");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_absence_of_a_listed_item_is_excused() {
        let report = "\
--- failure struct_missing: pub struct removed or renamed ---

Description:
A publicly-visible struct cannot be imported by its prior path.

Failed in:
  struct mfg_nn::Arrays, previously in file src/file.rs:12
  struct mfg_nn::Adam, previously in file src/adam.rs:9

--- failure struct_now_doc_hidden: pub struct is now #[doc(hidden)] ---

Failed in:
  struct mfg_nn::Arrays, in file src/file.rs:12
";
        let excused: Vec<bool> = Failure::all_in(report)
            .iter()
            .map(Failure::is_of_a_moved_item)
            .collect();
        assert_eq!(excused, [true, false, false]);
    }
}
