//! A road network. For each link, a frame has one byte for its vehicles and one for its slowdown.

use serde_json::json;

use super::player::{Player, root_byte};
use crate::short;

/// The deepest colour stands for at least this slowdown, so that a network in free flow does not look jammed.
const LEAST_SLOWEST: f64 = 1.1;

impl Player {
    /// A road network. `links` join positions in `nodes`; `state(step, link)` gives the vehicles
    /// on a link, and its travel time over its free-flow time.
    pub fn network(
        nodes: &[(String, [f64; 2])],
        links: &[[usize; 2]],
        steps: usize,
        dt: f64,
        state: impl Fn(usize, usize) -> [f64; 2],
    ) -> Self {
        let mut most = f64::MIN_POSITIVE;
        let mut slowest = LEAST_SLOWEST;
        for step in 0..steps {
            for link in 0..links.len() {
                let [vehicles, slowdown] = state(step, link);
                most = most.max(vehicles);
                slowest = slowest.max(slowdown);
            }
        }
        let frame = |step: usize, bytes: &mut Vec<u8>| {
            for link in 0..links.len() {
                let [vehicles, slowdown] = state(step, link);
                bytes.extend([
                    root_byte(vehicles / most),
                    root_byte(slowdown.max(1.0).ln() / slowest.ln()),
                ]);
            }
        };
        let key = format!(
            "Each direction is drawn on its right-hand side. Wider links carry more vehicles (the widest {}). Blue is free flow, and the deepest orange {} times as slow.",
            short(most, 3),
            short(slowest, 3)
        );
        let caption = |step: usize| format!("step {step}, time {}", short(step as f64 * dt, 6));
        let about = json!({ "view": "network", "nodes": nodes, "links": links });
        Self::pack(about, steps, 2 * links.len(), frame, caption, &key)
    }
}
