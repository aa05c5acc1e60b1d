//! Colours that colour-blind readers can tell apart.

/// Okabe and Ito's palette, without its pale yellow.
pub(crate) const LINES: [[u8; 3]; 7] = [
    [0, 114, 178],
    [213, 94, 0],
    [0, 158, 115],
    [204, 121, 167],
    [230, 159, 0],
    [86, 180, 233],
    [0, 0, 0],
];

/// One hue range whose lightness falls steadily.
pub(crate) const SHADES: [[u8; 3]; 5] = [
    [252, 252, 240],
    [176, 222, 190],
    [72, 172, 196],
    [36, 96, 168],
    [14, 28, 84],
];

/// The red, green and blue of the line numbered `index`.
pub fn line_colour(index: usize) -> [u8; 3] {
    LINES[index % LINES.len()]
}

/// The red, green and blue for a `share` from 0 (light) to 1 (dark).
pub fn shade(share: f64) -> [u8; 3] {
    let gaps = SHADES.len() - 1;
    let position = share.clamp(0.0, 1.0) * gaps as f64;
    let below = (position as usize).min(gaps - 1);
    let blend = |channel: usize| {
        let from = f64::from(SHADES[below][channel]);
        let to = f64::from(SHADES[below + 1][channel]);
        (from + (to - from) * (position - below as f64)).round() as u8
    };
    [0, 1, 2].map(blend)
}
