//! Counterfactual regret minimisation with external sampling (Lanctot et al., 2009).
//!
//! Each driver in turn tries all their own choices against one sample of everyone else's, and
//! plays each choice in proportion to the regret of not having made it.

use std::collections::BTreeMap;

use mfg_core::{Error, Iteration, Observer, Pacing, Result, Run, StopRule, Stream, Streams};

use super::nash_gap::Enumeration;
use super::{Driver, Routing, Strategy, World, entries_at};
use crate::oversight::{Line, Oversight};
use crate::players::Estimate;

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
    plays: Vec<f64>,
}

/// By driver and memory. As a [`Strategy`] it is the average one.
#[derive(Default)]
struct Tallies(BTreeMap<(usize, u64), Tally>);

/// Probabilities in proportion to the positive `weights`, or else even over the legal exits.
fn proportional(weights: Option<&Vec<f64>>, game: &Routing, driver: &Driver) -> Vec<f64> {
    let legal = || {
        game.map.exits[driver.node]
            .iter()
            .map(|&link| f64::from(game.map.allows(link, driver.slot)))
            .collect()
    };
    let weights = weights.filter(|weights| weights.iter().any(|&weight| weight > 0.0));
    let weights: Vec<f64> =
        weights.map_or_else(legal, |weights| weights.iter().map(|weight| weight.max(0.0)).collect());
    let total: f64 = weights.iter().sum();
    weights.into_iter().map(|weight| weight / total).collect()
}

impl Strategy for Tallies {
    fn chances(&self, game: &Routing, index: usize, driver: &Driver) -> Vec<f64> {
        proportional(
            self.0.get(&(index, driver.memory)).map(|tally| &tally.plays),
            game,
            driver,
        )
    }
}

struct Training<'a> {
    start: World<'a>,
    tallies: Tallies,
    stream: Stream,
    done: usize,
    visits: usize,
    line: Line<'a>,
}

impl Training<'_> {
    fn current(&self, index: usize, driver: &Driver) -> Vec<f64> {
        proportional(
            self.tallies.0.get(&(index, driver.memory)).map(|tally| &tally.regrets),
            self.start.game,
            driver,
        )
    }

    /// The cost of `learner` from `world` on, where `reach` is the chance of their own choices so far.
    fn traverse(&mut self, learner: usize, mut world: World, reach: f64, depth: usize) -> Result<f64> {
        while let Some((step, choosers)) = world.choosers().filter(|_| world.drivers[learner].ready.is_some()) {
            let mut links = Vec::with_capacity(choosers.len());
            for &index in &choosers {
                let chances = self.current(index, &world.drivers[index]);
                links.push(world.link(index, self.stream.choose(chances)));
            }
            let Ok(place) = choosers.binary_search(&learner) else {
                world.advance(step, &choosers, &links, |_| self.stream.uniform());
                continue;
            };
            self.line.check_with_grace()?;
            self.visits += 1;
            if self.visits > MOST_VISITS || depth > 200 {
                return Err(Error::Unsupported("a driver has too many routes for CFR; use a smaller network or horizon, or `mfg solve` and `mfg simulate`".into()));
            }
            let (own, exits) = (world.drivers[learner], world.legal_exits(learner));
            let (chances, mut costs) = (self.current(learner, &own), Vec::new());
            for &exit in &exits {
                let mut branch = world.clone();
                links[place] = world.link(learner, exit);
                branch.advance(step, &choosers, &links, |_| self.stream.uniform());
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
        (0..self.start.drivers.len()).try_for_each(|learner| {
            self.visits = 0;
            self.traverse(learner, self.start.clone(), 1.0, 0).map(drop)
        })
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
        let (streams, players) = (Streams::new(self.seed), self.players as f64);
        let start = World::new(
            game,
            entries_at(game, (0..self.players).map(|index| (index as f64 + 0.5) / players)).into_iter(),
        );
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
        let mut enumeration = Enumeration {
            strategy: &tallies,
            work: 0,
            line,
        };
        let exact: Option<Vec<[f64; 2]>> = (0..self.players)
            .map(|driver| enumeration.costs(driver, vec![(start.clone(), 1.0)], 0))
            .collect();
        let sample = |trial: u64| {
            let mut world = start.clone();
            world.play_out(
                &tallies,
                &mut (0..self.players as u64)
                    .map(|index| streams.child(trial).stream(index))
                    .collect::<Vec<_>>(),
                |_, _| {},
            );
            world.mean_cost()
        };
        let cost = match &exact {
            Some(costs) => Estimate {
                mean: costs.iter().map(|[kept, _]| kept).sum::<f64>() / players,
                error: 0.0,
            },
            None => {
                let trials = (0..TRIALS).take_while(|&trial| trial < LEAST_TRIALS || line.check_with_grace().is_ok());
                Estimate::of(trials.map(sample).collect::<Vec<_>>().into_iter())
            }
        };
        let nash_gap =
            exact.map(|costs| costs.iter().map(|[kept, best]| (kept - best).max(0.0)).sum::<f64>() / players);
        Ok(CfrSolution {
            cost,
            nash_gap,
            information_sets: tallies.0.len(),
            run,
        })
    }
}
