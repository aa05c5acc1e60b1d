//! Colours that colour-blind readers can tell apart.

/// Red, green and blue.
pub(crate) type Colour = [u8; 3];

/// Okabe and Ito's palette, without its pale yellow.
const LINES: [Colour; 7] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
];

/// One hue range whose lightness falls steadily.
pub(crate) const SHADES: [Colour; 5] = [
    [252, 252, 240],
    [176, 222, 190],
    [72, 172, 196],
    [36, 96, 168],
    [14, 28, 84],
];

/// From free flow to a jam. Thin lines need colours that show on both a light and a dark page.
pub(crate) const DELAYS: [Colour; 3] = [[30, 130, 200], [185, 125, 175], [230, 100, 0]];

/// A wall, or a number that is missing.
pub(crate) const WALL: Colour = [120, 124, 130];

/// The red, green and blue of the line numbered `index`.
pub fn line_colour(index: usize) -> [u8; 3] {
    LINES[index % LINES.len()]
}

/// The red, green and blue for a `share` from 0 (light) to 1 (dark).
pub fn shade(share: f64) -> [u8; 3] {
    blend(&SHADES, share)
}

/// The colour at a `share` of the way through evenly spaced `stops`.
pub(crate) fn blend(stops: &[Colour], share: f64) -> Colour {
    let gaps = stops.len() - 1;
    let position = share.clamp(0.0, 1.0) * gaps as f64;
    let below = (position as usize).min(gaps - 1);
    let blend = |channel: usize| {
        let from = f64::from(stops[below][channel]);
        let to = f64::from(stops[below + 1][channel]);
        (from + (to - from) * (position - below as f64)).round() as u8
    };
    [0, 1, 2].map(blend)
}

pub(crate) fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// A colour that follows the page's theme.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Paint {
    Paper,
    Grid,
    Faint,
    Line(usize),
}

/// The colour of text on a light page.
pub(crate) const INK: &str = "#1c2430";

impl Paint {
    /// Sets an element's `currentColor`. A file of its own shows the light colour; in a page, the class lets the theme change it.
    pub(crate) fn attributes(self) -> String {
        let (class, colour) = match self {
            Self::Paper => ("paper".into(), [255; 3]),
            Self::Grid => ("grid".into(), [228, 231, 235]),
            Self::Faint => ("faint".into(), [140, 148, 158]),
            Self::Line(index) => (format!("line-{}", index % LINES.len()), line_colour(index)),
        };
        format!("class=\"{class}\" color=\"{}\"", hex(colour))
    }
}
