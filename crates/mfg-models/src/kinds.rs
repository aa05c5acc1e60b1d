//! The kinds of model: each one's name, keys and reader.

use crate::continuous::{diffusion, electricity, epidemic, project, trading};
use crate::file::{Key, Read, Reading, Shape, Table};
use crate::game::Game;
use crate::roads::Traffic;
use crate::{crowd, cybersecurity, finite_kind, principal, roads};

pub(crate) struct Kind {
    pub(crate) name: &'static str,
    /// Its top-level keys, other than [`COMMON_KEYS`].
    pub(crate) keys: &'static [Key],
    /// Reads the game.
    pub(crate) read: fn(&Table, &mut Reading) -> Read<Game>,
}

pub(crate) const OBJECTIVES: &[&str] = &["nash", "social"];

/// The top-level keys that every kind has.
pub(crate) const COMMON_KEYS: &[Key] = &[
    Key::required("kind", Shape::Text, "the kind of game"),
    Key::optional("title", Shape::Name, "the name shown in reports"),
    Key::optional(
        "objective",
        Shape::Word(OBJECTIVES),
        "`\"nash\"`, or in a discrete game with a finite horizon `\"social\"`",
    )
    .extension(),
    principal::KEY,
    Key::optional("$schema", Shape::Text, ""),
];

pub(crate) const KINDS: &[Kind] = &[
    Kind {
        name: "crowd",
        keys: crowd::KEYS,
        read: |table, reading| crowd::read(table, &mut reading.warnings).map(Game::Crowd),
    },
    Kind {
        name: "finite",
        keys: finite_kind::KEYS,
        read: finite_kind::read,
    },
    Kind {
        name: "cybersecurity",
        keys: cybersecurity::KEYS,
        read: |table, reading| cybersecurity::read(table, &mut reading.warnings).map(Game::Finite),
    },
    Kind {
        name: "routing",
        keys: roads::KEYS,
        read: |table, reading| match roads::read(table, reading)? {
            Traffic::Timed(game) => Ok(Game::Routing(game)),
            Traffic::Static(game) => Ok(Game::StaticRouting(game)),
        },
    },
    Kind {
        name: "project",
        keys: project::KEYS,
        read: |table, _| project::read(table).map(Game::Continuous),
    },
    Kind {
        name: "electricity",
        keys: electricity::KEYS,
        read: |table, _| electricity::read(table).map(Game::Continuous),
    },
    Kind {
        name: "trading",
        keys: trading::KEYS,
        read: |table, _| trading::read(table).map(Game::Continuous),
    },
    Kind {
        name: "epidemic",
        keys: epidemic::KEYS,
        read: |table, reading| epidemic::read(table, &mut reading.warnings).map(Game::Epidemic),
    },
    Kind {
        name: "diffusion",
        keys: diffusion::KEYS,
        read: |table, reading| diffusion::read(table, reading).map(Game::Continuous),
    },
];
