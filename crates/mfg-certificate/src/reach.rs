//! How far a player could go and still gain, and how large a control that takes.
//!
//! Scouts hold one control from start to end, each twice that of the last. A scout's effort is set against a
//! bound on all that the costs can offer in the box that the next one spans. Where the offer is larger, the box counts.
//! That effort is a guess, and no bound. So a claim to be global also needs the far [`offers`].

use mfg_core::Result;
use mfg_core::continuous::batch::spreads;
use mfg_formula::analysis::{Interval, enclose};
use mfg_formula::{Graph, Program};

use crate::offers::{self, Horizon};
use crate::play::{Played, Trial};
use crate::search::headings;
use crate::symbols::{Symbols, ranges};

/// The scouts' controls are 2 to these powers.
const POWERS: std::ops::Range<i32> = -20..30;

/// A constant control is not the cheapest way to every place, so a scout's effort counts only this much.
const DISCOUNT: f64 = 0.25;

/// No search goes further than this many times the players' own range, or this many units if that is more.
const FURTHEST: f64 = 1e4;

/// A control matters if it takes a scout this share of the players' range off her idle way.
const DETOUR: f64 = 0.05;

/// The region reaches this share of its width past all that counts.
const MARGIN: f64 = 0.25;

/// And at least this share of one plus its distance from 0, since the players may all stand on one point.
const LEAST_MARGIN: f64 = 1e-3;

/// Few players' costs exceed the mean by this many standard deviations.
const RARE: f64 = 3.0;

/// The scouts read the running cost at this many times.
const READINGS: usize = 12;

pub(crate) struct Reach {
    /// Each state's range, over all that a player could profitably reach.
    pub(crate) region: Vec<Interval>,
    /// What the region may be widened to.
    pub(crate) limits: Vec<Interval>,
    /// For each control, from the size that begins to matter to the largest that may pay.
    pub(crate) sizes: Vec<Interval>,
    parties: Vec<Party>,
}

/// One player who holds a control, and meets no noise.
#[derive(Clone)]
struct Scout {
    /// Each state's range on the way.
    trail: Vec<Interval>,
    /// What the control cost, over resting at the same places.
    effort: f64,
}

/// The scouts along one heading, one for each of the [`POWERS`].
struct Party {
    heading: Vec<f64>,
    scouts: Vec<Scout>,
}

/// A scout who goes further than the one before her.
struct Advance<'a> {
    last: &'a Scout,
    scout: &'a Scout,
    /// The size of her control.
    size: f64,
}

/// Where the players go under the judged control.
struct Crowd {
    /// Each state's range over all times.
    visited: Vec<Interval>,
    /// Each state's widest range at one time.
    widths: Vec<f64>,
    /// What few players' costs exceed.
    highest_cost: f64,
}

/// The costs of resting, for bounding them over a box.
struct Costs<'a> {
    trial: &'a Trial<'a>,
    running: Program,
    terminal: Program,
    rest: Vec<Interval>,
}

/// Each state's range in a batch of `count` points.
pub(crate) fn hulls(states: &[f64], count: usize) -> impl Iterator<Item = Interval> {
    states
        .chunks_exact(count)
        .map(|column| Interval::around(column.iter().copied().filter(|state| state.is_finite())))
}

fn lies_within(ranges: &[Interval], limits: &[Interval]) -> bool {
    ranges
        .iter()
        .zip(limits)
        .all(|(range, &limit)| range.cut(limit) == *range)
}

fn send(trial: &Trial, controls: &[f64], count: usize) -> Vec<Scout> {
    let rules = trial.rules;
    let starts: Vec<f64> = rules.problem.setup().states.iter().map(|state| state.mean).collect();
    let mut states: Vec<f64> = starts.iter().flat_map(|&start| vec![start; count]).collect();
    let fresh = Scout {
        trail: starts.into_iter().map(Interval::point).collect(),
        effort: 0.0,
    };
    let mut scouts = vec![fresh; count];
    for stage in &trial.flow.stages {
        let efforts = rules.efforts(&stage.middle, &states, controls);
        states = rules.make_move(stage, &states, controls).states;
        for (index, scout) in scouts.iter_mut().enumerate() {
            scout.effort += stage.dt * efforts[index];
            let places = states[index..].iter().step_by(count);
            for (range, &place) in scout.trail.iter_mut().zip(places) {
                *range = range.hull(Interval::point(place));
            }
        }
    }
    scouts
}

impl Party {
    fn send(trial: &Trial, heading: Vec<f64>) -> Self {
        let mut controls = Vec::new();
        let bounds = &trial.rules.problem.setup().controls;
        for ((share, rest), bounds) in heading.iter().zip(trial.rules.rest(1)).zip(bounds) {
            controls.extend(POWERS.map(|power| (rest + share * 2_f64.powi(power)).clamp(bounds.min, bounds.max)));
        }
        Self {
            scouts: send(trial, &controls, POWERS.len()),
            heading,
        }
    }

    fn advances(&self) -> impl Iterator<Item = Advance<'_>> {
        let pairs = self.scouts.array_windows().zip(POWERS.skip(1));
        pairs
            .filter(|([last, scout], _)| scout.trail != last.trail)
            .map(|([last, scout], power)| Advance {
                last,
                scout,
                size: 2_f64.powi(power),
            })
    }

    /// Adds `size` to the `sizes` of the controls that it uses.
    fn note(&self, size: f64, sizes: &mut [Interval]) {
        for (known, _) in sizes.iter_mut().zip(&self.heading).filter(|(_, share)| **share != 0.0) {
            *known = known.hull(Interval::point(size));
        }
    }
}

impl Crowd {
    fn new(trial: &Trial, own: &Played) -> Self {
        let mut visited: Vec<Interval> = hulls(&own.initial, trial.players).collect();
        let mut widths = vec![0.0_f64; visited.len()];
        for step in 0..=trial.flow.stages.len() {
            for (axis, now) in hulls(own.at(step), trial.players).enumerate() {
                visited[axis] = visited[axis].hull(now);
                widths[axis] = widths[axis].max(now.width());
            }
        }
        let [mean_cost, cost_spread] = spreads(&own.costs, trial.players)[0];
        Self {
            visited,
            widths,
            highest_cost: mean_cost + RARE * cost_spread,
        }
    }

    fn is_detour(&self, scout: &Scout, idle: &Scout) -> bool {
        let mut axes = scout.trail.iter().zip(&idle.trail).zip(&self.visited);
        axes.any(|((trail, idle), visited)| trail.hull(*idle).width() - idle.width() > DETOUR * visited.width())
    }
}

impl<'a> Costs<'a> {
    fn new(trial: &'a Trial<'a>) -> Self {
        let graph = Graph::new();
        let equations = Symbols::new(&graph, trial.rules.problem).at.equations;
        Self {
            trial,
            running: graph.compile(&[equations.running_cost]),
            terminal: graph.compile(&[equations.terminal_cost]),
            rest: trial.rules.rest(1).into_iter().map(Interval::point).collect(),
        }
    }

    /// About the least that a player pays who rests anywhere in `region`.
    fn least(&self, region: &[Interval]) -> f64 {
        let flow = self.trial.flow;
        let least = |cost, scene| enclose(cost, &ranges(scene, region, &self.rest))[0].low;
        let on_the_way = flow.stages.chunks(flow.stages.len().div_ceil(READINGS)).map(|stages| {
            let span: f64 = stages.iter().map(|stage| stage.dt).sum();
            span * least(&self.running, &stages[stages.len() / 2].middle)
        });
        on_the_way.sum::<f64>() + least(&self.terminal, &flow.end)
    }
}

impl Reach {
    /// The scouts' reach, for players who under the judged control play as in `own`.
    pub(crate) fn new(trial: &Trial, own: &Played) -> Result<Self> {
        let crowd = Crowd::new(trial, own);
        let costs = Costs::new(trial);
        let rest = trial.rules.rest(1);
        let idle = send(trial, &rest, 1).remove(0);
        let limits: Vec<Interval> = crowd
            .visited
            .iter()
            .map(|range| range.widened(FURTHEST * range.width().max(1.0)))
            .collect();
        let mut region = crowd.visited.clone();
        // NaN until a size is noted.
        let mut sizes = vec![Interval::point(f64::NAN); rest.len()];
        let mut parties = Vec::new();
        for heading in headings(rest.len()) {
            trial.observer.go_on()?;
            let party = Party::send(trial, heading);
            for Advance { last, scout, size } in party.advances() {
                let spanned: Vec<Interval> = (scout.trail.iter().zip(&crowd.widths).zip(&limits))
                    .map(|((trail, width), &limit)| trail.widened(width / 2.0).cut(limit))
                    .collect();
                // An effort that is NaN, as at a rest where the cost is undefined, rules nothing out.
                if DISCOUNT * last.effort > crowd.highest_cost - costs.least(&spanned) {
                    continue;
                }
                for (region, &more) in region.iter_mut().zip(&spanned) {
                    *region = region.hull(more);
                }
                if crowd.is_detour(scout, &idle) && lies_within(&last.trail, &limits) {
                    party.note(size, &mut sizes);
                }
            }
            parties.push(party);
        }
        for size in sizes.iter_mut().filter(|size| size.low.is_nan()) {
            *size = Interval::point(1.0);
        }
        for (region, state) in region.iter_mut().zip(&trial.rules.problem.setup().states) {
            if let Some([low, high]) = state.domain {
                *region = region.hull(Interval::new(low, high));
            }
        }
        let mut reach = Self {
            region,
            limits,
            sizes,
            parties,
        };
        reach.add_margin();
        Ok(reach)
    }

    fn add_margin(&mut self) {
        for (region, limit) in self.region.iter_mut().zip(&mut self.limits) {
            *region = region.widened((MARGIN * region.width()).max(LEAST_MARGIN * (1.0 + region.middle().abs())));
            *limit = limit.hull(*region);
        }
    }

    /// Takes in the far [`offers`] to the players of `own`, whose costs are of this `size`, and the controls that lead there.
    pub(crate) fn cover_offers(&mut self, trial: &Trial, symbols: &Symbols, own: &Played, size: f64) -> Result<()> {
        let bounds = &trial.rules.problem.setup().controls;
        let controls: Vec<Interval> = (trial.rules.rest(1).into_iter().zip(&self.sizes).zip(bounds))
            .map(|((rest, sizes), bounds)| {
                Interval::point(rest)
                    .widened(sizes.high)
                    .cut(Interval::new(bounds.min, bounds.max))
            })
            .collect();
        let horizon = Horizon {
            region: &self.region,
            limits: &self.limits,
            controls: &controls,
        };
        let region = offers::cover(trial, symbols, own, &horizon, size)?;
        if region == self.region {
            return Ok(());
        }
        for party in &self.parties {
            let first_out = party
                .advances()
                .find(|advance| !lies_within(&advance.scout.trail, &region));
            if let Some(advance) = first_out {
                party.note(advance.size, &mut self.sizes);
            }
        }
        self.region = region;
        self.add_margin();
        Ok(())
    }
}
