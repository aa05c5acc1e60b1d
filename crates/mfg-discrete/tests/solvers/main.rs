//! The discrete solvers against closed forms, brute force, finite differences and each other.

mod arrays;
mod cancelling;
mod equilibria;
mod exact;
mod extensions;
mod homotopy;
mod kernels;
mod learning;
#[cfg(feature = "deep")]
mod modules;
mod players;
mod projection;
mod routing;
mod stationary;
mod variables;
mod verdicts;

use mfg_core::discrete::{DiscreteGame, Layout, MeanField, Policy, Successors};
use mfg_core::{StopRule, Streams};
use mfg_discrete::routing::Routing;
use mfg_models::{Game, ModelFile};

/// A bundled model, or the text of one, with these keys set.
fn game(source: &str, changes: &[(&str, &str)]) -> Game {
    let mut file = if source.starts_with('{') {
        ModelFile::parse("test", source)
    } else {
        ModelFile::open(source)
    }
    .unwrap();
    changes.iter().for_each(|(key, value)| file.set(key, value).unwrap());
    file.build().unwrap().game
}

fn discrete(source: &str, changes: &[(&str, &str)]) -> Box<dyn DiscreteGame> {
    match game(source, changes) {
        Game::Crowd(crowd) => Box::new(crowd),
        Game::Finite(finite) => Box::new(finite),
        Game::Variables(finite) => Box::new(finite),
        other => panic!("not a discrete game: {other:?}"),
    }
}

fn roads(source: &str, changes: &[(&str, &str)]) -> Routing {
    let Game::Routing(routing) = game(source, changes) else {
        panic!("not a routing game")
    };
    routing
}

/// The game with only its two functions, and so without its own kernels or derivatives.
struct Plain<'a>(&'a dyn DiscreteGame);

impl DiscreteGame for Plain<'_> {
    fn layout(&self) -> Layout {
        self.0.layout()
    }
    fn reward(&self, step: usize, state: usize, action: usize, others: &MeanField) -> f64 {
        self.0.reward(step, state, action, others)
    }
    fn transition(&self, step: usize, state: usize, action: usize, others: &MeanField, next: &mut Successors) {
        self.0.transition(step, state, action, others, next);
    }
}

fn exactly(iterations: usize) -> StopRule {
    StopRule::default().with_iterations(iterations)
}

fn random_policy(layout: &Layout, seed: u64) -> Policy {
    let mut stream = Streams::new(seed).stream(0);
    let weights = Policy::from_fn(layout, |step, state, action| {
        f64::from(layout.is_legal(step, state, action)) * (0.1 + stream.uniform())
    });
    Policy::from_fn(layout, |step, state, action| {
        weights.probability(step, state, action) / weights.choices(step, state).sum::<f64>()
    })
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Every feature of rules at once: joint masses, `here`, steps, an illegal action, and transitions that read the population.
const TANGLED: &str = r#"{"kind": "finite", "states": ["a", "b", "c"], "actions": ["x", "y"], "horizon": 4, "discount": 0.9,
    "initial": {"a": 0.5, "b": 0.3, "c": 0.2}, "illegal": [{"state": "c", "action": "y"}],
    "transitions": [{"action": "x", "to": {"b": "0.5 * mu(a, y) + 0.1", "c": "0.3 * mu(here)"}}, {"from": ["a", "b"], "action": "y", "to": {"a": 0.3, "c": "0.1 * n * mu(b)"}}],
    "rewards": [{"value": "-ln(mu(here) + 0.1)"}, {"state": "b", "action": "y", "value": "sin(3 * mu(a)) - mu(here, x)"}, {"state": "c", "step": [1, 3], "value": 0.7}]}"#;

/// Two destinations, two links between one pair of nodes, a cycle, and departures between steps.
const TOWN: &str = r#"{"kind": "routing", "dt": 0.5, "horizon": 9, "congestion": "occupancy", "links": [
    {"from": "A", "to": "B", "free_flow_time": 0.6, "capacity": 2, "b": 1.3, "power": 2}, {"from": "A", "to": "B", "free_flow_time": 1.1, "capacity": 3, "b": 0.4, "power": 1},
    {"from": "B", "to": "A", "free_flow_time": 0, "capacity": 1, "b": 0, "power": 1}, {"from": "B", "to": "C", "free_flow_time": 0.7, "capacity": 1, "b": 0.8, "power": 1.5},
    {"from": "A", "to": "C", "free_flow_time": 1.9, "capacity": 2, "b": 0.5, "power": 4, "toll": 0.2}],
    "demand": [{"origin": "A", "destination": "C", "vehicles": 3, "departure": 0.2}, {"origin": "A", "destination": "B", "vehicles": 1, "departure": 1}]}"#;
