//! The routing game with N drivers, each of whom stands for an equal share of the vehicles.

mod cfr;
mod nash_gap;

pub use cfr::{Cfr, CfrSolution};
pub(crate) use nash_gap::exact_gain;

use mfg_core::discrete::{Entry, Policy};
use mfg_core::{Stream, Streams};

use super::{Congestion, Routing, Traffic};
use crate::players::Trial;

#[derive(Debug, Clone, Copy)]
struct Driver {
    /// The step of the next choice, or `None` once the trip is over.
    ready: Option<usize>,
    node: usize,
    slot: usize,
    /// A hash of all that the driver has seen: the start, and each link with the step at which it ended.
    memory: u64,
    cost: f64,
}

/// The probability of each of a driver's exits.
trait Strategy {
    fn chances(&self, game: &Routing, index: usize, driver: &Driver) -> Vec<f64>;
}

/// The first driver's policy, and the others'.
impl Strategy for [&Policy; 2] {
    fn chances(&self, game: &Routing, index: usize, driver: &Driver) -> Vec<f64> {
        let state = driver.node * game.map.destinations.len() + driver.slot;
        self[index.min(1)]
            .choices(driver.ready.unwrap_or(0), state)
            .take(game.map.exits[driver.node].len())
            .collect()
    }
}

fn remember(memory: u64, event: usize) -> u64 {
    // The finaliser of SplitMix64.
    let mixed = (memory ^ event as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}

#[derive(Clone)]
struct World<'a> {
    game: &'a Routing,
    drivers: Vec<Driver>,
    /// By link and step, in drivers.
    loads: Vec<f64>,
}

impl<'a> World<'a> {
    fn new(game: &'a Routing, starts: impl Iterator<Item = &'a Entry>) -> Self {
        let count = game.map.destinations.len();
        let driver = |entry: &Entry| Driver {
            ready: None,
            node: entry.state / count,
            slot: entry.state % count,
            memory: remember(0, entry.state),
            cost: 0.0,
        };
        let drivers = starts
            .map(|entry| Self::arrive(game, driver(entry), entry.step))
            .collect();
        Self {
            game,
            drivers,
            loads: vec![0.0; game.map.network.links.len() * game.layout.steps()],
        }
    }

    /// The driver, who is at their node from `step` on.
    fn arrive(game: &Routing, mut driver: Driver, step: usize) -> Driver {
        let is_home = driver.node == game.map.destinations[driver.slot];
        (driver.ready, driver.memory) = (
            (!is_home && game.layout.continues_after(step)).then_some(step),
            remember(driver.memory, step),
        );
        if driver.ready.is_none() {
            driver.cost += game.map.free_times[driver.node * game.map.destinations.len() + driver.slot];
        }
        driver
    }

    /// The next step at which someone chooses, and all who do.
    fn choosers(&self) -> Option<(usize, Vec<usize>)> {
        let step = self.drivers.iter().filter_map(|driver| driver.ready).min()?;
        Some((
            step,
            (0..self.drivers.len())
                .filter(|&index| self.drivers[index].ready == Some(step))
                .collect(),
        ))
    }

    /// The link that a driver's choice of `exit` means.
    fn link(&self, index: usize, exit: usize) -> usize {
        self.game.map.exits[self.drivers[index].node][exit]
    }

    fn legal_exits(&self, index: usize) -> Vec<usize> {
        let driver = &self.drivers[index];
        (0..self.game.map.exits[driver.node].len())
            .filter(|&exit| self.game.map.allows(self.link(index, exit), driver.slot))
            .collect()
    }

    /// Adds one driver who enters `link` at `step` to its load, from `ahead` steps later on.
    fn count(&mut self, link: usize, step: usize, ahead: std::ops::Range<usize>, stay: f64) {
        let (span, weight) = match self.game.congestion {
            Congestion::Occupancy => (stay, 1.0),
            Congestion::InflowWindow(minutes) => (minutes / self.game.dt, 60.0 / minutes),
        };
        let steps = self.game.layout.steps();
        for ahead in ahead.take_while(|&ahead| (ahead as f64) < span && step + ahead < steps) {
            self.loads[link * steps + step + ahead] += weight * (span - ahead as f64).min(1.0);
        }
    }

    /// Puts drivers on `links` at `step`, and returns the steps that each takes, before rounding.
    fn enter(&mut self, step: usize, links: &[usize]) -> Vec<f64> {
        links.iter().for_each(|&link| self.count(link, step, 0..1, 1.0));
        let vehicles = self.game.map.vehicles / self.drivers.len() as f64;
        links
            .iter()
            .map(|&link| {
                self.game
                    .duration(link, vehicles * self.loads[link * self.game.layout.steps() + step])
            })
            .collect()
    }

    /// Takes a driver who has entered `link` to its end.
    fn travel(&mut self, index: usize, link: usize, step: usize, duration: f64, is_late: bool) {
        let (whole, road) = (
            duration.min(1e15) as usize + usize::from(is_late),
            &self.game.map.network.links[link],
        );
        self.count(link, step, 1..usize::MAX, whole as f64);
        let driver = self.drivers[index];
        let moved = Driver {
            node: road.to,
            memory: remember(driver.memory, link),
            cost: driver.cost + duration * self.game.dt + road.toll,
            ..driver
        };
        self.drivers[index] = Self::arrive(self.game, moved, step + whole);
    }

    /// Plays one step in which `choosers` take `links`, with `uniform(driver)` for the rounding.
    fn advance(&mut self, step: usize, choosers: &[usize], links: &[usize], mut uniform: impl FnMut(usize) -> f64) {
        for ((&index, &link), duration) in choosers.iter().zip(links).zip(self.enter(step, links)) {
            self.travel(index, link, step, duration, uniform(index) < duration.fract());
        }
    }

    /// Plays to the end with one stream for each driver, showing `watch` the links entered at each step.
    fn play_out(&mut self, strategy: &dyn Strategy, streams: &mut [Stream], mut watch: impl FnMut(usize, &[usize])) {
        while let Some((step, choosers)) = self.choosers() {
            let choose = |&index: &usize| {
                self.link(
                    index,
                    streams[index].choose(strategy.chances(self.game, index, &self.drivers[index])),
                )
            };
            let links: Vec<usize> = choosers.iter().map(choose).collect();
            watch(step, &links);
            self.advance(step, &choosers, &links, |index| streams[index].uniform());
        }
    }

    fn mean_cost(&self) -> f64 {
        self.drivers.iter().map(|driver| driver.cost).sum::<f64>() / self.drivers.len() as f64
    }
}

/// The entry at each of these quantiles of the demand.
fn entries_at(game: &Routing, quantiles: impl Iterator<Item = f64>) -> Vec<&Entry> {
    let entries = game.layout.entries();
    let mut sums: Vec<f64> = entries.iter().map(|entry| entry.mass).collect();
    (1..sums.len()).for_each(|index| sums[index] += sums[index - 1]);
    quantiles
        .map(|quantile| &entries[sums.partition_point(|&sum| sum <= quantile).min(entries.len() - 1)])
        .collect()
}

/// One play by drivers whose trips are drawn from the demand.
pub(crate) fn play(
    game: &Routing,
    policies: [&Policy; 2],
    expected: &Traffic,
    players: usize,
    streams: Streams,
) -> Trial {
    let mut streams: Vec<Stream> = (0..players as u64).map(|index| streams.stream(index)).collect();
    let mut world = World::new(
        game,
        entries_at(game, streams.iter_mut().map(Stream::uniform)).into_iter(),
    );
    let (links, mut excess) = (
        game.map.network.links.len(),
        expected
            .entering
            .iter()
            .map(|vehicles| -vehicles / game.map.vehicles)
            .collect::<Vec<_>>(),
    );
    world.play_out(&policies, &mut streams, |step, entered| {
        entered
            .iter()
            .for_each(|link| excess[step * links + link] += 1.0 / players as f64)
    });
    Trial {
        mean_reward: -world.mean_cost(),
        first_reward: -world.drivers[0].cost,
        distance: excess.iter().map(|excess| excess.abs()).sum::<f64>() / 2.0,
    }
}
