//! How a model is to be solved.

use crate::equilibria;
use crate::error::{Error, Result};
use crate::method::Method;

/// How to solve a model. The default needs no change.
///
/// ```
/// let mut options = mfg::Options::default();
/// options.method = mfg::Method::FixedPoint;
/// options.iterations = Some(50);
/// options.set("damping", 0.9);
/// let solution = mfg::solve(&mfg::Model::open("sis")?, &options)?;
/// assert_eq!(solution.summary()["settings"]["damping"], 0.9);
/// # Ok::<(), mfg::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Options {
    /// The method.
    pub method: Method,
    /// Alone, the exact number of iterations. With a tolerance, the most.
    pub iterations: Option<usize>,
    /// Stop once the exploitability plus its error is at most this.
    pub tolerance: Option<f64>,
    /// The method's step size or learning rate.
    pub rate: Option<f64>,
    /// The seed of all random numbers.
    pub seed: u64,
    /// Look for up to this many different equilibria too, in a game with finitely many states in discrete time.
    /// That search picks its own methods. [`Solution::equilibria`](crate::Solution::equilibria) has those that it found.
    pub equilibria: Option<usize>,
    /// By name, as text. Of two with one name, the later counts.
    pub(crate) settings: Vec<(String, String)>,
}

impl Options {
    /// Changes one of the method's own settings, such as `damping` or `dqn.episodes`.
    /// The solve refuses one that the method does not have.
    pub fn set(&mut self, setting: &str, value: impl ToString) {
        self.settings.push((plain_name(setting), value.to_string()));
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self
            .tolerance
            .is_some_and(|tolerance| !(0.0..f64::INFINITY).contains(&tolerance))
        {
            return Err(Error::input("`--tolerance` must be a number of 0 or more").in_field("tolerance"));
        }
        if self
            .equilibria
            .is_some_and(|count| !(1..=equilibria::MOST).contains(&count))
        {
            let message = format!("`--equilibria` must be a whole number from 1 to {}", equilibria::MOST);
            return Err(Error::input(message).in_field("equilibria"));
        }
        let is_a_field = |name: &&String| ["method", "iterations", "tolerance", "seed"].contains(&name.as_str());
        if let Some(name) = self.settings.iter().map(|(name, _)| name).find(is_a_field) {
            let message = format!("`{name}` is no setting of a method; give it in the field `Options::{name}`");
            return Err(Error::input(message).in_field(name));
        }
        Ok(())
    }
}

/// A setting's name as the solvers spell it.
pub(crate) fn plain_name(key: &str) -> String {
    key.strip_prefix("solver.")
        .unwrap_or(key)
        .to_lowercase()
        .replace('-', "_")
}
