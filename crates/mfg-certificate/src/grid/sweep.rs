//! Dynamic programming from the last step to the first: V_n(x) = E[min over a of (cost of the move + V_{n+1}(arrival))].

use mfg_core::Result;
use mfg_core::continuous::batch::gather;
use mfg_formula::analysis::Interval;

use super::hope::Hope;
use super::zones::{Fineness, Zones};
use crate::estimate::Estimate;
use crate::play::{Played, Trial};
use crate::rules::{Rules, Scene, Stage, advanced};
use crate::search::{Best, Search, Task};
use crate::surface::{Grid, Surface};

/// A move is searched to this share of the costs' size, spread over the duration.
const PRECISION: f64 = 1e-6;

/// Wells shallower than this share of the costs' size are not sought between the nodes.
const SHALLOW: f64 = 1e-3;

/// A value is cut off at this many times the costs' size above the players' own values. A cut can only
/// raise the exploitability, and it keeps a steep cost far away from leaking in through the wide cells there.
const CEILING: f64 = 1e4;

/// One step of the best response.
struct Layer {
    /// The cost still to come, before the step's shake.
    value: Surface,
    /// The best controls at its nodes, after the shake.
    controls: Vec<f64>,
}

/// The best response on a grid.
pub(super) struct Sweep<'a> {
    rules: &'a Rules<'a>,
    stages: &'a [Stage],
    end: &'a Scene,
    search: &'a Search,
    size: f64,
    /// The last step first.
    layers: Vec<Layer>,
    /// The terminal cost, if a hopeful one takes the place of the formula.
    hopeful_end: Option<Surface>,
}

/// How a sweep is to be made.
pub(super) struct Plan<'a> {
    pub(super) zones: &'a Zones,
    pub(super) fineness: Fineness,
    pub(super) search: &'a Search,
    /// The size of costs.
    pub(super) size: f64,
    pub(super) is_hopeful: bool,
}

/// Gives each node at which the game is undefined the highest value beside it, so that going there gains nothing.
fn fill_gaps(grid: &Grid, values: &mut [f64]) {
    let mut gaps: Vec<usize> = (0..values.len()).filter(|&node| !values[node].is_finite()).collect();
    while !gaps.is_empty() && gaps.len() < values.len() {
        let highest = |&node: &usize| {
            let beside = (0..grid.0.len())
                .flat_map(|axis| grid.neighbours(node, axis))
                .map(|other| values[other]);
            beside.filter(|value| value.is_finite()).fold(f64::NAN, f64::max)
        };
        let filled: Vec<f64> = gaps.iter().map(highest).collect();
        for (&node, value) in gaps.iter().zip(filled) {
            values[node] = value;
        }
        gaps.retain(|&node| values[node].is_nan());
    }
}

impl<'a> Sweep<'a> {
    /// The response among the flow of `trial`, whose players play as in `own`.
    pub(super) fn new(trial: &Trial<'a>, own: &Played, plan: &Plan<'a>) -> Result<Self> {
        let Trial { rules, flow, .. } = *trial;
        let Plan {
            zones,
            fineness,
            search,
            size,
            is_hopeful,
        } = *plan;
        let mut sweep = Self {
            rules,
            stages: &flow.stages,
            end: &flow.end,
            search,
            size,
            layers: Vec::new(),
            hopeful_end: None,
        };
        let [running_hope, terminal_hope] = Hope::both(rules, SHALLOW * size);
        if is_hopeful {
            let grid = zones.grid(flow.end.time, fineness);
            let costs = rules.terminal_cost.at(&flow.end, &grid.nodes(), &[]);
            let values = advanced(&costs, &terminal_hope.gains(&flow.end, &grid, &costs), -1.0);
            sweep.hopeful_end = Some(sweep.tamed(grid, values, own.at(flow.stages.len())));
        }
        for (step, stage) in flow.stages.iter().enumerate().rev() {
            trial.observer.go_on()?;
            let grid = zones.grid(stage.start.time, fineness);
            let nodes = grid.nodes();
            let rest = rules.rest(grid.size());
            let starts = sweep
                .layers
                .last()
                .map_or_else(|| rest.clone(), |later| later.controls_near(&nodes));
            let Best { controls, mut values } = sweep.with_task(step, &nodes, |task| search.globally(task, &starts));
            if is_hopeful {
                let costs = rules.running_cost(&stage.middle, &nodes, &rest);
                values = advanced(&values, &running_hope.gains(&stage.middle, &grid, &costs), -stage.dt);
            }
            let value = sweep.shaken(stage, sweep.tamed(grid, values, own.at(step)), &nodes);
            sweep.layers.push(Layer { value, controls });
        }
        Ok(sweep)
    }

    /// The surface of `values`, with no gaps and nothing far above what players at `states` have.
    fn tamed(&self, grid: Grid, mut values: Vec<f64>, states: &[f64]) -> Surface {
        let met = grid.nearest(states).into_iter().map(|node| values[node]);
        let usual = Interval::around(met.filter(|value| value.is_finite()));
        let ceiling = usual.high + CEILING * (usual.width() + self.size);
        fill_gaps(&grid, &mut values);
        for value in &mut values {
            *value = value.min(ceiling);
        }
        Surface::new(grid, &values)
    }

    /// The mean of `surface` over the stage's shake, by Gauss and Hermite's three points along each noisy axis.
    fn shaken(&self, stage: &Stage, mut surface: Surface, nodes: &[f64]) -> Surface {
        let count = self.rules.count(nodes);
        let volatilities = self.rules.volatility.at(&stage.before, nodes, &[]);
        for &axis in self.rules.problem.noisy_states() {
            let mut values = vec![0.0; count];
            for (shock, weight) in [(-1.0, 1.0 / 6.0), (0.0, 2.0 / 3.0), (1.0, 1.0 / 6.0)] {
                let mut points = nodes.to_vec();
                let entries = points[axis * count..][..count]
                    .iter_mut()
                    .zip(&volatilities[axis * count..]);
                for (point, volatility) in entries.filter(|(_, volatility)| volatility.is_finite()) {
                    *point += shock * volatility * (3.0 * stage.span).sqrt();
                }
                values = advanced(&values, &surface.at(&points), weight);
            }
            surface = Surface::new(surface.grid, &values);
        }
        surface
    }

    fn layer(&self, step: usize) -> Option<&Layer> {
        (self.stages.len() - 1).checked_sub(step).map(|back| &self.layers[back])
    }

    /// The cost of the move of `step` and of the best play after it.
    fn outlook(&self, step: usize, states: &[f64], controls: &[f64]) -> Vec<f64> {
        let moved = self.rules.make_move(&self.stages[step], states, controls);
        let next_value = self.layer(step + 1).map(|layer| &layer.value);
        let later = match next_value.or(self.hopeful_end.as_ref()) {
            Some(surface) => surface.at(&moved.states),
            None => self.rules.terminal_cost.at(self.end, &moved.states, &[]),
        };
        advanced(&moved.costs, &later, 1.0)
    }

    fn with_task(&self, step: usize, states: &[f64], work: impl FnOnce(Task) -> Best) -> Best {
        let objective = |states: &[f64], controls: &[f64]| self.outlook(step, states, controls);
        let tolerance = PRECISION * self.size / self.stages.len() as f64;
        work(Task {
            objective: &objective,
            context: states,
            tolerance,
        })
    }

    /// Lets the players of `trial` play the response.
    pub(super) fn play(&self, trial: &Trial) -> Result<Played> {
        trial.play(|step, states| {
            let starts = self.layers[self.stages.len() - 1 - step].controls_near(states);
            let best = self.with_task(step, states, |task| self.search.locally(task, &starts));
            Ok(best.controls)
        })
    }

    /// What the players of `own` lose: in each step, the outlook of their control less that of the best.
    /// The sum has the mean of their cost less the best value, and far less noise (Kakade and Langford, 2002).
    pub(super) fn regret(&self, trial: &Trial, own: &Played) -> Result<Estimate> {
        let mut regrets = vec![0.0; trial.players];
        for (step, turn) in own.turns.iter().enumerate() {
            trial.observer.go_on()?;
            let best = self.with_task(step, &turn.states, |task| self.search.globally(task, &turn.controls));
            let losses = advanced(&self.outlook(step, &turn.states, &turn.controls), &best.values, -1.0);
            regrets = advanced(&regrets, &losses, 1.0);
        }
        Ok(Estimate::of_pairs(&regrets))
    }

    /// The grid of the step halfway through.
    pub(super) fn middle_grid(&self) -> &Grid {
        &self.layers[self.layers.len() / 2].value.grid
    }

    /// The number of nodes in all steps.
    pub(super) fn nodes(&self) -> usize {
        self.layers.iter().map(|layer| layer.value.grid.size()).sum()
    }
}

impl Layer {
    fn controls_near(&self, states: &[f64]) -> Vec<f64> {
        gather(&self.controls, self.value.grid.size(), &self.value.grid.nearest(states))
    }
}
