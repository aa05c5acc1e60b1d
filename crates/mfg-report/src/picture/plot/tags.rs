//! Where the names of lines stand, so that each is read with its own line.

use crate::picture::canvas::{Area, Point, point};

const TAG_HEIGHT: f64 = 14.0;

/// From a line to the dot before its name.
pub(super) const LEADER: f64 = 10.0;

/// A name is tried beside this many points of its line. More room than this around it gains nothing.
const TRIALS: usize = 12;
const ROOM_ENOUGH: f64 = 8.0;
/// It is better where its line is apart from the others, by up to this many pixels. Each counts for less than one of room.
const APART_ENOUGH: f64 = 20.0;
const WORTH_OF_APART: f64 = 0.2;

/// A line amid others needs a leader that is so many times longer. Each pixel of that counts against it.
const REACHES: [f64; 3] = [1.0, 2.5, 4.0];
const COST_OF_LEADER: f64 = 0.08;

/// A line is measured at about this many points.
const SAMPLES: usize = 300;

/// A line in pixels, and the width of its name with its dot.
pub(super) struct Named {
    pub(super) points: Vec<Point>,
    pub(super) width: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Tag {
    pub(super) on_line: Point,
    pub(super) dot: Point,
    /// Whether the name lies to the left of its dot.
    pub(super) is_leftward: bool,
}

impl Tag {
    fn area(self, width: f64) -> Area {
        Area {
            left: if self.is_leftward {
                self.dot.x - width
            } else {
                self.dot.x
            },
            top: self.dot.y - TAG_HEIGHT / 2.0,
            width,
            height: TAG_HEIGHT,
        }
    }
}

/// A tag for each of `lines`, which must all have points. They stay in `room`.
pub(super) fn place(lines: &[Named], room: Area) -> Vec<Tag> {
    let ends: Vec<Point> = lines.iter().map(|line| line.points[line.points.len() - 1]).collect();
    if ends.iter().all(|end| end.x == ends[0].x) {
        in_a_column(&ends, room.bottom())
    } else {
        where_there_is_room(lines, room)
    }
}

/// Beside the `ends`, but moved apart until no names overlap, and none lies below `bottom`.
fn in_a_column(ends: &[Point], bottom: f64) -> Vec<Tag> {
    let beside = |&end: &Point| Tag {
        on_line: end,
        dot: point(end.x + LEADER, end.y),
        is_leftward: false,
    };
    let mut tags: Vec<Tag> = ends.iter().map(beside).collect();
    let mut heights: Vec<&mut f64> = tags.iter_mut().map(|tag| &mut tag.dot.y).collect();
    heights.sort_by(|one, other| one.total_cmp(other));
    let mut highest_free = f64::NEG_INFINITY;
    for height in &mut heights {
        **height = height.max(highest_free);
        highest_free = **height + TAG_HEIGHT;
    }
    let mut lowest_free = bottom;
    for height in heights.into_iter().rev() {
        *height = height.min(lowest_free);
        lowest_free = *height - TAG_HEIGHT;
    }
    tags
}

/// About [`SAMPLES`] points along a line, with some between its own if those are few.
fn sampled(points: &[Point]) -> Vec<Point> {
    let pieces = (SAMPLES / points.len()).max(1);
    let along = |[from, to]: [Point; 2]| {
        let shares = (0..pieces).map(move |piece| piece as f64 / pieces as f64);
        shares.map(move |share| point(from.x + share * (to.x - from.x), from.y + share * (to.y - from.y)))
    };
    let inner = points.array_windows().copied().flat_map(along);
    let thinned = inner.step_by(points.len().div_ceil(SAMPLES));
    thinned.chain(points.last().copied()).collect()
}

/// The gap between two areas; 0 if they overlap.
fn gap(one: Area, other: Area) -> f64 {
    let across = (other.left - one.right()).max(one.left - other.right());
    let down = (other.top - one.bottom()).max(one.top - other.bottom());
    across.max(0.0).hypot(down.max(0.0))
}

fn spot(at: Point) -> Area {
    Area {
        left: at.x,
        top: at.y,
        width: 0.0,
        height: 0.0,
    }
}

/// Tags on each side of some points of a line, those toward its end last.
fn candidates(points: &[Point]) -> impl Iterator<Item = Tag> {
    let sides = [
        (-1.0, 1.0),
        (-1.0, -1.0),
        (-1.0, 0.0),
        (1.0, 1.0),
        (1.0, -1.0),
        (1.0, 0.0),
    ];
    let anchors = (0..=TRIALS).map(|trial| points[trial * (points.len() - 1) / TRIALS]);
    anchors.flat_map(move |on_line| {
        REACHES.into_iter().flat_map(move |reach| {
            sides.map(|(right, down)| Tag {
                on_line,
                dot: point(
                    on_line.x + reach * LEADER * right,
                    on_line.y + reach * TAG_HEIGHT * down,
                ),
                is_leftward: right < 0.0,
            })
        })
    })
}

fn where_there_is_room(lines: &[Named], room: Area) -> Vec<Tag> {
    let samples: Vec<Vec<Point>> = lines.iter().map(|line| sampled(&line.points)).collect();
    let mut taken: Vec<Area> = Vec::new();
    let mut tags = Vec::new();
    for (index, line) in lines.iter().enumerate() {
        let others = || {
            samples
                .iter()
                .enumerate()
                .filter(|(other, _)| *other != index)
                .flat_map(|(_, own)| own)
        };
        let worth = |tag: &Tag| {
            let area = tag.area(line.width);
            let is_inside = (room.left..=room.right() - area.width).contains(&area.left)
                && (room.top..=room.bottom() - area.height / 2.0).contains(&area.top);
            if !is_inside || taken.iter().any(|&other| gap(area, other) == 0.0) {
                return f64::NEG_INFINITY;
            }
            let clearance = samples
                .iter()
                .flatten()
                .map(|&at| gap(area, spot(at)))
                .fold(ROOM_ENOUGH, f64::min);
            let apart = others()
                .map(|&at| gap(spot(tag.on_line), spot(at)))
                .fold(APART_ENOUGH, f64::min);
            clearance + WORTH_OF_APART * apart - COST_OF_LEADER * gap(spot(tag.on_line), spot(tag.dot))
        };
        let scored = candidates(&samples[index]).map(|tag| (worth(&tag), tag));
        if let Some((_, best)) = scored.max_by(|(one, _), (other, _)| one.total_cmp(other)) {
            taken.push(best.area(line.width));
            tags.push(best);
        }
    }
    tags
}

#[cfg(test)]
mod tests {
    use super::*;

    const ROOM: Area = Area {
        left: 0.0,
        top: 0.0,
        width: 400.0,
        height: 200.0,
    };

    fn line(from: Point, to: Point) -> Named {
        Named {
            points: vec![from, to],
            width: 50.0,
        }
    }

    #[test]
    fn names_cover_neither_each_other_nor_a_line() {
        let side_by_side = [0.0, 30.0, 60.0].map(|shift| line(point(60.0 + shift, 10.0), point(250.0 + shift, 190.0)));
        let meeting = [0.0, 50.0, 100.0].map(|height| line(point(0.0, height), point(300.0, 199.0)));
        for lines in [side_by_side, meeting] {
            let areas: Vec<Area> = place(&lines, ROOM).into_iter().map(|tag| tag.area(50.0)).collect();
            for (index, &area) in areas.iter().enumerate() {
                let mut points = lines.iter().flat_map(|line| sampled(&line.points));
                assert!(points.all(|at| gap(area, spot(at)) > 0.0), "{area:?}");
                let is_apart = |other: &Area| gap(area, *other) > 0.0 || (area.top - other.top).abs() >= TAG_HEIGHT;
                assert!(areas[..index].iter().all(is_apart), "{areas:?}");
            }
        }
    }
}
