//! Whatever is done to a file, it is refused or gives a game that can be played. `PROPTEST_CASES` makes these a longer fuzz.

use mfg_core::discrete::{DiscreteGame, Layout, Policy, Stepwise};
use mfg_models::{Game, ModelFile};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::tntp::{NET, TRIPS, load};

/// A game with more pairs than this over all steps is too slow to play thousands of times.
const MOST_PLAYED: usize = 100_000;

const VALUES: &[&str] = &[
    "0",
    "-1",
    "1",
    "0.5",
    "1e-300",
    "1e300",
    "1e7",
    "99999999999999999999",
    "null",
    "true",
    "[]",
    "{}",
    "[[0]]",
    "\"\"",
    "infinite",
    "static",
    "mu(here)",
    "1 / 0",
    "ln(n - 3)",
    "mean(density)",
    "é",
];
const SCRAPS: &[&str] = &[
    "", "\"", "{", "]", ",", ":", ";", "\t", "\n", "-", "e9", "0", "inf", "nan", "<", "~", "\\u", "/*", "\u{0}", "é",
    "Origin", "(",
];

/// Adds the dotted path of each field inside `value`, but of only the first three items of a list.
fn paths(value: &Value, prefix: &str, found: &mut Vec<String>) {
    let members: Vec<(String, &Value)> = match value {
        Value::Object(map) => map.iter().map(|(key, member)| (key.clone(), member)).collect(),
        Value::Array(items) => (0..3).map(|index| index.to_string()).zip(items).collect(),
        _ => Vec::new(),
    };
    for (key, member) in members {
        found.push(format!("{prefix}{key}"));
        paths(member, &format!("{prefix}{key}."), found);
    }
}

/// Each edit is a place, the number of bytes removed there, and the scrap put in.
fn splice(text: &str, edits: &[(Index, usize, &str)]) -> Vec<u8> {
    let mut bytes = text.as_bytes().to_vec();
    for (place, removed, scrap) in edits {
        let start = place.index(bytes.len());
        bytes.splice(start..bytes.len().min(start + removed), scrap.bytes());
    }
    bytes
}

/// Whether the file is refused with its name, or gives a game whose certificate is finite or is refused.
fn ends_well(file: &ModelFile) -> bool {
    let plays = |game: &dyn Stepwise, layout: &Layout| {
        layout.steps() * layout.pairs() > MOST_PLAYED
            || mfg_discrete::certify(game, &Policy::uniform(layout))
                .ok()
                .is_none_or(|found| found.exploitability.is_finite())
    };
    match file.build().map(|model| model.game) {
        Err(error) => error.file == file.name(),
        Ok(Game::Crowd(game)) => plays(&game, &DiscreteGame::layout(&game)),
        Ok(Game::Finite(game)) => plays(&game, &DiscreteGame::layout(&game)),
        Ok(Game::Variables(game)) => plays(&game, &DiscreteGame::layout(&game)),
        Ok(Game::Routing(game)) => plays(&game, game.layout()),
        Ok(Game::StaticRouting(game)) => game
            .solve(Default::default(), &mut ())
            .ok()
            .is_none_or(|found| found.certificate.travel_time.is_finite()),
        Ok(_) => true,
    }
}

fn edits() -> impl Strategy<Value = Vec<(Index, usize, &'static str)>> {
    prop::collection::vec((any::<Index>(), 0_usize..4, select(SCRAPS)), 1..4)
}

fn models() -> impl Strategy<Value = &'static str> {
    select(ModelFile::bundled().collect::<Vec<_>>())
}

proptest! {
    #![proptest_config(Config { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn any_value_in_any_field(name in models(), changes in prop::collection::vec((any::<Index>(), select(VALUES)), 1..3)) {
        let mut file = ModelFile::open(name).unwrap();
        let mut keys = Vec::new();
        paths(&serde_json::from_str(ModelFile::bundled_text(name).unwrap()).unwrap(), "", &mut keys);
        let is_changed = changes.iter().all(|(key, value)| file.set(key.get::<String>(&keys), value).is_ok());
        prop_assert!(!is_changed || ends_well(&file));
    }

    #[test]
    fn any_edit_of_a_models_text(name in models(), edits in edits()) {
        let bytes = splice(ModelFile::bundled_text(name).unwrap(), &edits);
        prop_assert!(ModelFile::parse("model", &String::from_utf8_lossy(&bytes)).map_or_else(|error| error.file == "model", |file| ends_well(&file)));
    }

    #[test]
    fn any_edit_of_tntp_files(edits in edits(), is_net in any::<bool>()) {
        let [net, trips] = [(NET, is_net), (TRIPS, !is_net)].map(|(text, is_edited)| splice(text, if is_edited { &edits } else { &[] }));
        prop_assert!(load(&net, &trips).map_or_else(|error| error.field.starts_with("tntp"), |game| !game.trips().is_empty()));
    }
}
