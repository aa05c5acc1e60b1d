//! Where the search for several equilibria starts.
//!
//! Chances drawn one by one would average out to a crowd much like the uniform policy's. So each start is a pure
//! policy, whose choices many states or many steps share.

use mfg_core::Streams;
use mfg_core::discrete::{Layout, Policy};

/// At most this many starts give everyone one action throughout.
const MOST_UNANIMOUS: usize = 6;

/// What the players' likings for the actions depend on.
#[derive(Clone, Copy)]
enum Likings {
    /// All like this action best.
    Unanimous(usize),
    ByPopulation,
    ByState,
    ByStep,
}

impl Likings {
    const RANDOM: [Self; 3] = [Self::ByState, Self::ByStep, Self::ByPopulation];

    fn of_start(layout: &Layout, number: usize) -> Self {
        match number.checked_sub(layout.actions().size().min(MOST_UNANIMOUS)) {
            None => Self::Unanimous(number),
            Some(later) => Self::RANDOM[later % Self::RANDOM.len()],
        }
    }

    /// The number of the group that shares its likings with `state` at `step`.
    fn group(self, layout: &Layout, step: usize, state: usize) -> usize {
        match self {
            Self::Unanimous(_) => 0,
            Self::ByPopulation => layout.populations().partition_point(|one| one.states.end <= state),
            Self::ByState => state,
            Self::ByStep => step,
        }
    }
}

/// The start with this `number`: each player takes the legal action that it likes best.
pub(super) fn start(layout: &Layout, seed: u64, number: usize) -> Policy {
    let states = layout.states().size();
    let actions = layout.actions().size();
    let likings = Likings::of_start(layout, number);
    let mut stream = Streams::new(seed).stream(number as u64);
    let groups = states.max(layout.steps());
    let mut table: Vec<f64> = (0..groups * actions).map(|_| stream.uniform()).collect();
    if let Likings::Unanimous(action) = likings {
        table[action] = f64::INFINITY;
    }
    let mut policy = Policy::zeros(layout);
    for step in 0..layout.steps() {
        for state in 0..states {
            let own = &table[likings.group(layout, step, state) * actions..];
            let legal = (0..actions).filter(|&action| layout.is_legal(step, state, action));
            if let Some(best) = legal.max_by(|&one, &other| own[one].total_cmp(&own[other])) {
                policy.at_mut(step)[best * states + state] = 1.0;
            }
        }
    }
    policy
}
