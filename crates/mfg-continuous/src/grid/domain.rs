//! Where the grid lies.

use mfg_core::continuous::Problem;
use mfg_formula::analysis::Interval;

use super::tables::Tables;
use super::unknowns::Steepness;
use crate::pilot::Pilot;

/// Mass in the outermost cells above which the domain is widened in one dimension and in two, and above which it is reported.
const WIDENED_AT: [f64; 2] = [2e-6, 4e-5];
const REPORTED_AT: f64 = 1e-4;

const EDGE_CELLS: usize = 2;

/// Under a logarithm the far tails steer the players, and keep them off a wall. So the outer sixteenth may hold only this much.
const STEEP_WIDENED_AT: f64 = 1e-7;

/// The domain reaches this many standard deviations from the players' mean, in one dimension and in two.
const REACH: [f64; 2] = [6.0, 5.0];

/// The first domain has this share of its width to spare at each end.
const MARGIN: f64 = 0.04;

/// An end that mass reaches moves out by this share of the domain.
const WIDENING: f64 = 0.3;

/// The model's own domain, or else one around the pilot's players.
pub(super) fn first(problem: &Problem, pilot: &Pilot) -> Vec<Interval> {
    let reach = REACH[problem.dimension() - 1];
    let around_players = |axis: usize| {
        let spreads = pilot.0.iter().map(|sketch| sketch.states[axis]);
        let range = Interval::around(
            spreads.flat_map(|[mean, deviation]| [mean - reach * deviation, mean + reach * deviation]),
        );
        let is_spread = range.width() > 1e-9 * range.high.abs();
        let margin = if is_spread {
            MARGIN * range.width()
        } else {
            1.0 + range.high.abs()
        };
        range.widened(margin)
    };
    let states = problem.setup().states.iter().enumerate();
    states
        .map(|(axis, state)| state.domain.map_or_else(|| around_players(axis), Interval::around))
        .collect()
}

/// `domain` with each end moved out that mass reaches, unless the model fixes it; `None` if there is no such end.
pub(super) fn widened(problem: &Problem, domain: &[Interval], tables: &Tables) -> Option<Vec<Interval>> {
    let is_steep = Steepness::of(problem).is_anywhere();
    let limit = if is_steep {
        STEEP_WIDENED_AT
    } else {
        WIDENED_AT[problem.dimension() - 1]
    };
    let widen = |(axis, range): (usize, &Interval)| {
        let is_free = problem.setup().states[axis].domain.is_none();
        let cells = if is_steep {
            (tables.lattice.0[axis].count / 16).max(EDGE_CELLS)
        } else {
            EDGE_CELLS
        };
        let [below, above] = tables
            .edge_masses(axis, cells)
            .map(|mass| WIDENING * range.width() * f64::from(is_free && mass > limit));
        Interval::new(range.low - below, range.high + above)
    };
    Some(domain.iter().enumerate().map(widen).collect()).filter(|wider| wider != domain)
}

/// `domain` with room for a crowd that makes these `journeys`.
pub(super) fn reaching(problem: &Problem, pilot: &Pilot, domain: &[Interval], journeys: &[Interval]) -> Vec<Interval> {
    let reach = REACH[problem.dimension() - 1];
    let room = |(axis, (range, journey)): (usize, (&Interval, &Interval))| {
        let margin = reach * pilot.largest(|sketch| sketch.states[axis][1]);
        let low = if journey.low < range.low {
            journey.low - margin
        } else {
            range.low
        };
        let high = if journey.high > range.high {
            journey.high + margin
        } else {
            range.high
        };
        Interval::new(low, high)
    };
    domain.iter().zip(journeys).enumerate().map(room).collect()
}

/// Whether the players of `tables` stay within `domain`.
pub(super) fn holds(domain: &[Interval], tables: &Tables) -> bool {
    let nodes = tables.lattice.nodes();
    let size = tables.lattice.size();
    let is_outside = |&node: &usize| {
        domain
            .iter()
            .zip(nodes[node..].iter().step_by(size))
            .any(|(range, &x)| !range.contains(x))
    };
    let outside: Vec<usize> = (0..size).filter(is_outside).collect();
    let share_outside =
        |density: &Vec<f64>| outside.iter().map(|&node| density[node]).sum::<f64>() / density.iter().sum::<f64>();
    tables
        .densities
        .iter()
        .all(|density| share_outside(density) < REPORTED_AT)
}

pub(super) fn warnings(problem: &Problem, tables: &Tables) -> Vec<String> {
    let mut warnings = Vec::new();
    for (axis, state) in problem.setup().states.iter().enumerate() {
        let mass: f64 = tables.edge_masses(axis, EDGE_CELLS).into_iter().sum();
        if mass > REPORTED_AT {
            let name = &state.name;
            let low = tables.lattice.0[axis].low;
            let high = tables.lattice.0[axis].high();
            warnings.push(format!("A mass of {mass:.1e} reaches the edge of the grid, [{low:.3}, {high:.3}], in `{name}`, and is held there; give `{name}` a wider `domain`."));
        }
    }
    warnings
}
