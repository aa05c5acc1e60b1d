//! The names of a plot's lines: at their ends if there is room, and otherwise in rows under the plot.

use super::lines::Line;
use super::projection::Projection;
use crate::picture::canvas::{Anchor, Canvas, Point, point, trace};
use crate::picture::text::{self, LINE_HEIGHT};

/// Names at the ends may take this share of the width, and be this many.
const WIDEST_AT_ENDS: f64 = 0.24;
const MOST_AT_ENDS: usize = 10;

/// From a line's end to its name.
const LEADER: f64 = 16.0;
const NAME_HEIGHT: f64 = 14.0;

// An entry under the plot: a sample of the line, its name, and a gap.
const SAMPLE: f64 = 22.0;
const BEFORE_NAME: f64 = 6.0;
const AFTER_NAME: f64 = 16.0;

struct Entry<'a> {
    line: &'a Line,
    name: String,
    left: f64,
    row: usize,
}

pub(super) struct Legend<'a> {
    at_ends: Vec<&'a Line>,
    below: Vec<Entry<'a>>,
}

impl<'a> Legend<'a> {
    /// For a picture of this `width`. Names stand at the ends only of lines that hold still on a plain ground.
    pub(super) fn new(lines: &'a [Line], width: f64, may_use_ends: bool) -> Self {
        let named = || lines.iter().filter(|line| !line.label.is_empty());
        let is_plain = |line: &&Line| !(line.style.is_dashed || line.is_scattered || line.style.group.is_some());
        let mut at_ends: Vec<&Line> = named().filter(is_plain).collect();
        let is_short = text::widest(at_ends.iter().map(|line| &line.label)) <= WIDEST_AT_ENDS * width;
        if !(may_use_ends && is_short && at_ends.len() <= MOST_AT_ENDS) {
            at_ends.clear();
        }
        let mut below: Vec<Entry> = Vec::new();
        let mut next = point(0.0, 0.0);
        for line in named().filter(|line| at_ends.is_empty() || !is_plain(line)) {
            let group = &line.style.group;
            if group.is_some() && below.iter().any(|entry| entry.line.style.group == *group) {
                continue;
            }
            let name = text::fit(group.as_ref().unwrap_or(&line.label), width - SAMPLE - BEFORE_NAME);
            let length = SAMPLE + BEFORE_NAME + text::width(&name);
            if next.x > 0.0 && next.x + length > width {
                next = point(0.0, next.y + 1.0);
            }
            below.push(Entry {
                line,
                name,
                left: next.x,
                row: next.y as usize,
            });
            next.x += length + AFTER_NAME;
        }
        Self { at_ends, below }
    }

    /// What it takes to the right of the plot.
    pub(super) fn width(&self) -> f64 {
        let widths = self.at_ends.iter().map(|line| LEADER + text::width(&line.label));
        widths.fold(0.0, f64::max)
    }

    /// What it takes under the plot.
    pub(super) fn height(&self) -> f64 {
        self.below
            .last()
            .map_or(0.0, |last| LINE_HEIGHT * (last.row + 1) as f64)
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &[f64], projection: &Projection) {
        self.draw_at_ends(canvas, frame, projection);
        let top = canvas.room.bottom() - self.height();
        for Entry { line, name, left, row } in &self.below {
            let start = point(canvas.room.left + left, top + LINE_HEIGHT * (*row as f64 + 0.6));
            if line.is_scattered {
                line.dot(canvas, [point(start.x + SAMPLE / 2.0, start.y)], "");
            } else {
                line.stroke(
                    canvas,
                    &trace([Some(start), Some(point(start.x + SAMPLE, start.y))]),
                    "",
                );
            }
            canvas.text(point(start.x + SAMPLE + BEFORE_NAME, start.y), Anchor::Start, name);
        }
    }

    fn draw_at_ends(&self, canvas: &mut Canvas, frame: &[f64], projection: &Projection) {
        let with_end = |line: &&'a Line| Some((*line, line.last_point(frame, projection)?));
        let mut ends: Vec<(&Line, Point)> = self.at_ends.iter().filter_map(with_end).collect();
        ends.sort_by(|(_, one), (_, other)| one.y.total_cmp(&other.y));
        let mut heights: Vec<f64> = ends.iter().map(|(_, end)| end.y).collect();
        spread(&mut heights, projection.area.bottom());
        for ((line, end), height) in ends.into_iter().zip(heights) {
            // The dot keeps a name with its colour where several lines end at one place.
            let dot = point(end.x + LEADER - BEFORE_NAME, height);
            canvas.rule(end, dot, line.paint());
            line.dot(canvas, [dot], "");
            canvas.haloed_text(point(end.x + LEADER, height), Anchor::Start, &line.label);
        }
    }
}

/// Moves sorted `heights` apart until no names overlap, and none lies below `bottom`.
fn spread(heights: &mut [f64], bottom: f64) {
    let mut highest_free = f64::NEG_INFINITY;
    for height in heights.iter_mut() {
        *height = height.max(highest_free);
        highest_free = *height + NAME_HEIGHT;
    }
    let mut lowest_free = bottom;
    for height in heights.iter_mut().rev() {
        *height = height.min(lowest_free);
        lowest_free = *height - NAME_HEIGHT;
    }
}
