//! What the sections share: which rows to run, the peers, and the tables so far.

use mfg::short;

use super::peers::{Peer, Peers};
use super::times::{duration, median};
use crate::common::Result;

pub(super) struct Bench {
    /// How often each side runs.
    pub(super) rounds: u8,
    pub(super) peers: Peers,
    /// In lower case.
    filter: String,
    text: String,
}

impl Bench {
    pub(super) fn new(filter: Option<&str>, rounds: u8, peers: Peers) -> Self {
        Self {
            rounds,
            peers,
            filter: filter.unwrap_or("").to_lowercase(),
            text: String::new(),
        }
    }

    pub(super) fn wants(&self, name: &str) -> bool {
        name.to_lowercase().contains(&self.filter)
    }

    /// All that has been said.
    pub(super) fn text(&self) -> &str {
        self.text.trim_start()
    }

    pub(super) fn say(&mut self, line: &str) {
        println!("{line}");
        self.text += &format!("{line}\n");
    }

    pub(super) fn row(&mut self, cells: &[&str]) {
        self.say(&format!("| {} |", cells.join(" | ")));
    }

    pub(super) fn section(&mut self, title: &str, header: &[&str]) {
        self.say(&format!("\n### {title}\n"));
        self.row(header);
        self.row(&vec!["---"; header.len()]);
    }

    /// Times `ours` and the `peers`, writes a row for each peer, and returns our median seconds.
    pub(super) fn race(&mut self, name: &str, peers: &[Peer], mut ours: impl FnMut() -> Result<f64>) -> Result<f64> {
        // In turns, so that a busy spell of the machine slows both sides.
        let mut times = Vec::new();
        for _ in 0..self.rounds {
            times.push(ours()?);
            for &peer in peers {
                self.peers.time(peer);
            }
        }
        let seconds = median(&times);
        for &peer in peers {
            let theirs = self.peers.median(peer);
            self.contest(name, seconds, peer.name, theirs);
        }
        Ok(seconds)
    }

    /// A row that sets our time against a peer's, if the peer could run.
    pub(super) fn contest(&mut self, name: &str, ours: f64, peer: &str, theirs: Option<f64>) {
        let time = theirs.map_or("skipped".into(), duration);
        let ratio = theirs.map_or(String::new(), |theirs| format!("{}×", short(theirs / ours, 2)));
        self.row(&[name, &duration(ours), peer, &time, &ratio]);
    }
}
