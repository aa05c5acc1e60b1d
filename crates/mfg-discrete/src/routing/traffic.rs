//! What a policy of the dynamic routing game does to the links.

use mfg_core::Result;
use mfg_core::discrete::{Flow, Kernel, MeanField, Policy};

use super::dynamic::Routing;
use super::kernel::RoutingKernel;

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

impl Routing {
    /// The traffic when everyone plays `policy`.
    pub fn traffic(&self, policy: &Policy) -> Result<Traffic> {
        let flow = crate::flow(self, policy)?;
        let mut kernel = RoutingKernel::new(self);
        for step in 0..self.layout.steps() {
            kernel.observe(step, &MeanField::new(flow.at(step), policy.at(step)))?;
        }
        let links = self.map.network.links.iter().cycle();
        let tolls: f64 = kernel
            .entering
            .iter()
            .zip(links.clone())
            .map(|(vehicles, link)| vehicles * link.toll)
            .sum();
        let travel_time = kernel
            .durations
            .iter()
            .zip(links)
            .map(|(steps, link)| if link.is_open() { steps * self.dt } else { f64::INFINITY })
            .collect();
        Ok(Traffic {
            entering: kernel.entering,
            on_link: kernel.on_link,
            travel_time,
            stranded: self.stranded(&flow),
            mean_toll: tolls / self.map.vehicles,
        })
    }

    fn stranded(&self, flow: &Flow) -> f64 {
        let arrivals = |step: usize| -> f64 {
            let arrived = |&node: &usize| flow.at(step)[self.map.state(node, node)];
            self.map.destinations.iter().map(arrived).sum()
        };
        let arrived: f64 = (0..self.layout.steps()).map(arrivals).sum();
        (1.0 - arrived).max(0.0)
    }
}
