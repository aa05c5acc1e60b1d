//! A plot's lines. In a frame, each has its `count` values of x, then those of y, then its band's lows and highs.

use serde::Serialize;

use super::projection::Projection;
use crate::Series;
use crate::chart::Style;
use crate::markup::as_name;
use crate::palette::Paint;
use crate::picture::axis::Axis;
use crate::picture::canvas::{Canvas, Point, trace};

/// More points than pixels add only bytes.
const MOST_POINTS: usize = 1500;

const BAND_OPACITY: f64 = 0.18;

/// A band that is narrower than this share of the values is rounding.
const NO_WIDTH: f64 = 1e-14;

#[derive(Debug, Clone, Serialize)]
pub(super) struct Line {
    pub(super) label: String,
    start: usize,
    count: usize,
    pub(super) has_band: bool,
    pub(super) is_thin: bool,
    pub(super) is_scattered: bool,
    colour: usize,
    #[serde(skip)]
    pub(super) style: Style,
    #[serde(skip)]
    pub(super) is_thinned: bool,
    /// Whether it would hide an earlier line. It then has gaps, through which that shows.
    #[serde(skip)]
    pub(super) is_covering: bool,
}

/// The places of the points to keep. Of too many, the ends stay, and the lowest and the highest of each stretch.
fn kept(points: &[(f64, f64)]) -> Vec<usize> {
    let all: Vec<usize> = (0..points.len()).collect();
    if points.len() <= MOST_POINTS {
        return all;
    }
    let by_height = |left: &&usize, right: &&usize| points[**left].1.total_cmp(&points[**right].1);
    let mut places = vec![0, points.len() - 1];
    for stretch in all.chunks(points.len().div_ceil(MOST_POINTS / 2 - 1)) {
        places.extend(stretch.iter().min_by(by_height));
        places.extend(stretch.iter().max_by(by_height));
    }
    places.sort_unstable();
    places.dedup();
    places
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
            count: versions.iter().map(|one| kept(one.points()).len()).max().unwrap_or(0),
            has_band: versions.iter().any(|one| has_band(one)),
            is_thin: style.is_thin || (first.label().is_empty() && !style.is_dashed),
            is_scattered: style.is_scattered,
            colour: style.colour.unwrap_or(place),
            is_thinned: versions.iter().any(|one| one.points().len() > MOST_POINTS),
            is_covering: false,
            style,
        }
    }

    /// The numbers that it takes in a frame.
    pub(super) fn size(&self) -> usize {
        self.count * if self.has_band { 4 } else { 2 }
    }

    pub(super) fn write(&self, series: &Series, frame: &mut [f64]) {
        for (index, place) in kept(series.points()).into_iter().enumerate() {
            let (x, y) = series.points()[place];
            let (low, high) = series.band().get(place).copied().unwrap_or((y, y));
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
        let look = match (self.style.is_dashed, self.is_thin) {
            (true, _) => "stroke-width=\"1.6\" stroke-dasharray=\"6 5\"",
            (false, true) => "stroke-width=\"1\" stroke-opacity=\"0.7\"",
            (false, false) if self.is_covering => "stroke-width=\"2.2\" stroke-dasharray=\"9 9\"",
            (false, false) => "stroke-width=\"2.2\"",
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thinned_line_keeps_its_spikes_and_its_ends() {
        let mut points: Vec<(f64, f64)> = (0..100_000).map(|step| (f64::from(step), 1.0)).collect();
        points[31_415].1 = 9.0;
        points[27_182].1 = -9.0;
        let places = kept(&points);
        assert!(places.len() <= MOST_POINTS);
        assert!([0, 27_182, 31_415, 99_999].iter().all(|place| places.contains(place)));
    }
}
