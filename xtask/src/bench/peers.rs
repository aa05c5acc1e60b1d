//! Running the peers' scripts.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use super::times::median;
use crate::common::Result;

/// Another library, doing one piece of work.
#[derive(Clone, Copy)]
pub(super) struct Peer {
    pub(super) name: &'static str,
    /// The script in `xtask/peers` that times one step, and its arguments.
    command: &'static str,
}

impl Peer {
    pub(super) const fn new(name: &'static str, command: &'static str) -> Self {
        Self { name, command }
    }
}

fn last_line(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).lines().last().unwrap_or("").into()
}

// Mirror descent on the rooms, which two sections use.
pub(super) const JAX_SMALL: Peer = Peer::new("JAX", "omd.py jax_dense 9 15 2000");
pub(super) const JAX_MEDIUM: Peer = Peer::new("JAX", "omd.py jax 33 100 50");
pub(super) const MFGLIB_SMALL: Peer = Peer::new("MFGLib", "omd.py mfglib 9 15 50");
pub(super) const OPENSPIEL: Peer = Peer::new("OpenSpiel", "omd.py openspiel 9 15 5");

pub(super) struct Peers {
    python: PathBuf,
    /// By command, the seconds per step so far; `None` once it has failed.
    timings: HashMap<&'static str, Option<Vec<f64>>>,
}

impl Peers {
    pub(super) fn new(python: &Path) -> Self {
        Self {
            python: python.into(),
            timings: HashMap::new(),
        }
    }

    /// The JSON that `command`, a script in `xtask/peers` and its arguments, prints last. It may import from `modules`.
    pub(super) fn report(&self, command: &str, modules: Option<&Path>) -> Result<Value> {
        let (script, arguments) = command.split_once(' ').unwrap_or((command, ""));
        let output = Command::new(&self.python)
            .arg("-B")
            .arg(crate::common::root().join("xtask/peers").join(script))
            .args(arguments.split(' '))
            .envs(modules.map(|folder| ("PYTHONPATH", folder)))
            .output()?;
        Ok(serde_json::from_str(&last_line(&output.stdout)).map_err(|_| last_line(&output.stderr))?)
    }

    fn seconds_per_step(&self, peer: Peer) -> Result<f64> {
        let seconds = self.report(peer.command, None)?["seconds_per_step"].as_f64();
        Ok(seconds.ok_or("it gave no time")?)
    }

    /// Times the peer once more. One that cannot run is named once, and then skipped.
    pub(super) fn time(&mut self, peer: Peer) {
        if self.timings.get(peer.command) == Some(&None) {
            return;
        }
        match self.seconds_per_step(peer) {
            Ok(seconds) => self
                .timings
                .entry(peer.command)
                .or_default()
                .get_or_insert_default()
                .push(seconds),
            Err(reason) => {
                eprintln!(
                    "skipped {} ({reason}); run `pip install -r xtask/peers/requirements.txt`, and pass that Python with --python",
                    peer.name
                );
                self.timings.insert(peer.command, None);
            }
        }
    }

    /// The median seconds per step, timing the peer now if it has not run yet.
    pub(super) fn median(&mut self, peer: Peer) -> Option<f64> {
        if !self.timings.contains_key(peer.command) {
            self.time(peer);
        }
        self.timings[peer.command].as_deref().map(median)
    }
}
