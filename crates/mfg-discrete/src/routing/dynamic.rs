//! The routing game over time.
//!
//! A driver chooses only at nodes, so a state is a node and a destination, and entering a link is one
//! move that lasts several steps. The states of waiting on a link are never stored.

use mfg_core::discrete::{Entry, FiniteSpace, Kernel, Layout, MeanField, Policy, Stepwise};
use mfg_core::{Error, Result};

use super::kernel::RoutingKernel;
use super::roadmap::Roadmap;
use super::{Network, Trip};

/// The most pairs of a trip and a step at which it leaves.
const MOST_ENTRIES: f64 = 5e7;

/// What counts as a link's load.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Congestion {
    /// The vehicles on the link, with those that enter now and without those that leave now.
    Occupancy,
    /// The vehicles that entered in this many minutes up to and with this step, per hour.
    InflowWindow(f64),
}

/// The dynamic routing game. The reward is minus the time of the trip and its tolls.
///
/// With D destinations, in the order of their nodes, the state of a driver at `node` is `node * D + destination`.
/// Action `a` is the node's open link out numbered `a`. A link takes at least one step; its time is rounded at random
/// to a neighbouring whole step. At the horizon a driver pays the rest of the link and the free-flow time from there.
#[derive(Debug, Clone)]
pub struct Routing {
    pub(super) map: Roadmap,
    pub(super) dt: f64,
    pub(super) congestion: Congestion,
    pub(super) layout: Layout,
}

/// What happens on each link at each step. The tables are indexed by `step * links + link`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Traffic {
    /// The vehicles that enter.
    pub entering: Vec<f64>,
    /// The vehicles on the link, with those that enter.
    pub on_link: Vec<f64>,
    /// The time that the link takes a vehicle that enters.
    pub travel_time: Vec<f64>,
    /// The share of all vehicles that have not arrived at the horizon.
    pub stranded: f64,
    /// What a vehicle pays beside its time, on average.
    pub mean_toll: f64,
}

/// The mean time, tolls included, of the cheapest routes when no one else drives.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct EmptyRoadTrip {
    /// At the links' free-flow times.
    pub unstretched: f64,
    /// In the game, where a link takes at least one step.
    pub stretched: f64,
}

impl Routing {
    /// The game with `horizon` steps of length `dt`.
    pub fn new(network: Network, trips: Vec<Trip>, dt: f64, horizon: usize, congestion: Congestion) -> Result<Self> {
        Error::require_positive(dt, "dt")?;
        if let Congestion::InflowWindow(minutes) = congestion {
            Error::require_positive(minutes, "inflow_window")?;
        }
        let map = Roadmap::new(network, trips)?;
        if map
            .trips
            .iter()
            .any(|trip| (trip.departure + trip.duration) / dt > horizon as f64 * (1.0 + 1e-9))
        {
            return Err(Error::InvalidGame(
                "a trip leaves after the horizon; lengthen the horizon".into(),
            ));
        }
        if map.trips.iter().map(|trip| trip.duration / dt + 2.0).sum::<f64>() > MOST_ENTRIES {
            return Err(Error::InvalidGame(format!(
                "the trips times the steps at which they leave are over the limit of {MOST_ENTRIES}; use a larger `dt`"
            )));
        }
        let mut entries = Vec::new();
        for trip in &map.trips {
            let shares = departures(trip.departure / dt, trip.duration / dt).filter(|&(_, share)| share > 0.0);
            let state = map.state(trip.origin, trip.destination);
            entries.extend(
                shares.map(|(step, share)| Entry::new(step.min(horizon), state, share * trip.vehicles / map.vehicles)),
            );
        }
        entries.sort_by_key(|entry| (entry.step, entry.state));
        let count = map.destinations.len();
        let layout = Layout::new(
            FiniteSpace::numbered(map.free_times.len()),
            FiniteSpace::numbered(map.most_exits()),
            horizon,
            &[],
        );
        let layout = layout.with_entries(entries).with_legal(|state, action| {
            let allowed = |link: &usize| map.allows(*link, state % count);
            let exits = &map.exits[state / count];
            // Where no one chooses, at the destination or with no way to it, one action stands for doing nothing.
            exits.get(action).is_some_and(allowed) || (action == 0 && !exits.iter().any(allowed))
        });
        Ok(Self {
            map,
            dt,
            congestion,
            layout,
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

    /// The length of a step.
    pub fn dt(&self) -> f64 {
        self.dt
    }

    /// The states, actions and horizon.
    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// How much longer a trip on empty roads gets because a link takes at least one step.
    pub fn empty_road_trip(&self) -> EmptyRoadTrip {
        let links = &self.map.network.links;
        let least_cost = |shortest: f64| {
            let costs = links
                .iter()
                .map(|link| (link.free_flow_time.max(shortest) + link.toll).max(0.0));
            self.map.mean_least_cost(&costs.collect::<Vec<_>>())
        };
        EmptyRoadTrip {
            unstretched: least_cost(0.0),
            stretched: least_cost(self.dt),
        }
    }

    /// The traffic when everyone plays `policy`.
    pub fn traffic(&self, policy: &Policy) -> Result<Traffic> {
        let flow = crate::flow(self, policy)?;
        let mut kernel = RoutingKernel::new(self);
        (0..self.layout.steps())
            .try_for_each(|step| kernel.observe(step, &MeanField::new(flow.at(step), policy.at(step))))?;
        let arrivals = |step: usize| {
            self.map
                .destinations
                .iter()
                .map(|&node| flow.at(step)[self.map.state(node, node)])
                .sum::<f64>()
        };
        let stranded = (1.0 - (0..self.layout.steps()).map(arrivals).sum::<f64>()).max(0.0);
        Ok(kernel.into_traffic(stranded))
    }

    /// The steps that `link` takes under `load`, before rounding.
    pub(super) fn duration(&self, link: usize, load: f64) -> f64 {
        (self.map.network.links[link].time(load) / self.dt).max(1.0)
    }
}

impl Stepwise for Routing {
    fn new_kernel(&self) -> Result<Box<dyn Kernel + '_>> {
        Ok(Box::new(RoutingKernel::new(self)))
    }
}

/// The share of a trip that leaves at each step. A single time between two steps is rounded at random, as link times are.
fn departures(start: f64, length: f64) -> impl Iterator<Item = (usize, f64)> {
    let snap = |steps: f64| {
        if (steps - steps.round()).abs() < 1e-9 {
            steps.round()
        } else {
            steps
        }
    };
    let (start, end) = (snap(start), snap(start + length));
    (start as usize..=end as usize + 1).map(move |step| {
        let at = step as f64;
        (
            step,
            if end > start {
                (end.min(at + 1.0) - start.max(at)) / (end - start)
            } else {
                1.0 - (at - start).abs()
            },
        )
    })
}
