//! Gradient projection on routes (Jayakrishnan et al., 1994).
//!
//! Each iteration adds each trip's cheapest route s, and moves vehicles to it from every dearer route r by a Newton step:
//!
//! ```text
//! moved = min(vehicles on r, (cost of r − cost of s) / Σ slope of a link)
//! ```
//!
//! The sum is over the links of just one of the two routes.

use mfg_core::{Iteration, Observer, Pacing, Result, StopReason, StopRule};

use super::assignment::Assignment;
use super::certificate::AssignmentCertificate;
use super::game::StaticRouting;
use super::route::Route;
use crate::oversight::{Line, Oversight};
use crate::routing::network::{Link, Trip};
use crate::routing::roadmap::Tree;
use crate::solution::rounding;

/// Balancing known routes is far cheaper than searching for new ones.
const BALANCINGS_PER_SEARCH: usize = 6;

/// A run has converged when its exploitability is this share of the mean cost, and this share of the stake.
/// The second holds where a cost that no one can avoid dwarfs the rest.
const CONVERGED_GAP: f64 = 1e-10;
const CONVERGED_SHARE: f64 = 1e-6;

/// The trips between two checks for a cancel: well under a second's work in a large city.
const TRIPS_PER_CHECK: usize = 1024;

/// A search visits every state. By default a run may visit this many, within these bounds on its searches.
const MOST_VISITS: f64 = 2e8;
const FEWEST_SEARCHES: f64 = 50.0;
const MOST_SEARCHES: f64 = 2000.0;

/// The searches without progress after which a run has stalled.
const PATIENCE: usize = 50;

/// A move may leave the cheaper route the dearer, by at most this share of the difference that it set out to close.
const MOST_OVERSHOOT: f64 = 0.5;

impl StaticRouting {
    /// Finds the equilibrium. By default it stops at a relative gap of 1e-10 or less.
    pub fn solve(&self, stop: StopRule, observer: &mut dyn Observer) -> Result<Assignment> {
        let oversight = Oversight::new(observer);
        let mut search = Projection::new(self, oversight.line())?;
        let searches = (MOST_VISITS / self.map.states() as f64).clamp(FEWEST_SEARCHES, MOST_SEARCHES);
        let mut pacing = Pacing::up_to(searches as usize);
        pacing.patience = PATIENCE;
        pacing.always_best = true;
        let run = oversight.drive(&mut search, pacing, stop)?;
        let flows = self.flows(&search.routes);
        // A cancelled run has no time for one more search of every route.
        let certificate = match search.kept_certificate {
            Some(certificate) if run.stop == StopReason::Cancelled => certificate,
            _ => self.certify(&flows)?,
        };
        Ok(Assignment {
            flows,
            certificate,
            run,
            empty_road_cost: search.empty_road_cost,
        })
    }
}

pub(super) struct Projection<'a> {
    game: &'a StaticRouting,
    /// For each trip.
    pub(super) routes: Vec<Vec<Route>>,
    /// The routes of the best iterate.
    kept: Vec<Vec<Route>>,
    /// Whether a route stays when its last vehicle has left.
    pub(super) keeps_unused: bool,
    /// By link.
    flows: Vec<f64>,
    costs: Vec<f64>,
    /// By destination, as of the last survey.
    trees: Vec<Tree>,
    /// The exploitability at which the run has converged.
    target: f64,
    pub(super) empty_road_cost: f64,
    /// Of the routes last measured, and of those kept.
    certificate: Option<AssignmentCertificate>,
    kept_certificate: Option<AssignmentCertificate>,
    line: Line<'a>,
}

impl<'a> Projection<'a> {
    /// Starts with every trip on its cheapest route on empty roads.
    pub(super) fn new(game: &'a StaticRouting, line: Line<'a>) -> Result<Self> {
        let map = &game.map;
        let flows = vec![0.0; map.network.links.len()];
        let trees = game.trees(&flows, line)?;
        let empty_road_cost = game.least_cost(&trees);
        let first = |trip: &Trip| {
            vec![Route {
                links: trees[map.slot(trip.destination)].route(&map.network, trip.origin),
                vehicles: trip.vehicles,
            }]
        };
        let routes = map.trips.iter().map(first).collect();
        let mut search = Self {
            game,
            routes,
            kept: Vec::new(),
            keeps_unused: false,
            flows,
            costs: Vec::new(),
            trees,
            target: 0.0,
            empty_road_cost,
            certificate: None,
            kept_certificate: None,
            line,
        };
        search.survey()?;
        Ok(search)
    }

    /// Sums the flows afresh, so that rounding does not build up, and finds the cheapest routes under them.
    fn survey(&mut self) -> Result<()> {
        self.flows.fill(0.0);
        for route in self.routes.iter().flatten() {
            route.add_to(route.vehicles, &mut self.flows);
        }
        self.costs = self.game.map.network.costs(&self.flows);
        self.trees = self.game.trees(&self.flows, self.line)?;
        Ok(())
    }

    fn add_cheapest_routes(&mut self) {
        let map = &self.game.map;
        for (trip, routes) in map.trips.iter().zip(&mut self.routes) {
            routes.retain(|route| self.keeps_unused || route.vehicles > 0.0);
            let links = self.trees[map.slot(trip.destination)].route(&map.network, trip.origin);
            if routes.iter().all(|route| route.links != links) {
                routes.push(Route { links, vehicles: 0.0 });
            }
        }
    }

    /// Moves vehicles from each of a trip's routes to its cheapest one.
    fn balance(&mut self, trip: usize) {
        let links = &self.game.map.network.links;
        let routes = &mut self.routes[trip];
        let cost = |index: usize| routes[index].cost(&self.costs);
        let Some(best) = (0..routes.len()).min_by(|&a, &b| cost(a).total_cmp(&cost(b))) else {
            return;
        };
        routes.swap(0, best);
        let Some((cheapest, others)) = routes.split_first_mut() else {
            return;
        };
        for route in others.iter_mut().filter(|route| route.vehicles > 0.0) {
            let excess = route.cost(&self.costs) - cheapest.cost(&self.costs);
            if excess <= 0.0 {
                continue;
            }
            let changes = Change::between(route, cheapest);
            let moved = newton_step(links, &self.flows, &changes, excess, route.vehicles);
            route.vehicles -= moved;
            cheapest.vehicles += moved;
            for Change { link, sign } in changes {
                self.flows[link] += sign * moved;
                self.costs[link] = links[link].cost(self.flows[link]);
            }
        }
    }
}

/// A link that loses (`sign` is -1) or gains (1) the vehicles that change routes.
struct Change {
    link: usize,
    sign: f64,
}

impl Change {
    fn between(from: &Route, to: &Route) -> Vec<Self> {
        let mut changes = Vec::with_capacity(from.links.len() + to.links.len());
        changes.extend(from.links_outside(to).map(|link| Self { link, sign: -1.0 }));
        changes.extend(to.links_outside(from).map(|link| Self { link, sign: 1.0 }));
        changes
    }
}

/// How many of a route's `vehicles` should move to one that is cheaper by `excess`.
fn newton_step(links: &[Link], flows: &[f64], changes: &[Change], excess: f64, vehicles: f64) -> f64 {
    let slope: f64 = changes
        .iter()
        .map(|&Change { link, .. }| links[link].slope(flows[link]))
        .sum();
    let overshoot = |moved: f64| -> f64 {
        changes
            .iter()
            .map(|&Change { link, sign }| sign * links[link].cost(flows[link] + sign * moved))
            .sum()
    };
    let mut moved = vehicles.min(excess / slope);
    // An empty link's slope hides how steep it gets, so the Newton step can overshoot.
    while moved > 0.0 && overshoot(moved) > MOST_OVERSHOOT * excess {
        moved *= 0.5;
    }
    moved
}

impl Iteration for Projection<'_> {
    fn step(&mut self) -> Result<()> {
        self.add_cheapest_routes();
        let choosing: Vec<usize> = (0..self.routes.len())
            .filter(|&trip| self.routes[trip].len() > 1)
            .collect();
        for _ in 0..BALANCINGS_PER_SEARCH {
            for trips in choosing.chunks(TRIPS_PER_CHECK) {
                self.line.check()?;
                for &trip in trips {
                    self.balance(trip);
                }
            }
        }
        self.survey()
    }

    fn measure(&mut self) -> Result<f64> {
        let certificate = self.game.measure(&self.trees, self.flows.clone());
        let AssignmentCertificate {
            value, exploitability, ..
        } = certificate;
        let stake = certificate.stake(self.empty_road_cost);
        self.target = (-CONVERGED_GAP * value)
            .min(CONVERGED_SHARE * stake)
            .max(rounding(value));
        self.certificate = Some(certificate);
        Ok(exploitability)
    }

    fn keep(&mut self) {
        self.kept.clone_from(&self.routes);
        self.kept_certificate = self.certificate.take();
    }

    fn restore(&mut self) {
        std::mem::swap(&mut self.routes, &mut self.kept);
    }

    fn target(&self) -> f64 {
        self.target
    }
}
