//! The keys that only a `finite` model with variables has.

use crate::file::Key;
use crate::file::Shape::{self, AnyOf, ByName, Formula, List, NonEmptyList, Object};

pub(crate) const VARIABLE: Shape = AnyOf(&[Object(RANGE), NonEmptyList(&Formula)]);

pub(super) const RANGE: &[Key] = &[
    Key::required("from", Formula, ""),
    Key::required("to", Formula, ""),
    Key::optional(
        "count",
        Formula,
        "of evenly spaced values; without it, the whole numbers",
    ),
];

pub(super) const DRAW: &[Key] = &[
    Key::required("values", VARIABLE, ""),
    Key::optional("chances", List(&Formula), "a formula for each value; equal if left out"),
];

pub(crate) const NOISE: Key = Key::optional(
    "noise",
    ByName(&Object(DRAW)),
    "with variables: what each player draws at each step, by name; its `values`, and their `chances` unless those are equal",
);

pub(crate) const NEXT: Key = Key::optional(
    "next",
    ByName(&Formula),
    "with variables: by state variable, a formula for its next value; one left out stays",
);

pub(crate) const LEGAL: Key = Key::optional(
    "legal",
    Formula,
    "with variables: a formula that is 0 for a forbidden action",
);

const PAID: &str = "with variables: a formula for each step, and one that takes its place at the last";
pub(crate) const REWARD: Key = Key::optional("reward", Formula, PAID);
pub(crate) const FINAL_REWARD: Key = Key::optional("final_reward", Formula, PAID).shared_row();
