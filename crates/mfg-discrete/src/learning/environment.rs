//! All that a learner sees of a game: starts, and sampled steps among a fixed population.

use mfg_core::discrete::Layout;
use mfg_core::{Result, Stream};

use crate::oversight::Line;

/// In a stationary game, this share of the episodes starts in any state: the policy must be right where no one lives, too.
const EXPLORING_STARTS: f64 = 0.25;

pub(super) trait Environment {
    /// What a long loop asks whether to go on.
    fn oversight(&self) -> Line<'_>;

    /// The states, the legal actions and the horizon.
    fn rules(&self) -> &Layout;

    fn start(&self, stream: &mut Stream) -> usize;

    /// A reward and the next state.
    fn sample(&mut self, step: usize, state: usize, action: usize, stream: &mut Stream) -> Result<(f64, usize)>;
}

/// A step and a state.
pub(super) type Place = [u32; 2];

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
        (2.0 / (1.0 - layout.discount())).min(200.0) as usize
    } else {
        layout.steps()
    }
}

pub(super) fn legal_actions(layout: &Layout, [step, state]: Place) -> impl Iterator<Item = usize> + Clone + '_ {
    (0..layout.actions().size()).filter(move |&action| layout.is_legal(step as usize, state as usize, action))
}

pub(super) fn random_action(layout: &Layout, place: Place, stream: &mut Stream) -> usize {
    let mut legal = legal_actions(layout, place);
    legal.nth(stream.below(legal.clone().count())).unwrap_or(0)
}

/// The first legal action of the highest value, and that value.
pub(super) fn best_action<T: PartialOrd + Copy>(layout: &Layout, place: Place, values: &[T]) -> (usize, T) {
    let best = legal_actions(layout, place)
        .reduce(|best, action| if values[action] > values[best] { action } else { best })
        .unwrap_or(0);
    (best, values[best])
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
    let mut places: Vec<Place> = (0..count).map(|_| [0, start() as u32]).collect();
    let mut transitions = Vec::with_capacity(count * episode_length(&layout));
    for step in (0..episode_length(&layout)).map(|time| time.min(layout.steps() - 1)) {
        environment.oversight().check()?;
        for (action, place) in choose(&places, stream).into_iter().zip(&mut places) {
            let (reward, next) = environment.sample(step, place[1] as usize, action, stream)?;
            let from = std::mem::replace(place, [(step + 1).min(layout.steps() - 1) as u32, next as u32]);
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
        let transitions = roll_out(environment, 128, stream, |places, stream| {
            places
                .iter()
                .map(|&place| random_action(&layout, place, stream))
                .collect()
        })?;
        let (mut means, count) = (vec![0.0; layout.steps()], transitions.len() as f64);
        transitions
            .iter()
            .for_each(|one| means[one.from[0] as usize] += one.reward * layout.steps() as f64 / count);
        let spread = (transitions
            .iter()
            .map(|one| (one.reward - means[one.from[0] as usize]).powi(2))
            .sum::<f64>()
            / count)
            .sqrt();
        let size = means.iter().fold(0.0_f64, |size, mean| size.max(mean.abs()));
        Ok(Self {
            spread: if spread > 1e-9 * size {
                spread
            } else if size > 0.0 {
                size
            } else {
                1.0
            },
            means,
        })
    }

    pub(super) fn of(&self, transition: &Transition) -> f32 {
        ((transition.reward - self.means[transition.from[0] as usize]) / self.spread) as f32
    }
}
