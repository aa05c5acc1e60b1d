//! The few SVG shapes that the diagrams are made of.

use mfg_report::escape;

/// In pixels, rightward and downward from the top left corner.
#[derive(Clone, Copy)]
pub(super) struct Point {
    x: f64,
    y: f64,
}

pub(super) const fn point(x: f64, y: f64) -> Point {
    Point { x, y }
}

impl Point {
    pub(super) fn shifted(self, right: f64, down: f64) -> Self {
        point(self.x + right, self.y + down)
    }

    pub(super) fn halfway_to(self, other: Self) -> Self {
        point((self.x + other.x) / 2.0, (self.y + other.y) / 2.0)
    }
}

/// Red, green and blue.
type Colour = [u8; 3];

pub(super) const INK: Colour = [28, 36, 48];
pub(super) const GREY: Colour = [150, 156, 165];
pub(super) const WHITE: Colour = [255; 3];

fn hex([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn list(points: &[Point]) -> String {
    points.iter().map(|Point { x, y }| format!("{x:.1},{y:.1} ")).collect()
}

pub(super) struct Drawing(String);

impl Drawing {
    pub(super) fn new(width: f64, height: f64) -> Self {
        let size = format!("width=\"{width}\" height=\"{height}\"");
        Self(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} viewBox=\"0 0 {width} {height}\" font-family=\"Helvetica, Arial, sans-serif\" font-size=\"13\" text-anchor=\"middle\"><rect {size} fill=\"#fff\"/>\n"
        ))
    }

    /// A title in the style of a chart's.
    pub(super) fn title(&mut self, title: &str) {
        self.0 += &format!(
            "<text x=\"8\" y=\"22.5\" text-anchor=\"start\" font-size=\"15\" font-weight=\"bold\" fill=\"{}\">{}</text>\n",
            hex(INK),
            escape(title)
        );
    }

    /// Text whose middle is at the point.
    pub(super) fn text(&mut self, Point { x, y }: Point, text: &str) {
        self.0 += &format!(
            "<text x=\"{x:.1}\" y=\"{:.1}\" fill=\"{}\">{}</text>\n",
            y + 4.5,
            hex(INK),
            escape(text)
        );
    }

    pub(super) fn disc(&mut self, Point { x, y }: Point, radius: f64, fill: Colour, edge: Colour) {
        self.0 += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" fill=\"{}\" stroke=\"{}\"/>\n",
            hex(fill),
            hex(edge)
        );
    }

    /// A square whose top left corner is at the point.
    pub(super) fn square(&mut self, Point { x, y }: Point, side: f64, fill: Colour) {
        self.0 += &format!("<path d=\"M{x} {y}h{side}v{side}h-{side}z\" fill=\"{}\"/>", hex(fill));
    }

    pub(super) fn polygon(&mut self, points: &[Point], fill: Colour, edge: Colour) {
        self.0 += &format!(
            "<polygon points=\"{}\" fill=\"{}\" stroke=\"{}\" stroke-width=\"0.4\"/>\n",
            list(points),
            hex(fill),
            hex(edge)
        );
    }

    pub(super) fn line(&mut self, points: &[Point], colour: Colour) {
        self.0 += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{}\" stroke-width=\"1.3\"/>\n",
            list(points),
            hex(colour)
        );
    }

    pub(super) fn arrow(&mut self, from: Point, to: Point, colour: Colour) {
        self.short_arrow(from, to, 0.0, 0.0, colour);
    }

    /// An arrow that starts `tail_gap` after `from`, and stops `tip_gap` before `to`.
    pub(super) fn short_arrow(&mut self, from: Point, to: Point, tail_gap: f64, tip_gap: f64, colour: Colour) {
        let length = (to.x - from.x).hypot(to.y - from.y);
        let dx = (to.x - from.x) / length;
        let dy = (to.y - from.y) / length;
        let at = |along: f64, aside: f64| point(from.x + along * dx - aside * dy, from.y + along * dy + aside * dx);
        let tip = length - tip_gap;
        self.line(&[at(tail_gap, 0.0), at(tip - 2.0, 0.0)], colour);
        self.polygon(&[at(tip, 0.0), at(tip - 9.0, 4.0), at(tip - 9.0, -4.0)], colour, colour);
    }

    pub(super) fn finish(self) -> String {
        self.0 + "</svg>\n"
    }
}
