//! Going downhill along a set of lines, by a parabola through three values on each. A point only ever moves to a lower value.

use mfg_core::continuous::Control;
use mfg_core::continuous::batch::gather;

use super::task::{Best, Task};

const MOST_ROUNDS: usize = 40;

/// The first step, as a share of the control's size.
const FIRST_STEP: f64 = 0.1;

/// From one round to the next, a step grows or shrinks by at most this factor.
const CHANGE: f64 = 4.0;

/// A gain below this share of the value is lost in rounding.
const ROUNDING: f64 = 1e-13;

/// About how many values of the objective one direction takes, without kinks and with them.
const SMOOTH_EFFORT: usize = 12;
const KINKED_EFFORT: usize = 60;

/// The distances that a point may go along its line: `back` ≤ 0 ≤ `forth`.
#[derive(Clone, Copy)]
struct Room {
    back: f64,
    forth: f64,
}

impl Room {
    const ALL: Self = Self {
        back: f64::NEG_INFINITY,
        forth: f64::INFINITY,
    };

    fn clamp(self, distance: f64) -> f64 {
        distance.clamp(self.back, self.forth)
    }

    /// The part of it that is no further than `leap`.
    fn within(self, leap: f64) -> Self {
        Self {
            back: self.back.max(-leap),
            forth: self.forth.min(leap),
        }
    }
}

/// A point on a line, measured from the best one so far.
#[derive(Clone, Copy)]
struct Probe {
    distance: f64,
    rise: f64,
}

/// The lowest point within `room` of the parabola through the best point and two probes, with the rise that it foretells.
fn vertex(one: Probe, other: Probe, room: Room) -> Probe {
    let slopes = [one.rise / one.distance, other.rise / other.distance];
    let bend = (slopes[1] - slopes[0]) / (other.distance - one.distance);
    let slope = slopes[0] - bend * one.distance;
    let distance = if !slope.is_finite() {
        let lower = if one.rise < other.rise { one } else { other };
        lower.distance / 2.0
    } else if bend > 0.0 {
        -slope / (2.0 * bend)
    } else {
        f64::INFINITY.copysign(-slope)
    };
    let distance = room.clamp(distance);
    Probe {
        distance,
        rise: distance * (slope + bend * distance),
    }
}

/// The points that have not yet settled.
struct Climbers {
    /// Their numbers among all points.
    points: Vec<usize>,
    context: Vec<f64>,
    at: Best,
    /// For each direction, each point's step.
    steps: Vec<f64>,
}

pub(super) struct Polisher {
    pub(super) bounds: Vec<Control>,
    /// A size of each control that matters.
    pub(super) units: Vec<f64>,
    /// The lines along which a point is polished, in those units.
    pub(super) directions: Vec<Vec<f64>>,
    pub(super) is_smooth: bool,
}

impl Polisher {
    /// About how many values of the objective a point takes.
    pub(super) fn effort(&self) -> usize {
        self.directions.len() * if self.is_smooth { SMOOTH_EFFORT } else { KINKED_EFFORT }
    }

    /// For each direction, the first step of each point of `at`.
    fn first_steps(&self, at: &Best) -> Vec<f64> {
        let count = at.values.len();
        let mut steps = Vec::with_capacity(self.directions.len() * count);
        for direction in &self.directions {
            for point in 0..count {
                let controls = at.controls[point..].iter().step_by(count);
                let sizes = controls
                    .zip(&self.units)
                    .zip(direction)
                    .map(|((control, unit), share)| (control / unit * share).abs());
                steps.push(FIRST_STEP * sizes.fold(1.0, f64::max));
            }
        }
        steps
    }

    pub(super) fn polish(&self, task: Task, starts: Vec<f64>) -> Best {
        let mut best = Best {
            values: task.values(&starts),
            controls: starts,
        };
        let mut climbers = Climbers {
            points: (0..best.values.len()).collect(),
            context: task.context.to_vec(),
            steps: self.first_steps(&best),
            at: best.clone(),
        };
        for round in 0..MOST_ROUNDS {
            let Climbers {
                points,
                context,
                at,
                steps,
            } = &mut climbers;
            let task = Task { context, ..task };
            let count = points.len();
            let before = at.controls.clone();
            let mut doubts = vec![0.0; count];
            for (direction, steps) in self.directions.iter().zip(steps.chunks_exact_mut(count)) {
                let shares = direction
                    .iter()
                    .zip(&self.units)
                    .flat_map(|(share, unit)| std::iter::repeat_n(share * unit, count));
                self.along(task, at, &shares.collect::<Vec<_>>(), steps, &mut doubts);
            }
            // In a slanting valley each line gains little, but the round as a whole points along it.
            if round > 0 && self.bounds.len() > 1 {
                let whole: Vec<f64> = at
                    .controls
                    .iter()
                    .zip(before)
                    .map(|(now, before)| now - before)
                    .collect();
                self.along(task, at, &whole, &mut vec![1.0; count], &mut vec![0.0; count]);
            }
            best.improve(points, at);
            let is_open = |&index: &usize| doubts[index] > task.tolerance + ROUNDING * at.values[index].abs();
            let open: Vec<usize> = (0..count).filter(is_open).collect();
            if open.is_empty() {
                break;
            }
            climbers = Climbers {
                points: open.iter().map(|&index| points[index]).collect(),
                context: gather(context, count, &open),
                at: at.select(&open),
                steps: gather(steps, count, &open),
            };
        }
        best
    }

    /// How far each point can go back and forth along its direction.
    fn rooms(&self, at: &Best, directions: &[f64]) -> Vec<Room> {
        let mut rooms = vec![Room::ALL; at.values.len()];
        let columns = at
            .controls
            .chunks_exact(rooms.len())
            .zip(directions.chunks_exact(rooms.len()));
        for ((controls, shares), bounds) in columns.zip(&self.bounds) {
            for ((room, control), share) in rooms
                .iter_mut()
                .zip(controls)
                .zip(shares)
                .filter(|(_, share)| **share != 0.0)
            {
                let [one, other] = [bounds.min, bounds.max].map(|end| (end - control) / share);
                room.back = room.back.max(one.min(other)).min(0.0);
                room.forth = room.forth.min(one.max(other)).max(0.0);
            }
        }
        rooms
    }

    fn moved(&self, at: &Best, directions: &[f64], distances: &[f64]) -> Vec<f64> {
        let mut moved = at.controls.clone();
        let columns = moved
            .chunks_exact_mut(distances.len())
            .zip(directions.chunks_exact(distances.len()));
        for ((controls, shares), bounds) in columns.zip(&self.bounds) {
            for ((control, share), distance) in controls.iter_mut().zip(shares).zip(distances) {
                *control = (*control + share * distance).clamp(bounds.min, bounds.max);
            }
        }
        moved
    }

    /// One try along each point's own direction. It sets the next `steps`, and adds to `doubts` what may be left to gain.
    fn along(&self, task: Task, at: &mut Best, directions: &[f64], steps: &mut [f64], doubts: &mut [f64]) {
        let rooms = self.rooms(at, directions);
        let probe = |distances: Vec<f64>| -> Vec<Probe> {
            let values = task.values(&self.moved(at, directions, &distances));
            let rises = values
                .iter()
                .zip(&at.values)
                .map(|(&value, &own)| if value == own { 0.0 } else { value - own });
            distances
                .into_iter()
                .zip(rises)
                .map(|(distance, rise)| Probe { distance, rise })
                .collect()
        };
        // On a bound, both probes go the way that is open.
        let side = |sign: f64| {
            let distance = |(step, room): (&f64, &Room)| match room.clamp(sign * step) {
                0.0 => room.clamp(-sign * step) / 2.0,
                distance => distance,
            };
            probe(steps.iter().zip(&rooms).map(distance).collect())
        };
        let back = side(-1.0);
        let forth = side(1.0);
        let foretell = |point: usize| {
            let leap = CHANGE * CHANGE * steps[point];
            vertex(back[point], forth[point], rooms[point].within(leap))
        };
        let foretold: Vec<Probe> = (0..steps.len()).map(foretell).collect();
        let tried = probe(foretold.iter().map(|vertex| vertex.distance).collect());

        let mut distances = vec![0.0; steps.len()];
        let mut rises = vec![0.0; steps.len()];
        for point in 0..steps.len() {
            for probe in [back[point], forth[point], tried[point]] {
                if probe.rise < rises[point] {
                    distances[point] = probe.distance;
                    rises[point] = probe.rise;
                }
            }
            let unseen = back[point].rise.abs().max(forth[point].rise.abs());
            let surprise = (tried[point].rise - foretold[point].rise).abs();
            let doubt = if self.is_smooth { surprise.min(unseen) } else { unseen };
            doubts[point] += doubt - rises[point];
            steps[point] = distances[point]
                .abs()
                .clamp(steps[point] / CHANGE, steps[point] * CHANGE);
        }
        at.controls = self.moved(at, directions, &distances);
        if at.values.iter().all(|value| value.is_finite()) {
            for (value, rise) in at.values.iter_mut().zip(rises) {
                *value += rise;
            }
        } else {
            at.values = task.values(&at.controls);
        }
    }
}
