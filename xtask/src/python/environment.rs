//! `target/python`: a virtual environment that has the package as it is in the checkout.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use super::package;
use crate::common::{Result, root, run};

const IS_RECENT: &str = "import sys; sys.exit(sys.version_info < (3, 10))";

/// Writes a `.pth` file, which adds the folder in the first argument to every start of the interpreter.
const ADD_FOLDER: &str =
    "import pathlib, sys, sysconfig; pathlib.Path(sysconfig.get_path('purelib'), 'mfg.pth').write_text(sys.argv[1])";

/// What is installed beside the package. Each takes in the one before.
#[derive(Clone, Copy)]
pub(crate) enum Packages {
    Least,
    Tests,
    Peers,
}

impl Packages {
    /// Its files in `crates/mfg-python/requirements`.
    fn files(self) -> &'static [&'static str] {
        &["least.txt", "tests.txt", "peers.txt"][..=self as usize]
    }
}

pub(crate) struct Environment {
    folder: PathBuf,
}

impl Environment {
    /// Makes it if need be, installs what it lacks, and builds the package.
    pub(crate) fn prepare(packages: Packages) -> Result<Self> {
        let environment = Self {
            folder: root().join("target/python"),
        };
        if !succeeds(environment.module("pip").arg("--version")) {
            let python = system_python()?;
            run(Command::new(python)
                .args(["-m", "venv", "--clear"])
                .arg(&environment.folder))?;
        }
        for file in packages.files() {
            environment.install(file)?;
        }
        run(environment.command().args(["-c", ADD_FOLDER]).arg(package::stage()?))?;
        Ok(environment)
    }

    /// A copy of the list is kept, so that a second run needs no network.
    fn install(&self, file: &str) -> Result<()> {
        let list = root().join("crates/mfg-python/requirements").join(file);
        let installed = self.folder.join(file);
        if fs::read(&installed).ok() != Some(fs::read(&list)?) {
            eprintln!("installing the packages of {}", list.display());
            run(self
                .module("pip")
                .args(["install", "--quiet", "--no-compile", "--requirement"])
                .arg(&list))?;
            fs::copy(list, installed)?;
        }
        Ok(())
    }

    pub(crate) fn interpreter(&self) -> PathBuf {
        self.folder.join(if cfg!(windows) {
            "Scripts/python.exe"
        } else {
            "bin/python"
        })
    }

    fn command(&self) -> Command {
        let mut command = Command::new(self.interpreter());
        command.current_dir(root());
        command
    }

    /// `python -m name`, in the workspace's folder.
    pub(super) fn module(&self, name: &str) -> Command {
        let mut command = self.command();
        command.args(["-m", name]);
        command
    }
}

fn succeeds(command: &mut Command) -> bool {
    command.output().is_ok_and(|output| output.status.success())
}

fn system_python() -> Result<&'static str> {
    let is_recent = |name: &&str| succeeds(Command::new(name).args(["-c", IS_RECENT]));
    let found = ["python3", "python"].into_iter().find(is_recent);
    Ok(found.ok_or("there is no Python 3.10 or later on the PATH; install one, or test only the Rust with `cargo test --release --workspace`")?)
}
