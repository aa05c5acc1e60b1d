//! The command, the examples and the Python package, which the book's listings run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use crate::common::{Result, build};
use crate::python::{Environment, Packages};

pub(super) struct Programs {
    by_name: BTreeMap<String, PathBuf>,
    /// An interpreter that has the package, if one could be set up. Rust alone must be enough to build the book.
    pub(super) python: Option<PathBuf>,
}

impl Programs {
    /// Builds them. The command `mfg` is built too, unless one is given.
    pub(super) fn build(mfg: Option<&Path>) -> Result<Self> {
        eprintln!("building the command and the examples");
        let mut by_name = BTreeMap::new();
        for message in build(&["--bin", "mfg", "--examples"])? {
            if let (Some(name), Some(path)) = (message["target"]["name"].as_str(), message["executable"].as_str()) {
                by_name.insert(name.into(), path.into());
            }
        }
        if let Some(mfg) = mfg {
            let found = mfg
                .canonicalize()
                .map_err(|error| format!("{}: {error}", mfg.display()))?;
            by_name.insert("mfg".into(), found);
        }
        let python = Environment::prepare(Packages::Least).inspect_err(|reason| eprintln!("no Python: {reason}"));
        Ok(Self {
            by_name,
            python: python.ok().map(|environment| environment.interpreter()),
        })
    }

    pub(super) fn path(&self, name: &str) -> Result<&Path> {
        let found = self.by_name.get(name).map(PathBuf::as_path);
        found.ok_or_else(|| format!("there is no example `{name}`").into())
    }

    /// Text that changes whenever a program that `script` may run is built again.
    pub(super) fn stamp(&self, script: &str) -> Result<String> {
        let mut stamp = String::new();
        // The package is put together anew each time.
        if script.contains("python3") {
            stamp += &format!("python {:?}\n", SystemTime::now());
        }
        for (_, path) in self.by_name.iter().filter(|(name, _)| script.contains(name.as_str())) {
            stamp += &format!("{} {:?}\n", path.display(), path.metadata()?.modified()?);
        }
        Ok(stamp)
    }
}
