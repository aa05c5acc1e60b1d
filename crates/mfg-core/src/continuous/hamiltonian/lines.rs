//! Descent along each control, and along each line in which kinks and bounds meet,
//! so that no kink can hold a point that is not a minimum.

use std::ops::Range;

use mfg_formula::analysis::Interval;
use mfg_formula::{Expr, Program};

use super::bracket::Bracket;
use super::group::{Group, Plane};
use super::points::Points;
use super::vectors::{remainder, tangents, unit};

/// Sweeps over the lines end once no control moves by this share of its size.
const SETTLED: f64 = 1e-8;
const MOST_SWEEPS: usize = 60;
const MOST_TRIALS: usize = 100;

/// Near a smooth minimum only rounding tells values apart, so one that is higher by this share is no worse.
const ROUNDING: f64 = 1e-15;

/// The shares of the way to a higher point at which a kink is believed. Further on, too little would be ruled out.
const KINK_SHARES: Range<f64> = -1e-6..0.9;

/// A point this near to a kink is on it.
const ON_THE_KINK: f64 = 1e-13;

/// All the lines of one group of controls.
#[derive(Debug, Clone)]
pub(super) struct Lines(Vec<Line>);

impl Lines {
    /// The lines for an H whose kinks lie on `planes`.
    pub(super) fn new(group: &Group, planes: &[Plane]) -> Self {
        let mut normals: Vec<&Vec<f64>> = Vec::new();
        for plane in planes {
            if !normals.contains(&&plane.normal) {
                normals.push(&plane.normal);
            }
        }
        let directions = directions(&normals, group.members.len());
        Self(
            directions
                .into_iter()
                .map(|direction| Line::new(group, direction))
                .collect(),
        )
    }

    /// Descends along each line in turn until no control moves. `limits` are laid out like `controls`.
    pub(super) fn settle(&self, at: &Points, controls: &mut Vec<f64>, limits: &[Interval]) {
        let sweeps = if self.0.len() == 1 { 1 } else { MOST_SWEEPS };
        for _ in 0..sweeps {
            let before = controls.clone();
            for line in &self.0 {
                *controls = line.descend(at, controls, limits);
            }
            let is_settled = |(old, new): (&f64, &f64)| (new - old).abs() <= SETTLED * (1.0 + new.abs());
            if before.iter().zip(&*controls).all(is_settled) {
                break;
            }
        }
    }
}

/// The axes, and every line in which planes with these `normals` meet each other or the bounds.
fn directions(normals: &[&Vec<f64>], size: usize) -> Vec<Vec<f64>> {
    let mut found: Vec<Vec<f64>> = (0..size).map(|axis| unit(axis, size)).collect();
    // A meeting of planes is held as their normals, made orthogonal. With `size` - 1 of them it is a line.
    let mut meetings: Vec<Vec<Vec<f64>>> = vec![Vec::new()];
    for normal in found.iter().chain(normals.iter().copied()) {
        let open = meetings.iter().filter(|meeting| meeting.len() + 1 < size);
        let more: Vec<_> = open
            .filter_map(|old| Some([&old[..], &[remainder(normal, old)?]].concat()))
            .collect();
        meetings.extend(more);
    }
    let complete = meetings.iter().filter(|meeting| meeting.len() + 1 == size);
    for line in complete.flat_map(|meeting| tangents(meeting, size)) {
        let is_parallel = |known: &Vec<f64>| remainder(&line, std::slice::from_ref(known)).is_none();
        if !found.iter().any(is_parallel) {
            found.push(line);
        }
    }
    found
}

#[derive(Debug, Clone)]
struct Line {
    direction: Vec<f64>,
    /// H, and its first and second derivative in that direction.
    along: Program,
}

impl Line {
    fn new<'g>(group: &Group<'g>, direction: Vec<f64>) -> Self {
        let graph = group.value.graph();
        let derivative = |formula: Expr<'g>| {
            let slopes = formula.gradient(&group.symbols);
            graph.sum(slopes.into_iter().zip(&direction).map(|(slope, &share)| share * slope))
        };
        let slope = derivative(group.value);
        let curvature = derivative(slope);
        Self {
            along: graph.compile(&[group.value, slope, curvature]),
            direction,
        }
    }

    /// `controls`, each point's moved by its distance.
    fn moved(&self, controls: &[f64], distances: &[f64], limits: &[Interval]) -> Vec<f64> {
        let changes = self
            .direction
            .iter()
            .flat_map(|share| distances.iter().map(move |distance| share * distance));
        let moved = controls.iter().zip(changes).zip(limits);
        moved
            .map(|((control, change), limit)| (control + change).clamp(limit.low, limit.high))
            .collect()
    }

    /// The distances by which `point`, one of `count`, can move within its `limits`.
    fn reach(&self, point: usize, count: usize, controls: &[f64], limits: &[Interval]) -> Bracket {
        let own = controls.iter().zip(limits).skip(point).step_by(count);
        let mut reach = Interval::ALL;
        for (&share, (control, limit)) in self.direction.iter().zip(own) {
            if share != 0.0 {
                let to_low = (limit.low - control) / share;
                let to_high = (limit.high - control) / share;
                reach = reach.cut(Interval::new(to_low.min(to_high), to_low.max(to_high)));
            }
        }
        Bracket::new(reach.low, reach.high)
    }

    /// `controls`, each point's moved to a minimum along the line. None moves up, so it also finds the foot of a jump.
    fn descend(&self, at: &Points, controls: &[f64], limits: &[Interval]) -> Vec<f64> {
        let count = at.count;
        let start = |point: usize| Search {
            bracket: self.reach(point, count, controls, limits),
            lowest: Probe::UNTRIED,
        };
        let mut searches: Vec<Search> = (0..count).map(start).collect();
        let mut distances = vec![0.0; count];
        for trial in 0..MOST_TRIALS {
            let found = at.evaluate(&self.along, &self.moved(controls, &distances, limits));
            let (values, derivatives) = found.split_at(count);
            let (slopes, curvatures) = derivatives.split_at(count);
            let mut has_moved = false;
            for (point, (distance, search)) in distances.iter_mut().zip(&mut searches).enumerate() {
                let is_done = trial > 0 && *distance == search.lowest.distance;
                if is_done {
                    continue;
                }
                *distance = search.next(Probe {
                    distance: *distance,
                    value: values[point],
                    slope: slopes[point],
                    curvature: curvatures[point],
                });
                has_moved |= *distance != search.lowest.distance;
            }
            if !has_moved {
                break;
            }
        }
        let lowest: Vec<f64> = searches.iter().map(|search| search.lowest.distance).collect();
        self.moved(controls, &lowest, limits)
    }
}

/// One point's way down a line.
struct Search {
    bracket: Bracket,
    lowest: Probe,
}

impl Search {
    /// The distance to try after `tried`; that of the lowest point if there is no more to try.
    fn next(&mut self, tried: Probe) -> f64 {
        let kink = if tried.value <= self.lowest.value + ROUNDING * tried.value.abs() {
            self.lowest = tried;
            None
        } else {
            self.bracket.exclude(tried.distance, self.lowest.distance);
            self.lowest.kink_towards(tried)
        };
        let lowest = self.lowest;
        let next = kink.unwrap_or_else(|| self.bracket.next(lowest.distance, lowest.slope, lowest.curvature));
        if next.is_nan() { lowest.distance } else { next }
    }
}

/// H at one point of a line.
#[derive(Clone, Copy)]
struct Probe {
    distance: f64,
    value: f64,
    slope: f64,
    curvature: f64,
}

impl Probe {
    const UNTRIED: Self = Self {
        distance: 0.0,
        value: f64::INFINITY,
        slope: 0.0,
        curvature: 0.0,
    };

    /// Where its tangent meets that of a `higher` point, if they slope towards each other. A kink between them is very near there.
    fn kink_towards(self, higher: Self) -> Option<f64> {
        let span = higher.distance - self.distance;
        let share = (higher.value - self.value - higher.slope * span) / ((self.slope - higher.slope) * span);
        let is_between = self.slope * span <= 0.0 && higher.slope * span > 0.0 && KINK_SHARES.contains(&share);
        let step = if (share * span).abs() < ON_THE_KINK {
            0.0
        } else {
            share.max(0.0) * span
        };
        is_between.then_some(self.distance + step)
    }
}
