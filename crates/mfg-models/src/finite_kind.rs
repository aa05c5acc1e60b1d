//! The `finite` kind of model file, which has two forms: names and rules, or variables and formulas.

use crate::file::Shape::{AnyOf, ByName, Formula, List, Name, Object, Positive};
use crate::file::{DEFINE, DISCOUNT, Field, HORIZON, Key, PARAMETERS, Read, Reading, Shape, Table};
use crate::finite::{self, ILLEGAL, RATES, REWARDS, TRANSITIONS};
use crate::game::Game;
use crate::groups::GRAPHON;
use crate::variables::{self, FINAL_REWARD, LEGAL, NEXT, NOISE, REWARD, VARIABLE};

const SPACE: Shape = AnyOf(&[List(&Name), ByName(&VARIABLE)]);
const SPACE_MEANING: &str = "a list of names; or variables by name, each a list of increasing numbers, \
    or the whole numbers `from` one `to` another, or a `count` of evenly spaced values between those";

const INITIAL: Key = Key::optional(
    "initial",
    AnyOf(&[ByName(&Formula), Formula]),
    "with names, the mass by state; with variables, a formula in the state, or one for each variable",
);

pub(crate) const KEYS: &[Key] = &[
    Key::required("states", SPACE, SPACE_MEANING),
    Key::required("actions", SPACE, SPACE_MEANING).shared_row(),
    HORIZON,
    DISCOUNT,
    INITIAL,
    PARAMETERS,
    DEFINE,
    ILLEGAL,
    REWARDS,
    TRANSITIONS,
    RATES,
    Key::optional("dt", Positive, "with `rates`: the length of a step"),
    LEGAL,
    NOISE,
    NEXT,
    REWARD,
    FINAL_REWARD,
    Key::optional(
        "populations",
        ByName(&Object(POPULATION)),
        "by name: `initial` and `share`; `rewards`, `transitions`, `rates`, `illegal`, `reward` or `final_reward` \
         that add to the common ones; and `next`, `noise` or `legal` that replace them",
    )
    .extension(),
    Key::optional("graphon", Object(GRAPHON), "").extension(),
];

/// The keys that a population has for itself. At the top level, all but `share` hold for everyone.
pub(crate) const POPULATION: &[Key] = &[
    INITIAL,
    ILLEGAL,
    REWARDS,
    TRANSITIONS,
    RATES,
    LEGAL,
    NOISE,
    NEXT,
    REWARD,
    FINAL_REWARD,
    Key::optional("share", Positive, "its share of all players"),
];

/// Each key of one form alone, and what the other form has in its place.
const ONLY_WITH_NAMES: [(&str, &str); 5] = [
    ("illegal", "`legal`"),
    ("rewards", "`reward`"),
    ("transitions", "`next` and `noise`"),
    ("rates", "`next` and `noise`"),
    ("dt", "a parameter"),
];
const ONLY_WITH_VARIABLES: [(&str, &str); 5] = [
    ("legal", "`illegal`"),
    ("reward", "`rewards`"),
    ("final_reward", "`rewards` with the `step` \"last\""),
    ("next", "`transitions`"),
    ("noise", "`transitions`"),
];

pub(crate) fn read(table: &Table, reading: &mut Reading) -> Read<Game> {
    if table.need("states")?.value.is_object() {
        refuse_keys(table, &ONLY_WITH_NAMES, "variables")?;
        return variables::read(table, POPULATION, reading).map(Game::Variables);
    }
    refuse_keys(table, &ONLY_WITH_VARIABLES, "a list of names")?;
    finite::read(table, POPULATION, reading).map(Game::Finite)
}

/// Refuses the `keys` of the other form, at the top level and in the populations, where the states are `form`.
fn refuse_keys(table: &Table, keys: &[(&str, &str)], form: &str) -> Read<()> {
    let populations = table.or("populations", Vec::new(), Field::entries)?;
    let populations = populations
        .iter()
        .map(|(_, field)| field.table(POPULATION))
        .collect::<Read<Vec<_>>>()?;
    for table in std::iter::once(table).chain(&populations) {
        if let Some((field, instead)) = keys.iter().find_map(|(key, instead)| Some((table.get(key)?, instead))) {
            return Err(field.fault(format!(
                "here the `states` are {form}, which do not take this key; use {instead}"
            )));
        }
    }
    Ok(())
}
