//! A wider domain that holds a well or a ledge of the costs, however hard that is to reach.
//!
//! The [`lookout`](super::lookout) steers too simply where the drift pulls back or swings. So such a domain is
//! tried on a coarse grid, and kept if players go there.

use mfg_core::continuous::{Fields, Given, Problem};
use mfg_formula::analysis::{Interval, enclose};
use mfg_formula::{Graph, Program};

use super::tables::Tables;

/// The widest domain that is tried, as a multiple of the first, in one dimension and in two. A coarse grid must still see the players.
const WIDEST: [f64; 2] = [32.0, 12.0];

/// A domain may leave out this share of what the widest one offers.
const LEFT_OUT: f64 = 0.01;

/// Halvings that place each end.
const HALVINGS: usize = 8;

struct Costs<'a> {
    tables: &'a Tables,
    running: Program,
    terminal: Program,
    /// The controls of a player who rests.
    rest: Vec<Interval>,
}

impl Costs<'_> {
    /// A bound on what a player pays who rests, with no crowd around her, at the best place in `domain` at each time.
    fn least(&self, domain: &[Interval]) -> f64 {
        let least = |cost: &Program, time: f64| {
            let statistics: Vec<Interval> = self.tables.statistics(time).into_iter().map(Interval::point).collect();
            let leading = [time, f64::MIN_POSITIVE].map(Interval::point);
            enclose(cost, &[&leading, domain, &self.rest, &statistics].concat())[0].low
        };
        let times = &self.tables.times;
        let on_the_way = times
            .array_windows()
            .map(|&[early, late]| (late - early) * least(&self.running, early.midpoint(late)));
        on_the_way.sum::<f64>() + least(&self.terminal, times[times.len() - 1])
    }
}

/// The least box around `domain` that holds the lowest costs near it; `None` if they lie inside, or go on falling without end.
pub(super) fn lowest_ground(problem: &Problem, tables: &Tables, domain: &[Interval]) -> Option<Vec<Interval>> {
    let graph = Graph::new();
    let equations = problem.point(&graph, Given::Controls).equations;
    let controls = problem.setup().controls.iter();
    let costs = Costs {
        tables,
        running: graph.compile(&[equations.running_cost]),
        terminal: graph.compile(&[equations.terminal_cost]),
        rest: controls
            .map(|control| Interval::point(0_f64.clamp(control.min, control.max)))
            .collect(),
    };
    let scaled = |factor: f64| -> Vec<Interval> {
        domain
            .iter()
            .map(|range| range.widened((factor - 1.0) / 2.0 * range.width()))
            .collect()
    };
    let widest = WIDEST[domain.len() - 1];
    let mut ground = scaled(widest);
    let least = costs.least(&ground);
    let slack = LEFT_OUT * (costs.least(domain) - least);
    let has_bottom = slack > 0.0 && least - costs.least(&scaled(2.0 * widest)) < slack;
    if !has_bottom {
        return None;
    }
    for axis in 0..domain.len() {
        for end in 0..2 {
            let mut ends = [ground[axis].low, ground[axis].high];
            let mut too_near = [domain[axis].low, domain[axis].high][end];
            // The first try is the domain's own end, since most ends need not move.
            for halving in 0..=HALVINGS {
                let mut tried = ends;
                tried[end] = if halving == 0 {
                    too_near
                } else {
                    too_near.midpoint(ends[end])
                };
                ground[axis] = Interval::around(tried);
                if costs.least(&ground) <= least + slack {
                    ends = tried;
                } else {
                    too_near = tried[end];
                }
            }
            ground[axis] = Interval::around(ends);
        }
    }
    Some(ground)
}
