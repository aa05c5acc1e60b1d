//! A road network. In a frame, each link has its vehicles and then its slowdown.

use std::collections::{BTreeSet, HashMap};

use serde::{Serialize, Serializer};

use super::axis::Axis;
use super::canvas::{Anchor, Area, Canvas, Point, point, trace};
use super::colour_bar::{ColourBar, SMOOTH};
use super::text::{self, LINE_HEIGHT};
use super::width::Width;
use crate::markup::as_name;
use crate::palette::{DELAYS, Paint, blend, hex};
use crate::short;

/// The deepest colour stands for at least this slowdown, so that a network in free flow does not look jammed.
const LEAST_SLOWEST: f64 = 1.1;
/// Beyond this one the colours are logarithmic, so that one jam does not hide the others.
const MOST_EVEN_SLOWEST: f64 = 4.0;

/// Up to this many nodes have their names, and up to this many links an arrowhead.
const MOST_NAMED: usize = 40;
const MOST_POINTED: usize = 20;

/// With more nodes, the network needs the whole page.
const MOST_IN_HALF: usize = 15;

/// The width of an empty link, and its colour.
const THINNEST: f64 = 0.8;
const EMPTY: &str = "#9aa1ab";
/// A link with a smaller share of the most vehicles is empty.
const LEAST_SHARE: f64 = 1e-6;

const NODE_RADIUS: f64 = 11.0;
const WIDEST_NAME: f64 = 70.0;
const PADDING: f64 = 18.0;
const LOWEST: f64 = 160.0;

#[derive(Debug, Clone, Serialize)]
pub(crate) struct Roads {
    /// Each link's number from 1, and its ends' names.
    links: Vec<(usize, String, String)>,
    /// The vehicles on the widest link.
    most: f64,
    colours: Axis,
    /// The nodes that some link touches, with y growing upward.
    #[serde(serialize_with = "compactly")]
    nodes: Vec<(String, [f64; 2])>,
    ends: Vec<[usize; 2]>,
}

/// The nodes for a sketch, in few bytes: whole-numbered places, and names only if they would be shown.
fn compactly<S: Serializer>(nodes: &[(String, [f64; 2])], serializer: S) -> Result<S::Ok, S::Error> {
    /// The longer side of the network, in the units of those places.
    const SIDE: f64 = 10_000.0;
    let along = |axis: usize| nodes.iter().map(move |(_, place)| place[axis]);
    let lows = [0, 1].map(|axis| along(axis).fold(f64::INFINITY, f64::min));
    let reach = |axis: usize| along(axis).fold(f64::MIN_POSITIVE, |most, own| most.max(own - lows[axis]));
    let side = reach(0).max(reach(1));
    serializer.collect_seq(nodes.iter().map(|(name, place)| {
        let shown = if nodes.len() <= MOST_NAMED { name.as_str() } else { "" };
        (
            shown,
            [0, 1].map(|axis| ((place[axis] - lows[axis]) / side * SIDE).round() as u16),
        )
    }))
}

impl Roads {
    /// The links of these `numbers`, which carry the `frames`.
    pub(crate) fn new(
        nodes: &[(String, [f64; 2])],
        links: &[[usize; 2]],
        numbers: &[usize],
        frames: &[Vec<f64>],
    ) -> Self {
        /// Each link repeats its ends' names.
        const MOST_LETTERS: usize = 40;
        let touched: BTreeSet<usize> = numbers.iter().flat_map(|&link| links[link]).collect();
        let place: HashMap<usize, usize> = touched.iter().enumerate().map(|(place, &node)| (node, place)).collect();
        let name = |node: usize| crate::markup::abridge(&nodes[node].0, MOST_LETTERS);
        let largest = |offset: usize, least: f64| {
            let values = frames.iter().flat_map(|frame| frame.iter().skip(offset).step_by(2));
            values.copied().filter(|value| value.is_finite()).fold(least, f64::max)
        };
        let slowest = largest(1, LEAST_SLOWEST);
        let colours = if slowest > MOST_EVEN_SLOWEST {
            Axis::around([1.0, slowest], true, 0.0)
        } else {
            Axis::between((1.0, slowest))
        };
        let described = |&link: &usize| (link + 1, name(links[link][0]), name(links[link][1]));
        Self {
            links: numbers.iter().map(described).collect(),
            most: largest(0, 0.0),
            colours,
            nodes: touched
                .iter()
                .map(|&node| (as_name(&nodes[node].0), nodes[node].1))
                .collect(),
            ends: numbers
                .iter()
                .map(|&link| links[link].map(|node| place[&node]))
                .collect(),
        }
    }

    pub(super) fn needs_whole_page(&self) -> bool {
        self.nodes.len() > MOST_IN_HALF
    }

    fn colour_bar(&self) -> ColourBar<'_> {
        ColourBar {
            label: "time over free-flow time",
            axis: self.colours,
            stops: &DELAYS,
            shades: SMOOTH,
        }
    }

    /// The part of `room` that the colour bar and the key leave.
    fn area(&self, room: Area) -> Area {
        Area {
            width: room.width - self.colour_bar().width(),
            height: room.height - 1.5 * LINE_HEIGHT,
            ..room
        }
    }

    /// Each node's place, as large as fits in `area` and in its middle.
    fn places(&self, area: Area) -> Vec<Point> {
        let extent = |axis: usize| {
            let values = || self.nodes.iter().map(|(_, at)| at[axis]);
            let low = values().fold(f64::INFINITY, f64::min);
            let high = values().fold(f64::NEG_INFINITY, f64::max);
            (low / 2.0 + high / 2.0, high - low)
        };
        let (middle_x, width) = extent(0);
        let (middle_y, height) = extent(1);
        let scale = ((area.width - 2.0 * PADDING) / width).min((area.height - 2.0 * PADDING) / height);
        let scale = if scale.is_finite() { scale } else { 0.0 };
        let middle = area.middle();
        let place = |[x, y]: [f64; 2]| point(middle.x + scale * (x - middle_x), middle.y - scale * (y - middle_y));
        self.nodes.iter().map(|&(_, at)| place(at)).collect()
    }

    pub(super) fn height(&self, width: Width) -> f64 {
        let room = width.largest_room();
        let area = self.area(room);
        let highest = self.places(area).iter().map(|at| at.y).fold(area.middle().y, f64::min);
        let needed = 2.0 * (area.middle().y - highest + PADDING);
        room.height - area.height + needed.max(LOWEST)
    }

    pub(super) fn draw(&self, canvas: &mut Canvas, frame: &[f64]) {
        let area = self.area(canvas.room);
        let places = self.places(area);
        let widest = (area.width.min(2.0 * area.height) / (6.0 * (self.ends.len() as f64).sqrt())).clamp(3.0, 12.0);
        let segments = self.segments(&places, widest);
        canvas.add(&format!("<g data-mark=\"links\" data-widest=\"{widest}\">"));
        for ([from, to], state) in segments.iter().zip(frame.chunks(2)) {
            let share = state[0] / self.most;
            let (colour, width) = if share > LEAST_SHARE {
                (
                    hex(blend(&DELAYS, self.colours.share(state[1]))),
                    THINNEST + widest * share,
                )
            } else {
                (EMPTY.into(), THINNEST)
            };
            canvas.add(&format!(
                "<path d=\"M{:.1} {:.1} {:.1} {:.1}\" stroke=\"{colour}\" stroke-width=\"{width:.2}\"/>",
                from.x, from.y, to.x, to.y
            ));
        }
        canvas.add("</g>");
        if segments.len() <= MOST_POINTED {
            segments.iter().for_each(|&segment| draw_arrowhead(canvas, segment));
        }
        if self.nodes.len() <= MOST_NAMED {
            for ((name, _), &at) in self.nodes.iter().zip(&places) {
                draw_node(canvas, name, at);
            }
        }
        self.colour_bar().draw(canvas, area);
        let key = point(area.left, canvas.room.bottom() - LINE_HEIGHT / 2.0);
        let sample = trace([Some(key), Some(point(key.x + 30.0, key.y))]);
        canvas.stroke(
            &sample,
            Paint::Faint,
            &format!("stroke-width=\"{:.2}\"", THINNEST + widest),
        );
        let noun = if self.most == 1.0 { "vehicle" } else { "vehicles" };
        canvas.text(
            point(key.x + 36.0, key.y),
            Anchor::Start,
            &format!("{} {noun}", short(self.most, 3)),
        );
    }

    /// Each link's ends. Links that join the same nodes lie side by side, each on its own right.
    fn segments(&self, places: &[Point], widest: f64) -> Vec<[Point; 2]> {
        let pairs: BTreeSet<[usize; 2]> = self.ends.iter().copied().collect();
        let mut lanes_taken: HashMap<[usize; 2], f64> = HashMap::new();
        let segment = |&[from, to]: &[usize; 2]| {
            let first_lane = if pairs.contains(&[to, from]) { 0.5 } else { 0.0 };
            let lane = lanes_taken.entry([from, to]).or_insert(first_lane);
            let aside = *lane * (widest + THINNEST);
            *lane += 1.0;
            let ends = [places[from], places[to]];
            let along = direction(ends);
            ends.map(|end| point(end.x - aside * along.y, end.y + aside * along.x))
        };
        self.ends.iter().map(segment).collect()
    }
}

/// A vector of length 1, or 0 if the ends are one place.
fn direction([from, to]: [Point; 2]) -> Point {
    let length = (to.x - from.x).hypot(to.y - from.y).max(f64::MIN_POSITIVE);
    point((to.x - from.x) / length, (to.y - from.y) / length)
}

fn draw_arrowhead(canvas: &mut Canvas, [from, to]: [Point; 2]) {
    let forward = direction([from, to]);
    let at = |along: f64, aside: f64| {
        Some(point(
            (from.x + to.x) / 2.0 + along * forward.x - aside * forward.y,
            (from.y + to.y) / 2.0 + along * forward.y + aside * forward.x,
        ))
    };
    canvas.add(&format!(
        "<path d=\"{}\"/>",
        trace([at(5.0, 0.0), at(-5.0, 4.0), at(-5.0, -4.0)])
    ));
}

fn draw_node(canvas: &mut Canvas, name: &str, at: Point) {
    let name = text::fit(name, WIDEST_NAME);
    let width = (text::width(&name) + 6.0).max(2.0 * NODE_RADIUS);
    let tag = Area {
        left: (at.x - width / 2.0).max(1.0),
        top: at.y - NODE_RADIUS,
        width,
        height: 2.0 * NODE_RADIUS,
    };
    canvas.fill(tag, Paint::Paper, &format!("rx=\"{NODE_RADIUS}\" stroke=\"{EMPTY}\""));
    canvas.text(tag.middle(), Anchor::Middle, &name);
}
