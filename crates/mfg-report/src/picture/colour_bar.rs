//! The bar that says what a picture's colours mean.

use super::axis::{Axis, Tick};
use super::canvas::{Anchor, Area, Canvas, point};
use super::text::{self, LINE_HEIGHT};
use crate::palette::{Colour, Paint, blend, hex};

const GAP: f64 = 10.0;
const THICKNESS: f64 = 12.0;
const TICK_LENGTH: f64 = 4.0;
const MOST_TICKS: usize = 6;

/// So many shades look like a smooth blend.
pub(super) const SMOOTH: usize = 48;

pub(super) struct ColourBar<'a> {
    pub(super) label: &'a str,
    pub(super) axis: Axis,
    pub(super) stops: &'a [Colour],
    pub(super) shades: usize,
}

impl ColourBar<'_> {
    fn ticks(&self) -> Vec<Tick> {
        self.axis.ticks(MOST_TICKS)
    }

    /// The width that it needs to the right of a picture.
    pub(super) fn width(&self) -> f64 {
        let numbers = text::widest(self.ticks().iter().map(|tick| &tick.label));
        GAP + THICKNESS + 2.0 * TICK_LENGTH + numbers + LINE_HEIGHT
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, beside: Area) {
        let left = beside.right() + GAP;
        canvas.add("<g data-mark=\"colour-bar\">");
        // Each shade runs up to the top and is covered by the next, so no seam shows.
        for level in 0..self.shades {
            let strip = Area {
                left,
                top: beside.top,
                width: THICKNESS,
                height: beside.height * (1.0 - level as f64 / self.shades as f64),
            };
            let colour = blend(self.stops, level as f64 / (self.shades - 1) as f64);
            canvas.add(&format!("<rect {} fill=\"{}\"/>", strip.attributes(), hex(colour)));
        }
        let right = left + THICKNESS;
        for Tick { share, label } in self.ticks() {
            let height = beside.bottom() - share * beside.height;
            canvas.rule(point(right, height), point(right + TICK_LENGTH, height), Paint::Faint);
            canvas.text(point(right + 1.5 * TICK_LENGTH, height), Anchor::Start, &label);
        }
        let outside = point(beside.right() + self.width() - LINE_HEIGHT / 2.0, beside.middle().y);
        canvas.upright_text(outside, Anchor::Middle, &text::fit(self.label, beside.height + 40.0));
        canvas.add("</g>");
    }
}
