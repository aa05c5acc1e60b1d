//! Episodes kept step by step, for a buffer or a reservoir of single samples.

use mfg_core::discrete::Layout;
use mfg_core::{Result, Stream};

use crate::learning::environment::{EXPLORING_STARTS, Environment, Place, episode_length, legal_actions};

/// Episodes of random play that measure the rewards' scale.
const SCALE_EPISODES: usize = 128;

/// A spread below this share of the rewards' size may be only rounding.
const LEAST_SPREAD: f64 = 1e-9;

#[derive(Debug, Clone, Copy)]
pub(super) struct Transition {
    pub(super) from: Place,
    pub(super) action: usize,
    pub(super) reward: f64,
    /// `None` after the last step.
    pub(super) to: Option<Place>,
}

pub(super) fn random_action(layout: &Layout, place: Place, stream: &mut Stream) -> usize {
    let mut legal = legal_actions(layout, place);
    legal.nth(stream.below(legal.clone().count())).unwrap_or(0)
}

/// Plays `count` episodes side by side, so that a network can choose for all at once.
/// Returns the transitions by time and then by episode.
pub(super) fn roll_out(
    environment: &mut dyn Environment,
    count: usize,
    stream: &mut Stream,
    mut choose: impl FnMut(&[Place], &mut Stream) -> Result<Vec<usize>>,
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
        for (action, place) in choose(&places, stream)?.into_iter().zip(&mut places) {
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
    pub(super) spread: f64,
}

impl RewardScale {
    /// From episodes of random play.
    pub(super) fn measure(environment: &mut dyn Environment, stream: &mut Stream) -> Result<Self> {
        let layout = environment.rules().clone();
        let transitions = roll_out(environment, SCALE_EPISODES, stream, |places, stream| {
            let choose = |&place| random_action(&layout, place, stream);
            Ok(places.iter().map(choose).collect())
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
