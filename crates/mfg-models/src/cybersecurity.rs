//! The botnet defence game of Kolokoltsov and Bensoussan (2016). A computer is Defended or
//! Undefended, and Infected or Susceptible; its owner may switch the defence, which takes time.

use std::path::Path;

use serde_json::{Map, json};

use crate::file::Shape::{NonNegative, Positive};
use crate::file::{Field, Key, MASSES, MOST_STEPS, Read, Reading, Table, Warnings};
use crate::finite::{self, FiniteGame};
use crate::finite_kind;

pub(crate) const KEYS: &[Key] = &[
    Key::required("T", NonNegative, "the duration"),
    Key::required("dt", Positive, "the step").shared_row(),
    Key::required("initial", MASSES, "the mass by state").shared_row(),
    Key::required("beta_uu", NonNegative, CONTAGION),
    Key::required("beta_ud", NonNegative, CONTAGION).shared_row(),
    Key::required("beta_du", NonNegative, CONTAGION).shared_row(),
    Key::required("beta_dd", NonNegative, CONTAGION).shared_row(),
    Key::required("v_h", NonNegative, "the hacker's rate of attack"),
    Key::required("rho", NonNegative, "the rate of switching").shared_row(),
    Key::required("q_rec_d", NonNegative, "the rate of recovery"),
    Key::required("q_rec_u", NonNegative, "the rate of recovery").shared_row(),
    Key::required("q_inf_d", NonNegative, "an attack's success"),
    Key::required("q_inf_u", NonNegative, "an attack's success").shared_row(),
    Key::required("k_d", NonNegative, "the running cost of defence"),
    Key::required("k_i", NonNegative, "the running cost of infection").shared_row(),
];

const CONTAGION: &str = "the rate of infection from the first letter's computers to the second's";

/// Every other key is a parameter of the rules.
const NOT_PARAMETERS: [&str; 3] = ["T", "dt", "initial"];

/// Rounding may leave `T` / `dt` this far from a whole number.
const ROUNDING: f64 = 1e-6;

pub(crate) fn read(table: &Table, warnings: &mut Warnings) -> Read<FiniteGame> {
    let dt = table.need("dt")?.positive()?;
    let is_whole = |duration: f64| {
        let steps = duration / dt;
        (0.0..=MOST_STEPS as f64).contains(&steps) && (steps - steps.round()).abs() < ROUNDING
    };
    let expected = format!("a whole multiple of `dt` ({dt}), of at most {MOST_STEPS} steps");
    let duration = table.need("T")?.number_if(is_whole, &expected)?;
    let horizon = (duration / dt).round();
    if horizon == 0.0 {
        warnings.add("`T` is 0, so no computer changes its state and the rates have no effect; raise it.".into());
    }
    let mut parameters = Map::new();
    for key in KEYS.iter().filter(|key| !NOT_PARAMETERS.contains(&key.name)) {
        parameters.insert(key.name.into(), table.need(key.name)?.non_negative()?.into());
    }
    let game = json!({
        "states": ["DI", "DS", "UI", "US"],
        "actions": ["keep", "switch"],
        "horizon": horizon,
        "dt": dt,
        "initial": table.need("initial")?.value,
        "parameters": parameters,
        "rates": [
            { "from": "DS", "to": { "DI": "v_h * q_inf_d + beta_dd * mu(DI) + beta_ud * mu(UI)" } },
            { "from": "US", "to": { "UI": "v_h * q_inf_u + beta_uu * mu(UI) + beta_du * mu(DI)" } },
            { "from": "DI", "to": { "DS": "q_rec_d" } },
            { "from": "UI", "to": { "US": "q_rec_u" } },
            { "from": "DI", "action": "switch", "to": { "UI": "rho" } },
            { "from": "DS", "action": "switch", "to": { "US": "rho" } },
            { "from": "UI", "action": "switch", "to": { "DI": "rho" } },
            { "from": "US", "action": "switch", "to": { "DS": "rho" } },
        ],
        "rewards": [{ "state": ["DI", "DS"], "value": "-k_d" }, { "state": ["DI", "UI"], "value": "-k_i" }],
    });
    // Warnings about these rules would name fields that the file does not have.
    finite::read(
        &Field::root(&game).table(finite_kind::KEYS)?,
        &[],
        &mut Reading::aside(Path::new("")),
    )
}
