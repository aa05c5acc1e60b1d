//! Far places where the costs are lower than anything nearer.
//!
//! What it takes to get there is not asked: a late push, or one that swings with the drift, can be far cheaper
//! than any scout's. The grid is laid over each such place, and dynamic programming decides.

use std::ops::Range;

use mfg_core::Result;
use mfg_formula::analysis::{Interval, degree, terms};
use mfg_formula::{Expr, Program};

use crate::lowest::lowest;
use crate::play::{Played, Trial};
use crate::rules::Scene;
use crate::symbols::{DENSITY, Symbols, ranges};

/// An offer does not count if it saves less than this share of the costs' size, even when taken from start to end.
const SHALLOW: f64 = 1e-3;

/// Boxes that are split for each variable, in each part of a shell.
const SPLITS: usize = 24;

/// One cost at one time.
struct Offer<'a> {
    cost: &'a Program,
    scene: &'a Scene,
    /// The inputs that are searched: the states, and perhaps the controls after them.
    variables: Range<usize>,
    controls: &'a [Interval],
    /// What a typical player pays.
    usual: f64,
    tolerance: f64,
}

/// On one side of `region`, the parts of ever wider boxes around it that lie beyond the box before. They end at `limits`.
fn shells(region: &[Interval], limits: &[Interval], axis: usize, is_above: bool) -> Vec<Vec<Interval>> {
    let mut found = Vec::new();
    let mut inner = region.to_vec();
    while inner != limits {
        let doubled = inner
            .iter()
            .zip(limits)
            .map(|(range, &limit)| range.widened(range.width() / 2.0).cut(limit));
        let outer: Vec<Interval> = doubled.collect();
        if outer == inner {
            break;
        }
        let mut part = outer.clone();
        part[axis] = match is_above {
            true => Interval::new(inner[axis].high, outer[axis].high),
            false => Interval::new(outer[axis].low, inner[axis].low),
        };
        found.push(part);
        inner = outer;
    }
    found
}

impl Offer<'_> {
    /// The places in `shells`, from the nearest on, where the cost is lower than usual and than in any shell before.
    fn records(&self, shells: &[Vec<Interval>]) -> Vec<Vec<f64>> {
        let mut to_beat = self.usual;
        let mut places = Vec::new();
        for shell in shells {
            let mut inputs = ranges(self.scene, shell, self.controls);
            // No one is out there.
            inputs[DENSITY] = Interval::point(self.scene.density.as_ref().map_or(0.0, |density| density.floor));
            let splits = SPLITS * self.variables.len();
            if let Some(record) = lowest(self.cost, inputs, &self.variables, to_beat - self.tolerance, splits) {
                to_beat = record.value;
                places.push(record.point);
            }
        }
        places
    }
}

fn median(mut numbers: Vec<f64>) -> f64 {
    let middle = numbers.len() / 2;
    *numbers.select_nth_unstable_by(middle, f64::total_cmp).1
}

/// Whether a term of `cost` reads both a state and a control, as a harvest does. Resting would not show what it offers.
fn joins_states_to_controls(symbols: &Symbols, cost: Expr) -> bool {
    terms(cost, &symbols.controls).iter().any(|term| {
        let inputs = (term.factor * term.core).inputs();
        degree(term.core, &symbols.controls) != Some(0) && inputs.iter().any(|input| symbols.states.contains(input))
    })
}

/// Where to look, and with which controls.
pub(crate) struct Horizon<'a> {
    /// What is covered anyway.
    pub(crate) region: &'a [Interval],
    pub(crate) limits: &'a [Interval],
    /// Each control's range.
    pub(crate) controls: &'a [Interval],
}

/// The region, grown to hold each place beyond it that offers the players of `own` something new. Costs are of this `size`.
pub(crate) fn cover(
    trial: &Trial,
    symbols: &Symbols,
    own: &Played,
    horizon: &Horizon,
    size: f64,
) -> Result<Vec<Interval>> {
    let Trial { rules, flow, .. } = *trial;
    let equations = &symbols.at.equations;
    let graph = equations.running_cost.graph();
    let running_cost = graph.compile(&[equations.running_cost]);
    let terminal_cost = graph.compile(&[equations.terminal_cost]);
    let rest: Vec<Interval> = rules.rest(1).into_iter().map(Interval::point).collect();
    let is_joined = joins_states_to_controls(symbols, equations.running_cost);

    let mut offers = vec![Offer {
        cost: &terminal_cost,
        scene: &flow.end,
        variables: symbols.states.clone(),
        controls: &rest,
        usual: median(rules.terminal_cost.at(&flow.end, own.at(flow.stages.len()), &[])),
        tolerance: SHALLOW * size,
    }];
    for (stage, turn) in flow.stages.iter().zip(&own.turns) {
        let paid = |controls: &[f64]| median(rules.running_cost(&stage.middle, &turn.states, controls));
        let resting = Offer {
            cost: &running_cost,
            scene: &stage.middle,
            variables: symbols.states.clone(),
            controls: &rest,
            usual: paid(&rules.rest(trial.players)),
            tolerance: SHALLOW * size / flow.end.time,
        };
        if is_joined {
            let variables = symbols.states.start..symbols.controls.end;
            offers.push(Offer {
                variables,
                controls: horizon.controls,
                usual: paid(&turn.controls),
                ..resting
            });
        }
        offers.push(resting);
    }

    let mut region = horizon.region.to_vec();
    for axis in 0..region.len() {
        for is_above in [false, true] {
            trial.observer.go_on()?;
            let shells = shells(horizon.region, horizon.limits, axis, is_above);
            for place in offers.iter().flat_map(|offer| offer.records(&shells)) {
                for (range, state) in region.iter_mut().zip(place) {
                    *range = range.hull(Interval::point(state));
                }
            }
        }
    }
    Ok(region)
}
