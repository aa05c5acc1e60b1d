use approx::assert_relative_eq;
use mfg_core::discrete::{DiscreteGame, FiniteSpace, Layout, MeanField, Policy, Successors};
use mfg_discrete::routing::{Congestion, Link, Network, Routing, StaticRouting, Trip};
use mfg_discrete::{MirrorDescent, certify, solve};

use crate::{TOWN, exactly, random_policy, roads};

/// The longest wait that the tests meet, in steps.
const WAITS: usize = 60;

/// The paper's form of the game: a state is a link, the steps left on it, and a destination. A driver with no
/// steps left is at the link's end, and chooses. One more link leads into each node, for those yet to depart.
struct Waiting<'a> {
    game: &'a Routing,
    destinations: Vec<usize>,
    /// By node and destination, the free-flow time.
    free_times: Vec<Vec<f64>>,
}

impl Waiting<'_> {
    fn links(&self) -> &[Link] {
        &self.game.network().links
    }

    fn state(&self, link: usize, wait: usize, destination: usize) -> usize {
        (link * WAITS + wait) * self.destinations.len() + destination
    }

    /// The node at the link's end, the wait, and the destination.
    fn parts(&self, state: usize) -> (usize, usize, usize) {
        let (rest, destination) = (state / self.destinations.len(), state % self.destinations.len());
        (
            self.links()
                .get(rest / WAITS)
                .map_or_else(|| rest / WAITS - self.links().len(), |link| link.to),
            rest % WAITS,
            destination,
        )
    }

    /// The link that `action` enters from `state`, if it enters one.
    fn entered(&self, state: usize, action: usize) -> Option<usize> {
        let (node, wait, destination) = self.parts(state);
        (0..self.links().len())
            .filter(|&link| self.links()[link].from == node)
            .nth(action)
            .filter(|_| wait == 0 && node != self.destinations[destination])
    }

    fn duration(&self, link: usize, others: &MeanField) -> f64 {
        let (states, vehicles) = (
            others.masses().len(),
            self.game.trips().iter().map(|trip| trip.vehicles).sum::<f64>(),
        );
        let staying: f64 = others.masses()[self.state(link, 1, 0)..self.state(link + 1, 0, 0)]
            .iter()
            .sum();
        let entering: f64 = (0..others.policy().len())
            .filter(|pair| others.mass(pair % states) > 0.0 && self.entered(pair % states, pair / states) == Some(link))
            .map(|pair| others.joint(pair % states, pair / states))
            .sum();
        (self.links()[link].time(vehicles * (staying + entering)) / self.game.dt()).max(1.0)
    }

    fn compact(&self, state: usize) -> usize {
        self.parts(state).0 * self.destinations.len() + self.parts(state).2
    }
}

impl DiscreteGame for Waiting<'_> {
    fn layout(&self) -> Layout {
        let (compact, count) = (self.game.layout(), self.destinations.len());
        let mut initial = vec![0.0; self.state(self.links().len() + self.game.network().nodes.len(), 0, 0)];
        compact.entries().iter().for_each(|entry| {
            initial[self.state(
                self.links().len() + entry.state / count,
                entry.step,
                entry.state % count,
            )] += entry.mass
        });
        let layout = Layout::new(
            FiniteSpace::numbered(initial.len()),
            compact.actions().clone(),
            compact.steps() - 1,
            &initial,
        );
        layout.with_legal(|state, action| compact.is_legal(0, self.compact(state), action))
    }

    fn reward(&self, step: usize, state: usize, action: usize, _: &MeanField) -> f64 {
        let ((node, wait, destination), is_on_a_road) =
            (self.parts(state), state < self.state(self.links().len(), 0, 0));
        if step + 1 == self.game.layout().steps() {
            return -(wait as f64 * self.game.dt() + self.free_times[node][destination]).min(1e3);
        }
        self.entered(state, action)
            .map_or(-self.game.dt() * f64::from(wait > 0 && is_on_a_road), |link| {
                -self.game.dt() - self.links()[link].toll
            })
    }

    fn transition(&self, _: usize, state: usize, action: usize, others: &MeanField, next: &mut Successors) {
        let (_, wait, destination) = self.parts(state);
        let Some(link) = self.entered(state, action) else {
            return next.add(state - self.destinations.len() * usize::from(wait > 0), 1.0);
        };
        let duration = self.duration(link, others);
        next.add(
            self.state(link, duration as usize - 1, destination),
            1.0 - duration.fract(),
        );
        next.add(self.state(link, duration as usize, destination), duration.fract());
    }
}

#[test]
fn the_compact_game_equals_the_one_with_every_waiting_state() {
    let game = roads(TOWN, &[]);
    let full = Waiting {
        game: &game,
        destinations: vec![1, 2],
        free_times: vec![vec![0.6, 1.3], vec![0.0, 0.7], vec![f64::INFINITY, 0.0]],
    };
    for seed in 0..3 {
        let policy = random_policy(game.layout(), seed);
        let spread = Policy::from_fn(&full.layout(), |step, state, action| {
            policy.probability(step, full.compact(state), action)
        });
        let (compact, expected) = (certify(&game, &policy).unwrap(), certify(&full, &spread).unwrap());
        assert_relative_eq!(compact.value, expected.value, epsilon = 1e-11);
        assert_relative_eq!(compact.exploitability, expected.exploitability, epsilon = 1e-11);
        assert!(game.traffic(&policy).unwrap().stranded > 0.01);
    }
}

#[test]
fn closing_the_middle_link_speeds_everyone_up() {
    assert_relative_eq!(
        ["braess", "braess-closed"].map(|model| solve(&roads(model, &[])).unwrap().certificate.value)[..],
        [-3.75, -3.5][..],
        epsilon = 1e-6
    );
}

fn two_nodes(links: &[(f64, f64, f64)]) -> Network {
    let mut network = Network::default();
    let (from, to) = (network.add_node("from"), network.add_node("to"));
    for &(time, capacity, power) in links {
        let mut link = Link::new(from, to, time);
        (link.b, link.capacity, link.power) = (1.0, capacity, power);
        network.links.push(link);
    }
    network
}

#[test]
fn the_window_counts_recent_entries_per_hour() {
    let mut trip = Trip::new(0, 1, 100.0);
    trip.duration = 10.0;
    let game = Routing::new(
        two_nodes(&[(2.0, 600.0, 1.0)]),
        vec![trip],
        1.0,
        20,
        Congestion::InflowWindow(2.5),
    )
    .unwrap();
    let traffic = game.traffic(&Policy::uniform(game.layout())).unwrap();
    // Ten vehicles a minute fill 1, 2 and then 2.5 minutes of the window.
    assert_relative_eq!(
        [0, 1, 2, 9, 10, 12].map(|step| traffic.travel_time[step])[..],
        [2.8, 3.6, 4.0, 4.0, 3.2, 2.0][..],
        epsilon = 1e-12
    );
    assert!(traffic.stranded < 1e-12);
}

#[test]
fn wardrop_equalises_times_and_the_optimum_marginal_costs() {
    // Times 1 + x² and 2 (1 + y / 2), with x + y = 3.
    let game = StaticRouting::new(
        two_nodes(&[(1.0, 1.0, 2.0), (2.0, 2.0, 1.0)]),
        vec![Trip::new(0, 1, 3.0)],
    )
    .unwrap();
    let selfish = game.solve(Default::default(), &mut ()).unwrap();
    assert_relative_eq!(selfish.flows[0], (17_f64.sqrt() - 1.0) / 2.0, epsilon = 1e-8);
    assert_relative_eq!(
        game.with_marginal_costs()
            .solve(Default::default(), &mut ())
            .unwrap()
            .flows[0],
        (22_f64.sqrt() - 1.0) / 3.0,
        epsilon = 1e-8
    );
    let by_descent = game
        .solve_by(|routes| MirrorDescent::with_rate(0.2).solve(routes, exactly(200), &mut ()))
        .unwrap();
    assert_relative_eq!(by_descent.flows[..], selfish.flows[..], epsilon = 1e-8);
    assert!(game.certify(&[1.0, 1.0]).unwrap_err().to_string().contains("vanish"));
}

#[test]
fn routes_do_not_pass_through_zones() {
    let mut network = Network::default();
    let [origin, zone, destination] = ["o", "z", "d"].map(|name| network.add_node(name));
    network.nodes[zone].is_passable = false;
    network.links = vec![Link::new(origin, zone, 1.0), Link::new(zone, destination, 1.0)];
    let trips = vec![Trip::new(origin, destination, 1.0)];
    assert!(
        StaticRouting::new(network.clone(), trips.clone())
            .unwrap_err()
            .to_string()
            .contains("`d` cannot be reached from `o`")
    );
    network.links.push(Link::new(origin, destination, 5.0));
    assert_eq!(
        StaticRouting::new(network.clone(), trips.clone())
            .unwrap()
            .solve(Default::default(), &mut ())
            .unwrap()
            .certificate
            .travel_time,
        5.0
    );
    assert_eq!(
        solve(&Routing::new(network, trips, 1.0, 9, Congestion::Occupancy).unwrap())
            .unwrap()
            .certificate
            .value,
        -5.0
    );
}
