//! One way to make a trip.

/// A path of links, with the vehicles that take it.
#[derive(Debug, Clone)]
pub(super) struct Route {
    pub(super) links: Vec<u32>,
    pub(super) vehicles: f64,
}

impl Route {
    pub(super) fn add_to(&self, vehicles: f64, link_flows: &mut [f64]) {
        for &link in &self.links {
            link_flows[link as usize] += vehicles;
        }
    }

    pub(super) fn cost(&self, link_costs: &[f64]) -> f64 {
        self.links.iter().map(|&link| link_costs[link as usize]).sum()
    }

    /// The links that `other` does not use.
    pub(super) fn links_outside(&self, other: &Self) -> impl Iterator<Item = usize> {
        self.links
            .iter()
            .filter(|link| !other.links.contains(link))
            .map(|&link| link as usize)
    }
}
