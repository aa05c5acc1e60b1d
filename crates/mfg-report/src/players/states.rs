//! A finite game as bars. For each state, a frame has two bytes for its mass and one for each action's chance.

use serde_json::json;

use super::player::Player;
use crate::palette::LINES;

const KEY: &str = "Left, the mass in each state. Right, the probability of each action there.";

impl Player {
    /// The states of a finite game as bars. `mass(step, state)` and `chance(step, state, action)` index these names.
    pub fn states(
        states: &[String],
        actions: &[String],
        steps: usize,
        mass: impl Fn(usize, usize) -> f64,
        chance: impl Fn(usize, usize, usize) -> f64,
    ) -> Self {
        let everywhere = (0..steps).flat_map(|step| (0..states.len()).map(move |state| (step, state)));
        let peak = everywhere.fold(f64::MIN_POSITIVE, |peak, (step, state)| peak.max(mass(step, state)));
        let frame = |step: usize, bytes: &mut Vec<u8>| {
            for state in 0..states.len() {
                bytes.extend(((mass(step, state) / peak * 65535.0).round() as u16).to_be_bytes());
                bytes.extend((0..actions.len()).map(|action| (chance(step, state, action) * 255.0).round() as u8));
            }
        };
        let colours = &LINES[..actions.len().min(LINES.len())];
        let about = json!({ "view": "states", "states": states, "actions": actions, "peak": peak, "colours": colours });
        let frame_bytes = states.len() * (2 + actions.len());
        Self::pack(about, steps, frame_bytes, frame, |step| format!("step {step}"), KEY)
    }
}
