//! The botnet defence game of Kolokoltsov and Bensoussan (2016). A computer is Defended or
//! Undefended, and Infected or Susceptible; its owner may switch the defence, which takes time.

use serde_json::{Map, json};

use crate::file::{Field, MOST_STEPS, Read, Table, Warnings};
use crate::finite::{self, FiniteGame};

pub(crate) const KEYS: &[&str] = &[
    "T", "dt", "initial", "beta_uu", "beta_ud", "beta_du", "beta_dd", "v_h", "rho", "q_rec_d", "q_rec_u", "q_inf_d",
    "q_inf_u", "k_d", "k_i",
];

pub(crate) fn read(table: &Table, warnings: &mut Warnings) -> Read<FiniteGame> {
    let dt = table.need("dt")?.positive()?;
    let is_whole =
        |time: f64| (0.0..=MOST_STEPS as f64).contains(&(time / dt)) && (time / dt - (time / dt).round()).abs() < 1e-6;
    let duration = table.need("T")?.number_if(
        is_whole,
        &format!("a whole multiple of `dt` ({dt}), of at most {MOST_STEPS} steps"),
    )?;
    if (duration / dt).round() == 0.0 {
        warnings.add("`T` is 0, so no computer changes its state and the rates have no effect; raise it.".into());
    }
    let mut parameters = Map::new();
    for key in &KEYS[3..] {
        parameters.insert(key.to_string(), table.need(key)?.non_negative()?.into());
    }
    let game = json!({
        "states": ["DI", "DS", "UI", "US"],
        "actions": ["keep", "switch"],
        "horizon": (duration / dt).round(),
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
    finite::read(&Field::root(&game).table(finite::KEYS)?, &mut Warnings::default())
}
