//! The keys of a `crowd` model.

use crate::file::Shape::{List, NonNegative, Number, Object, Pair, Probability, Text, Whole};
use crate::file::{DISCOUNT, HORIZON, Key};

pub(crate) const KEYS: &[Key] = &[
    Key::required("map", List(&Text), "rows of text; `#` and the outside are walls"),
    HORIZON,
    DISCOUNT,
    Key::optional(
        "noise",
        Probability,
        "the chance of a random push after each move; a wall blocks either",
    ),
    Key::required("initial", List(&Object(START)), ""),
    Key::optional("reward", Object(REWARD), ""),
];

const CELL: Key = Key::required("cell", Pair(&Whole), "row and column, from 0");

pub(super) const START: &[Key] = &[CELL, Key::required("mass", NonNegative, "")];

pub(super) const REWARD: &[Key] = &[
    Key::optional("aversion", Number, "costs this times μ at your cell").own_row(),
    Key::optional("log_aversion", Number, "costs this times ln(μ + 1e-20)").own_row(),
    Key::optional("move_cost", Number, "the cost of any action but staying").own_row(),
    Key::optional("congestion", Number, "any action but staying costs this times μ").own_row(),
    Key::optional(
        "target",
        Object(TARGET),
        "costs `weight` times the straight distance to `cell`",
    )
    .own_row(),
    Key::optional(
        "attraction",
        Number,
        "costs this times the straight distance to the crowd's mean",
    )
    .own_row(),
    Key::optional(
        "kernel",
        List(&List(&Number)),
        "an odd square array, convolved with μ in `aversion` and `congestion`; it is not normalised",
    )
    .own_row(),
];

pub(super) const TARGET: &[Key] = &[CELL, Key::required("weight", Number, "the cost of a unit of distance")];
