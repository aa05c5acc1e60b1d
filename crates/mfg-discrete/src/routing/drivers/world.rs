//! The rules of play: where N drivers are, and how their choices move them and load the links.

use std::ops::Range;

use mfg_core::Stream;
use mfg_core::discrete::Entry;

use crate::players::Profile;
use crate::routing::dynamic::{MOST_STEPS, Routing};

/// A search of a driver's choices gives up past this many in a row, before it overflows the stack.
pub(super) const MOST_DEPTH: usize = 200;

/// A driver takes about as much memory as this many numbers.
const NUMBERS_PER_DRIVER: usize = 8;

#[derive(Debug, Clone, Copy)]
pub(super) struct Driver {
    /// The step of the next choice, or `None` once the trip is over.
    pub(super) ready: Option<usize>,
    pub(super) node: usize,
    /// Of the destination.
    pub(super) slot: usize,
    /// A hash of all that the driver has seen: the start, and each link with the step at which it ended.
    pub(super) memory: u64,
    pub(super) cost: f64,
}

impl Driver {
    fn new(game: &Routing, entry: &Entry) -> Self {
        let driver = Self {
            ready: None,
            node: game.map.node_of(entry.state),
            slot: game.map.slot_of(entry.state),
            memory: remember(0, entry.state),
            cost: 0.0,
        };
        driver.arrive(game, entry.step)
    }

    fn state(&self, game: &Routing) -> usize {
        game.map.state_at(self.node, self.slot)
    }

    /// The driver, who is at their node from `step` on.
    fn arrive(mut self, game: &Routing, step: usize) -> Self {
        let is_home = self.node == game.map.destinations[self.slot];
        self.ready = (!is_home && game.layout.continues_after(step)).then_some(step);
        self.memory = remember(self.memory, step);
        if self.ready.is_none() {
            self.cost += game.map.free_times[self.state(game)];
        }
        self
    }
}

fn remember(memory: u64, event: usize) -> u64 {
    // The finaliser of SplitMix64.
    let mixed = (memory ^ event as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mixed = (mixed ^ (mixed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ (mixed >> 31)
}

pub(super) trait Strategy {
    /// The probability of each exit for `driver`, who is number `index`.
    fn chances(&self, game: &Routing, index: usize, driver: &Driver) -> Vec<f64>;
}

impl Strategy for Profile<'_> {
    fn chances(&self, game: &Routing, index: usize, driver: &Driver) -> Vec<f64> {
        self.of(index)
            .choices(driver.ready.unwrap_or(0), driver.state(game))
            .take(game.map.exits[driver.node].len())
            .collect()
    }
}

/// A step at which someone chooses.
pub(super) struct Turn {
    pub(super) step: usize,
    /// All who do, in rising order.
    pub(super) choosers: Vec<usize>,
}

/// One play of the game so far.
#[derive(Clone)]
pub(super) struct World<'a> {
    pub(super) game: &'a Routing,
    pub(super) drivers: Vec<Driver>,
    /// By link and step, in drivers.
    loads: Vec<f64>,
}

impl<'a> World<'a> {
    /// One driver for each of `starts`.
    pub(super) fn new(game: &'a Routing, starts: &[&Entry]) -> Self {
        Self {
            game,
            drivers: starts.iter().map(|entry| Driver::new(game, entry)).collect(),
            loads: vec![0.0; game.map.network.links.len() * game.layout.steps()],
        }
    }

    /// One driver at each of these quantiles of the demand.
    pub(super) fn at_quantiles(game: &'a Routing, quantiles: impl Iterator<Item = f64>) -> Self {
        let entries = game.layout.entries();
        let mut sums: Vec<f64> = entries.iter().map(|entry| entry.mass).collect();
        for index in 1..sums.len() {
            sums[index] += sums[index - 1];
        }
        let entry_at = |quantile: f64| &entries[sums.partition_point(|&sum| sum <= quantile).min(entries.len() - 1)];
        let starts: Vec<&Entry> = quantiles.map(entry_at).collect();
        Self::new(game, &starts)
    }

    /// The numbers in a world of so many `drivers`.
    pub(super) fn size_with(game: &Routing, drivers: usize) -> usize {
        game.map.network.links.len() * game.layout.steps() + NUMBERS_PER_DRIVER * drivers
    }

    pub(super) fn size(&self) -> usize {
        Self::size_with(self.game, self.drivers.len())
    }

    /// `None` once all trips are over.
    pub(super) fn next_turn(&self) -> Option<Turn> {
        let step = self.drivers.iter().filter_map(|driver| driver.ready).min()?;
        let choosers = (0..self.drivers.len())
            .filter(|&index| self.drivers[index].ready == Some(step))
            .collect();
        Some(Turn { step, choosers })
    }

    /// The link that a driver's choice of `exit` means.
    pub(super) fn link(&self, index: usize, exit: usize) -> usize {
        self.game.map.exits[self.drivers[index].node][exit]
    }

    pub(super) fn legal_exits(&self, index: usize) -> Vec<usize> {
        let driver = &self.drivers[index];
        (0..self.game.map.exits[driver.node].len())
            .filter(|&exit| self.game.map.allows(self.link(index, exit), driver.slot))
            .collect()
    }

    /// The position in `loads`.
    fn at(&self, link: usize, step: usize) -> usize {
        link * self.game.layout.steps() + step
    }

    /// Adds to the load of `link`, at these steps `ahead`, one driver who enters at `step` and stays for `stay` steps.
    fn count(&mut self, link: usize, step: usize, ahead: Range<usize>, stay: f64) {
        let presence = self.game.presence(stay);
        let steps = self.game.layout.steps();
        let entry = self.at(link, step);
        for ahead in ahead.take_while(|&ahead| presence.lasts(ahead) && step + ahead < steps) {
            self.loads[entry + ahead] += presence.weight * presence.share(ahead);
        }
    }

    /// Puts drivers on `links` at `step`, and returns the steps that each takes, before rounding.
    pub(super) fn enter(&mut self, step: usize, links: &[usize]) -> Vec<f64> {
        for &link in links {
            self.count(link, step, 0..1, 1.0);
        }
        let vehicles_per_driver = self.game.map.vehicles / self.drivers.len() as f64;
        let load = |link: usize| vehicles_per_driver * self.loads[self.at(link, step)];
        links.iter().map(|&link| self.game.duration(link, load(link))).collect()
    }

    /// Takes a driver who has entered `link` to its end. `is_late` rounds `duration` up.
    pub(super) fn travel(&mut self, index: usize, link: usize, step: usize, duration: f64, is_late: bool) {
        let whole = duration.min(MOST_STEPS) as usize + usize::from(is_late);
        let road = &self.game.map.network.links[link];
        self.count(link, step, 1..usize::MAX, whole as f64);
        let driver = self.drivers[index];
        let moved = Driver {
            node: road.to,
            memory: remember(driver.memory, link),
            cost: driver.cost + duration * self.game.dt + road.toll,
            ..driver
        };
        self.drivers[index] = moved.arrive(self.game, step + whole);
    }

    /// Plays a `turn` whose choosers take `links`, with `uniform(driver)` for the rounding.
    pub(super) fn advance(&mut self, turn: &Turn, links: &[usize], mut uniform: impl FnMut(usize) -> f64) {
        let durations = self.enter(turn.step, links);
        for ((&index, &link), duration) in turn.choosers.iter().zip(links).zip(durations) {
            let is_late = uniform(index) < duration.fract();
            self.travel(index, link, turn.step, duration, is_late);
        }
    }

    /// Plays to the end with one stream for each driver, showing `watch` the links entered at each step.
    pub(super) fn play_out(
        &mut self,
        strategy: &dyn Strategy,
        streams: &mut [Stream],
        mut watch: impl FnMut(usize, &[usize]),
    ) {
        while let Some(turn) = self.next_turn() {
            let mut links = Vec::with_capacity(turn.choosers.len());
            for &index in &turn.choosers {
                let chances = strategy.chances(self.game, index, &self.drivers[index]);
                links.push(self.link(index, streams[index].choose(chances)));
            }
            watch(turn.step, &links);
            self.advance(&turn, &links, |index| streams[index].uniform());
        }
    }

    pub(super) fn mean_cost(&self) -> f64 {
        self.drivers.iter().map(|driver| driver.cost).sum::<f64>() / self.drivers.len() as f64
    }
}
