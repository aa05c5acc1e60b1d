//! The routing game over time (Cabannes et al., 2022).
//!
//! A driver chooses only at nodes, so a state is a node and a destination, and entering a link is one
//! move that lasts several steps. The states of waiting on a link are never stored.

use mfg_core::discrete::{Entry, FiniteSpace, Layout};
use mfg_core::{Error, Result};

use super::network::{Network, Trip};
use super::roadmap::Roadmap;

/// The most pairs of a trip and a step at which it leaves.
const MOST_ENTRIES: f64 = 5e7;

/// Dividing a time by `dt` may miss a whole number of steps by this much.
const ROUNDING: f64 = 1e-9;

/// Durations are cut to this many steps, which is past any horizon and still a whole number that can be added to.
pub(super) const MOST_STEPS: f64 = 1e15;

pub(super) const MINUTES_PER_HOUR: f64 = 60.0;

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

/// How a vehicle counts in the load of a link that it enters.
#[derive(Clone, Copy)]
pub(super) struct Presence {
    /// For this many steps, the last of them in part.
    span: f64,
    /// As this many vehicles.
    pub(super) weight: f64,
}

impl Presence {
    /// Whether it still counts `ahead` steps after it entered.
    pub(super) fn lasts(self, ahead: usize) -> bool {
        (ahead as f64) < self.span
    }

    /// The share of that step for which it counts.
    pub(super) fn share(self, ahead: usize) -> f64 {
        (self.span - ahead as f64).min(1.0)
    }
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
            .any(|trip| (trip.departure + trip.duration) / dt > horizon as f64 * (1.0 + ROUNDING))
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
        let states = FiniteSpace::numbered(map.states());
        let actions = FiniteSpace::numbered(map.most_exits());
        let layout = Layout::new(states, actions, horizon, &[])
            .with_entries(entries(&map, dt, horizon))
            .with_legal(|state, action| is_legal(&map, state, action));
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

    /// The steps that `link` takes under `load`, before rounding.
    pub(super) fn duration(&self, link: usize, load: f64) -> f64 {
        (self.map.network.links[link].time(load) / self.dt).max(1.0)
    }

    /// How a vehicle that stays on a link for `stay` steps counts in its load.
    pub(super) fn presence(&self, stay: f64) -> Presence {
        match self.congestion {
            Congestion::Occupancy => Presence {
                span: stay,
                weight: 1.0,
            },
            Congestion::InflowWindow(minutes) => Presence {
                span: minutes / self.dt,
                weight: MINUTES_PER_HOUR / minutes,
            },
        }
    }
}

fn is_legal(map: &Roadmap, state: usize, action: usize) -> bool {
    let allowed = |link: &usize| map.allows(*link, map.slot_of(state));
    let exits = &map.exits[map.node_of(state)];
    // Where no one chooses, at the destination or with no way to it, one action stands for doing nothing.
    exits.get(action).is_some_and(allowed) || (action == 0 && !exits.iter().any(allowed))
}

/// The shares of all vehicles that set out, ordered by step and state.
fn entries(map: &Roadmap, dt: f64, horizon: usize) -> Vec<Entry> {
    let mut entries = Vec::new();
    for trip in &map.trips {
        let state = map.state(trip.origin, trip.destination);
        for (step, share) in departures(trip.departure / dt, trip.duration / dt) {
            if share > 0.0 {
                entries.push(Entry::new(
                    step.min(horizon),
                    state,
                    share * trip.vehicles / map.vehicles,
                ));
            }
        }
    }
    entries.sort_by_key(|entry| (entry.step, entry.state));
    entries
}

/// The share of a trip that leaves at each step. A single time between two steps is rounded at random, as link times are.
fn departures(start: f64, length: f64) -> impl Iterator<Item = (usize, f64)> {
    let end = snap(start + length);
    let start = snap(start);
    let share = move |step: f64| {
        if end > start {
            (end.min(step + 1.0) - start.max(step)) / (end - start)
        } else {
            1.0 - (step - start).abs()
        }
    };
    (start as usize..=end as usize + 1).map(move |step| (step, share(step as f64)))
}

/// `steps`, made whole if only rounding keeps it from that.
fn snap(steps: f64) -> f64 {
    if (steps - steps.round()).abs() < ROUNDING {
        steps.round()
    } else {
        steps
    }
}
