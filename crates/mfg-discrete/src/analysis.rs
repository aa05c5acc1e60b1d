//! Questions about one given policy.

use mfg_core::Result;
use mfg_core::discrete::{Certificate, Flow, Policy, Stepwise};

use crate::engine::{Engine, mean_value};
use crate::oversight::Line;

/// A best response and what it earns.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Response {
    /// The policy; tied best actions share the probability equally.
    pub policy: Policy,
    /// Its expected total reward.
    pub value: f64,
}

/// An engine in which everyone has played `policy`.
pub(crate) fn played<'a>(game: &'a dyn Stepwise, policy: &Policy) -> Result<Engine<'a>> {
    let mut engine = Engine::new(game, Line::default())?;
    policy.check(&engine.layout)?;
    engine.play(policy)?;
    Ok(engine)
}

/// Where the population is at each step when everyone plays `policy`.
pub fn flow(game: &dyn Stepwise, policy: &Policy) -> Result<Flow> {
    Ok(played(game, policy)?.flow)
}

/// The expected total reward of a lone player who plays `own` while everyone else plays `others`.
pub fn evaluate(game: &dyn Stepwise, own: &Policy, others: &Policy) -> Result<f64> {
    let mut engine = played(game, others)?;
    own.check(&engine.layout)?;
    Ok(mean_value(&engine.evaluate(own, |_, _, _| {})?))
}

/// The best that a lone player can do while everyone else plays `others`, by dynamic programming.
pub fn best_response(game: &dyn Stepwise, others: &Policy) -> Result<Response> {
    let mut engine = played(game, others)?;
    let mut policy = Policy::zeros(&engine.layout);
    let value = mean_value(&engine.respond(&mut policy)?);
    Ok(Response { policy, value })
}

/// The value and exploitability of `policy` when everyone plays it.
pub fn certify(game: &dyn Stepwise, policy: &Policy) -> Result<Certificate> {
    played(game, policy)?.certify(policy)
}
