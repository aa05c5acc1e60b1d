//! The best of all responses with one or two states, by dynamic programming on a grid.
//!
//! The grid covers all that a player could profitably [`reach`](crate::reach), and is fine only in some [`zones`].
//! Scouting sweeps with [`hope`]ful costs find where else it must be fine. Then a true [`sweep`] gives the saving.

mod hope;
mod sweep;
mod zones;

use mfg_core::Result;
use mfg_formula::Graph;
use mfg_formula::analysis::Interval;

use crate::flow::FLOOR;
use crate::play::{Played, Trial};
use crate::reach::{Reach, hulls};
use crate::response::{Basis, Finding, Span};
use crate::rules::{Formulas, Scene};
use crate::search::{Landscape, Search};
use crate::surface::Axis;
use crate::symbols::Symbols;
use sweep::{Plan, Sweep};
use zones::{Fineness, Track, Zones};

const MOST_SCOUTINGS: usize = 5;

/// Players who show where a response goes.
const WALKERS: usize = 512;

/// A response that comes within this share of the region's width of its edge may want to go further.
const EDGE: f64 = 0.05;

/// That edge then moves out by this many times the region's width.
const WIDENING: f64 = 3.0;

/// A response relies on the floor under the density if this share of its players comes within `FLOOR_MARGIN` times of it.
const FLOOR_SHARE: f64 = 0.01;
const FLOOR_MARGIN: f64 = 3.0;

/// A player gains from an emptier place if her cost falls by this share of one plus its size.
const FLOOR_GAIN: f64 = 1e-3;

/// Which edges of one state's region a response comes near.
#[derive(Clone, Copy, Default)]
struct EdgesMet {
    low: bool,
    high: bool,
}

/// What is kept from one resolution to the next.
pub(crate) struct GridSearch {
    zones: Zones,
    limits: Vec<Interval>,
    search: Search,
    size: f64,
}

fn fineness(trial: &Trial) -> Fineness {
    let steps = trial.flow.stages.len() as f64;
    match trial.rules.dimension() {
        1 => Fineness {
            cells: 2.0 * steps,
            growth: 0.7 / steps.sqrt(),
        },
        _ => Fineness {
            cells: 0.8 * steps,
            growth: 1.7 / steps.sqrt(),
        },
    }
}

impl GridSearch {
    /// Scouts the game, where costs are of this `size` and the judged control plays as in `own`.
    pub(crate) fn new(trial: &Trial, own: &Played, size: f64) -> Result<Self> {
        let problem = trial.rules.problem;
        let graph = Graph::new();
        let symbols = Symbols::new(&graph, problem);
        let mut reach = Reach::new(trial, own)?;
        // In a convex game, a response that keeps off the grid's edge is the best anywhere.
        if !symbols.is_convex(trial.flow) {
            reach.cover_offers(trial, &symbols, own, size)?;
        }
        let Reach {
            region, limits, sizes, ..
        } = reach;
        let landscape = Landscape::of(&symbols, trial.flow);
        let mut search = Search::new(trial, &sizes, landscape);
        if landscape == Landscape::Rugged {
            search.cover_blind_spots(trial, own, size);
        }
        let domains = problem
            .setup()
            .states
            .iter()
            .map(|state| state.domain.map(Interval::around))
            .collect();
        let zones = Zones {
            tracks: vec![Track::new(trial, own, &region)],
            region,
            domains,
        };
        let mut found = Self {
            zones,
            limits,
            search,
            size,
        };
        let walkers = Trial {
            players: WALKERS,
            ..*trial
        };
        for _ in 0..MOST_SCOUTINGS {
            let response = Sweep::new(trial, own, &found.plan(trial, true))?.play(&walkers)?;
            let has_widened = found.widen(&response);
            let is_new = found.note(&walkers, &response);
            if !is_new && !has_widened {
                break;
            }
        }
        Ok(found)
    }

    fn plan(&self, trial: &Trial, is_hopeful: bool) -> Plan<'_> {
        Plan {
            zones: &self.zones,
            fineness: fineness(trial),
            search: &self.search,
            size: self.size,
            is_hopeful,
        }
    }

    /// Makes later grids fine where `response` goes. Returns whether they were not.
    fn note(&mut self, walkers: &Trial, response: &Played) -> bool {
        let track = Track::new(walkers, response, &self.zones.region);
        let is_new = !self.zones.resolve(&track, fineness(walkers));
        if is_new {
            self.zones.tracks.push(track);
        }
        is_new
    }

    /// For each state, the edges that `response` comes near.
    fn edges_met(&self, response: &Played) -> Vec<EdgesMet> {
        let region = &self.zones.region;
        let mut met = vec![EdgesMet::default(); region.len()];
        for turn in &response.turns {
            for (axis, visited) in hulls(&turn.arrivals, WALKERS).enumerate() {
                let inner = region[axis].widened(-EDGE * region[axis].width());
                met[axis].low |= visited.low < inner.low;
                met[axis].high |= visited.high > inner.high;
            }
        }
        met
    }

    /// The region with each edge moved out that `response` comes near, as far as the limits allow.
    fn wider_region(&self, response: &Played) -> Vec<Interval> {
        let wider = |(axis, met): (usize, EdgesMet)| {
            let region = self.zones.region[axis];
            let more = |is_met: bool| WIDENING * region.width() * f64::from(is_met);
            Interval::new(region.low - more(met.low), region.high + more(met.high)).cut(self.limits[axis])
        };
        self.edges_met(response).into_iter().enumerate().map(wider).collect()
    }

    /// Makes room for `response`. Returns whether there was too little.
    fn widen(&mut self, response: &Played) -> bool {
        let wider = self.wider_region(response);
        std::mem::replace(&mut self.zones.region, wider) != self.zones.region
    }

    /// What the players of `own` would save by the best response.
    pub(crate) fn respond(&mut self, trial: &Trial, own: &Played) -> Result<Finding> {
        let sweep = Sweep::new(trial, own, &self.plan(trial, false))?;
        let saving = sweep.regret(trial, own)?;
        let walkers = Trial {
            players: WALKERS,
            ..*trial
        };
        let response = sweep.play(&walkers)?;

        let middle = trial.flow.moments_at(trial.flow.end.time / 2.0);
        let axes = sweep.middle_grid().0.iter().zip(&self.zones.region).zip(middle.means);
        let span = |((axis, region), mean): ((&Axis, &Interval), f64)| Span {
            low: region.low,
            high: region.high,
            nodes: axis.0.len(),
            gap: axis.gap_at(mean),
        };
        let spans = axes.map(span).collect();
        let work = (sweep.nodes() * self.search.effort()) as f64;
        let is_hemmed_in = self.edges_met(&response).iter().any(|met| met.low || met.high);
        let is_global = self.search.is_thorough && !is_hemmed_in && !relies_on_the_floor(&walkers, &response);
        let basis = Basis::Grid(spans);
        if is_hemmed_in && self.wider_region(&response) == self.zones.region {
            // The cost may have no lower bound. The grid's values then mean nothing, but a response that is played does.
            let saving = own.saving(&sweep.play(trial)?).at_least_zero();
            return Ok(Finding {
                saving,
                unseen: 0.0,
                basis: Basis::Runaway,
                is_global: false,
                work,
            });
        }
        self.widen(&response);
        self.note(&walkers, &response);
        Ok(Finding {
            saving,
            unseen: 0.0,
            basis,
            is_global,
            work,
        })
    }
}

/// Whether `response` seeks out places that are too empty for their density to be known, and would gain if they were emptier.
fn relies_on_the_floor(walkers: &Trial, response: &Played) -> bool {
    let Trial { rules, flow, .. } = *walkers;
    let mut steps = flow.stages.iter().zip(&response.turns);
    steps.any(|(stage, turn)| gains_below_the_floor(&rules.rates, &stage.start, &turn.states, &turn.controls))
        || gains_below_the_floor(&rules.terminal_cost, &flow.end, response.at(flow.stages.len()), &[])
}

/// The same at one moment, for the cost that is the last of `formulas`.
fn gains_below_the_floor(formulas: &Formulas, scene: &Scene, states: &[f64], controls: &[f64]) -> bool {
    let Some(density) = &scene.density else { return false };
    let costs = |densities: &[f64]| {
        let mut values = formulas.with_density(scene, states, controls, densities);
        values.split_off(values.len() - WALKERS)
    };
    let densities = scene.density_at(states);
    let emptier: Vec<f64> = densities.iter().map(|density| density * FLOOR).collect();
    let now = costs(&densities);
    let then = costs(&emptier);
    let gains = |&walker: &usize| {
        let is_on_the_floor = densities[walker] < FLOOR_MARGIN * density.floor;
        is_on_the_floor && now[walker] - then[walker] > FLOOR_GAIN * (1.0 + now[walker].abs())
    };
    (0..WALKERS).filter(gains).count() as f64 > FLOOR_SHARE * WALKERS as f64
}
