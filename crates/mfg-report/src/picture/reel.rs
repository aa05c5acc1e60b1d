//! A picture's numbers: a frame for each time, or just one. Each view says how its frames are laid out.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use crate::markup::as_name;

/// More would not fit in a page, however well they were packed.
const MOST_NUMBERS: usize = 2_000_000;
const MOST_FRAMES: usize = 1000;

/// No reel of ours comes near this, so a page with more has been damaged.
const MOST_UNPACKED_BYTES: usize = 32 * MOST_NUMBERS;

/// A picture first shows this share of the way through its time, when the crowd is under way.
const FIRST_SHOWN: f64 = 0.4;

/// A middling level of zlib's, since the frames may be packed more than once.
const COMPRESSION: u8 = 3;

/// How many leading bytes of each number are kept, and the decimal digits that these hold.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
struct Precision {
    bytes: usize,
    digits: usize,
}

const EXACT: Precision = Precision { bytes: 8, digits: 17 };
const FINE: Precision = Precision { bytes: 6, digits: 10 };
const ROUGH: Precision = Precision { bytes: 3, digits: 3 };

impl Precision {
    fn for_count(numbers: usize) -> Self {
        match numbers {
            0..=8_000 => EXACT,
            8_001..=60_000 => FINE,
            _ => ROUGH,
        }
    }

    fn leading_bytes(self, number: f64) -> [u8; 8] {
        let half_a_unit = (1_u64 << (64 - 8 * self.bytes)) / 2;
        let rounded = f64::from_bits(number.to_bits().wrapping_add(half_a_unit));
        let kept = if number.is_finite() && rounded.is_finite() {
            rounded
        } else {
            number
        };
        kept.to_be_bytes()
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Reel {
    /// What the time is called; `None` if there is none.
    clock: Option<String>,
    times: Vec<f64>,
    frames: Vec<Vec<f64>>,
    /// One step in this many has a frame, as has the last.
    every: usize,
}

/// A reel as the page's script reads it.
#[derive(Serialize)]
pub(super) struct Packed<'a> {
    clock: Option<&'a str>,
    times: Vec<f64>,
    first_shown: usize,
    precision: Precision,
    /// In base 64 and deflated: every number's first byte, then every number's second, and so on, which packs far better.
    numbers: String,
    #[serde(skip)]
    pub(super) still: &'a [f64],
    #[serde(skip)]
    every: usize,
}

/// Each of `count` that is a multiple of `every`, and the last.
fn spaced(count: usize, every: usize) -> impl Iterator<Item = usize> {
    (0..count).filter(move |index| index.is_multiple_of(every) || index + 1 == count)
}

fn first_shown(count: usize) -> usize {
    (FIRST_SHOWN * (count - 1) as f64).round() as usize
}

impl Reel {
    pub(crate) fn still(frame: Vec<f64>) -> Self {
        Self {
            clock: None,
            times: vec![0.0],
            frames: vec![frame],
            every: 1,
        }
    }

    /// A frame of `size` numbers for each of `steps`, or for evenly spaced ones if all are too many.
    pub(crate) fn record(
        clock: &str,
        steps: usize,
        size: usize,
        time: impl Fn(usize) -> f64,
        frame: impl Fn(usize) -> Vec<f64>,
    ) -> Self {
        match steps {
            0 => return Self::still(vec![f64::NAN; size]),
            1 => return Self::still(frame(0)),
            _ => {}
        }
        let every = (steps * size)
            .div_ceil(MOST_NUMBERS)
            .max((steps - 1).div_ceil(MOST_FRAMES));
        Self {
            clock: Some(as_name(clock)),
            times: spaced(steps, every).map(time).collect(),
            frames: spaced(steps, every).map(frame).collect(),
            every,
        }
    }

    pub(crate) fn frames(&self) -> &[Vec<f64>] {
        &self.frames
    }

    pub(super) fn moves(&self) -> bool {
        self.clock.is_some()
    }

    /// The frame that shows first.
    pub(super) fn still_frame(&self) -> &[f64] {
        &self.frames[first_shown(self.frames.len())]
    }

    /// As many frames as fit in `allowance` bytes, and at least the first and the last.
    pub(super) fn pack(&self, allowance: usize) -> Packed<'_> {
        let mut every = 1;
        loop {
            let packed = self.pack_every(every);
            if packed.numbers.len() <= allowance || packed.times.len() <= 2 {
                return packed;
            }
            every *= packed.numbers.len().div_ceil(allowance);
        }
    }

    fn pack_every(&self, every: usize) -> Packed<'_> {
        let kept: Vec<usize> = spaced(self.frames.len(), every).collect();
        let count = kept.len() * self.frames[0].len();
        let precision = Precision::for_count(count);
        let mut planes = vec![0; count * precision.bytes];
        for (place, &number) in kept.iter().flat_map(|&index| &self.frames[index]).enumerate() {
            for (plane, &byte) in precision.leading_bytes(number)[..precision.bytes].iter().enumerate() {
                planes[plane * count + place] = byte;
            }
        }
        let first_shown = first_shown(kept.len());
        Packed {
            clock: self.clock.as_deref(),
            times: kept.iter().map(|&index| self.times[index]).collect(),
            first_shown,
            precision,
            numbers: STANDARD.encode(miniz_oxide::deflate::compress_to_vec_zlib(&planes, COMPRESSION)),
            still: &self.frames[kept[first_shown]],
            every: self.every * every,
        }
    }
}

fn moment(clock: &str, time: f64) -> String {
    let sign = if clock.chars().count() == 1 { " =" } else { "" };
    format!("{clock}{sign} {}", crate::short(time, 7))
}

/// A [`Packed`] reel, read back from a page.
#[derive(Deserialize)]
pub(crate) struct Frames {
    clock: Option<String>,
    times: Vec<f64>,
    first_shown: usize,
    precision: Precision,
    numbers: String,
}

impl Frames {
    /// The frame nearest to `time`, or else the one that shows first, and its moment in words. `None` if it is damaged.
    pub(crate) fn at(&self, time: Option<f64>) -> Option<(Vec<f64>, Option<String>)> {
        let index = match time {
            Some(time) => {
                let distance = |index: usize| (self.times[index] - time).abs();
                (0..self.times.len()).min_by(|&one, &other| distance(one).total_cmp(&distance(other)))?
            }
            None => self.first_shown,
        };
        let shown = *self.times.get(index)?;
        let deflated = STANDARD.decode(&self.numbers).ok()?;
        let planes = miniz_oxide::inflate::decompress_to_vec_zlib_with_limit(&deflated, MOST_UNPACKED_BYTES).ok()?;
        let count = planes.len().checked_div(self.precision.bytes)?;
        let size = count / self.times.len();
        let number = |place: usize| {
            let mut bytes = [0; 8];
            for (plane, byte) in bytes.iter_mut().enumerate().take(self.precision.bytes) {
                *byte = planes[plane * count + place];
            }
            f64::from_be_bytes(bytes)
        };
        let frame = (index * size..(index + 1) * size).map(number).collect();
        Some((frame, self.clock.as_deref().map(|clock| moment(clock, shown))))
    }
}

impl Packed<'_> {
    /// The time of the frame that shows first, as in `step 6` or `t = 0.4`.
    pub(super) fn moment(&self) -> Option<String> {
        Some(moment(self.clock?, self.times[self.first_shown]))
    }

    /// What was given up to save room, in sentences.
    pub(super) fn losses(&self) -> Vec<String> {
        let mut losses = Vec::new();
        if self.every > 1 {
            losses.push(format!("One time in {} is shown.", self.every));
        }
        if self.precision == ROUGH {
            losses.push(format!("Its data is rounded to {} digits.", ROUGH.digits));
        }
        losses
    }
}
