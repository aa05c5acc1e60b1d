//! Static routing on given routes as a game of one step: the state is the trip, and the action its route.

use mfg_core::Result;
use mfg_core::discrete::{FiniteSpace, Kernel, Layout, MeanField, Stepwise};

use super::StaticRouting;
use super::wardrop::Route;

#[derive(Clone)]
pub(super) struct RouteGame<'a> {
    game: &'a StaticRouting,
    routes: &'a [Vec<Route>],
    layout: Layout,
    link_costs: Vec<f64>,
}

impl<'a> RouteGame<'a> {
    pub(super) fn new(game: &'a StaticRouting, routes: &'a [Vec<Route>]) -> Self {
        let shares: Vec<f64> = game
            .map
            .trips
            .iter()
            .map(|trip| trip.vehicles / game.map.vehicles)
            .collect();
        let actions = FiniteSpace::numbered(routes.iter().map(Vec::len).max().unwrap_or(0));
        let layout = Layout::new(FiniteSpace::numbered(routes.len()), actions, 0, &shares)
            .with_legal(|trip, route| route < routes[trip].len());
        Self {
            game,
            routes,
            layout,
            link_costs: Vec::new(),
        }
    }

    fn choices(&self) -> impl Iterator<Item = (usize, usize, &'a Route)> + use<'a> {
        self.routes.iter().enumerate().flat_map(|(trip, routes)| {
            routes
                .iter()
                .enumerate()
                .map(move |(action, route)| (trip, action, route))
        })
    }
}

impl Stepwise for RouteGame<'_> {
    fn new_kernel(&self) -> Result<Box<dyn Kernel + '_>> {
        Ok(Box::new(self.clone()))
    }
}

impl Kernel for RouteGame<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn observe(&mut self, _step: usize, others: &MeanField) -> Result<()> {
        let map = &self.game.map;
        let mut flows = vec![0.0; map.network.links.len()];
        self.choices()
            .for_each(|(trip, action, route)| route.add_to(map.vehicles * others.joint(trip, action), &mut flows));
        self.link_costs = map
            .network
            .links
            .iter()
            .zip(flows)
            .map(|(link, flow)| link.time(flow) + link.toll)
            .collect();
        Ok(())
    }

    /// The one step has no later ones.
    fn push(&mut self, _step: usize, _movers: &MeanField, _later: &mut [f64]) {}

    fn pull(&mut self, _step: usize, _later: &[f64], action_values: &mut [f64]) {
        action_values.fill(0.0);
        self.choices().for_each(|(trip, action, route)| {
            action_values[action * self.routes.len() + trip] = -route.cost(&self.link_costs)
        });
    }
}
