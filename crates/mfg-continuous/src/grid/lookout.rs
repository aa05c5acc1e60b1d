//! A look beyond the grid, for places that are worth the journey although nothing nearby points to them.
//!
//! A shot is a player without noise who steers by one fixed adjoint for a while, and then by none. Her state
//! costs are taken at their lowest over a box around her, as wide as the gap to the next shot, so no well lies between two.

use mfg_core::continuous::{Batch, Fields, Given, Problem};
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

#[derive(Clone)]
struct Shot {
    /// Each state's range on the way.
    trail: Vec<Interval>,
    cost: f64,
    hoped_cost: f64,
}

struct Lookout<'a> {
    problem: &'a Problem,
    tables: &'a Tables,
    /// The drifts, the running cost, and the running cost of resting.
    rates: mfg_core::continuous::Evaluator,
    /// From the game's symbols: the running cost, and the terminal cost.
    costs: [Program; 2],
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
    let setup = problem.setup();
    let mean: Vec<f64> = setup.states.iter().map(|state| state.mean).collect();
    let mut starts = vec![mean.clone()];
    for (axis, state) in setup
        .states
        .iter()
        .enumerate()
        .filter(|(_, state)| state.variance > 0.0)
    {
        for side in [-SPREAD, SPREAD] {
            let mut start = mean.clone();
            start[axis] += side * state.variance.sqrt();
            starts.push(start);
        }
    }
    let leaves = |shot: &Shot| {
        shot.trail
            .iter()
            .zip(domain)
            .any(|(trail, domain)| domain.hull(*trail) != *domain)
    };
    let mut found: Option<Vec<Interval>> = None;
    for start in starts {
        let mut to_beat = tables.values(0.0, &start).map_or(f64::INFINITY, |values| values[0]);
        let mut dips: Vec<Shot> = Vec::new();
        for heading in lookout.headings() {
            observer.go_on()?;
            for fan in BURNS.map(|burn| lookout.fan(&start, &heading, burn)) {
                to_beat = fan
                    .iter()
                    .filter(|shot| !leaves(shot))
                    .map(|shot| shot.cost)
                    .fold(to_beat, f64::min);
                let is_dip = |[before, shot, after]: &&[Shot; 3]| {
                    shot.hoped_cost < before.hoped_cost && shot.hoped_cost <= after.hoped_cost
                };
                dips.extend(
                    fan.array_windows()
                        .filter(is_dip)
                        .map(|[_, shot, _]| shot)
                        .filter(|shot| leaves(shot))
                        .cloned(),
                );
            }
        }
        let best = dips
            .into_iter()
            .filter(|shot| shot.hoped_cost < to_beat)
            .min_by(|a, b| a.hoped_cost.total_cmp(&b.hoped_cost));
        if let Some(Shot { trail, .. }) = best {
            found = Some(found.map_or(trail.clone(), |known| {
                known.iter().zip(trail).map(|(known, more)| known.hull(more)).collect()
            }));
        }
    }
    Ok(found)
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
            [
                &at.equations.drift[..],
                &[
                    at.equations.running_cost,
                    problem.point_at(&inputs).equations.running_cost,
                ],
            ]
            .concat()
        });
        let graph = Graph::new();
        let equations = problem.point(&graph, Given::Controls).equations;
        let costs = [equations.running_cost, equations.terminal_cost].map(|cost| graph.compile(&[cost]));
        let least_density = FLOOR / tables.lattice.0.iter().map(|axis| axis.gap).product::<f64>();
        Self {
            problem,
            tables,
            rates,
            costs,
            rest,
            least_density,
            widths: domain.iter().map(|range| range.width()).collect(),
        }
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
        let adjoints: Vec<f64> = heading
            .iter()
            .flat_map(|share| strengths.iter().map(move |strength| strength * share))
            .collect();
        let states: Vec<f64> = start.iter().flat_map(|&state| vec![state; count]).collect();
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
        let strengths = (0..count).map(|shot| weakest * RATIO.powi(shot as i32));
        let adjoints: Vec<f64> = heading
            .iter()
            .flat_map(|share| strengths.clone().map(move |strength| strength * share))
            .collect();
        let mut states: Vec<f64> = start.iter().flat_map(|&state| vec![state; count]).collect();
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
            let density = self
                .problem
                .reads_density()
                .then(|| self.tables.densities(time, &states))
                .flatten()
                .unwrap_or_default();
            let given = if step < burn { &adjoints[..] } else { &[] };
            let rates = self.rates.evaluate(
                &Batch {
                    time,
                    states: &states,
                    given,
                    statistics: &statistics,
                    density: &density,
                },
                &[],
            );
            let (drifts, costs) = rates.split_at(states.len());
            let mut ranges: Vec<Interval> = [&[time, 0.0], start, &self.rest, &statistics]
                .concat()
                .into_iter()
                .map(Interval::point)
                .collect();
            for (index, shot) in shots.iter_mut().enumerate() {
                ranges[1] = Interval::point(
                    density
                        .get(index)
                        .map_or(0.0, |density| density.max(self.least_density)),
                );
                let place = || states[index..].iter().step_by(count);
                let ways = place()
                    .zip(start)
                    .zip(&self.widths)
                    .map(|((now, start), width)| ((now - start) / width).abs());
                let blur = BLUR * ways.fold(0.0, f64::max);
                for (((range, &now), width), trail) in ranges[2..]
                    .iter_mut()
                    .zip(place())
                    .zip(&self.widths)
                    .zip(&mut shot.trail)
                {
                    *range = Interval::point(now).widened(blur * width);
                    *trail = trail.hull(*range);
                }
                if step < STEPS {
                    let (cost, resting) = (costs[index], costs[count + index]);
                    shot.cost += dt * cost;
                    shot.hoped_cost += dt * (DISCOUNT * (cost - resting) + enclose(&self.costs[0], &ranges)[0].low);
                } else {
                    shot.cost +=
                        self.costs[1].evaluate(&ranges.iter().map(|range| range.middle()).collect::<Vec<_>>())[0];
                    shot.hoped_cost += enclose(&self.costs[1], &ranges)[0].low;
                }
            }
            states
                .iter_mut()
                .zip(drifts)
                .for_each(|(state, drift)| *state += dt * drift);
        }
        shots
    }
}
