//! The keys that only a `finite` model with named states has.

use crate::file::Key;
use crate::file::Shape::{AnyOf, ByName, Formula, List, Name, Object, OneOrList, Whole, Word};

pub(crate) const ILLEGAL: Key = Key::optional(
    "illegal",
    List(&Object(ILLEGAL_RULE)),
    "with names: a list of `state` and `action`",
);
pub(crate) const REWARDS: Key = Key::optional(
    "rewards",
    List(&Object(REWARD_RULE)),
    "with names: rules with a `value`, and the filters `state`, `action` and `step`",
);
pub(crate) const TRANSITIONS: Key = Key::optional(
    "transitions",
    List(&Object(MOVE_RULE)),
    "with names: rules with `to` (a probability by state), and the filters `from`, `action` and `step`",
);
pub(crate) const RATES: Key = Key::optional(
    "rates",
    List(&Object(MOVE_RULE)),
    "with `rates` instead, a step is exp(`dt` Q), and rewards are per unit of time",
)
.shared_row();

pub(super) const ILLEGAL_RULE: &[Key] = &[filter("state"), filter("action")];

pub(super) const REWARD_RULE: &[Key] = &[
    Key::required("value", Formula, ""),
    filter("state"),
    filter("action"),
    STEP,
];

pub(super) const MOVE_RULE: &[Key] = &[
    Key::required("to", ByName(&Formula), "the probability or rate of going to each state"),
    filter("from"),
    filter("action"),
    STEP,
];

const STEP: Key = Key::optional(
    "step",
    OneOrList(&AnyOf(&[Whole, Word(&["last"])])),
    "a step from 0, `\"last\"` for the horizon, or a list; all if left out",
);

const fn filter(name: &'static str) -> Key {
    Key::optional(name, OneOrList(&Name), "one name or a list; all if left out")
}
