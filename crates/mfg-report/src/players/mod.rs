//! Pictures with a time slider. Each frame is a few bytes per cell, state or link, compressed.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use crate::palette::SHADES;
use crate::{line_colour, short};

/// The most compressed bytes of frames; in base 64 they keep a page under 5 MB.
const MOST_PACKED: usize = 3_200_000;
/// The most bytes of frames before compression.
const MOST_RAW: usize = 24_000_000;
const MOST_FRAMES: usize = 1000;

/// A picture of the population at each step, for a [`Page`](crate::Page).
#[derive(Debug, Clone)]
pub struct Player(String);

/// A share from 0 to 1 as a byte, on a square-root scale so that thin crowds show.
fn root_byte(share: f64) -> u8 {
    (share.sqrt() * 255.0).round() as u8
}

impl Player {
    /// A crowd on a map of `size` rows and columns. `cells` holds each state's row and column;
    /// `masses(step)` gives each state's mass, and `policy(step)` the rows stay, up, down, left, right.
    pub fn map<'a>(
        size: [usize; 2],
        cells: &[[usize; 2]],
        steps: usize,
        masses: impl Fn(usize) -> &'a [f64],
        policy: impl Fn(usize) -> &'a [f64],
    ) -> Self {
        // A map finer than the screen is shown in blocks.
        let block = size[0].max(size[1]).div_ceil(400);
        let [rows, columns] = size.map(|length| length.div_ceil(block));
        let area = rows * columns;
        let peaks: Vec<f64> = (0..steps)
            .map(|step| {
                masses(step)
                    .iter()
                    .fold(f64::MIN_POSITIVE, |peak, &mass| peak.max(mass))
            })
            .collect();
        let frame = |step: usize, bytes: &mut Vec<u8>| {
            let (masses, policy, start) = (masses(step), policy(step), bytes.len());
            bytes.resize(start + 3 * area, 0);
            for (state, [row, column]) in cells.iter().enumerate() {
                let at = start + row / block * columns + column / block;
                let shade = root_byte(masses[state] / peaks[step]).max(1);
                if shade > bytes[at] {
                    // No arrows where no one is: they would mean nothing, and compress badly.
                    let chance = |action: usize| {
                        if shade > 2 {
                            (policy[action * cells.len() + state] * 15.0).round() as u8
                        } else {
                            0
                        }
                    };
                    (bytes[at], bytes[at + area], bytes[at + 2 * area]) =
                        (shade, chance(1) << 4 | chance(2), chance(3) << 4 | chance(4));
                }
            }
        };
        let key = "Darker cells hold more of the crowd, on a square-root scale that is set anew at each step. An arrow's length is the probability of that move; what is left is staying.";
        Self::pack(
            json!({ "view": "map", "rows": rows, "columns": columns }),
            steps,
            3 * area,
            frame,
            |step| format!("step {step}, darkest {}", short(peaks[step], 2)),
            key,
        )
    }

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
        let colours: Vec<_> = (0..actions.len().min(7)).map(line_colour).collect();
        let about = json!({ "view": "states", "states": states, "actions": actions, "peak": peak, "colours": colours });
        Self::pack(
            about,
            steps,
            states.len() * (2 + actions.len()),
            frame,
            |step| format!("step {step}"),
            "Left, the mass in each state. Right, the probability of each action there.",
        )
    }

    /// A road network. `links` join positions in `nodes`; `state(step, link)` gives the vehicles
    /// on a link, and its travel time over its free-flow time.
    pub fn network(
        nodes: &[(String, [f64; 2])],
        links: &[[usize; 2]],
        steps: usize,
        dt: f64,
        state: impl Fn(usize, usize) -> [f64; 2],
    ) -> Self {
        let everywhere = (0..steps).flat_map(|step| (0..links.len()).map(move |link| (step, link)));
        let [most, slowest] = everywhere
            .map(|(step, link)| state(step, link))
            .fold([f64::MIN_POSITIVE, 1.1], |top, now| {
                [top[0].max(now[0]), top[1].max(now[1])]
            });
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
        Self::pack(
            json!({ "view": "network", "nodes": nodes, "links": links }),
            steps,
            2 * links.len(),
            frame,
            caption,
            &key,
        )
    }

    /// Packs every step, or evenly spaced ones and the last if all are too many.
    fn pack(
        mut about: Value,
        steps: usize,
        frame_bytes: usize,
        frame: impl Fn(usize, &mut Vec<u8>),
        caption: impl Fn(usize) -> String,
        key: &str,
    ) -> Self {
        let mut every = (steps * frame_bytes)
            .div_ceil(MOST_RAW)
            .max(steps.div_ceil(MOST_FRAMES))
            .max(1);
        let (shown, packed) = loop {
            let shown: Vec<usize> = (0..steps)
                .filter(|step| step % every == 0 || step + 1 == steps)
                .collect();
            let mut bytes = Vec::with_capacity(shown.len() * frame_bytes);
            shown.iter().for_each(|&step| frame(step, &mut bytes));
            let packed = miniz_oxide::deflate::compress_to_vec_zlib(&bytes, 4);
            if packed.len() <= MOST_PACKED || shown.len() <= 2 {
                break (shown, packed);
            }
            every *= packed.len().div_ceil(MOST_PACKED);
        };
        about["captions"] = shown.into_iter().map(caption).collect();
        about["shades"] = json!(SHADES);
        about["frames"] = STANDARD.encode(packed).into();
        let thinned = if every > 1 {
            format!(" One step in {every} is shown.")
        } else {
            String::new()
        };
        Self(format!(
            "<div class=\"player\"><div class=\"controls\"><button type=\"button\">Play</button>\
             <input type=\"range\" min=\"0\" value=\"0\" aria-label=\"time step\"><output></output></div>\
             <canvas role=\"img\" aria-label=\"{key}\"></canvas><p class=\"key\">{key}{thinned}</p>\
             <script type=\"application/json\">{}</script></div>\n",
            about.to_string().replace('<', "\\u003c")
        ))
    }

    pub(crate) fn html(&self) -> &str {
        &self.0
    }
}
