//! The social optimum: the policy that is best for the population as a whole.
//!
//! The gradient of the population's value in π_n(a | s) is μ_n(s) times the action value in a changed
//! game, where each player also bears the effect of their presence on all others. One backward pass
//! through the flow gives those effects exactly. An equilibrium of the changed game is a stationary
//! point of the value, so every equilibrium solver finds one.

use mfg_core::discrete::{Certificate, Flow, Kernel, Layout, MeanField, Policy, Stepwise};
use mfg_core::{Error, Observer, Result, StopReason, StopRule};

use crate::analysis::certify;
use crate::auto::Auto;
use crate::random::random_policy;
use crate::rows;
use crate::solution::Solution;

/// Two optima whose values differ by less than this share differ only by rounding.
const SAME_VALUE: f64 = 1e-12;

/// The game whose equilibria are the local optima of another game's total reward.
///
/// Its exploitability is the most that any change of policy gains to first order. If the total reward is
/// concave in the population's state-action flow, that bounds the distance from the global optimum.
#[derive(Clone, Copy)]
pub struct Social<'a>(&'a dyn Stepwise);

/// How good a policy is for the population as a whole.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct SocialCertificate {
    /// The policy's value in the game itself, and what a selfish player gains by leaving it.
    pub selfish: Certificate,
    /// The most that the population gains, to first order, by any change of policy.
    pub optimality_gap: f64,
}

impl<'a> Social<'a> {
    /// The changed game of `game`. Give it to any exact solver.
    pub fn new(game: &'a dyn Stepwise) -> Self {
        Self(game)
    }

    /// The best of the optima that [`Auto`] finds from the uniform policy, from an `equilibrium` of the game, and from a
    /// random policy. One start could end on a saddle. The solution's certificate is that of the changed game.
    pub fn optimise(&self, equilibrium: &Policy, stop: StopRule, observer: &mut dyn Observer) -> Result<Solution> {
        let layout = self.new_kernel()?.layout().clone();
        equilibrium.check(&layout)?;
        let mut best = Auto::solve_from(self, None, stop, observer)?;
        let mut best_value = certify(self.0, &best.policy)?.value;
        for start in [equilibrium, &random_policy(&layout, 0)] {
            if observer.is_cancelled() {
                break;
            }
            let other = Auto::solve_from(self, Some(start), stop, observer)?;
            let value = certify(self.0, &other.policy)?.value;
            // A gain within the gap is the same optimum, found a little more closely.
            if value > best_value + best.certificate.exploitability + SAME_VALUE * value.abs() {
                best = other;
                best_value = value;
            }
        }
        if observer.is_cancelled() {
            best.run.stop = StopReason::Cancelled;
        }
        Ok(best)
    }

    /// The certificate of `policy`.
    pub fn certify(&self, policy: &Policy) -> Result<SocialCertificate> {
        Ok(SocialCertificate {
            selfish: certify(self.0, policy)?,
            optimality_gap: certify(self, policy)?.exploitability,
        })
    }
}

impl Stepwise for Social<'_> {
    fn new_kernel(&self) -> Result<Box<dyn Kernel + '_>> {
        let inner = self.0.new_kernel()?;
        let layout = inner.layout();
        if layout.is_stationary() {
            return Err(Error::Unsupported(
                "the social optimum needs a finite `horizon`; use a long one with the same `discount`".into(),
            ));
        }
        let flow = Flow::zeros(layout);
        let policy = Policy::zeros(layout);
        let effects = vec![0.0; layout.steps() * layout.pairs()];
        Ok(Box::new(SocialKernel {
            inner,
            flow,
            policy,
            effects,
        }))
    }
}

struct SocialKernel<'a> {
    inner: Box<dyn Kernel + 'a>,
    flow: Flow,
    policy: Policy,
    /// What a player's presence does to all others, by step and pair.
    effects: Vec<f64>,
}

impl SocialKernel<'_> {
    fn find_effects(&mut self) -> Result<()> {
        let layout = self.inner.layout().clone();
        let states = layout.states().size();
        let pairs = layout.pairs();
        let mut values = vec![0.0; layout.steps() * states];
        let mut action_values = vec![0.0; pairs];
        for (step, effects) in self.effects.chunks_exact_mut(pairs).enumerate().rev() {
            let (now, later) = values[step * states..].split_at_mut(states);
            effects.fill(0.0);
            let population = MeanField::new(self.flow.at(step), self.policy.at(step));
            self.inner.add_externality(step, &population, later, effects)?;
            self.inner.pull(step, later, &mut action_values);
            add(&mut action_values, effects);
            rows::expectation(self.policy.at(step), &action_values, now);
            for value in now {
                *value *= layout.discount();
            }
        }
        if self.effects.iter().all(|effect| effect.is_finite()) {
            return Ok(());
        }
        Err(Error::InvalidGame("the rewards or transitions have no finite derivative in the population here; smooth them, as in sqrt(mu(S) + 1e-9)".into()))
    }
}

impl Kernel for SocialKernel<'_> {
    fn layout(&self) -> &Layout {
        self.inner.layout()
    }

    fn observe(&mut self, step: usize, others: &MeanField) -> Result<()> {
        self.inner.observe(step, others)?;
        self.flow.at_mut(step).copy_from_slice(others.masses());
        self.policy.at_mut(step).copy_from_slice(others.policy());
        if self.layout().continues_after(step) {
            Ok(())
        } else {
            self.find_effects()
        }
    }

    fn push(&mut self, step: usize, movers: &MeanField, later: &mut [f64]) {
        self.inner.push(step, movers, later);
    }

    fn pull(&mut self, step: usize, later: &[f64], action_values: &mut [f64]) {
        self.inner.pull(step, later, action_values);
        let effects = &self.effects[step * action_values.len()..];
        add(action_values, effects);
    }
}

fn add(action_values: &mut [f64], effects: &[f64]) {
    for (value, effect) in action_values.iter_mut().zip(effects) {
        *value += effect;
    }
}
