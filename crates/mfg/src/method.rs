//! The methods, and the one table that names them and says which games they take.

use std::fmt;

use crate::error::Error;

/// A way to solve a game. [`Model::methods`](crate::Model::methods) lists those that suit one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Method {
    /// `auto`: picks a method and tunes it.
    #[default]
    Auto,
    /// `fixed-point`: everyone takes a best response to the last flow.
    FixedPoint,
    /// `fp`: a best response to the average of all past flows.
    FictitiousPlay,
    /// `omd`: online mirror descent.
    MirrorDescent,
    /// `q-learning-fp`: fictitious play, with responses by tabular Q-learning.
    QLearning,
    /// `policy-gradient-fp`: fictitious play, with responses by policy gradient.
    PolicyGradient,
    /// `deep-fp`: fictitious play with networks.
    DeepFictitiousPlay,
    /// `deep-omd`: mirror descent with a network.
    DeepMirrorDescent,
    /// `reference`: the Riccati equations of a linear-quadratic game, or the epidemic's ODE.
    Reference,
    /// `fbsde-simultaneous`: a deep FBSDE solver whose population moves as it trains.
    FbsdeSimultaneous,
    /// `fbsde-iterative`: a deep FBSDE solver that trains and moves the population in turns.
    FbsdeIterative,
    /// `finite-difference`: the PDE system on a grid.
    FiniteDifference,
    /// `dgm-newton`: the deep Galerkin method, by Levenberg-Marquardt.
    DgmNewton,
    /// `dgm`: the deep Galerkin method, by gradient descent.
    Dgm,
    /// `homotopy`: follows the equilibrium of a smoothed game while the smoothing fades.
    Homotopy,
}

/// What a method can work on.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    /// The rewards and transitions of a game in discrete time.
    Tables,
    /// The same, where each step is linked only to the next: no roads, and no planner.
    Steps,
    /// Episodes drawn from such a game.
    Samples,
    Diffusions,
    Jumps,
}

struct Entry {
    method: Method,
    name: &'static str,
    takes: &'static [Family],
    has_networks: bool,
}

const fn plain(method: Method, name: &'static str, takes: &'static [Family]) -> Entry {
    Entry {
        method,
        name,
        takes,
        has_networks: false,
    }
}

const fn deep(method: Method, name: &'static str, takes: &'static [Family]) -> Entry {
    Entry {
        method,
        name,
        takes,
        has_networks: true,
    }
}

/// In the order in which they are listed to users.
const TABLE: &[Entry] = &[
    plain(
        Method::Auto,
        "auto",
        &[Family::Tables, Family::Diffusions, Family::Jumps],
    ),
    plain(Method::FixedPoint, "fixed-point", &[Family::Tables]),
    plain(Method::FictitiousPlay, "fp", &[Family::Tables]),
    plain(Method::MirrorDescent, "omd", &[Family::Tables]),
    plain(Method::Homotopy, "homotopy", &[Family::Steps]),
    plain(Method::QLearning, "q-learning-fp", &[Family::Samples]),
    plain(Method::PolicyGradient, "policy-gradient-fp", &[Family::Samples]),
    deep(Method::DeepFictitiousPlay, "deep-fp", &[Family::Samples]),
    deep(Method::DeepMirrorDescent, "deep-omd", &[Family::Samples]),
    plain(Method::Reference, "reference", &[Family::Diffusions, Family::Jumps]),
    deep(
        Method::FbsdeSimultaneous,
        "fbsde-simultaneous",
        &[Family::Diffusions, Family::Jumps],
    ),
    deep(Method::FbsdeIterative, "fbsde-iterative", &[Family::Diffusions]),
    plain(Method::FiniteDifference, "finite-difference", &[Family::Diffusions]),
    deep(Method::DgmNewton, "dgm-newton", &[Family::Diffusions]),
    deep(Method::Dgm, "dgm", &[Family::Diffusions]),
];

/// Why a method is missing from a small build.
pub(crate) const NO_NETWORKS: &str = "it needs networks, and this build of mfg lacks the feature `deep`";

impl Method {
    /// Every method, whether or not this build has it.
    pub fn all() -> impl Iterator<Item = Self> {
        TABLE.iter().map(|entry| entry.method)
    }

    /// The method of this name, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|method| method.name().eq_ignore_ascii_case(name))
    }

    /// Its name on the command line and in results.
    pub fn name(self) -> &'static str {
        self.entry().name
    }

    fn entry(self) -> &'static Entry {
        TABLE
            .iter()
            .find(|entry| entry.method == self)
            .expect("the table holds every method")
    }

    pub(crate) fn takes(self, family: Family) -> bool {
        self.entry().takes.contains(&family)
    }

    /// The error for a method that the table gives to a family whose code does not run it.
    pub(crate) fn lacks_a_solver(self) -> Error {
        Error::input(format!("`{self}` has no solver for this kind of game")).in_field("method")
    }

    pub(crate) fn is_built(self) -> bool {
        cfg!(feature = "deep") || !self.entry().has_networks
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(self.name())
    }
}
