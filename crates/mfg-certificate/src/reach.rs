//! How far a player could go and still gain, and how large a control that takes.
//!
//! Scouts hold one control from start to end, each twice that of the last. A scout's effort is set against a
//! bound on all that the costs can offer in the box that the next one spans. Where the offer is larger, the box counts.

use mfg_core::Result;
use mfg_core::continuous::batch::spreads;
use mfg_formula::Graph;
use mfg_formula::analysis::{Interval, enclose};

use crate::play::{Played, Trial};
use crate::search::headings;
use crate::symbols::{Symbols, ranges};

/// The scouts' controls are 2 to these powers.
const POWERS: std::ops::Range<i32> = -20..30;

/// A constant control is not the cheapest way to every place, so a scout's effort counts only this much.
const DISCOUNT: f64 = 0.25;

/// No search goes further than this many times the players' own range, or this many units if that is more.
const FURTHEST: f64 = 1e4;

pub(crate) struct Reach {
    /// Each state's range, over all that a player could profitably reach.
    pub(crate) region: Vec<Interval>,
    /// What the region may be widened to.
    pub(crate) limits: Vec<Interval>,
    /// For each control, from the size that begins to matter to the largest that may pay.
    pub(crate) sizes: Vec<Interval>,
}

/// One player who holds a control, and meets no noise.
#[derive(Clone)]
struct Scout {
    /// Each state's range on the way.
    trail: Vec<Interval>,
    /// What the control cost, over resting at the same places.
    effort: f64,
}

/// Each state's range in a batch of `count` points.
pub(crate) fn hulls(states: &[f64], count: usize) -> impl Iterator<Item = Interval> {
    states.chunks_exact(count).map(|column| Interval::around(column.iter().copied().filter(|state| state.is_finite())))
}

fn send(trial: &Trial, controls: &[f64], count: usize) -> Vec<Scout> {
    let rules = trial.rules;
    let starts: Vec<f64> = rules.problem.setup().states.iter().map(|state| state.mean).collect();
    let mut states: Vec<f64> = starts.iter().flat_map(|&start| vec![start; count]).collect();
    let mut scouts = vec![Scout { trail: starts.into_iter().map(Interval::point).collect(), effort: 0.0 }; count];
    for stage in &trial.flow.stages {
        let efforts = rules.efforts(&stage.middle, &states, controls);
        states = rules.make_move(stage, &states, controls).states;
        for (index, scout) in scouts.iter_mut().enumerate() {
            scout.effort += stage.dt * efforts[index];
            let places = states[index..].iter().step_by(count);
            scout.trail.iter_mut().zip(places).for_each(|(range, &place)| *range = range.hull(Interval::point(place)));
        }
    }
    scouts
}

impl Reach {
    /// The reach of players who, under the judged control, play as in `own`.
    pub(crate) fn new(trial: &Trial, own: &Played) -> Result<Self> {
        let (rules, flow) = (trial.rules, trial.flow);
        let setup = rules.problem.setup();
        let mut visited: Vec<Interval> = hulls(&own.initial, trial.players).collect();
        let mut widths = vec![0.0_f64; visited.len()];
        for step in 0..=flow.stages.len() {
            for ((visited, width), now) in visited.iter_mut().zip(&mut widths).zip(hulls(own.at(step), trial.players)) {
                *visited = visited.hull(now);
                *width = width.max(now.width());
            }
        }
        let limits: Vec<Interval> =
            visited.iter().map(|range| range.widened(FURTHEST * range.width().max(1.0))).collect();
        let [mean_cost, cost_spread] = spreads(&own.costs, trial.players)[0];
        let highest_cost = mean_cost + 3.0 * cost_spread;

        let graph = Graph::new();
        let symbols = Symbols::new(&graph, rules.problem);
        let running = graph.compile(&[symbols.at.equations.running_cost]);
        let terminal = graph.compile(&[symbols.at.equations.terminal_cost]);
        let rest = rules.rest(1);
        let resting: Vec<Interval> = rest.iter().copied().map(Interval::point).collect();
        // A few of the steps stand for all, since this only sizes the search.
        let stride = flow.stages.len().div_ceil(12);
        let least_cost = |region: &[Interval]| {
            let least = |program, scene| enclose(program, &ranges(scene, region, &resting))[0].low;
            let on_the_way = flow.stages.chunks(stride).map(|stages| {
                stages.iter().map(|stage| stage.dt).sum::<f64>() * least(&running, &stages[stages.len() / 2].middle)
            });
            on_the_way.sum::<f64>() + least(&terminal, &flow.end)
        };

        let idle = send(trial, &rest, 1).remove(0);
        let mut region = visited.clone();
        let mut sizes = vec![Interval::point(f64::NAN); rest.len()];
        for heading in headings(rest.len()) {
            trial.observer.go_on()?;
            let column = |((share, rest), bounds): ((&f64, &f64), &mfg_core::continuous::Control)| {
                POWERS.map(|power| (rest + share * 2_f64.powi(power)).clamp(bounds.min, bounds.max)).collect::<Vec<_>>()
            };
            let controls: Vec<f64> = heading.iter().zip(&rest).zip(&setup.controls).flat_map(column).collect();
            let scouts = send(trial, &controls, POWERS.len());
            for ([last, scout], power) in scouts.array_windows().zip(POWERS.skip(1)) {
                let spanned: Vec<Interval> = (scout.trail.iter().zip(&widths).zip(&limits))
                    .map(|((trail, width), limit)| cut(trail.widened(width / 2.0), *limit))
                    .collect();
                // An effort that is NaN, as at a rest where the cost is undefined, rules nothing out.
                if DISCOUNT * last.effort > highest_cost - least_cost(&spanned) || scout.trail == last.trail {
                    continue;
                }
                region.iter_mut().zip(&spanned).for_each(|(region, &more)| *region = region.hull(more));
                let mut detours = scout.trail.iter().zip(&idle.trail).zip(&visited);
                let matters =
                    detours.any(|((trail, idle), all)| trail.hull(*idle).width() - idle.width() > 0.05 * all.width());
                let is_inside = last.trail.iter().zip(&limits).all(|(trail, limit)| cut(*trail, *limit) == *trail);
                for (size, _) in
                    sizes.iter_mut().zip(&heading).filter(|(_, share)| **share != 0.0 && matters && is_inside)
                {
                    *size = size.hull(Interval::point(2_f64.powi(power)));
                }
            }
        }
        for (region, state) in region.iter_mut().zip(&setup.states) {
            *region = state.domain.map_or(*region, |[low, high]| region.hull(Interval::new(low, high)));
            *region = region.widened((0.25 * region.width()).max(1e-3 * (1.0 + region.middle().abs())));
        }
        sizes.iter_mut().filter(|size| size.low.is_nan()).for_each(|size| *size = Interval::point(1.0));
        let limits = limits.iter().zip(&region).map(|(limit, &region)| limit.hull(region)).collect();
        Ok(Self { region, limits, sizes })
    }
}

/// The part of `range` within `limit`.
pub(crate) fn cut(range: Interval, limit: Interval) -> Interval {
    Interval::new(range.low.max(limit.low), range.high.min(limit.high))
}
