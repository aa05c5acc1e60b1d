//! The command and the examples, which the book's listings run.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;

use crate::common::{Result, root};

pub(super) struct Programs {
    by_name: BTreeMap<String, PathBuf>,
    /// Whether there is a Python with NumPy. Rust alone must be enough to build the book.
    pub(super) has_python: bool,
}

impl Programs {
    /// Builds them. The command `mfg` is built too, unless one is given.
    pub(super) fn build(mfg: Option<&Path>) -> Result<Self> {
        eprintln!("building the command and the examples");
        let output = Command::new(std::env::var_os("CARGO").unwrap_or("cargo".into()))
            .args(["build", "--release", "--workspace", "--bin", "mfg", "--examples"])
            .arg("--message-format=json-render-diagnostics")
            .current_dir(root())
            .stderr(Stdio::inherit())
            .output()?;
        if !output.status.success() {
            return Err("the command or an example does not build".into());
        }
        let mut by_name = BTreeMap::new();
        for message in serde_json::Deserializer::from_slice(&output.stdout).into_iter::<Value>() {
            let message = message?;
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
        let python = Command::new("python3").args(["-c", "import numpy"]).output();
        Ok(Self {
            by_name,
            has_python: python.is_ok_and(|output| output.status.success()),
        })
    }

    pub(super) fn path(&self, name: &str) -> Result<&Path> {
        let found = self.by_name.get(name).map(PathBuf::as_path);
        found.ok_or_else(|| format!("there is no example `{name}`").into())
    }

    /// Text that changes whenever a program that `script` may run is built again.
    pub(super) fn stamp(&self, script: &str) -> Result<String> {
        let mut stamp = format!("python {}\n", self.has_python && script.contains("python3"));
        for (_, path) in self.by_name.iter().filter(|(name, _)| script.contains(name.as_str())) {
            stamp += &format!("{} {:?}\n", path.display(), path.metadata()?.modified()?);
        }
        Ok(stamp)
    }
}
