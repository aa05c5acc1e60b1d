//! Where the parts of a plot go, and the drawing of its axes.

use super::legend::Legend;
use super::projection::Projection;
use super::view::Plot;
use crate::palette::Paint;
use crate::picture::axis::Tick;
use crate::picture::canvas::{Anchor, Area, Canvas, point};
use crate::picture::text::{self, LINE_HEIGHT};
use crate::picture::width::Width;

/// Under the plot: x's numbers and its label.
const X_AXIS_HEIGHT: f64 = 2.0 * LINE_HEIGHT + 8.0;
/// From an axis to its numbers.
const TICK_GAP: f64 = 6.0;
/// To the right of the plot, for half of x's last number.
const OVERHANG: f64 = 14.0;
const MOST_Y_TICKS: usize = 7;
/// The least room between two of x's numbers.
const BETWEEN_NUMBERS: f64 = 14.0;
/// Row names may take this share of the width.
const WIDEST_NAMES: f64 = 0.3;

/// The least room for a name along x.
const LEAST_FOR_NAME: f64 = 50.0;

/// A map with more cells across, or that is so many times wider than tall, needs the whole page.
const MOST_CELLS_IN_HALF: usize = 50;
const WIDE_MAP: usize = 3;
/// A corridor is drawn at least this thick.
const THINNEST_MAP: f64 = 60.0;

/// A tick in the middle of each name's cell, or of evenly spaced ones if there are over `most`. Each name fits in `room`.
fn named_ticks(names: &[String], most: f64, room: f64) -> Vec<Tick> {
    let count = names.len() as f64;
    let every = ((count / most).ceil() as usize).max(1);
    let tick = |(place, name): (usize, &String)| Tick {
        share: (place as f64 + 0.5) / count,
        label: text::fit(name, room),
    };
    names.iter().enumerate().step_by(every).map(tick).collect()
}

impl Plot {
    /// A map's rows and columns.
    fn map_size(&self) -> Option<[usize; 2]> {
        self.moves.as_ref()?;
        self.shading.as_ref().map(|shading| [shading.rows, shading.columns])
    }

    pub(crate) fn needs_whole_page(&self) -> bool {
        self.map_size()
            .is_some_and(|[rows, columns]| columns > MOST_CELLS_IN_HALF || columns > WIDE_MAP * rows)
    }

    /// A lone line needs no legend: the axes name it.
    fn legend(&self, width: f64) -> Legend<'_> {
        let lines = match &self.lines[..] {
            [lone] if self.shading.is_none() && !lone.has_band => &[],
            all => all,
        };
        Legend::new(lines, width, self.shading.is_none() && !self.is_moving)
    }

    /// `height` is that of the plot.
    fn y_ticks(&self, width: f64, height: f64) -> Vec<Tick> {
        if self.row_names.is_empty() {
            return self.y.ticks(MOST_Y_TICKS.min((height / (1.5 * LINE_HEIGHT)) as usize));
        }
        named_ticks(&self.row_names, height / text::FONT_SIZE, WIDEST_NAMES * width)
    }

    /// As many as have room along this `length`.
    fn x_ticks(&self, length: f64) -> Vec<Tick> {
        if !self.column_names.is_empty() {
            let most = (length / LEAST_FOR_NAME)
                .floor()
                .clamp(1.0, self.column_names.len() as f64);
            return named_ticks(&self.column_names, most, length / most - TICK_GAP);
        }
        let have_room = |ticks: &Vec<Tick>| {
            let needed = text::widest(ticks.iter().map(|tick| &tick.label)) + BETWEEN_NUMBERS;
            ticks
                .array_windows()
                .all(|[left, right]| (right.share - left.share) * length >= needed)
        };
        let most = (length / 50.0).clamp(3.0, 12.0) as usize;
        let mut fewer_and_fewer = (3..=most).rev().map(|most| self.x.ticks(most));
        let sparse = || self.x.ticks(3).into_iter().step_by(2).collect();
        fewer_and_fewer.find(have_room).unwrap_or_else(sparse)
    }

    /// The part of `room` that lies between the axes.
    fn area(&self, room: Area) -> Area {
        let legend = self.legend(room.width);
        let height = room.height - X_AXIS_HEIGHT - legend.height();
        let numbers = text::widest(self.y_ticks(room.width, height).iter().map(|tick| &tick.label));
        let left = LINE_HEIGHT + numbers + 2.0 * TICK_GAP;
        let right = match &self.shading {
            Some(shading) => shading.colour_bar().width(),
            None => legend.width().max(OVERHANG),
        };
        let whole = Area {
            left: room.left + left,
            top: room.top,
            width: room.width - left - right,
            height,
        };
        let Some([rows, columns]) = self.map_size().map(|size| size.map(|cells| cells as f64)) else {
            return whole;
        };
        let side = (whole.width / columns).min(whole.height / rows);
        let width = (side * columns).max(THINNEST_MAP);
        Area {
            left: whole.left + (whole.width - width) / 2.0,
            width,
            height: (side * rows).max(THINNEST_MAP),
            ..whole
        }
    }

    pub(crate) fn height(&self, width: Width) -> f64 {
        let below = X_AXIS_HEIGHT + self.legend(width.room()).height();
        if self.map_size().is_some() {
            return below + self.area(width.largest_room()).height;
        }
        let usual = match width {
            Width::Phone => 200.0,
            Width::HalfPage => 270.0,
            Width::WholePage => 310.0,
        };
        below + (text::FONT_SIZE * self.row_names.len() as f64).clamp(usual, 2.0 * usual)
    }

    pub(in crate::picture) fn draw(&self, canvas: &mut Canvas, frame: &[f64]) {
        let area = self.area(canvas.room);
        let projection = Projection {
            area,
            x: self.x,
            y: self.y,
            is_downward: self.is_downward,
        };
        if let Some(shading) = &self.shading {
            shading.draw(canvas, frame, &projection);
            if let Some(walls) = &self.walls {
                walls.draw(canvas, area);
            }
            if let Some(moves) = &self.moves {
                moves.draw(canvas, frame, shading, area);
            }
        }
        self.draw_axes(canvas, &projection);
        for line in &self.lines {
            line.draw(canvas, frame, &projection);
        }
        self.legend(canvas.room.width).draw(canvas, frame, &projection);
    }

    fn draw_axes(&self, canvas: &mut Canvas, projection: &Projection) {
        let area = projection.area;
        let has_grid = self.shading.is_none();
        for Tick { share, label } in self.x_ticks(area.width) {
            let x = projection.at_shares(share, 0.0).x;
            let foot = point(x, area.bottom());
            if has_grid {
                canvas.rule(foot, point(x, area.top), Paint::Grid);
            }
            canvas.rule(foot, point(x, foot.y + TICK_GAP / 2.0), Paint::Faint);
            let inside = x.min(canvas.room.right() + TICK_GAP - text::width(&label) / 2.0);
            canvas.text(point(inside, foot.y + LINE_HEIGHT - 4.0), Anchor::Middle, &label);
        }
        let y_ticks = self.y_ticks(canvas.room.width, area.height);
        for Tick { share, label } in &y_ticks {
            let foot = projection.at_shares(0.0, *share);
            if has_grid {
                canvas.rule(foot, point(area.right(), foot.y), Paint::Grid);
            }
            canvas.rule(foot, point(foot.x - TICK_GAP / 2.0, foot.y), Paint::Faint);
            canvas.text(point(foot.x - TICK_GAP, foot.y), Anchor::End, label);
        }
        canvas.add(&format!(
            "<rect data-mark=\"area\" {} fill=\"none\" stroke=\"currentColor\" {}/>",
            area.attributes(),
            Paint::Faint.attributes()
        ));
        let under = point(area.middle().x, area.bottom() + 2.0 * LINE_HEIGHT - 3.0);
        canvas.text(under, Anchor::Middle, &text::fit(&self.x_label, area.width + 40.0));
        let numbers = text::widest(y_ticks.iter().map(|tick| &tick.label));
        let beside = point(
            area.left - 2.0 * TICK_GAP - numbers - LINE_HEIGHT / 2.0,
            area.middle().y,
        );
        canvas.upright_text(beside, Anchor::Middle, &text::fit(&self.y_label, area.height + 40.0));
    }
}
