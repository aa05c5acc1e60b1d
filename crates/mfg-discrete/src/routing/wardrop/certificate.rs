//! The judgement of flows: what drivers pay, against the cheapest routes under the same traffic.

use mfg_core::{Error, Result};

use super::game::StaticRouting;
use crate::oversight::Line;
use crate::routing::network::Link;
use crate::routing::roadmap::Tree;

/// Rounding may make this share of all vehicles appear or vanish at a node.
const MOST_IMBALANCE: f64 = 1e-9;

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

impl AssignmentCertificate {
    /// What traffic and detours add to the cheapest trip on empty roads.
    pub(super) fn stake(&self, empty_road_cost: f64) -> f64 {
        (-self.value - empty_road_cost).max(0.0)
    }
}

impl StaticRouting {
    /// The certificate of `flows`, laid out as in [`Assignment::flows`](crate::routing::Assignment::flows).
    /// It refuses flows that do not carry the trips.
    pub fn certify(&self, flows: &[f64]) -> Result<AssignmentCertificate> {
        let link_flows = self.checked_link_flows(flows)?;
        let trees = self.trees(&link_flows, Line::default())?;
        Ok(self.measure(&trees, link_flows))
    }

    /// Each link's flow to all destinations, if `flows` carry the trips on links that they may use.
    fn checked_link_flows(&self, flows: &[f64]) -> Result<Vec<f64>> {
        let map = &self.map;
        let [destinations, links] = self.shape();
        Error::require(
            flows.len() == destinations * links,
            "flows",
            "one number for each destination and link",
        )?;
        // By state, the vehicles that start or arrive there, less those that end or leave.
        let mut surplus = vec![0.0; map.states()];
        for trip in &map.trips {
            surplus[map.state(trip.origin, trip.destination)] += trip.vehicles;
            surplus[map.state(trip.destination, trip.destination)] -= trip.vehicles;
        }
        let mut link_flows = vec![0.0; links];
        for (slot, to_destination) in flows.chunks_exact(links).enumerate() {
            for (link, &flow) in to_destination.iter().enumerate().filter(|(_, flow)| **flow != 0.0) {
                if !(flow > 0.0 && map.allows(link, slot)) {
                    return Err(Error::InvalidGame(format!(
                        "link {} cannot carry a flow of {flow}",
                        link + 1
                    )));
                }
                let road = &map.network.links[link];
                link_flows[link] += flow;
                surplus[map.state_at(road.from, slot)] -= flow;
                surplus[map.state_at(road.to, slot)] += flow;
            }
        }
        let is_unbalanced = |surplus: &f64| surplus.is_nan() || surplus.abs() > MOST_IMBALANCE * map.vehicles;
        if let Some(state) = surplus.iter().position(is_unbalanced) {
            return Err(Error::InvalidGame(format!(
                "vehicles appear or vanish at node `{}`",
                map.network.nodes[map.node_of(state)].name
            )));
        }
        Ok(link_flows)
    }

    /// The certificate of `link_flows`, under which `trees` are the cheapest routes.
    pub(super) fn measure(&self, trees: &[Tree], link_flows: Vec<f64>) -> AssignmentCertificate {
        let per_vehicle = |amount: fn(&Link, f64) -> f64| {
            let links = self.map.network.links.iter().zip(&link_flows);
            let used = links.filter(|(_, flow)| **flow > 0.0);
            used.map(|(link, &flow)| flow * amount(link, flow)).sum::<f64>() / self.map.vehicles
        };
        let least = self.least_cost(trees);
        let travel_time = per_vehicle(Link::time);
        let paid = per_vehicle(Link::cost);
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
