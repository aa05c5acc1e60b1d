//! Which controls a search tries.

use mfg_core::continuous::Control;
use mfg_formula::analysis::Interval;

use crate::flow::Flow;
use crate::symbols::Symbols;

/// The most controls that are tried in all combinations.
pub(super) const MOST_COMBINED: usize = 3;

/// Values on each side of rest: in a gentle landscape, and in a rugged one by the number of controls.
const GENTLE_LEVELS: usize = 6;
const RUGGED_LEVELS: [usize; MOST_COMBINED] = [32, 8, 4];

/// A gentle landscape gets more levels if they would lie more doublings apart than this.
const MOST_OCTAVES: f64 = 2.0;

/// A control over one step may usefully be this much larger than one that is held from start to end.
const BURST: f64 = 4.0;

/// The largest size tried is at least this many times the smallest, so that the levels differ.
const LEAST_RATIO: f64 = 8.0;

/// What the objective may look like.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Landscape {
    /// The step's own cost is convex. Only what follows it can hold another minimum, and that one is wide.
    Gentle,
    Rugged,
}

impl Landscape {
    /// That of a lone player among `flow`.
    pub(crate) fn of(symbols: &Symbols, flow: &Flow) -> Self {
        if symbols.is_convex_in_controls(flow) {
            Self::Gentle
        } else {
            Self::Rugged
        }
    }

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
    // Each digit of a code in base 3 is the sign of one control.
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
    let least = sizes.low;
    let most = (BURST * sizes.high).max(LEAST_RATIO * least);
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

/// The values of one control in increasing order: `levels` on each side of `rest`, where its bounds leave room.
fn ladder(control: &Control, sizes: Interval, rest: f64, levels: usize) -> Vec<f64> {
    let side = |sign: f64| (1..=levels).map(move |level| level_of(control, sizes, sign, level, levels));
    let mut values: Vec<f64> = side(-1.0).rev().chain([rest]).chain(side(1.0)).collect();
    values.dedup();
    values
}

/// What is tried in this `landscape`, for controls with these `bounds` and `sizes`.
pub(super) fn candidates(
    bounds: &[Control],
    sizes: &[Interval],
    rest: Vec<f64>,
    landscape: Landscape,
) -> Vec<Candidate> {
    match landscape {
        Landscape::Rugged if bounds.len() <= MOST_COMBINED => {
            let levels = RUGGED_LEVELS[bounds.len() - 1];
            let axis = |control: usize| ladder(&bounds[control], sizes[control], rest[control], levels);
            let axes: Vec<Vec<f64>> = (0..bounds.len()).map(axis).collect();
            combinations(&axes)
        }
        Landscape::Rugged => rays(bounds, sizes, rest, 2 * GENTLE_LEVELS),
        Landscape::Gentle => {
            let octaves = sizes
                .iter()
                .map(|size| (BURST * size.high / size.low).log2())
                .fold(0.0, f64::max);
            let levels = GENTLE_LEVELS.max((octaves / MOST_OCTAVES) as usize);
            rays(bounds, sizes, rest, levels)
        }
    }
}
