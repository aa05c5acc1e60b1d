//! The minimum of an H that may have several, in a few controls at once.
//!
//! H is read on a grid of all the controls, and its lowest few dips are followed down. They are followed along
//! each control, and along each line in which kinks and bounds meet, so that no kink can hold a point that is not a minimum.
//! A convex H whose kinks cannot be listed goes to the [`ellipsoid`] method.

use mfg_formula::analysis::Interval;
use mfg_formula::{Column, Expr, Program};

use super::descent::{Bracket, is_smooth_minimum};
use super::group::{Group, Plane};
use super::pieces::{remainder, tangents, unit};
use super::survey::first_bad_pivot;
use super::{ellipsoid, spikes};
use crate::continuous::Control;
use crate::continuous::batch::gather;

/// The most controls in one grid.
pub(super) const MOST_CONTROLS: usize = 3;

/// Grid points along each control, by the number of controls.
const POINTS: [usize; MOST_CONTROLS] = [49, 15, 9];

/// If H is convex, the grid only gives a start.
const CONVEX_POINTS: usize = 7;

/// Towards a missing bound, the grid's steps grow evenly from the first of these sizes to the second.
const LADDER: [f64; 2] = [0.02, 200.0];

/// An even grid with a wider gap than this gets those steps too, around rest.
const WIDE_GAP: f64 = 0.6;

/// Nodes nearer than this share of their size lie on the two sides of a jump.
const ACROSS_A_JUMP: f64 = 1e-9;

const DIPS: usize = 3;
const MOST_SWEEPS: usize = 60;
const MOST_TRIALS: usize = 100;

/// Points whose grids are held at once.
const PIECE: usize = 256;

#[derive(Debug, Clone)]
pub(super) struct Scan {
    members: Vec<usize>,
    bounds: Vec<Control>,
    /// The number of the game's first control among the inputs.
    first_control: usize,
    /// Each control's values on the grid.
    axes: Vec<Vec<f64>>,
    value: Program,
    /// H's gradient, then its Hessian.
    derivatives: Program,
    lines: Vec<Line>,
    /// H and its gradient, if an [`ellipsoid`] takes the place of the grid and the lines.
    slopes: Option<Program>,
    /// Whether H is known to have only one dip.
    is_convex: bool,
}

#[derive(Debug, Clone)]
struct Line {
    direction: Vec<f64>,
    /// H, and its first and second derivative in that direction.
    along: Program,
}

impl Line {
    /// `controls`, each moved by its distance.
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
    /// Where its tangent meets that of a `higher` point, if they slope towards each other. A kink between them is very near there.
    fn kink_towards(self, higher: Self) -> Option<f64> {
        let span = higher.distance - self.distance;
        let share = (higher.value - self.value - higher.slope * span) / ((self.slope - higher.slope) * span);
        let is_between = self.slope * span <= 0.0 && higher.slope * span > 0.0 && (-1e-6..0.9).contains(&share);
        is_between.then(|| {
            self.distance
                + if (share * span).abs() < 1e-13 {
                    0.0
                } else {
                    share.max(0.0) * span
                }
        })
    }
}

fn axis_values(control: &Control, count: usize, kinks: impl Iterator<Item = f64>) -> Vec<f64> {
    let rest = 0_f64.clamp(control.min, control.max);
    let width = control.max - control.min;
    let gap = width / (count - 1) as f64;
    let rungs = count / 2;
    let sizes = (0..rungs).map(|rung| LADDER[0] * (LADDER[1] / LADDER[0]).powf(rung as f64 / (rungs - 1) as f64));
    // Bounds that are far apart say nothing of the size at which the control matters.
    let needed = sizes.filter(|&size| gap > WIDE_GAP && size < 2.0 * gap);
    let mut values: Vec<f64> = needed.flat_map(|size| [rest - size, rest + size]).collect();
    if width.is_finite() {
        values.extend((0..count).map(|index| control.min + gap * index as f64));
    }
    values.extend(kinks.chain([rest]));
    values
        .iter_mut()
        .for_each(|value| *value = value.clamp(control.min, control.max));
    values.sort_by(f64::total_cmp);
    values.dedup();
    values
}

/// The axes, and every line in which planes with these `normals` meet each other or the bounds.
fn directions(normals: &[&Vec<f64>], size: usize) -> Vec<Vec<f64>> {
    let mut found: Vec<Vec<f64>> = (0..size).map(|axis| unit(axis, size)).collect();
    let mut meetings: Vec<Vec<Vec<f64>>> = vec![Vec::new()];
    for normal in found.iter().chain(normals.iter().copied()) {
        let open = meetings.iter().filter(|meeting| meeting.len() + 1 < size);
        let more: Vec<_> = open
            .filter_map(|old| Some([&old[..], &[remainder(normal, old)?]].concat()))
            .collect();
        meetings.extend(more);
    }
    for line in meetings
        .iter()
        .filter(|meeting| meeting.len() + 1 == size)
        .flat_map(|all| tangents(all, size))
    {
        if found
            .iter()
            .all(|known| remainder(&line, std::slice::from_ref(known)).is_some())
        {
            found.push(line);
        }
    }
    found
}

impl Scan {
    /// The search for `group`, or why there can be none.
    pub(super) fn new(group: &Group, is_convex: bool) -> Result<Self, String> {
        let (graph, size) = (group.value.graph(), group.members.len());
        let names = group.names();
        let planes = match group.pieces() {
            _ if size > MOST_CONTROLS => Err(format!(
                "the controls {names} must be chosen together, and the `running_cost`, with the drift's effect, is not shown to be convex in them; at most {MOST_CONTROLS} such controls can be searched, so join fewer, or make the cost convex"
            )),
            Some(pieces) => Ok(pieces.into_iter().flat_map(|piece| piece.planes).collect()),
            None if size == 1 => Ok(Vec::new()),
            None => Err(format!(
                "the best values of the controls {names} cannot be found for certain: the `running_cost`, with the drift's effect, is not shown to be convex in them, and a comparison, `abs`, `min` or `max` that joins them is curved, or turns with the state, or there are too many; let each read a sum of controls times numbers, or use a smooth formula such as tanh"
            )),
        };
        let gradient = group.value.gradient(&group.symbols);
        let hessian: Vec<Expr> = gradient
            .iter()
            .flat_map(|slope| slope.gradient(&group.symbols))
            .collect();
        let mut scan = Self {
            is_convex,
            members: group.members.clone(),
            bounds: group.bounds.clone(),
            first_control: group.inputs.start,
            axes: Vec::new(),
            value: graph.compile(&[group.value]),
            derivatives: graph.compile(&[&gradient[..], &hessian].concat()),
            lines: Vec::new(),
            slopes: None,
        };
        let planes: Vec<Plane> = match planes {
            Err(_) if is_convex => {
                scan.slopes = Some(graph.compile(&[&[group.value], &gradient[..]].concat()));
                return Ok(scan);
            }
            planes => planes?,
        };
        let axis = |(axis, control): (usize, &Control)| {
            let across = planes.iter().filter(|plane| plane.normal == unit(axis, size));
            axis_values(
                control,
                if is_convex { CONVEX_POINTS } else { POINTS[size - 1] },
                across.filter_map(|plane| plane.level.as_constant()),
            )
        };
        let mut axes: Vec<Vec<f64>> = group.bounds.iter().enumerate().map(axis).collect();
        if !is_convex {
            spikes::add_nodes(group, &mut axes);
        }
        let line = |direction: Vec<f64>| {
            let derivative = |formula| {
                let slopes = Expr::gradient(formula, &group.symbols);
                graph.sum(slopes.into_iter().zip(&direction).map(|(slope, &share)| share * slope))
            };
            let slope = derivative(group.value);
            Line {
                along: graph.compile(&[group.value, slope, derivative(slope)]),
                direction,
            }
        };
        let mut normals: Vec<&Vec<f64>> = Vec::new();
        for plane in &planes {
            if !normals.contains(&&plane.normal) {
                normals.push(&plane.normal);
            }
        }
        Ok(Self {
            axes,
            lines: directions(&normals, size).into_iter().map(line).collect(),
            ..scan
        })
    }

    /// Writes its controls and their flags into the `hints` of `count` points.
    pub(super) fn fill(&self, inputs: &[Column], count: usize, hints: &mut [f64]) {
        let (values, flags) = hints.split_at_mut(hints.len() / 2);
        for first in (0..count).step_by(PIECE) {
            let points: Vec<usize> = (first..count.min(first + PIECE)).collect();
            let piece = Inputs::of(inputs, count, &points);
            let controls = self.minimise(&piece);
            let are_free = self.flags(&piece, &controls);
            for (place, &member) in self.members.iter().enumerate() {
                let own = place * points.len()..(place + 1) * points.len();
                values[member * count + first..][..points.len()].copy_from_slice(&controls[own.clone()]);
                flags[member * count + first..][..points.len()].copy_from_slice(&are_free[own]);
            }
        }
    }

    fn evaluate<'a>(&self, program: &Program, at: &'a Inputs, controls: impl Iterator<Item = Column<'a>>) -> Vec<f64> {
        let mut columns = at.columns();
        self.members
            .iter()
            .zip(controls)
            .for_each(|(member, column)| columns[self.first_control + member] = column);
        let mut found = vec![0.0; program.outputs() * at.count];
        program.evaluate_batch(&columns, at.count, &mut found);
        found
    }

    fn evaluate_each(&self, program: &Program, at: &Inputs, controls: &[f64]) -> Vec<f64> {
        self.evaluate(program, at, controls.chunks_exact(at.count).map(Column::Each))
    }

    /// Each axis, with how far apart the numbers of neighbours along it are.
    fn strides(&self) -> impl Iterator<Item = (&Vec<f64>, usize)> {
        self.axes.iter().scan(1, |stride, axis| {
            Some((axis, std::mem::replace(stride, *stride * axis.len())))
        })
    }

    fn grid_point(&self, node: usize) -> impl Iterator<Item = f64> {
        self.strides()
            .map(move |(axis, stride)| axis[node / stride % axis.len()])
    }

    /// For each point, the nodes of the grid that no neighbour is below, lowest first.
    fn dips(&self, at: &Inputs) -> Vec<Vec<usize>> {
        let nodes: usize = self.axes.iter().map(Vec::len).product();
        let heights: Vec<Vec<f64>> = (0..nodes)
            .map(|node| self.evaluate(&self.value, at, self.grid_point(node).map(Column::Same)))
            .collect();
        let mut dips = vec![Vec::new(); at.count];
        for (node, own) in heights.iter().enumerate() {
            let mut is_beaten: Vec<bool> = own.iter().map(|height| !height.is_finite()).collect();
            for (axis, stride) in self.strides() {
                let index = node / stride % axis.len();
                // The foot of a jump must not hide a dip just past its top.
                let is_joined = |lower: usize| {
                    axis.get(lower + 1)
                        .is_some_and(|upper| upper - axis[lower] > ACROSS_A_JUMP * (1.0 + upper.abs()))
                };
                let neighbours = [
                    (index > 0 && is_joined(index - 1)).then(|| node - stride),
                    is_joined(index).then(|| node + stride),
                ];
                for other in neighbours.into_iter().flatten() {
                    let pairs = own.iter().zip(&heights[other]);
                    is_beaten
                        .iter_mut()
                        .zip(pairs)
                        .for_each(|(is_beaten, (own, other))| *is_beaten |= other < own);
                }
            }
            dips.iter_mut()
                .zip(is_beaten)
                .filter(|(_, is_beaten)| !is_beaten)
                .for_each(|(dips, _)| dips.push(node));
        }
        for (point, dips) in dips.iter_mut().enumerate() {
            // Of equal dips, as where H is flat, the smallest control comes first.
            let rank = |&node: &usize| (heights[node][point], self.grid_point(node).map(f64::abs).sum::<f64>());
            dips.sort_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal));
            dips.truncate(if self.is_convex { 1 } else { DIPS });
        }
        dips
    }

    /// The best controls at each point; NaN where H is nowhere finite.
    fn minimise(&self, at: &Inputs) -> Vec<f64> {
        if let Some(slopes) = &self.slopes {
            return ellipsoid::minimise(&self.bounds, at.count, |controls| {
                self.evaluate_each(slopes, at, controls)
            });
        }
        let dips = self.dips(at);
        let owners: Vec<usize> = dips
            .iter()
            .enumerate()
            .flat_map(|(point, dips)| vec![point; dips.len()])
            .collect();
        let mut best = vec![f64::NAN; self.members.len() * at.count];
        if owners.is_empty() {
            return best;
        }
        let starts = Inputs::of(&at.columns(), at.count, &owners);
        let mut controls: Vec<f64> = (self.strides())
            .flat_map(|(axis, stride)| dips.iter().flatten().map(move |node| axis[node / stride % axis.len()]))
            .collect();
        // A long step could leap out of a narrow dip before its foot is found, so at first each stays in its own cells.
        let own_cells = self.strides().zip(&self.bounds).flat_map(|((axis, stride), bounds)| {
            dips.iter().flatten().map(move |node| {
                let index = node / stride % axis.len();
                let below = index.checked_sub(1).map_or(bounds.min, |below| axis[below]);
                Interval::new(below, axis.get(index + 1).copied().unwrap_or(bounds.max))
            })
        });
        if !self.is_convex {
            self.settle(&starts, &mut controls, &own_cells.collect::<Vec<_>>());
        }
        if self.members.len() > 1 {
            let bounds = self
                .bounds
                .iter()
                .flat_map(|bounds| vec![Interval::new(bounds.min, bounds.max); starts.count]);
            self.settle(&starts, &mut controls, &bounds.collect::<Vec<_>>());
        }
        let mut least = vec![f64::INFINITY; at.count];
        for (start, height) in self
            .evaluate_each(&self.value, &starts, &controls)
            .into_iter()
            .enumerate()
        {
            let point = owners[start];
            if height < least[point] {
                least[point] = height;
                for (best, found) in best.chunks_exact_mut(at.count).zip(controls.chunks_exact(starts.count)) {
                    best[point] = found[start];
                }
            }
        }
        best
    }

    /// Descends along each line in turn until no control moves. `limits` are laid out like `controls`.
    fn settle(&self, at: &Inputs, controls: &mut Vec<f64>, limits: &[Interval]) {
        for _ in 0..if self.lines.len() == 1 { 1 } else { MOST_SWEEPS } {
            let before = controls.clone();
            self.lines
                .iter()
                .for_each(|line| self.descend(line, at, controls, limits));
            if before
                .iter()
                .zip(&*controls)
                .all(|(old, new)| (new - old).abs() <= 1e-8 * (1.0 + new.abs()))
            {
                break;
            }
        }
    }

    /// Moves each of `controls` to a minimum along `line`. It never moves up, so it also finds the foot of a jump.
    fn descend(&self, line: &Line, at: &Inputs, controls: &mut Vec<f64>, limits: &[Interval]) {
        let count = at.count;
        let bracket = |point: usize| {
            let axes = line
                .direction
                .iter()
                .zip(controls.iter().zip(limits).skip(point).step_by(count));
            let (mut low, mut high) = (f64::NEG_INFINITY, f64::INFINITY);
            for (share, (control, limit)) in axes.filter(|(share, _)| **share != 0.0) {
                let [one, other] = [limit.low, limit.high].map(|end| (end - control) / share);
                (low, high) = (low.max(one.min(other)), high.min(one.max(other)));
            }
            Bracket::new(low, high)
        };
        let mut brackets: Vec<Bracket> = (0..count).map(bracket).collect();
        let mut lowest = vec![
            Probe {
                distance: 0.0,
                value: f64::INFINITY,
                slope: 0.0,
                curvature: 0.0
            };
            count
        ];
        let mut distances = vec![0.0; count];
        for trial in 0..MOST_TRIALS {
            let found = self.evaluate_each(&line.along, at, &line.moved(controls, &distances, limits));
            let mut has_moved = false;
            for (point, ((distance, lowest), bracket)) in
                distances.iter_mut().zip(&mut lowest).zip(&mut brackets).enumerate()
            {
                if trial > 0 && *distance == lowest.distance {
                    continue;
                }
                let [value, slope, curvature] = [0, 1, 2].map(|output| found[output * count + point]);
                let tried = Probe {
                    distance: *distance,
                    value,
                    slope,
                    curvature,
                };
                // Near a smooth minimum only rounding tells values apart.
                let next = if value <= lowest.value + 1e-15 * value.abs() {
                    *lowest = tried;
                    bracket.next(lowest.distance, lowest.slope, lowest.curvature)
                } else {
                    bracket.exclude(tried.distance, lowest.distance);
                    lowest
                        .kink_towards(tried)
                        .unwrap_or_else(|| bracket.next(lowest.distance, lowest.slope, lowest.curvature))
                };
                *distance = if next.is_nan() { lowest.distance } else { next };
                has_moved |= *distance != lowest.distance;
            }
            if !has_moved {
                break;
            }
        }
        *controls = line.moved(
            controls,
            &lowest.iter().map(|lowest| lowest.distance).collect::<Vec<_>>(),
            limits,
        );
    }

    /// For each control, 1 where a Newton step in it is safe.
    fn flags(&self, at: &Inputs, controls: &[f64]) -> Vec<f64> {
        let size = self.members.len();
        let derivatives = self.evaluate_each(&self.derivatives, at, controls);
        let mut flags = vec![0.0; controls.len()];
        for point in 0..at.count {
            let own = gather(&derivatives, at.count, &[point]);
            let (gradient, hessian) = own.split_at(size);
            let is_smooth = |&axis: &usize| {
                let control = controls[axis * at.count + point];
                is_smooth_minimum(&self.bounds[axis], control, gradient[axis], hessian[axis * size + axis])
            };
            let free: Vec<usize> = (0..size).filter(is_smooth).collect();
            if first_bad_pivot(hessian, size, &free, -1e-6).is_none() {
                free.into_iter().for_each(|axis| flags[axis * at.count + point] = 1.0);
            }
        }
        flags
    }
}

/// H's inputs at some points of a batch. A column of one number is the same at all of them.
struct Inputs {
    columns: Vec<Vec<f64>>,
    count: usize,
}

impl Inputs {
    fn of(batch: &[Column], count: usize, points: &[usize]) -> Self {
        let pick = |column: &Column| match *column {
            Column::Same(value) => vec![value],
            Column::Each(values) => gather(values, count, points),
            _ => vec![f64::NAN],
        };
        Self {
            columns: batch.iter().map(pick).collect(),
            count: points.len(),
        }
    }

    fn columns(&self) -> Vec<Column<'_>> {
        let columns = self.columns.iter();
        columns
            .map(|values| {
                if let [value] = values[..] {
                    Column::Same(value)
                } else {
                    Column::Each(values)
                }
            })
            .collect()
    }
}
