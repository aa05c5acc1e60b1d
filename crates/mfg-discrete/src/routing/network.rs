//! Roads and the trips made on them.

use mfg_core::{Error, Result};

/// No trip takes longer than this, so that sums of times stay finite.
const LONGEST: f64 = 1e100;

/// A slope is taken at no less than this share of the capacity: with a power below 1 it is infinite on an empty link.
const LEAST_LOAD: f64 = 1e-12;

/// A junction, or a zone where trips begin and end.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Node {
    /// The name shown in results.
    pub name: String,
    /// Whether routes may pass through it.
    pub is_passable: bool,
    /// Where to draw it.
    pub position: Option<[f64; 2]>,
}

/// A one-way road. It takes `free_flow_time * (1 + b * (load / capacity)^power)`.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Link {
    /// The node that it leaves.
    pub from: usize,
    /// The node that it reaches.
    pub to: usize,
    /// Its time when empty.
    pub free_flow_time: f64,
    /// The load at which it is `1 + b` times as slow.
    pub capacity: f64,
    /// The weight of congestion.
    pub b: f64,
    /// How sharply congestion sets in.
    pub power: f64,
    /// What a driver pays to enter, in units of time, for a toll or for the length. It delays no one.
    pub toll: f64,
}

impl Link {
    /// A link without congestion or toll.
    pub fn new(from: usize, to: usize, free_flow_time: f64) -> Self {
        Self {
            from,
            to,
            free_flow_time,
            capacity: 1.0,
            b: 0.0,
            power: 1.0,
            toll: 0.0,
        }
    }

    fn is_congestible(&self) -> bool {
        self.b > 0.0 && self.free_flow_time > 0.0
    }

    /// Whether it can be driven at all. An infinite time closes it, and so does congestion with no capacity.
    pub fn is_open(&self) -> bool {
        self.free_flow_time.is_finite() && (self.capacity > 0.0 || !self.is_congestible())
    }

    /// Its travel time under `load`.
    #[inline]
    pub fn time(&self, load: f64) -> f64 {
        if !self.is_open() {
            return f64::INFINITY;
        }
        let delay = if self.is_congestible() {
            self.b * raise(load.max(0.0) / self.capacity, self.power)
        } else {
            0.0
        };
        (self.free_flow_time * (1.0 + delay)).min(LONGEST)
    }

    /// Its time under `load`, and its toll.
    #[inline]
    pub(super) fn cost(&self, load: f64) -> f64 {
        self.time(load) + self.toll
    }

    /// The derivative of [`time`](Self::time).
    pub(super) fn slope(&self, load: f64) -> f64 {
        if !self.is_congestible() || !self.is_open() || self.power == 0.0 {
            return 0.0;
        }
        let at_capacity = self.free_flow_time * self.b * self.power / self.capacity;
        let saturation = (load / self.capacity).max(LEAST_LOAD);
        (at_capacity * raise(saturation, self.power - 1.0)).min(LONGEST)
    }
}

/// `base^power`, quickly for the usual powers.
#[inline]
fn raise(base: f64, power: f64) -> f64 {
    match power {
        1.0 => base,
        3.0 => base * base * base,
        4.0 => (base * base) * (base * base),
        _ => base.powf(power),
    }
}

/// Vehicles that go from one node to another.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Trip {
    /// Where they start.
    pub origin: usize,
    /// Where they go.
    pub destination: usize,
    /// How many they are in all.
    pub vehicles: f64,
    /// When they start to leave.
    pub departure: f64,
    /// They leave evenly over this long; 0 for all at once.
    pub duration: f64,
}

impl Trip {
    /// `vehicles` that all leave at time 0.
    pub fn new(origin: usize, destination: usize, vehicles: f64) -> Self {
        Self {
            origin,
            destination,
            vehicles,
            departure: 0.0,
            duration: 0.0,
        }
    }
}

/// Nodes and the links between them. Two links may join the same nodes.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Network {
    /// The nodes; links and trips refer to them by position.
    pub nodes: Vec<Node>,
    /// The links.
    pub links: Vec<Link>,
}

impl Network {
    /// Adds a passable node and returns its position.
    pub fn add_node(&mut self, name: &str) -> usize {
        self.nodes.push(Node {
            name: name.into(),
            is_passable: true,
            position: None,
        });
        self.nodes.len() - 1
    }

    /// Each link's cost under its load.
    pub(super) fn costs(&self, loads: &[f64]) -> Vec<f64> {
        self.links
            .iter()
            .zip(loads)
            .map(|(link, &load)| link.cost(load))
            .collect()
    }

    pub(super) fn check(&self, trips: &[Trip]) -> Result<()> {
        let nodes = self.nodes.len();
        let is_amount = |number: &f64| (0.0..LONGEST).contains(number);
        let link_is_valid = |link: &Link| {
            link.from.max(link.to) < nodes
                && link.free_flow_time >= 0.0
                && link.capacity >= 0.0
                && [link.b, link.power, link.toll].iter().all(is_amount)
        };
        let trip_is_valid = |trip: &Trip| {
            trip.origin.max(trip.destination) < nodes
                && trip.origin != trip.destination
                && [trip.vehicles, trip.departure, trip.duration].iter().all(is_amount)
        };
        let fault = if let Some(index) = self.links.iter().position(|link| !link_is_valid(link)) {
            format!(
                "link {} needs two nodes of the network, and numbers from 0 to 1e100",
                index + 1
            )
        } else if let Some(index) = trips.iter().position(|trip| !trip_is_valid(trip)) {
            format!(
                "trip {} needs two different nodes of the network, and numbers from 0 to 1e100",
                index + 1
            )
        } else if trips.iter().all(|trip| trip.vehicles == 0.0) {
            "there are no vehicles; add a trip".into()
        } else {
            return Ok(());
        };
        Err(Error::InvalidGame(fault))
    }
}
