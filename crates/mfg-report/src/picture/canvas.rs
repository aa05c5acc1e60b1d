//! The SVG that a picture is drawn on. Lengths are in pixels, rightward and downward.
//!
//! The page's script finds the elements that it reads or redraws by their `data-mark`.

use super::text::{self, BOLD, FONT_SIZE};
use crate::escape;
use crate::palette::{INK, Paint};

const TITLE_SIZE: f64 = 15.0;
const TITLE_HEIGHT: f64 = 20.0;
pub(super) const MARGIN: f64 = 8.0;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Point {
    pub(crate) x: f64,
    pub(crate) y: f64,
}

pub(super) const fn point(x: f64, y: f64) -> Point {
    Point { x, y }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Area {
    pub(super) left: f64,
    pub(super) top: f64,
    pub(super) width: f64,
    pub(super) height: f64,
}

impl Area {
    pub(super) fn right(self) -> f64 {
        self.left + self.width
    }

    pub(super) fn bottom(self) -> f64 {
        self.top + self.height
    }

    pub(super) fn middle(self) -> Point {
        point(self.left + self.width / 2.0, self.top + self.height / 2.0)
    }

    pub(super) fn attributes(self) -> String {
        format!(
            "x=\"{:.2}\" y=\"{:.2}\" width=\"{:.2}\" height=\"{:.2}\"",
            self.left, self.top, self.width, self.height
        )
    }
}

/// Which part of a text lies at its point.
#[derive(Debug, Clone, Copy)]
pub(super) enum Anchor {
    Start,
    Middle,
    End,
}

/// The `d` of a path through `points`. It breaks where a point is missing.
pub(super) fn trace(points: impl IntoIterator<Item = Option<Point>>) -> String {
    let mut path = String::new();
    let mut is_joined = false;
    for next in points {
        if let Some(Point { x, y }) = next {
            path += &format!("{}{x:.2} {y:.2}", if is_joined { 'L' } else { 'M' });
        }
        is_joined = next.is_some();
    }
    path
}

pub(super) struct Canvas {
    markup: String,
    /// What the title and the margins leave.
    pub(super) room: Area,
}

impl Canvas {
    pub(super) fn new(title: &str, width: f64, height: f64) -> Self {
        let lines = title_lines(title, width);
        let top = MARGIN + TITLE_HEIGHT * lines.len() as f64 + MARGIN;
        let size = format!("width=\"{width:.0}\" height=\"{height:.0}\"");
        let mut canvas = Self {
            markup: format!(
                "<svg xmlns=\"http://www.w3.org/2000/svg\" role=\"img\" aria-label=\"{}\" {size} \
                 viewBox=\"0 0 {width:.0} {height:.0}\" font-family=\"Helvetica, Arial, sans-serif\" \
                 font-size=\"{FONT_SIZE}\" fill=\"{INK}\">\n<rect {size} fill=\"currentColor\" {}/>\n",
                escape(title),
                Paint::Paper.attributes()
            ),
            room: Area {
                left: MARGIN,
                top,
                width: width - 2.0 * MARGIN,
                height: height - top - MARGIN,
            },
        };
        let style = format!("font-size=\"{TITLE_SIZE}\" font-weight=\"bold\"");
        for (index, line) in lines.iter().enumerate() {
            let middle = MARGIN + TITLE_HEIGHT * (index as f64 + 0.5);
            canvas.styled_text(point(MARGIN, middle), Anchor::Start, line, &style);
        }
        canvas
    }

    /// The height that the title and the margins take.
    pub(super) fn frame_height(title: &str, width: f64) -> f64 {
        3.0 * MARGIN + TITLE_HEIGHT * title_lines(title, width).len() as f64
    }

    /// Adds markup, which must hold no text of a user's.
    pub(super) fn add(&mut self, markup: &str) {
        self.markup += markup;
        self.markup.push('\n');
    }

    /// A line of text whose middle is at the point's height.
    pub(super) fn text(&mut self, at: Point, anchor: Anchor, text: &str) {
        self.styled_text(at, anchor, text, "");
    }

    /// Text that reads upward.
    pub(super) fn upright_text(&mut self, at: Point, anchor: Anchor, text: &str) {
        let turn = format!("transform=\"rotate(-90 {:.1} {:.1})\"", at.x, at.y);
        self.styled_text(at, anchor, text, &turn);
    }

    /// Text that stays legible over lines.
    pub(super) fn haloed_text(&mut self, at: Point, anchor: Anchor, text: &str) {
        let halo = "stroke=\"currentColor\" stroke-width=\"3\" stroke-linejoin=\"round\" paint-order=\"stroke\"";
        self.styled_text(at, anchor, text, &format!("{halo} {}", Paint::Paper.attributes()));
    }

    pub(super) fn styled_text(&mut self, at: Point, anchor: Anchor, text: &str, attributes: &str) {
        let anchor = match anchor {
            Anchor::Start => "start",
            Anchor::Middle => "middle",
            Anchor::End => "end",
        };
        let baseline = at.y + 0.35 * FONT_SIZE;
        self.add(&format!(
            "<text x=\"{:.1}\" y=\"{baseline:.1}\" text-anchor=\"{anchor}\" {attributes}>{}</text>",
            at.x,
            escape(text)
        ));
    }

    /// Strokes the path `d`.
    pub(super) fn stroke(&mut self, d: &str, paint: Paint, attributes: &str) {
        self.add(&format!(
            "<path d=\"{d}\" fill=\"none\" stroke=\"currentColor\" {} {attributes}/>",
            paint.attributes()
        ));
    }

    /// A thin straight line.
    pub(super) fn rule(&mut self, from: Point, to: Point, paint: Paint) {
        self.stroke(&trace([Some(from), Some(to)]), paint, "");
    }

    pub(super) fn fill(&mut self, area: Area, paint: Paint, attributes: &str) {
        self.add(&format!(
            "<rect {} fill=\"currentColor\" {} {attributes}/>",
            area.attributes(),
            paint.attributes()
        ));
    }

    pub(super) fn finish(self) -> String {
        self.markup + "</svg>\n"
    }
}

fn title_lines(title: &str, width: f64) -> Vec<String> {
    text::wrap(title, (width - 2.0 * MARGIN) * FONT_SIZE / (BOLD * TITLE_SIZE))
}
