//! Several equilibria of one game.
//!
//! [`Auto`] from different starts finds those that attract. Between two such there is as a rule one that repels, like the
//! mixture of a coordination game. The homotopy's paths join equilibria in pairs, one of each sort, so
//! the search also follows a path away from each equilibrium that it knows, to see where that comes down.

mod distinct;
mod starts;

use mfg_core::discrete::{Kernel, Layout, Policy, Stepwise};
use mfg_core::{Error, Observer, Result, StopReason, StopRule};

use crate::auto::Auto;
use crate::engine::Engine;
use crate::homotopy::{self, Homotopy};
use crate::oversight::Line;
use crate::solution::Solution;
use crate::yardstick::error;

/// The search ends after this many starts in a row that lead to nothing new.
const MOST_IDLE_STARTS: usize = 12;

/// With each start as the prior, paths are followed away from this many of the known equilibria, which take turns.
const DEPARTURES: usize = 3;

/// An answer that missed its run's own target is still an equilibrium if its error is under this share of the stake.
/// That target is a share of the error at the start, which may be all but 0.
const NEGLIGIBLE_SHARE: f64 = 1e-8;

/// Looks for different equilibria of a game, from different starts.
///
/// Two differ if the crowd is in other states, or takes other actions where the game reads those.
/// Finding fewer than were asked for does not prove that there are no more.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Equilibria {
    /// The most to find.
    pub count: usize,
    /// The seed of the random starts.
    pub seed: u64,
    /// The most exploitability that one may have. Each is solved to the default precision even if this allows more,
    /// since rough answers could not be told apart.
    pub tolerance: Option<f64>,
}

impl Equilibria {
    /// The search for up to `count`.
    pub fn up_to(count: usize) -> Self {
        Self {
            count,
            seed: 0,
            tolerance: None,
        }
    }

    /// The equilibria of `game` in the order found, which a cancel cuts short.
    /// It must be a [`DiscreteGame`](mfg_core::discrete::DiscreteGame).
    pub fn find(&self, game: &dyn Stepwise, observer: &mut dyn Observer) -> Result<Vec<Solution>> {
        if !game.links_only_neighbouring_steps() {
            let refusal = "the search for several equilibria takes neither roads nor a social optimum; use `Auto`";
            return Err(Error::Unsupported(refusal.into()));
        }
        let is_sound = self.tolerance.is_none_or(|tolerance| tolerance >= 0.0);
        Error::require(is_sound, "tolerance", "0 or more")?;
        let mut search = Search {
            wanted: self,
            engine: Engine::new(game, Line::default())?,
            observer,
            found: Vec::new(),
        };
        let layout = search.engine.layout.clone();
        match search.consider(|stop, observer| Auto::default().solve(game, stop, observer).map(Some)) {
            Err(Error::Diverged(_)) => {}
            other => other?,
        }
        let mut idle = 0;
        let mut number = 0;
        while idle < MOST_IDLE_STARTS && !search.is_over() {
            let known = search.found.len();
            search.try_start(game, &layout, &starts::start(&layout, self.seed, number), number)?;
            idle = if search.found.len() > known { 0 } else { idle + 1 };
            number += 1;
        }
        Ok(search.found)
    }
}

struct Search<'a> {
    wanted: &'a Equilibria,
    /// For comparing answers.
    engine: Engine<'a>,
    observer: &'a mut dyn Observer,
    found: Vec<Solution>,
}

impl Search<'_> {
    fn is_over(&self) -> bool {
        self.found.len() >= self.wanted.count || self.observer.is_cancelled()
    }

    /// Solves from `start`, which is the one with this `number`, and then leaves known equilibria with it as the prior.
    fn try_start(&mut self, game: &dyn Stepwise, layout: &Layout, start: &Policy, number: usize) -> Result<()> {
        let general = WithoutScoreKernel(game);
        pardon(self.consider(|stop, observer| Auto::solve_from(&general, Some(start), stop, observer).map(Some)))?;
        if !homotopy::is_quick(layout) {
            return Ok(());
        }
        let known = self.found.len();
        for turn in 0..DEPARTURES.min(known) {
            let origin = self.found[(number * DEPARTURES + turn) % known].policy.clone();
            pardon(self.consider(|stop, observer| Homotopy::leave(game, &origin, start, stop, observer)))?;
        }
        Ok(())
    }

    /// Keeps what `solve` gives, if that is an equilibrium and a new one.
    fn consider(&mut self, solve: impl Fn(StopRule, &mut dyn Observer) -> Result<Option<Solution>>) -> Result<()> {
        if self.is_over() {
            return Ok(());
        }
        let Some(mut answer) = solve(StopRule::default(), self.observer)?.filter(is_equilibrium) else {
            return Ok(());
        };
        if !self.is_new(&answer)? {
            return Ok(());
        }
        if let Some(tolerance) = self.wanted.tolerance
            && answer.certificate.exploitability > tolerance
        {
            match solve(StopRule::default().with_tolerance(tolerance), self.observer)? {
                Some(finer) if finer.certificate.exploitability <= tolerance && self.is_new(&finer)? => answer = finer,
                _ => return Ok(()),
            }
        }
        if answer.run.stop != StopReason::Cancelled {
            self.found.push(answer);
        }
        Ok(())
    }

    fn is_new(&mut self, answer: &Solution) -> Result<bool> {
        for known in &self.found {
            if !distinct::differ(&mut self.engine, known, answer)? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

fn is_equilibrium(answer: &Solution) -> bool {
    let is_negligible = error(&answer.certificate) <= NEGLIGIBLE_SHARE * answer.verdict.stake;
    (answer.run.stop == StopReason::Converged || is_negligible) && !answer.is_poor()
}

/// The starts are extreme policies, under which a sound game may be undefined or never settle.
fn pardon(outcome: Result<()>) -> Result<()> {
    match outcome {
        Err(Error::Diverged(_) | Error::InvalidGame(_) | Error::Cancelled) => Ok(()),
        other => other,
    }
}

/// A game with a score for each pair. Its own score kernel may have fewer, which cannot hold every start.
struct WithoutScoreKernel<'a>(&'a dyn Stepwise);

impl Stepwise for WithoutScoreKernel<'_> {
    fn new_kernel(&self) -> Result<Box<dyn Kernel + '_>> {
        self.0.new_kernel()
    }

    fn links_only_neighbouring_steps(&self) -> bool {
        self.0.links_only_neighbouring_steps()
    }
}
