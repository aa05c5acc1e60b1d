//! The static routing game, and its cheapest routes under given flows.

use mfg_core::Result;
use rayon::prelude::*;

use super::route::Route;
use crate::oversight::Line;
use crate::routing::network::{Network, Trip};
use crate::routing::roadmap::{Roadmap, Tree};

/// The searches between two checks for a cancel: well under a second's work in a large city.
const TREES_PER_CHECK: usize = 64;

/// The static routing game. A link's load is its whole flow.
#[derive(Debug, Clone)]
pub struct StaticRouting {
    pub(super) map: Roadmap,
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

    /// The numbers of destinations and of links: the shape of [`Assignment::flows`](crate::routing::Assignment::flows).
    pub fn shape(&self) -> [usize; 2] {
        [self.map.destinations.len(), self.map.network.links.len()]
    }

    /// The game in which each driver also pays for the delay caused to others.
    /// Its equilibrium is this game's social optimum, and its exploitability bounds the distance from that.
    #[must_use]
    pub fn with_marginal_costs(&self) -> Self {
        let mut marginal = self.clone();
        for link in &mut marginal.map.network.links {
            link.b *= 1.0 + link.power;
        }
        marginal
    }

    /// The vehicles on each trip's `routes`, by destination and link.
    pub(super) fn flows(&self, routes: &[Vec<Route>]) -> Vec<f64> {
        let [destinations, links] = self.shape();
        let mut flows = vec![0.0; destinations * links];
        for (trip, routes) in self.map.trips.iter().zip(routes) {
            let to_destination = &mut flows[self.map.slot(trip.destination) * links..];
            for route in routes {
                route.add_to(route.vehicles, to_destination);
            }
        }
        flows
    }

    /// The cheapest routes to each destination under `link_flows`.
    pub(super) fn trees(&self, link_flows: &[f64], line: Line) -> Result<Vec<Tree>> {
        let costs = self.map.network.costs(link_flows);
        let tree = |&destination: &usize| self.map.tree(destination, &costs);
        let mut trees = Vec::new();
        for destinations in self.map.destinations.chunks(TREES_PER_CHECK) {
            line.check_with_grace()?;
            trees.par_extend(destinations.par_iter().map(tree));
        }
        Ok(trees)
    }

    /// The mean cost of the cheapest routes.
    pub(super) fn least_cost(&self, trees: &[Tree]) -> f64 {
        self.map
            .mean_over_trips(|trip| trees[self.map.slot(trip.destination)].costs[trip.origin])
    }
}
