//! Static routing on given routes as a game of one step: the state is the trip, and the action its route.

use mfg_core::discrete::{FiniteSpace, Kernel, Layout, MeanField, Stepwise};
use mfg_core::{Iteration, Observer, Result, Run, StopReason};

use super::assignment::Assignment;
use super::game::StaticRouting;
use super::projection::Projection;
use super::route::Route;
use crate::oversight::Oversight;
use crate::solution::Solution;

/// The searches for routes that come before another solver chooses among them.
const SEARCHES_FOR_ROUTES: usize = 20;

impl StaticRouting {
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
            for (state, (routes, trip)) in routes.iter_mut().zip(&self.map.trips).enumerate() {
                for (route, chance) in routes.iter_mut().zip(solution.policy.choices(0, state)) {
                    route.vehicles = chance * trip.vehicles;
                }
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
}

#[derive(Clone)]
struct RouteGame<'a> {
    game: &'a StaticRouting,
    /// For each trip.
    routes: &'a [Vec<Route>],
    layout: Layout,
    link_costs: Vec<f64>,
}

impl<'a> RouteGame<'a> {
    fn new(game: &'a StaticRouting, routes: &'a [Vec<Route>]) -> Self {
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
        for (trip, routes) in self.routes.iter().enumerate() {
            for (action, route) in routes.iter().enumerate() {
                route.add_to(map.vehicles * others.joint(trip, action), &mut flows);
            }
        }
        self.link_costs = map.network.costs(&flows);
        Ok(())
    }

    /// The one step has no later ones.
    fn push(&mut self, _step: usize, _movers: &MeanField, _later: &mut [f64]) {}

    fn pull(&mut self, _step: usize, _later: &[f64], action_values: &mut [f64]) {
        action_values.fill(0.0);
        let trips = self.routes.len();
        for (trip, routes) in self.routes.iter().enumerate() {
            for (action, route) in routes.iter().enumerate() {
                action_values[action * trips + trip] = -route.cost(&self.link_costs);
            }
        }
    }
}
