//! The kinds of model, and the checked game that a file becomes.

use crate::crowd::{self, Crowd};
use crate::file::{Read, Reading, Table};
use crate::finite::{self, FiniteGame};
use crate::{Epidemic, continuous, cybersecurity, roads};
use mfg_core::continuous::Problem;
use mfg_discrete::routing::{Routing, StaticRouting};

/// A checked model.
#[derive(Debug)]
#[non_exhaustive]
pub struct Model {
    /// The file's `title`, or else its name.
    pub title: String,
    /// The file's `kind`.
    pub kind: &'static str,
    /// The game.
    pub game: Game,
    /// What is sought in it.
    pub objective: Objective,
    /// Who sets some of its numbers first, if anyone.
    pub principal: Option<crate::Principal>,
    /// What the file says that has no effect or may mislead, in sentences that name the field and the mend.
    pub warnings: Vec<String>,
}

/// What a model asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// An equilibrium of selfish players.
    Nash,
    /// The policy that is best for the population as a whole.
    Social,
}

/// The game of a model, by what can solve it.
#[derive(Debug)]
#[non_exhaustive]
pub enum Game {
    /// A crowd on a map.
    Crowd(Crowd),
    /// A game of named states and actions, given by rules.
    Finite(FiniteGame),
    /// Traffic on a road network, over time.
    Routing(Routing),
    /// Traffic on a road network, without time.
    StaticRouting(StaticRouting),
    /// A game of diffusions: `project`, `electricity`, `trading` or `diffusion`.
    Continuous(Problem),
    /// The SIR contact game.
    Epidemic(Epidemic),
}

pub(crate) struct Kind {
    pub(crate) name: &'static str,
    /// Its top-level keys, other than [`COMMON_KEYS`].
    pub(crate) keys: &'static [&'static str],
    /// Reads the game.
    pub(crate) read: fn(&Table, &mut Reading) -> Read<Game>,
}

pub(crate) const COMMON_KEYS: [&str; 5] = ["kind", "title", "objective", "principal", "$schema"];

pub(crate) const KINDS: &[Kind] = &[
    Kind {
        name: "crowd",
        keys: crowd::KEYS,
        read: |table, reading| crowd::read(table, &mut reading.warnings).map(Game::Crowd),
    },
    Kind {
        name: "finite",
        keys: finite::KEYS,
        read: |table, reading| finite::read(table, &mut reading.warnings).map(Game::Finite),
    },
    Kind {
        name: "cybersecurity",
        keys: cybersecurity::KEYS,
        read: |table, reading| cybersecurity::read(table, &mut reading.warnings).map(Game::Finite),
    },
    Kind {
        name: "routing",
        keys: roads::KEYS,
        read: roads::read,
    },
    continuous::PROJECT,
    continuous::ELECTRICITY,
    continuous::TRADING,
    continuous::EPIDEMIC,
    continuous::DIFFUSION,
];
