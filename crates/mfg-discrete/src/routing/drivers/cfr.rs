//! Counterfactual regret minimisation with external sampling (Lanctot et al., 2009).
//!
//! Each driver in turn tries all their own choices against one sample of everyone else's, and
//! plays each choice in proportion to the regret of not having made it:
//!
//! ```text
//! regret(exit) += expected cost − cost(exit),    chance(exit) ∝ max(regret(exit), 0)
//! ```

use std::collections::BTreeMap;

use mfg_core::{Error, Iteration, Observer, Pacing, Result, Run, StopRule, Stream, Streams};

use super::nash_gap::{Costs, Enumeration};
use super::world::{Driver, MOST_DEPTH, Strategy, Turn, World};
use crate::oversight::{Line, Oversight};
use crate::players::Estimate;
use crate::routing::dynamic::Routing;

/// A driver tries every route at each iteration; past this many choices the network is too large.
const MOST_VISITS: usize = 50_000;

/// The plays that estimate a cost, and the fewest that a cancelled run takes to give its error.
const TRIALS: u64 = 400;
const LEAST_TRIALS: u64 = 8;

/// Solves the routing game of N drivers, who are spread evenly over the demand and see only their own trips.
/// With more than two, the method need not reach a Nash equilibrium; [`CfrSolution::nash_gap`] tells.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Cfr {
    /// N.
    pub players: usize,
    /// Passes over all drivers.
    pub iterations: usize,
    /// The seed of all random numbers.
    pub seed: u64,
}

/// The drivers' average strategies, judged.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct CfrSolution {
    /// A driver's mean time and tolls; exact if the Nash gap is known.
    pub cost: Estimate,
    /// What a driver saves by a best response, averaged over the drivers. It is exact, and `None` if N is too large for that, or a cancel cut it short.
    pub nash_gap: Option<f64>,
    /// The situations in which a driver chose.
    pub information_sets: usize,
    /// How the run went. Its measure is the mean regret per iteration and driver.
    pub run: Run,
}

/// By exit.
struct Tally {
    regrets: Vec<f64>,
    /// The weights of the average strategy.
    plays: Vec<f64>,
}

/// By driver and memory. As a [`Strategy`] it is the average one.
#[derive(Default)]
struct Tallies(BTreeMap<(usize, u64), Tally>);

/// Probabilities in proportion to the positive `weights`, or else even over the legal exits.
fn proportional(weights: Option<&Vec<f64>>, game: &Routing, driver: &Driver) -> Vec<f64> {
    let weights: Vec<f64> = match weights {
        Some(weights) if weights.iter().any(|&weight| weight > 0.0) => {
            weights.iter().map(|weight| weight.max(0.0)).collect()
        }
        _ => {
            let exits = game.map.exits[driver.node].iter();
            exits
                .map(|&link| f64::from(game.map.allows(link, driver.slot)))
                .collect()
        }
    };
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

impl Tallies {
    fn get(&self, index: usize, driver: &Driver) -> Option<&Tally> {
        self.0.get(&(index, driver.memory))
    }
}

impl Strategy for Tallies {
    fn chances(&self, game: &Routing, index: usize, driver: &Driver) -> Vec<f64> {
        let plays = self.get(index, driver).map(|tally| &tally.plays);
        proportional(plays, game, driver)
    }
}

struct Training<'a> {
    start: World<'a>,
    tallies: Tallies,
    stream: Stream,
    /// The iterations begun.
    done: usize,
    /// The present learner's choices in this iteration.
    visits: usize,
    line: Line<'a>,
}

impl Training<'_> {
    /// This iteration's probability of each exit.
    fn current(&self, index: usize, driver: &Driver) -> Vec<f64> {
        let regrets = self.tallies.get(index, driver).map(|tally| &tally.regrets);
        proportional(regrets, self.start.game, driver)
    }

    /// Draws a link for each of the `turn`'s choosers.
    fn draw_links(&mut self, world: &World, turn: &Turn) -> Vec<usize> {
        let mut links = Vec::with_capacity(turn.choosers.len());
        for &index in &turn.choosers {
            let chances = self.current(index, &world.drivers[index]);
            links.push(world.link(index, self.stream.choose(chances)));
        }
        links
    }

    fn count_visit(&mut self, depth: usize) -> Result<()> {
        self.line.check_with_grace()?;
        self.visits += 1;
        if self.visits > MOST_VISITS || depth > MOST_DEPTH {
            let message = "a driver has too many routes for CFR; \
                use a smaller network or horizon, or `mfg solve` and `mfg simulate`";
            return Err(Error::Unsupported(message.into()));
        }
        Ok(())
    }

    /// The cost of `learner` from `world` on, where `reach` is the chance of their own choices so far.
    fn traverse(&mut self, learner: usize, mut world: World, reach: f64, depth: usize) -> Result<f64> {
        while world.drivers[learner].ready.is_some()
            && let Some(turn) = world.next_turn()
        {
            let mut links = self.draw_links(&world, &turn);
            let Ok(place) = turn.choosers.binary_search(&learner) else {
                world.advance(&turn, &links, |_| self.stream.uniform());
                continue;
            };
            self.count_visit(depth)?;
            let own = world.drivers[learner];
            let exits = world.legal_exits(learner);
            let chances = self.current(learner, &own);
            let mut costs = Vec::new();
            for &exit in &exits {
                let mut branch = world.clone();
                links[place] = world.link(learner, exit);
                branch.advance(&turn, &links, |_| self.stream.uniform());
                costs.push(self.traverse(learner, branch, reach * chances[exit], depth + 1)?);
            }
            let expected: f64 = exits.iter().zip(&costs).map(|(&exit, cost)| chances[exit] * cost).sum();
            let tally = self.tallies.0.entry((learner, own.memory)).or_insert_with(|| Tally {
                regrets: vec![0.0; chances.len()],
                plays: vec![0.0; chances.len()],
            });
            for (&exit, cost) in exits.iter().zip(costs) {
                tally.regrets[exit] += expected - cost;
                // Later iterations count for more, so that the first guesses fade.
                tally.plays[exit] += self.done as f64 * reach * chances[exit];
            }
            return Ok(expected);
        }
        Ok(world.drivers[learner].cost)
    }
}

impl Iteration for Training<'_> {
    fn step(&mut self) -> Result<()> {
        self.done += 1;
        for learner in 0..self.start.drivers.len() {
            self.visits = 0;
            self.traverse(learner, self.start.clone(), 1.0, 0)?;
        }
        Ok(())
    }

    fn measure(&mut self) -> Result<f64> {
        let regret: f64 = self
            .tallies
            .0
            .values()
            .map(|tally| tally.regrets.iter().copied().fold(0.0, f64::max))
            .sum();
        Ok(regret / (self.done.max(1) * self.start.drivers.len()) as f64)
    }

    /// The answer is the average over all iterations, so no single one is kept.
    fn keep(&mut self) {}

    fn restore(&mut self) {}
}

impl Cfr {
    /// 1000 iterations with `players` drivers.
    pub fn new(players: usize) -> Self {
        Self {
            players,
            iterations: 1000,
            seed: 0,
        }
    }

    /// Runs the method on `game`.
    pub fn solve(&self, game: &Routing, observer: &mut dyn Observer) -> Result<CfrSolution> {
        Error::require_count(self.players, "players", 1, 10_000)?;
        let streams = Streams::new(self.seed);
        let players = self.players as f64;
        let start = World::at_quantiles(game, (0..self.players).map(|index| (index as f64 + 0.5) / players));
        let oversight = Oversight::new(observer);
        let line = oversight.line();
        let mut training = Training {
            start,
            tallies: Tallies::default(),
            stream: streams.stream(0),
            done: 0,
            visits: 0,
            line,
        };
        let stop = StopRule::default().with_iterations(self.iterations);
        let run = oversight.drive(&mut training, Pacing::up_to(self.iterations), stop)?;
        let Training { start, tallies, .. } = training;
        let mut enumeration = Enumeration::new(&tallies, line);
        let exact: Option<Vec<Costs>> = (0..self.players)
            .map(|driver| enumeration.costs_from(driver, &start))
            .collect();
        let cost = match &exact {
            Some(costs) => Estimate::exact(costs.iter().map(|costs| costs.kept).sum::<f64>() / players),
            None => sampled_cost(&start, &tallies, streams, line),
        };
        let nash_gap = exact.map(|costs| costs.iter().map(Costs::saving).sum::<f64>() / players);
        Ok(CfrSolution {
            cost,
            nash_gap,
            information_sets: tallies.0.len(),
            run,
        })
    }
}

/// A driver's mean cost over plays from `start`.
fn sampled_cost(start: &World, strategy: &dyn Strategy, streams: Streams, line: Line) -> Estimate {
    let mut costs = Vec::new();
    for trial in 0..TRIALS {
        if trial >= LEAST_TRIALS && line.check_with_grace().is_err() {
            break;
        }
        let drivers = 0..start.drivers.len() as u64;
        let mut streams: Vec<Stream> = drivers.map(|index| streams.child(trial).stream(index)).collect();
        let mut world = start.clone();
        world.play_out(strategy, &mut streams, |_, _| {});
        costs.push(world.mean_cost());
    }
    Estimate::of(costs.into_iter())
}
