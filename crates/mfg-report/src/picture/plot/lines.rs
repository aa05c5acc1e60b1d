//! A plot's lines. In a frame, each has its `count` values of x, then those of y, then its band's lows and highs.

use serde::Serialize;

use super::projection::Projection;
use crate::Series;
use crate::chart::Style;
use crate::markup::as_name;
use crate::palette::Paint;
use crate::picture::axis::Axis;
use crate::picture::canvas::{Canvas, Point, trace};

const BAND_OPACITY: f64 = 0.18;

/// Lines that run along each other take turns within this many pixels.
const DASH_PERIOD: f64 = 28.0;

/// A band that is narrower than this share of the values is rounding.
const NO_WIDTH: f64 = 1e-14;

#[derive(Debug, Clone, Serialize)]
pub(super) struct Line {
    pub(super) label: String,
    start: usize,
    count: usize,
    pub(super) has_band: bool,
    pub(super) is_thin: bool,
    is_dashed: bool,
    pub(super) is_scattered: bool,
    colour: usize,
    #[serde(skip)]
    pub(super) style: Style,
    /// How many earlier lines it would hide. The more, the longer the gaps through which they show.
    #[serde(skip)]
    pub(super) covered: usize,
}

fn has_band(series: &Series) -> bool {
    let has_width = |(low, high): &(f64, f64)| (high - low).abs() > NO_WIDTH * high.abs();
    series.band().len() == series.points().len() && series.band().iter().any(has_width)
}

impl Line {
    /// The line numbered `place` of a chart, which is one of `versions` at each time. Its numbers begin at `start`.
    pub(super) fn new(place: usize, versions: &[&Series], start: usize) -> Self {
        let first = versions[0];
        let mut style = first.style.clone();
        style.group = style.group.as_deref().map(as_name);
        Self {
            label: as_name(first.label()),
            start,
            count: versions.iter().map(|one| one.points().len()).max().unwrap_or(0),
            has_band: versions.iter().any(|one| has_band(one)),
            is_thin: style.is_thin || (first.label().is_empty() && !style.is_dashed),
            is_dashed: style.is_dashed,
            is_scattered: style.is_scattered,
            colour: style.colour.unwrap_or(place),
            covered: 0,
            style,
        }
    }

    /// The numbers that it takes in a frame.
    pub(super) fn size(&self) -> usize {
        self.count * if self.has_band { 4 } else { 2 }
    }

    pub(super) fn write(&self, series: &Series, frame: &mut [f64]) {
        for (index, &(x, y)) in series.points().iter().enumerate() {
            let (low, high) = series.band().get(index).copied().unwrap_or((y, y));
            let slots = frame[self.start..][..self.size()].iter_mut().skip(index);
            for (slot, number) in slots.step_by(self.count).zip([x, y, low, high]) {
                *slot = number;
            }
        }
    }

    fn column<'a>(&self, frame: &'a [f64], index: usize) -> &'a [f64] {
        &frame[self.start + index * self.count..][..self.count]
    }

    pub(super) fn xs<'a>(&self, frame: &'a [f64]) -> &'a [f64] {
        self.column(frame, 0)
    }

    /// Its values of y, and those of its band.
    pub(super) fn heights<'a>(&self, frame: &'a [f64]) -> &'a [f64] {
        &frame[self.start..][self.count..self.size()]
    }

    /// Whether it runs along `other` from end to end, on an axis `y`.
    pub(super) fn covers(&self, other: &Self, frame: &[f64], y: &Axis) -> bool {
        /// About a pixel.
        const SAME_SHARE: f64 = 0.004;
        let mut pairs = self.column(frame, 1).iter().zip(other.column(frame, 1));
        let are_solid = [self, other].iter().all(|line| !(line.is_thin || line.style.is_dashed));
        are_solid
            && self.xs(frame) == other.xs(frame)
            && pairs.all(|(&own, &others)| (y.share(own) - y.share(others)).abs() < SAME_SHARE)
    }

    fn places(&self, frame: &[f64], column: usize, projection: &Projection) -> Vec<Option<Point>> {
        let pairs = self.xs(frame).iter().zip(self.column(frame, column));
        pairs.map(|(&x, &y)| projection.place(x, y)).collect()
    }

    pub(super) fn points(&self, frame: &[f64], projection: &Projection) -> Vec<Point> {
        self.places(frame, 1, projection).into_iter().flatten().collect()
    }

    pub(super) fn paint(&self) -> Paint {
        Paint::Line(self.colour)
    }

    /// Strokes `d` as this line is stroked.
    pub(super) fn stroke(&self, canvas: &mut Canvas, d: &str, attributes: &str) {
        let look = match (self.style.is_dashed, self.is_thin, self.covered) {
            (true, ..) => "stroke-width=\"1.6\" stroke-dasharray=\"6 5\"".into(),
            (false, true, _) => "stroke-width=\"1\" stroke-opacity=\"0.7\"".into(),
            (false, false, 0) => "stroke-width=\"2.2\"".into(),
            (false, false, covered) => {
                let dash = DASH_PERIOD / (covered + 1) as f64;
                format!(
                    "stroke-width=\"2.2\" stroke-dasharray=\"{dash:.1} {:.1}\"",
                    DASH_PERIOD - dash
                )
            }
        };
        canvas.stroke(
            d,
            self.paint(),
            &format!("{look} stroke-linejoin=\"round\" {attributes}"),
        );
    }

    /// A dot at each of `points`.
    pub(super) fn dot(&self, canvas: &mut Canvas, points: impl IntoIterator<Item = Point>, attributes: &str) {
        let d: String = points.into_iter().map(|at| trace([Some(at)]) + "h0").collect();
        let look = "stroke-width=\"7\" stroke-linecap=\"round\"";
        canvas.stroke(&d, self.paint(), &format!("{look} {attributes}"));
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &[f64], projection: &Projection) {
        canvas.add("<g data-mark=\"series\">");
        if self.has_band {
            let lower = self.places(frame, 2, projection).into_iter();
            let upper = self.places(frame, 3, projection).into_iter().rev();
            canvas.add(&format!(
                "<path data-mark=\"band\" d=\"{}\" fill=\"currentColor\" fill-opacity=\"{BAND_OPACITY}\" {}/>",
                trace(lower.chain(upper).filter(Option::is_some)),
                self.paint().attributes()
            ));
        }
        let places = self.places(frame, 1, projection);
        if !self.is_scattered {
            self.stroke(canvas, &trace(places.iter().copied()), "data-mark=\"line\"");
        }
        if self.style.is_marked || places.iter().flatten().count() == 1 {
            self.dot(canvas, places.into_iter().flatten(), "data-mark=\"dots\"");
        }
        canvas.add("</g>");
    }
}
