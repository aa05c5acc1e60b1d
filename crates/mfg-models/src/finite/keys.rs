//! The keys of a `finite` model.

use crate::file::Shape::{AnyOf, ByName, Formula, List, Name, Object, OneOrList, Positive, Whole, Word};
use crate::file::{DEFINE, DISCOUNT, HORIZON, Key, MASSES, PARAMETERS};
use crate::groups::GRAPHON;

pub(crate) const KEYS: &[Key] = &[
    Key::required("states", List(&Name), "a list of names"),
    Key::required("actions", List(&Name), "a list of names").shared_row(),
    HORIZON,
    DISCOUNT,
    Key::optional("dt", Positive, "with `rates`: the length of a step"),
    INITIAL,
    PARAMETERS,
    DEFINE,
    ILLEGAL,
    REWARDS,
    TRANSITIONS,
    RATES,
    Key::optional(
        "populations",
        ByName(&Object(POPULATION)),
        "by name: `initial`, `share`, and `rewards`, `transitions`, `rates` or `illegal` that add to the common ones",
    )
    .extension(),
    Key::optional("graphon", Object(GRAPHON), "").extension(),
];

/// The keys that a population has for itself. At the top level, all but `share` hold for everyone.
pub(super) const POPULATION: &[Key] = &[
    INITIAL,
    ILLEGAL,
    REWARDS,
    TRANSITIONS,
    RATES,
    Key::optional("share", Positive, "its share of all players"),
];

const INITIAL: Key = Key::optional("initial", MASSES, "the mass by state; the rest have none");
const ILLEGAL: Key = Key::optional("illegal", List(&Object(ILLEGAL_RULE)), "a list of `state` and `action`");
const REWARDS: Key = Key::optional(
    "rewards",
    List(&Object(REWARD_RULE)),
    "rules with a `value`, and the filters `state`, `action` and `step`",
);
const TRANSITIONS: Key = Key::optional(
    "transitions",
    List(&Object(MOVE_RULE)),
    "rules with `to` (a probability by state), and the filters `from`, `action` and `step`",
);
const RATES: Key = Key::optional(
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
