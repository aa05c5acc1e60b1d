//! Episodes played side by side, with equal steps counted together.
//!
//! Episodes in one state at one time are alike, so only their number is kept. A small game then takes
//! millions of samples in little memory.

use mfg_core::discrete::Layout;
use mfg_core::{Result, Stream};

use super::environment::{EXPLORING_STARTS, Environment, Place, episode_length};

/// Asking for a cancel after this many samples costs nothing beside them.
const SAMPLES_PER_CHECK: usize = 1 << 14;

/// All the sampled steps with one state, action and next state.
#[derive(Debug, Clone, Copy)]
pub(super) struct Move {
    pub(super) state: u32,
    pub(super) action: u32,
    pub(super) next: u32,
    pub(super) count: f64,
    /// The part of that from episodes that began where the population does.
    regular_count: f64,
    /// The mean of their rewards.
    pub(super) reward: f64,
    /// The sum of the rewards' squared distances from that mean.
    pub(super) scatter: f64,
}

impl Move {
    fn key(&self) -> (u32, u32, u32) {
        (self.state, self.action, self.next)
    }

    fn absorb(&mut self, other: &Self) {
        let share = other.count / (self.count + other.count);
        let distance = other.reward - self.reward;
        self.scatter += other.scatter + distance * distance * share * self.count;
        self.reward += share * distance;
        self.count += other.count;
        self.regular_count += other.regular_count;
    }
}

/// Where episodes begin.
#[derive(Clone, Copy)]
pub(super) enum Starts<'a> {
    /// Where the population does. A stationary game still has its exploring starts.
    #[cfg(feature = "deep")]
    Population,
    /// Some begin at any place that has been seen before, as this tells, so that what a learner knows of seldom seen
    /// places stays fresh. A place that no one can reach is never sampled.
    Exploring(&'a dyn Fn(Place) -> bool),
}

impl Starts<'_> {
    /// The states in which an exploring episode may begin at `step`, where others are `present`.
    fn for_explorers(self, layout: &Layout, step: usize, present: &[usize]) -> Vec<usize> {
        let states = 0..present.len();
        match self {
            _ if layout.is_stationary() => states.collect(),
            Self::Exploring(was_seen) => states
                .filter(|&state| present[state] > 0 || was_seen(Place::new(step, state)))
                .collect(),
            #[cfg(feature = "deep")]
            Self::Population => Vec::new(),
        }
    }
}

/// Writes the chance of each action at a place.
pub(super) type Behaviour<'a> = dyn Fn(Place, &mut [f32]) + 'a;

/// What a round of episodes saw.
pub(super) struct Tally {
    /// For each step, in the order of their states and then of their actions.
    moves: Vec<Vec<Move>>,
}

impl Tally {
    pub(super) fn play(
        environment: &mut dyn Environment,
        episodes: usize,
        starts: Starts,
        stream: &mut Stream,
        behaviour: &Behaviour,
    ) -> Result<Self> {
        let layout = environment.rules().clone();
        let states = layout.states().size();
        let explores = matches!(starts, Starts::Exploring(_)) || layout.is_stationary();
        let explorers = if explores {
            (EXPLORING_STARTS * episodes as f64) as usize
        } else {
            0
        };
        // The episodes in each state.
        let mut present = vec![0_usize; states];
        for episode in 0..episodes - explorers {
            check_now_and_then(environment, episode)?;
            present[environment.start(stream)] += 1;
        }
        // How many of them, on average, began where the population does.
        let mut regulars: Vec<f64> = present.iter().map(|&count| count as f64).collect();
        let mut moves = vec![Vec::new(); layout.steps()];
        let mut chances = vec![0.0; layout.actions().size()];
        let mut sampler = Sampler::new(states);
        for time in 0..episode_length(&layout) {
            environment.oversight().check()?;
            // A stationary game stays at its one step.
            let step = time.min(layout.steps() - 1);
            if time == step {
                let joined = |steps: usize| explorers * steps / layout.steps();
                let origins = starts.for_explorers(&layout, step, &present);
                for episode in joined(step)..joined(step + 1) {
                    check_now_and_then(environment, episode)?;
                    present[origins[stream.below(origins.len())]] += 1;
                }
            }
            let first = moves[step].len();
            for (state, &count) in present.iter().enumerate().filter(|&(_, &count)| count > 0) {
                let place = Place::new(step, state);
                behaviour(place, &mut chances);
                for (action, count) in deal(count, &chances, stream.uniform()) {
                    sampler.sample(environment, place, action, count, stream, &mut moves[step])?;
                }
            }
            for one in &mut moves[step][first..] {
                one.regular_count = one.count * regulars[one.state as usize] / present[one.state as usize] as f64;
            }
            present.fill(0);
            regulars.fill(0.0);
            for one in &moves[step][first..] {
                regulars[one.next as usize] += one.regular_count;
                present[one.next as usize] += one.count as usize;
            }
            if time > step {
                merge(&mut moves[step]);
            }
        }
        Ok(Self { moves })
    }

    /// Each place seen at `step`, with the moves from it.
    pub(super) fn places_at(&self, step: usize) -> impl Iterator<Item = (Place, &[Move])> {
        self.moves[step]
            .chunk_by(|one, other| one.state == other.state)
            .map(move |moves| (Place::new(step, moves[0].state as usize), moves))
    }

    /// The same for all steps.
    pub(super) fn places(&self) -> impl Iterator<Item = (Place, &[Move])> {
        (0..self.moves.len()).flat_map(|step| self.places_at(step))
    }

    /// Each place seen, and how often by episodes that began where the population does. These set a learner's
    /// scales, or large rewards at a place that hardly anyone reaches would drown the rest.
    pub(super) fn regular_visits(&self) -> impl Iterator<Item = (Place, f64)> {
        self.places()
            .map(|(place, moves)| (place, moves.iter().map(|one| one.regular_count).sum()))
    }

    /// Each place seen, and how often.
    #[cfg(feature = "deep")]
    pub(super) fn visits(&self) -> impl Iterator<Item = (Place, f64)> {
        self.places()
            .map(|(place, moves)| (place, moves.iter().map(|one| one.count).sum()))
    }
}

fn check_now_and_then(environment: &dyn Environment, done: usize) -> Result<()> {
    if (done + 1).is_multiple_of(SAMPLES_PER_CHECK) {
        environment.oversight().check()?;
    }
    Ok(())
}

/// Shares `count` episodes among the actions. A uniform `offset` rounds each share up or down without bias.
fn deal(count: usize, chances: &[f32], offset: f64) -> impl Iterator<Item = (usize, usize)> + '_ {
    let total: f64 = chances.iter().map(|&chance| f64::from(chance)).sum();
    let mut below = 0.0;
    let mut dealt = 0;
    chances.iter().enumerate().filter_map(move |(action, &chance)| {
        below += f64::from(chance);
        let due = ((count as f64 * (below / total) + offset) as usize).min(count);
        let share = due - std::mem::replace(&mut dealt, due);
        (share > 0).then_some((action, share))
    })
}

/// Sorts `moves`, and counts equal ones together.
fn merge(moves: &mut Vec<Move>) {
    moves.sort_by_key(Move::key);
    moves.dedup_by(|later, earlier| {
        let is_equal = later.key() == earlier.key();
        if is_equal {
            earlier.absorb(later);
        }
        is_equal
    });
}

/// The samples that led to one state. Rewards are summed as distances from the first, which keeps their digits.
#[derive(Clone, Copy, Default)]
struct Arrivals {
    count: u32,
    sum: f64,
    squares: f64,
}

/// Samples one action at one place many times.
struct Sampler {
    /// By next state; all empty between calls.
    arrivals: Vec<Arrivals>,
    reached: Vec<usize>,
    drawn: usize,
}

impl Sampler {
    fn new(states: usize) -> Self {
        Self {
            arrivals: vec![Arrivals::default(); states],
            reached: Vec::new(),
            drawn: 0,
        }
    }

    fn sample(
        &mut self,
        environment: &mut dyn Environment,
        place: Place,
        action: usize,
        count: usize,
        stream: &mut Stream,
        moves: &mut Vec<Move>,
    ) -> Result<()> {
        let mut first_reward = 0.0;
        for sample in 0..count {
            check_now_and_then(environment, self.drawn + sample)?;
            let (reward, next) = environment.sample(place.step(), place.state(), action, stream)?;
            if sample == 0 {
                first_reward = reward;
            }
            let arrivals = &mut self.arrivals[next];
            if arrivals.count == 0 {
                self.reached.push(next);
            }
            arrivals.count += 1;
            if reward != first_reward {
                arrivals.sum += reward - first_reward;
                arrivals.squares += (reward - first_reward).powi(2);
            }
        }
        self.drawn += count;
        for next in self.reached.drain(..) {
            let Arrivals { count, sum, squares } = std::mem::take(&mut self.arrivals[next]);
            let mean = sum / f64::from(count);
            moves.push(Move {
                state: place.state() as u32,
                action: action as u32,
                next: next as u32,
                count: count.into(),
                regular_count: 0.0,
                reward: first_reward + mean,
                scatter: (squares - mean * sum).max(0.0),
            });
        }
        Ok(())
    }
}
