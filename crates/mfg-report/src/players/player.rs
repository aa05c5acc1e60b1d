//! What all views share: the packing of frames, and the slider around them.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};

use crate::palette::SHADES;

/// The most compressed bytes of frames; in base 64 they keep a page under 5 MB.
const MOST_PACKED: usize = 3_200_000;
/// The most bytes of frames before compression.
const MOST_RAW: usize = 24_000_000;
const MOST_FRAMES: usize = 1000;
/// A middling level of zlib's, since the frames may be packed several times over.
const COMPRESSION: u8 = 4;

/// A picture of the population at each step, for a [`Page`](crate::Page).
#[derive(Debug, Clone)]
pub struct Player(String);

/// A share from 0 to 1 as a byte, on a square-root scale so that thin crowds show.
pub(super) fn root_byte(share: f64) -> u8 {
    (share.sqrt() * 255.0).round() as u8
}

impl Player {
    /// Packs every step, or evenly spaced ones and the last if all are too many.
    /// `about` is what the script needs to draw the view, `frame` appends a step's bytes, and `key` explains the picture.
    pub(super) fn pack(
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
            for &step in &shown {
                frame(step, &mut bytes);
            }
            let packed = miniz_oxide::deflate::compress_to_vec_zlib(&bytes, COMPRESSION);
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
