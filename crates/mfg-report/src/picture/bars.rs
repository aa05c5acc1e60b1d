//! A table of bars, with a row for each state. In a frame, a row has the state's mass and then each action's chance.

use serde::Serialize;

use super::canvas::{Anchor, Area, Canvas, point};
use super::text::{self, LINE_HEIGHT};
use super::width::Width;
use crate::markup::as_name;
use crate::palette::Paint;
use crate::short;

const LEAST_ROW: f64 = 22.0;
const TALLEST_ROW: f64 = 44.0;
const GAP: f64 = 4.0;

/// States' names may take this share of the width, and their masses at least this share of the rest.
const WIDEST_NAMES: f64 = 0.27;
const LEAST_MASS: f64 = 0.25;

/// A narrower cell has no room for its number.
const LEAST_FOR_NUMBER: f64 = 42.0;
/// The most height of actions' names that stand upright.
const TALLEST_NAMES: f64 = 90.0;

/// With more, the table needs the whole page.
const MOST_ROWS_IN_HALF: usize = 20;
const MOST_ACTIONS_IN_HALF: usize = 7;

/// Pale enough for a number to be read on it.
const BAR_OPACITY: f64 = 0.55;
const MASS: Paint = Paint::Line(5);
const CHANCE: Paint = Paint::Line(4);

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Bars {
    states: Vec<String>,
    actions: Vec<String>,
    /// The mass that fills its cell.
    peak: f64,
}

/// The widths of the columns.
struct Columns {
    names: f64,
    mass: f64,
    action: f64,
    /// The height of the actions' names if they stand upright; `None` if they fit lying.
    upright: Option<f64>,
}

impl Columns {
    fn header(&self) -> f64 {
        LINE_HEIGHT + self.upright.unwrap_or(LINE_HEIGHT) + GAP
    }
}

/// A mass or a chance. One of 1e-30 would only distract.
fn number(value: f64) -> String {
    short((value * 1e3).round() / 1e3, 3)
}

impl Bars {
    pub(crate) fn new(states: &[String], actions: &[String], peak: f64) -> Self {
        Self {
            states: states.iter().map(|name| as_name(name)).collect(),
            actions: actions.iter().map(|name| as_name(name)).collect(),
            peak,
        }
    }

    pub(super) fn needs_whole_page(&self) -> bool {
        self.states.len() > MOST_ROWS_IN_HALF || self.actions.len() > MOST_ACTIONS_IN_HALF
    }

    fn columns(&self, width: f64) -> Columns {
        let names = text::widest(&self.states).clamp(text::width("state"), WIDEST_NAMES * width) + 2.0 * GAP;
        let rest = width - names - 2.0 * GAP;
        let count = self.actions.len().max(1) as f64;
        let mass = (rest / (count + 1.0)).max(LEAST_MASS * rest).min(0.4 * rest);
        let action = (rest - mass) / count;
        let longest = text::BOLD * text::widest(&self.actions);
        Columns {
            names,
            mass,
            action,
            upright: (longest + GAP > action && action < TALLEST_NAMES).then(|| (longest + GAP).min(TALLEST_NAMES)),
        }
    }

    pub(super) fn height(&self, width: Width) -> f64 {
        self.columns(width.room()).header() + LEAST_ROW * self.states.len() as f64
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &[f64]) {
        let room = canvas.room;
        let columns = self.columns(room.width);
        let top = room.top + columns.header();
        let row_height = ((room.bottom() - top) / self.states.len() as f64).min(TALLEST_ROW);
        let mass_left = room.left + columns.names;
        let action_left = |action: usize| mass_left + columns.mass + 2.0 * GAP + columns.action * action as f64;

        let last_line = top - GAP - LINE_HEIGHT / 2.0;
        canvas.text(point(room.left, last_line), Anchor::Start, "state");
        canvas.text(point(mass_left, last_line - LINE_HEIGHT), Anchor::Start, "share of");
        canvas.text(point(mass_left, last_line), Anchor::Start, "players");
        let first_line = point(action_left(0), room.top + LINE_HEIGHT / 2.0);
        canvas.text(first_line, Anchor::Start, "chance of the action");
        for (action, name) in self.actions.iter().enumerate() {
            let left = action_left(action);
            match columns.upright {
                Some(height) => {
                    let foot = point(left + columns.action.min(2.0 * LINE_HEIGHT) / 2.0, top - GAP);
                    canvas.upright_text(foot, Anchor::Start, &text::fit(name, height - GAP));
                }
                None => {
                    let fitting = text::fit(name, (columns.action - GAP) / text::BOLD);
                    canvas.styled_text(point(left, last_line), Anchor::Start, &fitting, "font-weight=\"bold\"");
                }
            }
        }

        for (state, (name, row)) in self.states.iter().zip(frame.chunks(1 + self.actions.len())).enumerate() {
            let cell = |left: f64, width: f64| Area {
                left,
                top: top + row_height * state as f64,
                width: width - GAP.min(width / 6.0),
                height: row_height - GAP,
            };
            let mass = cell(mass_left, columns.mass);
            let name = text::fit(name, columns.names - GAP);
            canvas.text(point(room.left, mass.middle().y), Anchor::Start, &name);
            draw_bar(canvas, mass, MASS, row[0], self.peak);
            for (action, &chance) in row[1..].iter().enumerate() {
                draw_bar(canvas, cell(action_left(action), columns.action), CHANCE, chance, 1.0);
            }
        }
    }
}

fn draw_bar(canvas: &mut Canvas, cell: Area, paint: Paint, value: f64, full: f64) {
    let share = if value > 0.0 { (value / full).min(1.0) } else { 0.0 };
    let bar = Area {
        width: cell.width * share,
        ..cell
    };
    canvas.add("<g data-mark=\"cell\">");
    canvas.fill(cell, Paint::Grid, "fill-opacity=\"0.5\"");
    canvas.fill(bar, paint, &format!("fill-opacity=\"{BAR_OPACITY}\""));
    if cell.width >= LEAST_FOR_NUMBER {
        canvas.text(point(cell.left + GAP, cell.middle().y), Anchor::Start, &number(value));
    }
    canvas.add("</g>");
}
