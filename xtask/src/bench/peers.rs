//! Running the peers' scripts.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::Command;

/// A peer's name, and the script and arguments that time one step of it.
pub(super) type Peer = (&'static str, &'static str);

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

    /// Times the peer once more. One that cannot run is named once, and then skipped.
    pub(super) fn time(&mut self, (name, command): Peer) {
        let Some(timings) = self.timings.entry(command).or_insert(Some(Vec::new())) else {
            return;
        };
        let (script, arguments) = command.split_once(' ').unwrap_or((command, ""));
        let output = Command::new(&self.python)
            .arg("-B")
            .arg(crate::root().join("xtask/peers").join(script))
            .args(arguments.split(' '))
            .output();
        let last_line = |bytes: &[u8]| String::from_utf8_lossy(bytes).lines().last().unwrap_or("").to_string();
        let seconds = output.map_err(|error| error.to_string()).and_then(|output| {
            serde_json::from_str::<serde_json::Value>(&last_line(&output.stdout))
                .ok()
                .and_then(|line| line["seconds_per_step"].as_f64())
                .ok_or_else(|| last_line(&output.stderr))
        });
        match seconds {
            Ok(seconds) => timings.push(seconds),
            Err(reason) => {
                eprintln!(
                    "skipped {name} ({reason}); run `pip install -r xtask/peers/requirements.txt`, and pass that Python with --python"
                );
                self.timings.insert(command, None);
            }
        }
    }

    /// The median seconds per step, timing the peer now if it has not run yet.
    pub(super) fn median(&mut self, peer: Peer) -> Option<f64> {
        if !self.timings.contains_key(peer.1) {
            self.time(peer);
        }
        self.timings[peer.1].clone().map(super::median)
    }
}
