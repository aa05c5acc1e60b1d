//! The names of a plot's lines: beside them if there is room, and otherwise in rows under the plot.

use super::lines::Line;
use super::projection::Projection;
use super::tags::{self, LEADER, Named};
use crate::picture::canvas::{Anchor, Area, Canvas, point, trace};
use crate::picture::text::{self, LINE_HEIGHT};

/// Names beside the lines may take this share of the width, and be this many.
const WIDEST_TAGS: f64 = 0.24;
const MOST_TAGS: usize = 10;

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
    tagged: Vec<&'a Line>,
    below: Vec<Entry<'a>>,
}

impl<'a> Legend<'a> {
    /// For a picture of this `width`. Names stand only beside lines that hold still on a plain ground.
    pub(super) fn new(lines: &'a [Line], width: f64, may_tag: bool) -> Self {
        let named = || lines.iter().filter(|line| !line.label.is_empty());
        let is_plain = |line: &&Line| !(line.style.is_dashed || line.is_scattered || line.style.group.is_some());
        let mut tagged: Vec<&Line> = named().filter(is_plain).collect();
        let is_short = text::widest(tagged.iter().map(|line| &line.label)) <= WIDEST_TAGS * width;
        if !(may_tag && is_short && tagged.len() <= MOST_TAGS) {
            tagged.clear();
        }
        let mut below: Vec<Entry> = Vec::new();
        let mut next = point(0.0, 0.0);
        for line in named().filter(|line| tagged.is_empty() || !is_plain(line)) {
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
        Self { tagged, below }
    }

    /// What it takes to the right of the plot.
    pub(super) fn width(&self) -> f64 {
        let widths = self
            .tagged
            .iter()
            .map(|line| LEADER + BEFORE_NAME + text::width(&line.label));
        widths.fold(0.0, f64::max)
    }

    /// What it takes under the plot.
    pub(super) fn height(&self) -> f64 {
        self.below
            .last()
            .map_or(0.0, |last| LINE_HEIGHT * (last.row + 1) as f64)
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &[f64], projection: &Projection) {
        self.draw_tags(canvas, frame, projection);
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

    fn draw_tags(&self, canvas: &mut Canvas, frame: &[f64], projection: &Projection) {
        let named = |line: &&'a Line| {
            let points = line.points(frame, projection);
            let width = BEFORE_NAME + text::width(&line.label);
            (!points.is_empty()).then_some((*line, Named { points, width }))
        };
        let (lines, named): (Vec<&Line>, Vec<Named>) = self.tagged.iter().filter_map(named).unzip();
        let room = Area {
            width: projection.area.width + self.width(),
            ..projection.area
        };
        for (line, tag) in lines.into_iter().zip(tags::place(&named, room)) {
            // The dot keeps a name with its colour where several lines meet.
            canvas.rule(tag.on_line, tag.dot, line.paint());
            line.dot(canvas, [tag.dot], "");
            let (anchor, shift) = if tag.is_leftward {
                (Anchor::End, -BEFORE_NAME)
            } else {
                (Anchor::Start, BEFORE_NAME)
            };
            canvas.haloed_text(point(tag.dot.x + shift, tag.dot.y), anchor, &line.label);
        }
    }
}
