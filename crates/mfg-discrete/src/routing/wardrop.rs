//! Routing without time: at Wardrop's equilibrium every route in use is a cheapest one.
//!
//! The method is gradient projection on routes (Jayakrishnan et al., 1994): add each trip's cheapest
//! route, then move vehicles to it from the dearer ones by Newton steps.

use mfg_core::discrete::Stepwise;
use mfg_core::{Claim, Error, Iteration, Observer, Pacing, Result, Run, StopReason, StopRule, Verdict};
use rayon::prelude::*;

use super::roadmap::{Roadmap, Tree};
use super::route_game::RouteGame;
use super::{Link, Network, Trip};
use crate::oversight::{Line, Oversight};
use crate::solution::{Solution, rounding};

/// Balancing known routes is far cheaper than searching for new ones.
const BALANCINGS_PER_SEARCH: usize = 6;

/// The searches for routes that come before another solver chooses among them.
const SEARCHES_FOR_ROUTES: usize = 20;

/// A run has converged when its exploitability is this share of the mean cost, and this share of the stake.
/// The second holds where a cost that no one can avoid dwarfs the rest.
const CONVERGED_GAP: f64 = 1e-10;
const CONVERGED_SHARE: f64 = 1e-6;

/// The searches and the trips between two checks for a cancel: well under a second's work in a large city.
const TREES_PER_CHECK: usize = 64;
const TRIPS_PER_CHECK: usize = 1024;

/// The static routing game. A link's load is its whole flow.
#[derive(Debug, Clone)]
pub struct StaticRouting {
    pub(super) map: Roadmap,
}

/// How good an assignment of vehicles to links is.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct AssignmentCertificate {
    /// The vehicles on each link.
    pub link_flows: Vec<f64>,
    /// The mean time of a trip.
    pub travel_time: f64,
    /// Minus the mean of time and tolls.
    pub value: f64,
    /// What a driver saves on average by a cheapest route.
    pub exploitability: f64,
    /// The exploitability over the mean cost.
    pub relative_gap: f64,
}

/// The vehicles on each link, by destination.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Assignment {
    /// Indexed by `destination * links + link`, with the destinations in the order of their nodes.
    pub flows: Vec<f64>,
    /// How good it is.
    pub certificate: AssignmentCertificate,
    /// How the run went.
    pub run: Run,
    /// The mean cost of the cheapest routes on empty roads.
    empty_road_cost: f64,
}

impl Assignment {
    /// The exploitability against what is at stake: what traffic and detours add to the cheapest trip on empty roads.
    /// A cost that every route has does not change that. With marginal costs, the exploitability is the optimality gap.
    pub fn verdict(&self) -> Verdict {
        let AssignmentCertificate {
            value, exploitability, ..
        } = self.certificate;
        Verdict::new(Claim::Exact, value, exploitability, stake(value, self.empty_road_cost))
    }
}

fn stake(value: f64, empty_road_cost: f64) -> f64 {
    (-value - empty_road_cost).max(0.0)
}

#[derive(Debug, Clone)]
pub(super) struct Route {
    pub(super) links: Vec<u32>,
    pub(super) vehicles: f64,
}

fn cost(link: &Link, flow: f64) -> f64 {
    link.time(flow) + link.toll
}

impl StaticRouting {
    /// The game of these trips, whose departure times play no part.
    pub fn new(network: Network, trips: Vec<Trip>) -> Result<Self> {
        Ok(Self {
            map: Roadmap::new(network, trips)?,
        })
    }

    /// The roads.
    pub fn network(&self) -> &Network {
        &self.map.network
    }

    /// The trips that have vehicles.
    pub fn trips(&self) -> &[Trip] {
        &self.map.trips
    }

    /// The numbers of destinations and of links: the shape of [`Assignment::flows`].
    pub fn shape(&self) -> [usize; 2] {
        [self.map.destinations.len(), self.map.network.links.len()]
    }

    /// The game in which each driver also pays for the delay caused to others.
    /// Its equilibrium is this game's social optimum, and its exploitability bounds the distance from that.
    #[must_use]
    pub fn with_marginal_costs(&self) -> Self {
        let mut marginal = self.clone();
        marginal
            .map
            .network
            .links
            .iter_mut()
            .for_each(|link| link.b *= 1.0 + link.power);
        marginal
    }

    /// Finds the equilibrium. By default it stops at a relative gap of 1e-10 or less.
    pub fn solve(&self, stop: StopRule, observer: &mut dyn Observer) -> Result<Assignment> {
        let oversight = Oversight::new(observer);
        let mut search = Projection::new(self, oversight.line())?;
        let mut pacing = Pacing::up_to((2e8 / self.map.free_times.len() as f64).clamp(50.0, 2000.0) as usize);
        (pacing.patience, pacing.always_best) = (50, true);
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

    /// Runs any discrete solver on the choice among the routes that [`solve`](Self::solve) ever tries.
    /// The certificate is still that of the whole network.
    pub fn solve_by(&self, solver: impl FnOnce(&dyn Stepwise) -> Result<Solution>) -> Result<Assignment> {
        self.solve_with(&mut (), |routes, _| solver(routes))
    }

    /// [`solve_by`](Self::solve_by) under an `observer`, which can cancel the search for routes and is then handed to the solver.
    pub fn solve_with(
        &self,
        observer: &mut dyn Observer,
        solver: impl FnOnce(&dyn Stepwise, &mut dyn Observer) -> Result<Solution>,
    ) -> Result<Assignment> {
        let oversight = Oversight::new(observer);
        let mut search = Projection::new(self, oversight.line())?;
        search.keeps_unused = true;
        // Only a cancel fails a step, and it leaves every trip's vehicles on its routes.
        let is_cancelled = (0..SEARCHES_FOR_ROUTES).try_for_each(|_| search.step()).is_err();
        let Projection {
            mut routes,
            empty_road_cost,
            ..
        } = search;
        let mut run = Run::direct();
        if is_cancelled {
            run.stop = StopReason::Cancelled;
        } else {
            let solution = solver(&RouteGame::new(self, &routes), observer)?;
            for (index, (routes, trip)) in routes.iter_mut().zip(&self.map.trips).enumerate() {
                routes
                    .iter_mut()
                    .zip(solution.policy.choices(0, index))
                    .for_each(|(route, chance)| route.vehicles = chance * trip.vehicles);
            }
            run = solution.run;
        }
        let flows = self.flows(&routes);
        Ok(Assignment {
            certificate: self.certify(&flows)?,
            flows,
            run,
            empty_road_cost,
        })
    }

    /// The vehicles on each trip's `routes`, laid out as in [`Assignment::flows`].
    fn flows(&self, routes: &[Vec<Route>]) -> Vec<f64> {
        let [destinations, links] = self.shape();
        let mut flows = vec![0.0; destinations * links];
        for (trip, routes) in self.map.trips.iter().zip(routes) {
            routes
                .iter()
                .for_each(|route| route.add_to(route.vehicles, &mut flows[self.map.slot(trip.destination) * links..]));
        }
        flows
    }

    /// The certificate of `flows`, laid out as in [`Assignment::flows`]. It refuses flows that do not carry the trips.
    pub fn certify(&self, flows: &[f64]) -> Result<AssignmentCertificate> {
        let (map, [destinations, links]) = (&self.map, self.shape());
        Error::require(
            flows.len() == destinations * links,
            "flows",
            "one number for each destination and link",
        )?;
        let (mut link_flows, mut surplus) = (vec![0.0; links], vec![0.0; map.free_times.len()]);
        for trip in &map.trips {
            surplus[map.state(trip.origin, trip.destination)] += trip.vehicles;
            surplus[map.state(trip.destination, trip.destination)] -= trip.vehicles;
        }
        for (at, &flow) in flows.iter().enumerate().filter(|(_, flow)| **flow != 0.0) {
            let (slot, link) = (at / links, at % links);
            if !(flow > 0.0 && map.allows(link, slot)) {
                return Err(Error::InvalidGame(format!(
                    "link {} cannot carry a flow of {flow}",
                    link + 1
                )));
            }
            link_flows[link] += flow;
            surplus[map.network.links[link].from * destinations + slot] -= flow;
            surplus[map.network.links[link].to * destinations + slot] += flow;
        }
        if let Some(state) = surplus
            .iter()
            .position(|surplus| surplus.is_nan() || surplus.abs() > 1e-9 * map.vehicles)
        {
            return Err(Error::InvalidGame(format!(
                "vehicles appear or vanish at node `{}`",
                map.network.nodes[state / destinations].name
            )));
        }
        Ok(self.measure(&self.trees(&link_flows, Line::default())?, link_flows))
    }

    fn trees(&self, link_flows: &[f64], line: Line) -> Result<Vec<Tree>> {
        let costs: Vec<f64> = self
            .map
            .network
            .links
            .iter()
            .zip(link_flows)
            .map(|(link, &flow)| cost(link, flow))
            .collect();
        let mut trees = Vec::new();
        for destinations in self.map.destinations.chunks(TREES_PER_CHECK) {
            line.check_with_grace()?;
            trees.par_extend(
                destinations
                    .par_iter()
                    .map(|&destination| self.map.tree(destination, &costs)),
            );
        }
        Ok(trees)
    }

    /// The mean cost of the cheapest routes.
    fn least_cost(&self, trees: &[Tree]) -> f64 {
        self.map
            .mean_over_trips(|trip| trees[self.map.slot(trip.destination)].costs[trip.origin])
    }

    fn measure(&self, trees: &[Tree], link_flows: Vec<f64>) -> AssignmentCertificate {
        let map = &self.map;
        let used = || {
            map.network
                .links
                .iter()
                .zip(&link_flows)
                .filter(|(_, flow)| **flow > 0.0)
        };
        let mean =
            |of: fn(&Link, f64) -> f64| used().map(|(link, &flow)| flow * of(link, flow)).sum::<f64>() / map.vehicles;
        let least = self.least_cost(trees);
        let (travel_time, paid) = (mean(Link::time), mean(cost));
        let exploitability = if paid < least { 0.0 } else { paid - least };
        AssignmentCertificate {
            travel_time,
            value: -paid,
            exploitability,
            relative_gap: exploitability / paid.max(f64::MIN_POSITIVE),
            link_flows,
        }
    }
}

impl Route {
    pub(super) fn add_to(&self, vehicles: f64, link_flows: &mut [f64]) {
        self.links
            .iter()
            .for_each(|&link| link_flows[link as usize] += vehicles);
    }

    pub(super) fn cost(&self, link_costs: &[f64]) -> f64 {
        self.links.iter().map(|&link| link_costs[link as usize]).sum()
    }
}

struct Projection<'a> {
    game: &'a StaticRouting,
    /// For each trip.
    routes: Vec<Vec<Route>>,
    kept: Vec<Vec<Route>>,
    keeps_unused: bool,
    flows: Vec<f64>,
    costs: Vec<f64>,
    trees: Vec<Tree>,
    target: f64,
    empty_road_cost: f64,
    /// Of the routes last measured, and of those kept.
    certificate: Option<AssignmentCertificate>,
    kept_certificate: Option<AssignmentCertificate>,
    line: Line<'a>,
}

impl<'a> Projection<'a> {
    fn new(game: &'a StaticRouting, line: Line<'a>) -> Result<Self> {
        let (map, flows) = (&game.map, vec![0.0; game.shape()[1]]);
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
        self.routes
            .iter()
            .flatten()
            .for_each(|route| route.add_to(route.vehicles, &mut self.flows));
        self.costs = self
            .game
            .map
            .network
            .links
            .iter()
            .zip(&self.flows)
            .map(|(link, &flow)| cost(link, flow))
            .collect();
        self.trees = self.game.trees(&self.flows, self.line)?;
        Ok(())
    }

    fn balance(&mut self, trip: usize) {
        let (routes, links) = (&mut self.routes[trip], &self.game.map.network.links);
        let Some(best) =
            (0..routes.len()).min_by(|&a, &b| routes[a].cost(&self.costs).total_cmp(&routes[b].cost(&self.costs)))
        else {
            return;
        };
        routes.swap(0, best);
        let (cheapest, others) = routes.split_at_mut(1);
        for route in others.iter_mut().filter(|route| route.vehicles > 0.0) {
            let excess = route.cost(&self.costs) - cheapest[0].cost(&self.costs);
            if excess <= 0.0 {
                continue;
            }
            let only_in = |own: &Route, other: &Route, sign: f64| -> Vec<(usize, f64)> {
                own.links
                    .iter()
                    .filter(|link| !other.links.contains(link))
                    .map(|&link| (link as usize, sign))
                    .collect()
            };
            let changed = [only_in(route, &cheapest[0], -1.0), only_in(&cheapest[0], route, 1.0)].concat();
            let mut moved = route.vehicles.min(
                excess
                    / changed
                        .iter()
                        .map(|&(link, _)| links[link].slope(self.flows[link]))
                        .sum::<f64>(),
            );
            // An empty link's slope hides how steep it gets, so the Newton step can overshoot.
            let reversal = |moved: f64| {
                changed
                    .iter()
                    .map(|&(link, sign)| sign * cost(&links[link], self.flows[link] + sign * moved))
                    .sum::<f64>()
            };
            while moved > 0.0 && reversal(moved) > 0.5 * excess {
                moved *= 0.5;
            }
            (route.vehicles, cheapest[0].vehicles) = (route.vehicles - moved, cheapest[0].vehicles + moved);
            for (link, sign) in changed {
                self.flows[link] += sign * moved;
                self.costs[link] = cost(&links[link], self.flows[link]);
            }
        }
    }
}

impl Iteration for Projection<'_> {
    fn step(&mut self) -> Result<()> {
        let map = &self.game.map;
        for (trip, routes) in map.trips.iter().zip(&mut self.routes) {
            routes.retain(|route| self.keeps_unused || route.vehicles > 0.0);
            let links = self.trees[map.slot(trip.destination)].route(&map.network, trip.origin);
            if routes.iter().all(|route| route.links != links) {
                routes.push(Route { links, vehicles: 0.0 });
            }
        }
        let choosing: Vec<usize> = (0..self.routes.len())
            .filter(|&trip| self.routes[trip].len() > 1)
            .collect();
        for _ in 0..BALANCINGS_PER_SEARCH {
            for trips in choosing.chunks(TRIPS_PER_CHECK) {
                self.line.check()?;
                trips.iter().for_each(|&trip| self.balance(trip));
            }
        }
        self.survey()
    }

    fn measure(&mut self) -> Result<f64> {
        let certificate = self.game.measure(&self.trees, self.flows.clone());
        let AssignmentCertificate {
            value, exploitability, ..
        } = certificate;
        let stake = stake(value, self.empty_road_cost);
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
