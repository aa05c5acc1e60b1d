//! Model files: the bundled ones, bad ones, ones as people save them, and mangled ones.

mod charges;
mod glossary;
mod mangled;
mod refusals;
mod tntp;
mod variables;
mod warnings;

use std::collections::BTreeSet;

use mfg_models::{ModelFile, SCHEMA};
use serde_json::Value;

/// All that was read from a model.
fn reading(text: &str) -> String {
    format!("{:?}", ModelFile::parse("model", text).unwrap().build().unwrap())
}

#[test]
fn every_kind_in_the_schema_has_a_bundled_model() {
    let schema: Value = serde_json::from_str(SCHEMA).unwrap();
    let kinds = schema["properties"]["kind"]["enum"].as_array().unwrap();
    let described: BTreeSet<&str> = kinds.iter().map(|kind| kind.as_str().unwrap()).collect();
    let bundled: BTreeSet<&str> = ModelFile::bundled()
        .map(|name| ModelFile::open(name).unwrap().build().unwrap().kind)
        .collect();
    assert_eq!(bundled, described);
}

#[test]
fn comments_commas_letter_case_and_whole_floats_change_nothing() {
    let clean = r#"{"kind": "crowd", "map": ["..", ".#"], "horizon": 20, "initial": [{"cell": [0, 1], "mass": 1}], "reward": {"log_aversion": 0.5}}"#;
    let untidy = r#"// My game
        {"Kind": "CROWD", /* rows */ "MAP": ["..", ".#",], "horizon": 20.0, "initial": [{"Cell": [0, 1e0], "mass": 1.0,},], "Reward": {"Log_Aversion": .5},}"#;
    assert_eq!(reading(untidy), reading(clean));
}

#[test]
fn set_reaches_nested_keys_list_items_and_parameters() {
    let mut file = ModelFile::open("sis").unwrap();
    for (key, value) in [("beta", "0.5"), ("rewards[1].value", "-n / 10"), ("Horizon", "7")] {
        file.set(key, value).unwrap();
    }
    let edited = ModelFile::bundled_text("sis")
        .unwrap()
        .replace("0.81", "0.5")
        .replace("-0.5", "\"-n / 10\"")
        .replace("50", "7");
    assert_eq!(format!("{:?}", file.build().unwrap()), reading(&edited));
    assert!(
        file.set("parameters.bta", "1")
            .unwrap_err()
            .to_string()
            .contains("did you mean `beta`")
    );
    assert!(file.set("rewards.2.value", "1").is_err() && file.set("horizon.x", "1").is_err());
}
