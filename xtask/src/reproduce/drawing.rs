//! The few SVG shapes that the diagrams are made of.

use mfg_report::escape;

pub(super) type Point = (f64, f64);

pub(super) const INK: [u8; 3] = [28, 36, 48];
pub(super) const GREY: [u8; 3] = [150, 156, 165];
pub(super) const WHITE: [u8; 3] = [255; 3];

fn hex([red, green, blue]: [u8; 3]) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn list(points: &[Point]) -> String {
    points.iter().map(|(x, y)| format!("{x:.1},{y:.1} ")).collect()
}

pub(super) struct Drawing(String);

impl Drawing {
    pub(super) fn new(width: f64, height: f64) -> Self {
        let size = format!("width=\"{width}\" height=\"{height}\"");
        Self(format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" {size} viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"13\" text-anchor=\"middle\"><rect {size} fill=\"#fff\"/>\n"
        ))
    }

    /// Text whose middle is at the point.
    pub(super) fn text(&mut self, (x, y): Point, text: &str) {
        self.0 += &format!(
            "<text x=\"{x:.1}\" y=\"{:.1}\" fill=\"{}\">{}</text>\n",
            y + 4.5,
            hex(INK),
            escape(text)
        );
    }

    pub(super) fn disc(&mut self, (x, y): Point, radius: f64, fill: [u8; 3], edge: [u8; 3]) {
        self.0 += &format!(
            "<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"{radius:.1}\" fill=\"{}\" stroke=\"{}\"/>\n",
            hex(fill),
            hex(edge)
        );
    }

    pub(super) fn square(&mut self, (x, y): Point, side: f64, fill: [u8; 3]) {
        self.0 += &format!("<path d=\"M{x} {y}h{side}v{side}h-{side}z\" fill=\"{}\"/>", hex(fill));
    }

    pub(super) fn polygon(&mut self, points: &[Point], fill: [u8; 3], edge: [u8; 3]) {
        self.0 += &format!(
            "<polygon points=\"{}\" fill=\"{}\" stroke=\"{}\" stroke-width=\"0.4\"/>\n",
            list(points),
            hex(fill),
            hex(edge)
        );
    }

    pub(super) fn line(&mut self, points: &[Point], colour: [u8; 3]) {
        self.0 += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{}\" stroke-width=\"1.3\"/>\n",
            list(points),
            hex(colour)
        );
    }

    /// An arrow that stops short of each end by its `margins`.
    pub(super) fn arrow(&mut self, from: Point, to: Point, margins: [f64; 2], colour: [u8; 3]) {
        let length = (to.0 - from.0).hypot(to.1 - from.1);
        let (dx, dy) = ((to.0 - from.0) / length, (to.1 - from.1) / length);
        let at = |along: f64, aside: f64| (from.0 + along * dx - aside * dy, from.1 + along * dy + aside * dx);
        let end = length - margins[1];
        self.line(&[at(margins[0], 0.0), at(end - 2.0, 0.0)], colour);
        self.polygon(&[at(end, 0.0), at(end - 9.0, 4.0), at(end - 9.0, -4.0)], colour, colour);
    }

    pub(super) fn finish(self) -> String {
        self.0 + "</svg>\n"
    }
}
