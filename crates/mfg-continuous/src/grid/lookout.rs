//! A look beyond the grid, for places that are worth the journey although nothing nearby points to them.
//!
//! A shot is a player without noise who steers by one fixed adjoint for a while, and then by none. Her state
//! costs are taken at their lowest over a box around her, as wide as the gap to the next shot, so no well lies between two.

use mfg_core::continuous::{Batch, Evaluator, Fields, Given, Problem};
use mfg_core::{Observer, Result};
use mfg_formula::analysis::{Interval, enclose};
use mfg_formula::{Graph, Program};

use super::tables::Tables;
use super::unknowns::FLOOR;

const STEPS: usize = 16;

/// The steps after which a shot stops steering.
const BURNS: [usize; 3] = [STEPS, STEPS / 2, STEPS / 8];

/// Each shot of a fan has this many times the adjoint of the last, over this many powers of ten.
const RATIO: f64 = 1.2;
const DECADES: f64 = 9.0;

/// A fan begins where its shots come to move this share of the grid's width. That is sought among these powers of ten.
const NOTICED: f64 = 1e-3;
const STRENGTHS: std::ops::Range<i32> = -20..20;

/// Fans in the plane.
const FANS: usize = 32;

/// A shot's box reaches this share of the way that she has come.
const BLUR: f64 = 0.11;

/// A shot is not the cheapest way to where she ends, so her effort counts only this much.
const DISCOUNT: f64 = 0.8;

/// Shots start at the mean, and this many standard deviations to each side.
const SPREAD: f64 = 2.5;

/// The game's symbols are the time, the density, the states, the controls and the statistics.
const DENSITY_SYMBOL: usize = 1;
const FIRST_STATE_SYMBOL: usize = 2;

#[derive(Clone)]
struct Shot {
    /// Each state's range on the way.
    trail: Vec<Interval>,
    cost: f64,
    /// Her cost with the lowest state costs in her box, and her effort discounted.
    hoped_cost: f64,
}

impl Shot {
    fn leaves(&self, domain: &[Interval]) -> bool {
        self.trail
            .iter()
            .zip(domain)
            .any(|(trail, domain)| domain.hull(*trail) != *domain)
    }
}

struct Lookout<'a> {
    problem: &'a Problem,
    tables: &'a Tables,
    /// The drifts, the running cost, and the running cost of resting.
    rates: Evaluator,
    /// These two read the game's symbols.
    running_cost: Program,
    terminal_cost: Program,
    /// The controls of a player who rests.
    rest: Vec<f64>,
    widths: Vec<f64>,
    /// Where the grid has no mass, a logarithm must not turn that into a gain.
    least_density: f64,
}

/// Each state's range over the journeys that may beat what `tables` offer and that leave `domain`; `None` if there are none.
pub(super) fn journeys(
    problem: &Problem,
    tables: &Tables,
    domain: &[Interval],
    observer: &dyn Observer,
) -> Result<Option<Vec<Interval>>> {
    let lookout = Lookout::new(problem, tables, domain);
    let mut found: Option<Vec<Interval>> = None;
    for start in starts(problem) {
        let Some(Shot { trail, .. }) = lookout.best_journey(&start, domain, observer)? else {
            continue;
        };
        found = Some(match found {
            Some(known) => known.iter().zip(trail).map(|(known, more)| known.hull(more)).collect(),
            None => trail,
        });
    }
    Ok(found)
}

fn starts(problem: &Problem) -> Vec<Vec<f64>> {
    let states = &problem.setup().states;
    let mean: Vec<f64> = states.iter().map(|state| state.mean).collect();
    let mut starts = vec![mean.clone()];
    for (axis, state) in states.iter().enumerate().filter(|(_, state)| state.variance > 0.0) {
        for side in [-SPREAD, SPREAD] {
            let mut start = mean.clone();
            start[axis] += side * state.variance.sqrt();
            starts.push(start);
        }
    }
    starts
}

/// A batch of `count` players at `start`.
fn copies(start: &[f64], count: usize) -> Vec<f64> {
    start.iter().flat_map(|&state| vec![state; count]).collect()
}

/// A batch of adjoints along `heading`, one for each of the `strengths`.
fn adjoints(heading: &[f64], strengths: &[f64]) -> Vec<f64> {
    heading
        .iter()
        .flat_map(|share| strengths.iter().map(move |strength| strength * share))
        .collect()
}

impl<'a> Lookout<'a> {
    fn new(problem: &'a Problem, tables: &'a Tables, domain: &[Interval]) -> Self {
        let rest: Vec<f64> = problem
            .setup()
            .controls
            .iter()
            .map(|control| 0_f64.clamp(control.min, control.max))
            .collect();
        let rates = problem.compile(Given::Adjoints, |at| {
            let resting: Vec<_> = rest.iter().map(|&control| at.time.graph().constant(control)).collect();
            let inputs = [&[at.time, at.density], &at.states[..], &resting, &at.statistics].concat();
            let resting_cost = problem.point_at(&inputs).equations.running_cost;
            [&at.equations.drift[..], &[at.equations.running_cost, resting_cost]].concat()
        });
        let graph = Graph::new();
        let equations = problem.point(&graph, Given::Controls).equations;
        Self {
            problem,
            tables,
            rates,
            running_cost: graph.compile(&[equations.running_cost]),
            terminal_cost: graph.compile(&[equations.terminal_cost]),
            rest,
            widths: domain.iter().map(|range| range.width()).collect(),
            least_density: FLOOR / tables.lattice.cell_volume(),
        }
    }

    /// Of the shots from `start` that leave `domain` and hope for less than their neighbours in a fan, the most hopeful,
    /// if she may beat both the grid's value and every shot that stays.
    fn best_journey(&self, start: &[f64], domain: &[Interval], observer: &dyn Observer) -> Result<Option<Shot>> {
        let mut to_beat = self.tables.values(0.0, start).map_or(f64::INFINITY, |values| values[0]);
        let mut dips: Vec<Shot> = Vec::new();
        for heading in self.headings() {
            observer.go_on()?;
            for burn in BURNS {
                let fan = self.fan(start, &heading, burn);
                let staying = fan.iter().filter(|shot| !shot.leaves(domain));
                to_beat = staying.map(|shot| shot.cost).fold(to_beat, f64::min);
                for [before, shot, after] in fan.array_windows() {
                    let is_dip = shot.hoped_cost < before.hoped_cost && shot.hoped_cost <= after.hoped_cost;
                    if is_dip && shot.leaves(domain) {
                        dips.push(shot.clone());
                    }
                }
            }
        }
        dips.retain(|shot| shot.hoped_cost < to_beat);
        Ok(dips.into_iter().min_by(|a, b| a.hoped_cost.total_cmp(&b.hoped_cost)))
    }

    /// Adjoints that would change the value by 1 across the grid.
    fn headings(&self) -> Vec<Vec<f64>> {
        match self.widths[..] {
            [width] => vec![vec![-1.0 / width], vec![1.0 / width]],
            _ => (0..FANS)
                .map(|fan| (std::f64::consts::TAU * fan as f64 / FANS as f64).sin_cos())
                .map(|(sine, cosine)| vec![cosine / self.widths[0], sine / self.widths[1]])
                .collect(),
        }
    }

    /// The least multiple of `heading` that steers a player at `start` noticeably. It follows the unit of the costs.
    fn weakest(&self, start: &[f64], heading: &[f64]) -> f64 {
        let strengths: Vec<f64> = [0.0]
            .into_iter()
            .chain(STRENGTHS.map(|power| 10_f64.powi(power)))
            .collect();
        let count = strengths.len();
        let adjoints = adjoints(heading, &strengths);
        let states = copies(start, count);
        let density = self.tables.densities(0.0, &states).unwrap_or_default();
        let statistics = self.tables.statistics(0.0);
        let batch = Batch {
            time: 0.0,
            states: &states,
            given: &adjoints,
            statistics: &statistics,
            density: &density,
        };
        let rates = self.rates.evaluate(&batch, &[]);
        let duration = self.problem.setup().duration;
        let is_noticed = |&shot: &usize| {
            let mut axes = rates.chunks_exact(count).zip(&self.widths);
            axes.any(|(drifts, width)| (drifts[shot] - drifts[0]).abs() * duration > NOTICED * width)
        };
        // A control that does nothing at the start may act later, and then the costs' own unit is the best guess.
        (2..count).find(is_noticed).map_or(NOTICED, |shot| strengths[shot - 1])
    }

    /// Shots of growing strength along `heading`, which steer for `burn` steps.
    fn fan(&self, start: &[f64], heading: &[f64], burn: usize) -> Vec<Shot> {
        let count = (DECADES / RATIO.log10()) as usize;
        let weakest = self.weakest(start, heading);
        let strengths: Vec<f64> = (0..count).map(|shot| weakest * RATIO.powi(shot as i32)).collect();
        let adjoints = adjoints(heading, &strengths);
        let mut states = copies(start, count);
        let trail = start.iter().copied().map(Interval::point).collect();
        let mut shots = vec![
            Shot {
                trail,
                cost: 0.0,
                hoped_cost: 0.0
            };
            count
        ];
        let duration = self.problem.setup().duration;
        let dt = duration / STEPS as f64;
        for step in 0..=STEPS {
            let time = (dt * (step as f64 + 0.5)).min(duration);
            let statistics = self.tables.statistics(time);
            let density = if self.problem.reads_density() {
                self.tables.densities(time, &states).unwrap_or_default()
            } else {
                Vec::new()
            };
            let given = if step < burn { &adjoints[..] } else { &[] };
            let batch = Batch {
                time,
                states: &states,
                given,
                statistics: &statistics,
                density: &density,
            };
            let rates = self.rates.evaluate(&batch, &[]);
            let (drifts, costs) = rates.split_at(states.len());
            let (costs, resting_costs) = costs.split_at(count);

            // Each shot puts in her own density and box.
            let symbols = [&[time, 0.0], start, &self.rest, &statistics].concat();
            let mut symbols: Vec<Interval> = symbols.into_iter().map(Interval::point).collect();
            for (index, shot) in shots.iter_mut().enumerate() {
                let crowding = density
                    .get(index)
                    .map_or(0.0, |density| density.max(self.least_density));
                symbols[DENSITY_SYMBOL] = Interval::point(crowding);
                let place = states[index..].iter().step_by(count).copied();
                for (axis, range) in self.box_around(place, start).enumerate() {
                    symbols[FIRST_STATE_SYMBOL + axis] = range;
                    shot.trail[axis] = shot.trail[axis].hull(range);
                }
                if step < STEPS {
                    let effort = costs[index] - resting_costs[index];
                    let lowest = enclose(&self.running_cost, &symbols)[0].low;
                    shot.cost += dt * costs[index];
                    shot.hoped_cost += dt * (DISCOUNT * effort + lowest);
                } else {
                    let middles: Vec<f64> = symbols.iter().map(|range| range.middle()).collect();
                    shot.cost += self.terminal_cost.evaluate(&middles)[0];
                    shot.hoped_cost += enclose(&self.terminal_cost, &symbols)[0].low;
                }
            }
            for (state, drift) in states.iter_mut().zip(drifts) {
                *state += dt * drift;
            }
        }
        shots
    }

    /// Each state's range in the box of a shot who has come from `start` to `place`.
    fn box_around(&self, place: impl Iterator<Item = f64> + Clone, start: &[f64]) -> impl Iterator<Item = Interval> {
        let ways = place
            .clone()
            .zip(start)
            .zip(&self.widths)
            .map(|((now, start), width)| ((now - start) / width).abs());
        let blur = BLUR * ways.fold(0.0, f64::max);
        place
            .zip(&self.widths)
            .map(move |(now, width)| Interval::point(now).widened(blur * width))
    }
}
