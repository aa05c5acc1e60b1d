//! All that a learner sees of a game: starts, and sampled steps among a fixed population.

use mfg_core::discrete::Layout;
use mfg_core::{Result, Stream};

use crate::oversight::Line;

/// In a stationary game, this share of the episodes starts in any state: the policy must be right where no one lives, too.
const EXPLORING_STARTS: f64 = 0.25;

/// An episode with an infinite horizon lasts this many times 1 / (1 − γ) steps, and at most `LONGEST_EPISODE`.
const HORIZONS: f64 = 2.0;
const LONGEST_EPISODE: f64 = 200.0;

/// Episodes of random play that measure the rewards' scale.
const SCALE_EPISODES: usize = 128;

/// A spread below this share of the rewards' size may be only rounding.
const LEAST_SPREAD: f64 = 1e-9;

pub(super) trait Environment {
    /// What a long loop asks whether to go on.
    fn oversight(&self) -> Line<'_>;

    /// The states, the legal actions and the horizon.
    fn rules(&self) -> &Layout;

    fn start(&self, stream: &mut Stream) -> usize;

    /// A reward and the next state.
    fn sample(&mut self, step: usize, state: usize, action: usize, stream: &mut Stream) -> Result<(f64, usize)>;
}

/// A step and a state. It is small, since replay buffers hold millions.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    step: u32,
    state: u32,
}

impl Place {
    #[inline]
    pub(super) fn new(step: usize, state: usize) -> Self {
        Self {
            step: step as u32,
            state: state as u32,
        }
    }

    #[inline]
    pub(super) fn step(self) -> usize {
        self.step as usize
    }

    #[inline]
    pub(super) fn state(self) -> usize {
        self.state as usize
    }

    /// Its number among the places of a game with so many `states`, by step and then by state.
    #[inline]
    pub(super) fn index(self, states: usize) -> usize {
        self.step() * states + self.state()
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Transition {
    pub(super) from: Place,
    pub(super) action: usize,
    pub(super) reward: f64,
    /// `None` after the last step.
    pub(super) to: Option<Place>,
}

/// The steps of an episode. One with an infinite horizon is cut off where learnt values can take over.
pub(super) fn episode_length(layout: &Layout) -> usize {
    if layout.is_stationary() {
        (HORIZONS / (1.0 - layout.discount())).min(LONGEST_EPISODE) as usize
    } else {
        layout.steps()
    }
}

pub(super) fn legal_actions(layout: &Layout, place: Place) -> impl Iterator<Item = usize> + Clone + '_ {
    (0..layout.actions().size()).filter(move |&action| layout.is_legal(place.step(), place.state(), action))
}

pub(super) fn random_action(layout: &Layout, place: Place, stream: &mut Stream) -> usize {
    let mut legal = legal_actions(layout, place);
    legal.nth(stream.below(legal.clone().count())).unwrap_or(0)
}

/// The first legal action of the highest value.
pub(super) fn best_action<T: PartialOrd>(layout: &Layout, place: Place, values: &[T]) -> usize {
    legal_actions(layout, place)
        .reduce(|best, action| if values[action] > values[best] { action } else { best })
        .unwrap_or(0)
}

/// The highest value of a legal action.
pub(super) fn best_value<T: PartialOrd + Copy>(layout: &Layout, place: Place, values: &[T]) -> T {
    values[best_action(layout, place, values)]
}

/// Plays `count` episodes side by side, so that a network can choose for all at once.
/// Returns the transitions by time and then by episode.
pub(super) fn roll_out(
    environment: &mut dyn Environment,
    count: usize,
    stream: &mut Stream,
    mut choose: impl FnMut(&[Place], &mut Stream) -> Vec<usize>,
) -> Result<Vec<Transition>> {
    let layout = environment.rules().clone();
    let mut start = || {
        let explores = layout.is_stationary() && stream.uniform() < EXPLORING_STARTS;
        if explores {
            stream.below(layout.states().size())
        } else {
            environment.start(stream)
        }
    };
    let mut places: Vec<Place> = (0..count).map(|_| Place::new(0, start())).collect();
    let mut transitions = Vec::with_capacity(count * episode_length(&layout));
    let last_step = layout.steps() - 1;
    for time in 0..episode_length(&layout) {
        // A stationary game stays at its one step.
        let step = time.min(last_step);
        environment.oversight().check()?;
        for (action, place) in choose(&places, stream).into_iter().zip(&mut places) {
            let (reward, next) = environment.sample(step, place.state(), action, stream)?;
            let from = std::mem::replace(place, Place::new((step + 1).min(last_step), next));
            transitions.push(Transition {
                from,
                action,
                reward,
                to: layout.continues_after(step).then_some(*place),
            });
        }
    }
    Ok(transitions)
}

/// Brings rewards to a mean of 0 at each step and a spread of 1, so that one learning rate suits every game.
/// All episodes are equally long, so this changes no best response.
#[derive(Debug, Clone)]
pub(super) struct RewardScale {
    means: Vec<f64>,
    spread: f64,
}

impl RewardScale {
    /// From episodes of random play.
    pub(super) fn measure(environment: &mut dyn Environment, stream: &mut Stream) -> Result<Self> {
        let layout = environment.rules().clone();
        let transitions = roll_out(environment, SCALE_EPISODES, stream, |places, stream| {
            places
                .iter()
                .map(|&place| random_action(&layout, place, stream))
                .collect()
        })?;
        let count = transitions.len() as f64;
        let mut means = vec![0.0; layout.steps()];
        for one in &transitions {
            means[one.from.step()] += one.reward * layout.steps() as f64 / count;
        }
        let squares = transitions
            .iter()
            .map(|one| (one.reward - means[one.from.step()]).powi(2));
        let deviation = (squares.sum::<f64>() / count).sqrt();
        let size = means.iter().fold(0.0_f64, |size, mean| size.max(mean.abs()));
        let spread = if deviation > LEAST_SPREAD * size {
            deviation
        } else if size > 0.0 {
            size
        } else {
            1.0
        };
        Ok(Self { means, spread })
    }

    /// The scaled reward of `transition`.
    pub(super) fn of(&self, transition: &Transition) -> f32 {
        ((transition.reward - self.means[transition.from.step()]) / self.spread) as f32
    }
}
