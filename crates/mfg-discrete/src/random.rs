//! Random policies to start from.

use mfg_core::Streams;
use mfg_core::discrete::{Layout, Policy};

use crate::rows;

/// Every legal action has at least this weight, so that none is left out.
const LEAST_WEIGHT: f64 = 0.01;

/// The random policy numbered `index`; the same in every run.
pub(crate) fn random_policy(layout: &Layout, index: usize) -> Policy {
    let mut stream = Streams::new(0).stream(index as u64);
    let mut policy = Policy::from_fn(layout, |step, state, action| {
        f64::from(layout.is_legal(step, state, action)) * (LEAST_WEIGHT + stream.uniform().powi(2))
    });
    for step in 0..layout.steps() {
        rows::normalise(policy.at_mut(step), layout.states().size());
    }
    policy
}
