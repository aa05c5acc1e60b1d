//! A checked network with its trips, indexed for finding routes.
//!
//! A destination's *slot* is its position among the destinations. A *state* is a node and a slot.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use mfg_core::{Error, Result};
use rayon::prelude::*;

use super::network::{Network, Trip};

/// The most of nodes times destinations times the most links out of a node.
const MOST_PAIRS: usize = 100_000_000;

/// The next link at the destination, and where no route leads to it.
const NO_LINK: usize = usize::MAX;

#[derive(Debug, Clone)]
pub(super) struct Roadmap {
    pub(super) network: Network,
    /// Those with vehicles.
    pub(super) trips: Vec<Trip>,
    pub(super) vehicles: f64,
    /// The nodes that trips go to, in rising order.
    pub(super) destinations: Vec<usize>,
    /// Each node's open links out, in file order.
    pub(super) exits: Vec<Vec<usize>>,
    /// Each node's open links in.
    entrances: Vec<Vec<usize>>,
    /// By state, the least free-flow time; infinite without a route.
    pub(super) free_times: Vec<f64>,
}

/// The cheapest routes to one destination, by node.
pub(super) struct Tree {
    pub(super) costs: Vec<f64>,
    next_links: Vec<usize>,
}

impl Tree {
    pub(super) fn route(&self, network: &Network, origin: usize) -> Vec<u32> {
        let next = |node: usize| Some(self.next_links[node]).filter(|&link| link != NO_LINK);
        std::iter::successors(next(origin), |&link| next(network.links[link].to))
            .map(|link| link as u32)
            .collect()
    }
}

impl Roadmap {
    pub(super) fn new(network: Network, mut trips: Vec<Trip>) -> Result<Self> {
        network.check(&trips)?;
        trips.retain(|trip| trip.vehicles > 0.0);
        let mut destinations: Vec<usize> = trips.iter().map(|trip| trip.destination).collect();
        destinations.sort_unstable();
        destinations.dedup();
        let mut exits = vec![Vec::new(); network.nodes.len()];
        let mut entrances = vec![Vec::new(); network.nodes.len()];
        for (index, link) in network.links.iter().enumerate().filter(|(_, link)| link.is_open()) {
            exits[link.from].push(index);
            entrances[link.to].push(index);
        }
        let vehicles = trips.iter().map(|trip| trip.vehicles).sum();
        let mut map = Self {
            network,
            trips,
            vehicles,
            destinations,
            exits,
            entrances,
            free_times: Vec::new(),
        };
        map.check_size()?;
        map.free_times = map.least_free_times();
        let has_no_route = |trip: &&Trip| map.free_times[map.state(trip.origin, trip.destination)].is_infinite();
        match map.trips.iter().find(has_no_route) {
            Some(trip) => Err(map.unreachable(trip)),
            None => Ok(map),
        }
    }

    fn check_size(&self) -> Result<()> {
        if self.states() * self.most_exits() <= MOST_PAIRS {
            return Ok(());
        }
        let size = format!(
            "{} nodes, {} destinations and up to {} links out of a node",
            self.network.nodes.len(),
            self.destinations.len(),
            self.most_exits()
        );
        Err(Error::InvalidGame(format!(
            "the product of {size} is over the limit of {MOST_PAIRS}; merge some zones"
        )))
    }

    fn least_free_times(&self) -> Vec<f64> {
        let link_times: Vec<f64> = self.network.links.iter().map(|link| link.free_flow_time).collect();
        let mut times = vec![0.0; self.states()];
        for (slot, &destination) in self.destinations.iter().enumerate() {
            for (node, time) in self.tree(destination, &link_times).costs.into_iter().enumerate() {
                times[self.state_at(node, slot)] = time;
            }
        }
        times
    }

    fn unreachable(&self, trip: &Trip) -> Error {
        let Network { nodes, links } = &self.network;
        let mut message = format!(
            "the destination `{}` cannot be reached from `{}`",
            nodes[trip.destination].name, nodes[trip.origin].name
        );
        let closed = links.iter().filter(|link| !link.is_open()).count();
        if closed > 0 {
            message += &format!(" ({closed} links are closed, by an infinite free-flow time or a capacity of 0)");
        }
        if nodes.iter().any(|node| !node.is_passable) {
            message += " (routes may not pass through zones below the first thru node)";
        }
        Error::InvalidGame(message + "; add a link, or remove the trip")
    }

    pub(super) fn most_exits(&self) -> usize {
        self.exits.iter().map(Vec::len).max().unwrap_or(0).max(1)
    }

    /// A destination's position in `destinations`.
    pub(super) fn slot(&self, destination: usize) -> usize {
        self.destinations.partition_point(|&node| node < destination)
    }

    pub(super) fn states(&self) -> usize {
        self.network.nodes.len() * self.destinations.len()
    }

    /// The state of a driver at `node` who goes to the node `destination`.
    pub(super) fn state(&self, node: usize, destination: usize) -> usize {
        self.state_at(node, self.slot(destination))
    }

    /// The state of a driver at `node` who goes to the destination in `slot`.
    pub(super) fn state_at(&self, node: usize, slot: usize) -> usize {
        node * self.destinations.len() + slot
    }

    pub(super) fn node_of(&self, state: usize) -> usize {
        state / self.destinations.len()
    }

    pub(super) fn slot_of(&self, state: usize) -> usize {
        state % self.destinations.len()
    }

    /// Whether a route to the destination in `slot` may use `link`.
    pub(super) fn allows(&self, link: usize, slot: usize) -> bool {
        let link = &self.network.links[link];
        let destination = self.destinations[slot];
        let leads_on =
            self.network.nodes[link.to].is_passable && self.free_times[self.state_at(link.to, slot)].is_finite();
        link.is_open() && link.from != destination && (link.to == destination || leads_on)
    }

    /// The mean over all vehicles of the cheapest route's cost under `link_costs`.
    pub(super) fn mean_least_cost(&self, link_costs: &[f64]) -> f64 {
        let costs: Vec<Vec<f64>> = self
            .destinations
            .par_iter()
            .map(|&destination| self.tree(destination, link_costs).costs)
            .collect();
        self.mean_over_trips(|trip| costs[self.slot(trip.destination)][trip.origin])
    }

    /// The mean of `amount` over all vehicles.
    pub(super) fn mean_over_trips(&self, amount: impl Fn(&Trip) -> f64) -> f64 {
        self.trips.iter().map(|trip| trip.vehicles * amount(trip)).sum::<f64>() / self.vehicles
    }

    /// Dijkstra's search backward from `destination`.
    pub(super) fn tree(&self, destination: usize, link_costs: &[f64]) -> Tree {
        let Network { nodes, links } = &self.network;
        let mut tree = Tree {
            costs: vec![f64::INFINITY; nodes.len()],
            next_links: vec![NO_LINK; nodes.len()],
        };
        tree.costs[destination] = 0.0;
        // Numbers of 0 or more are in the same order as their bits.
        let mut frontier = BinaryHeap::from([Reverse((0_u64, destination))]);
        while let Some(Reverse((bits, node))) = frontier.pop() {
            if bits > tree.costs[node].to_bits() || (node != destination && !nodes[node].is_passable) {
                continue;
            }
            for &link in &self.entrances[node] {
                let from = links[link].from;
                let cost = tree.costs[node] + link_costs[link];
                if cost < tree.costs[from] {
                    tree.costs[from] = cost;
                    tree.next_links[from] = link;
                    frontier.push(Reverse((cost.to_bits(), from)));
                }
            }
        }
        tree
    }
}
