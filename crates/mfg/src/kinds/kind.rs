//! What the library needs from each family of games.

use mfg_core::Observer;
use mfg_discrete::routing::Routing;
use mfg_report::StoredResult;

use super::axes::Axis;
use crate::error::Result;
use crate::findings::Recomputed;
use crate::method::{Family, Method};
use crate::outcome::Outcome;
use crate::request::Request;
use crate::strategy::Strategy;

/// A game, with the ways to solve it and to read its results.
pub(crate) trait Kind: Send + Sync {
    /// What it offers a method to work on.
    fn families(&self) -> &'static [Family];

    /// Why a method of those families cannot take this game.
    fn obstacle(&self, _method: Method) -> Option<String> {
        None
    }

    /// Named facts that give its size.
    fn sizes(&self) -> Vec<(&'static str, String)>;

    /// About how many bytes a solve by `method` needs.
    fn memory(&self, method: Method) -> f64;

    /// The files that it adds to a result folder.
    fn files(&self) -> &'static [&'static str];

    /// The axes of the arrays among those files. An array with fewer has the first ones.
    fn axes(&self) -> Vec<Axis> {
        Axis::of_a_policy().into()
    }

    /// Looks for faults that show only once the game is played.
    fn probe(&self) -> Result<()> {
        Ok(())
    }

    /// Runs a method that suits the game, and certifies its answer.
    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome>;

    /// Up to `count` different equilibria, of a game in the family [`Family::Steps`]. A cancel only cuts the list short.
    fn equilibria(&self, _request: &Request, _count: usize, _observer: &mut dyn Observer) -> Result<Vec<Outcome>> {
        Ok(Vec::new())
    }

    fn load(&self, stored: &StoredResult) -> Result<Box<dyn Strategy>>;

    /// Certifies a stored answer again.
    fn recompute(&self, stored: &StoredResult) -> Result<Recomputed>;

    /// The game, if it is traffic over time.
    fn roads(&self) -> Option<&Routing> {
        None
    }
}
