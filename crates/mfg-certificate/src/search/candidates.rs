//! Which controls a search tries, and along which lines it polishes them.

use mfg_core::continuous::Control;
use mfg_formula::Graph;
use mfg_formula::analysis::Interval;

use super::Search;
use crate::play::Trial;
use crate::symbols::Symbols;

/// The most controls that are tried in all combinations.
const MOST_COMBINED: usize = 3;

/// Values on each side of rest: in a gentle landscape, and in a rugged one by the number of controls.
const GENTLE_LEVELS: usize = 6;
const RUGGED_LEVELS: [usize; MOST_COMBINED] = [32, 8, 4];

/// A gentle landscape gets more levels if they would lie more doublings apart than this.
const MOST_OCTAVES: f64 = 2.0;

/// A control over one step may usefully be this much larger than one that is held from start to end.
const BURST: f64 = 4.0;

/// What the objective may look like.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Landscape {
    /// The step's own cost is convex. Only what follows it can hold another minimum, and that one is wide.
    Gentle,
    Rugged,
}

impl Landscape {
    /// The number of candidates that are polished at a point.
    pub(super) fn dips(self) -> usize {
        if self == Self::Gentle { 1 } else { 3 }
    }
}

pub(super) struct Candidate {
    pub(super) controls: Vec<f64>,
    /// The candidates beside it.
    pub(super) neighbours: Vec<usize>,
}

/// Both ways along each of `count` controls, and among a few controls along each diagonal too.
pub(crate) fn headings(count: usize) -> Vec<Vec<f64>> {
    if count > MOST_COMBINED {
        let along = |axis: usize, sign: f64| (0..count).map(|index| sign * f64::from(index == axis)).collect();
        let together = [-1.0, 1.0].map(|sign| vec![sign; count]);
        return (0..count)
            .flat_map(|axis| [along(axis, -1.0), along(axis, 1.0)])
            .chain(together)
            .collect();
    }
    let heading = |code: usize| {
        (0..count)
            .map(|axis| [0.0, -1.0, 1.0][code / 3_usize.pow(axis as u32) % 3])
            .collect()
    };
    (1..3_usize.pow(count as u32)).map(heading).collect()
}

/// The value at `level` of `levels` from rest towards the bound on the side `sign`.
fn level_of(control: &Control, sizes: Interval, sign: f64, level: usize, levels: usize) -> f64 {
    let rest = 0_f64.clamp(control.min, control.max);
    let room = if sign > 0.0 {
        control.max - rest
    } else {
        rest - control.min
    };
    let (least, most) = (sizes.low, (BURST * sizes.high).max(8.0 * sizes.low));
    let size = if room <= most {
        room * level as f64 / levels as f64
    } else if level == levels && room.is_finite() {
        room
    } else {
        least * (most / least).powf((level - 1) as f64 / (levels - 1) as f64)
    };
    (rest + sign * size).clamp(control.min, control.max)
}

/// Rest, and a row of candidates along each heading.
fn rays(bounds: &[Control], sizes: &[Interval], rest: Vec<f64>, levels: usize) -> Vec<Candidate> {
    let mut found = vec![Candidate {
        controls: rest,
        neighbours: Vec::new(),
    }];
    for heading in headings(bounds.len()) {
        let mut previous = 0;
        for level in 1..=levels {
            let axes = bounds.iter().zip(sizes).zip(&heading);
            let controls: Vec<f64> = axes
                .map(|((control, &sizes), &sign)| level_of(control, sizes, sign, level, levels))
                .collect();
            if found.iter().all(|known| known.controls != controls) {
                let index = found.len();
                found[previous].neighbours.push(index);
                found.push(Candidate {
                    controls,
                    neighbours: vec![previous],
                });
                previous = index;
            }
        }
    }
    found
}

/// Every combination of the values of `axes`.
fn combinations(axes: &[Vec<f64>]) -> Vec<Candidate> {
    let candidate = |node: usize| {
        let mut found = Candidate {
            controls: Vec::new(),
            neighbours: Vec::new(),
        };
        let mut stride = 1;
        for axis in axes {
            let index = node / stride % axis.len();
            found.controls.push(axis[index]);
            found.neighbours.extend((index > 0).then(|| node - stride));
            found.neighbours.extend((index + 1 < axis.len()).then(|| node + stride));
            stride *= axis.len();
        }
        found
    };
    (0..axes.iter().map(Vec::len).product()).map(candidate).collect()
}

/// The lines that lie in a kink with each of these `normals`, and the line in which any two meet among three controls.
fn along_kinks(normals: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut found = Vec::new();
    for (index, normal) in normals.iter().enumerate() {
        let read: Vec<usize> = (0..normal.len()).filter(|&axis| normal[axis] != 0.0).collect();
        for (&one, &other) in read
            .iter()
            .enumerate()
            .flat_map(|(place, one)| read[..place].iter().map(move |other| (one, other)))
        {
            let mut tangent = vec![0.0; normal.len()];
            (tangent[one], tangent[other]) = (normal[other], -normal[one]);
            found.push(tangent);
        }
        for other in normals[..index].iter().filter(|_| normal.len() == 3) {
            found.push(
                nalgebra::Vector3::from_row_slice(normal)
                    .cross(&nalgebra::Vector3::from_row_slice(other))
                    .as_slice()
                    .to_vec(),
            );
        }
    }
    found
}

impl Search {
    /// A search of the game's controls, whose `sizes` are known.
    pub(crate) fn new(trial: &Trial, sizes: &[Interval], landscape: Landscape) -> Self {
        let problem = trial.rules.problem;
        let bounds = problem.setup().controls.clone();
        let count = bounds.len();
        let graph = Graph::new();
        let symbols = Symbols::new(&graph, problem);
        let rest = trial.rules.rest(1);
        let candidates = match (landscape, RUGGED_LEVELS.get(count - 1)) {
            (Landscape::Rugged, Some(&levels)) => {
                let axis = |control: usize| {
                    let side = |sign: f64| (1..=levels).map(move |level| (sign, level));
                    let value = |(sign, level)| level_of(&bounds[control], sizes[control], sign, level, levels);
                    let mut values: Vec<f64> = side(-1.0)
                        .rev()
                        .map(value)
                        .chain([rest[control]])
                        .chain(side(1.0).map(value))
                        .collect();
                    values.dedup();
                    values
                };
                combinations(&(0..count).map(axis).collect::<Vec<_>>())
            }
            (Landscape::Rugged, None) => rays(&bounds, sizes, rest, 2 * GENTLE_LEVELS),
            (Landscape::Gentle, _) => {
                let octaves = sizes
                    .iter()
                    .map(|size| (BURST * size.high / size.low).log2())
                    .fold(0.0, f64::max);
                rays(
                    &bounds,
                    sizes,
                    rest,
                    GENTLE_LEVELS.max((octaves / MOST_OCTAVES) as usize),
                )
            }
        };

        let units: Vec<f64> = bounds
            .iter()
            .zip(sizes)
            .map(|(control, size)| size.low.min(control.max - control.min))
            .collect();
        let switches = symbols.switches();
        let mut are_kinks_known = switches.is_some();
        let mut normals: Vec<Vec<f64>> = Vec::new();
        for switch in switches.iter().flatten() {
            let slopes = switch.gradient(&symbols.at.controls);
            if slopes.iter().filter(|slope| slope.as_constant() != Some(0.0)).count() > 1 {
                let normal = slopes
                    .iter()
                    .zip(&units)
                    .map(|(slope, unit)| Some(slope.as_constant()? * unit))
                    .collect();
                match normal {
                    Some(normal) => normals.push(normal),
                    None => are_kinks_known = false,
                }
            }
        }
        let mut directions: Vec<Vec<f64>> = (0..count)
            .map(|axis| (0..count).map(|index| f64::from(index == axis)).collect())
            .collect();
        for mut direction in along_kinks(&normals) {
            let largest = direction
                .iter()
                .copied()
                .max_by(|a, b| a.abs().total_cmp(&b.abs()))
                .unwrap_or(0.0);
            direction.iter_mut().for_each(|share| *share /= largest);
            if largest != 0.0 && !directions.contains(&direction) {
                directions.push(direction);
            }
        }
        let is_thorough = (are_kinks_known || count == 1)
            && (count <= MOST_COMBINED || landscape == Landscape::Gentle && normals.is_empty());
        let is_smooth = switches.is_some_and(|switches| switches.is_empty());
        Self {
            bounds,
            units,
            candidates,
            directions,
            landscape,
            is_smooth,
            is_thorough,
        }
    }
}
