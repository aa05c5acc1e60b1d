//! Whatever is done to a file, it is refused or gives a game that can be played. `PROPTEST_CASES` makes these a longer fuzz.

use mfg_core::discrete::{Policy, Stepwise};
use mfg_models::{Game, ModelFile};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use crate::tntp::{NET, TRIPS, load};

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

fn paths(value: &Value, prefix: &str, found: &mut Vec<String>) {
    let members = value
        .as_object()
        .into_iter()
        .flatten()
        .map(|(key, value)| (key.clone(), value));
    for (key, value) in members.chain(
        value
            .as_array()
            .into_iter()
            .flatten()
            .take(3)
            .enumerate()
            .map(|(index, value)| (index.to_string(), value)),
    ) {
        found.push(format!("{prefix}{key}"));
        paths(value, &format!("{prefix}{key}."), found);
    }
}

fn splice(text: &str, edits: &[(Index, usize, &str)]) -> Vec<u8> {
    edits
        .iter()
        .fold(text.as_bytes().to_vec(), |mut bytes, (place, removed, scrap)| {
            let start = place.index(bytes.len());
            bytes.splice(start..bytes.len().min(start + removed), scrap.bytes());
            bytes
        })
}

/// Whether the file is refused with its name, or gives a game whose certificate is finite or is refused.
fn ends_well(file: &ModelFile) -> bool {
    let plays = |game: &dyn Stepwise, layout: &mfg_core::discrete::Layout| {
        layout.steps() * layout.pairs() > 100_000
            || mfg_discrete::certify(game, &Policy::uniform(layout))
                .ok()
                .is_none_or(|found| found.exploitability.is_finite())
    };
    match file.build().map(|model| model.game) {
        Err(error) => error.file == file.name(),
        Ok(Game::Crowd(game)) => plays(&game, &mfg_core::discrete::DiscreteGame::layout(&game)),
        Ok(Game::Finite(game)) => plays(&game, &mfg_core::discrete::DiscreteGame::layout(&game)),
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
        let (mut file, mut keys) = (ModelFile::open(name).unwrap(), Vec::new());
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
