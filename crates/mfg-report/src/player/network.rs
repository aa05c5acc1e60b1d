//! Traffic on a road network.

use super::picture::Player;
use crate::picture::{Picture, Reel, Roads, View};

/// More links would make the page too large.
const MOST_LINKS: usize = 12_000;

const KEY: &str =
    "Wider links carry more vehicles, and grey ones none. On a two-way road, each direction is on its own right.";

/// The numbers of all links, or of the busiest if they are too many.
fn shown(count: usize, steps: usize, vehicles: impl Fn(usize, usize) -> f64) -> Vec<usize> {
    let mut numbers: Vec<usize> = (0..count).collect();
    if count > MOST_LINKS {
        let total = |link: usize| (0..steps).map(|step| vehicles(step, link)).sum();
        let totals: Vec<f64> = (0..count).map(total).collect();
        numbers.sort_by(|&one, &other| totals[other].total_cmp(&totals[one]));
        numbers.truncate(MOST_LINKS);
        numbers.sort_unstable();
    }
    numbers
}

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
        let numbers = shown(links.len(), steps, |step, link| state(step, link)[0]);
        let frame = |step: usize| numbers.iter().flat_map(|&link| state(step, link)).collect();
        let reel = Reel::record("time", steps, 2 * numbers.len(), |step| step as f64 * dt, frame);
        let mut notes = vec![KEY.to_string()];
        if numbers.len() < links.len() {
            notes.push(format!(
                "Only the {MOST_LINKS} busiest of {} links are shown.",
                links.len()
            ));
        }
        let roads = Roads::new(nodes, links, &numbers, reel.frames());
        Self(Picture::new("The traffic", notes, View::Roads(roads), reel))
    }
}
