//! Bad models, and the messages that refuse them.

use mfg_core::discrete::{DiscreteGame, Policy};
use mfg_models::{Game, ModelFile};

fn changed(model: &str, key: &str, value: &str) -> ModelFile {
    let mut file = ModelFile::open(model).unwrap();
    file.set(key, value).unwrap();
    file
}

#[test]
fn a_bad_value_is_refused_with_its_file_field_and_mend() {
    for (model, key, value, field, words) in [
        ("four-rooms", "horizn", "3", "horizn", "did you mean `horizon`"),
        (
            "four-rooms",
            "reward.aversoin",
            "3",
            "reward.aversoin",
            "did you mean `aversion`",
        ),
        ("four-rooms", "kind", "crwd", "kind", "did you mean `crowd`"),
        ("four-rooms", "map.2", "#..#", "map[2]", "equally long"),
        ("four-rooms", "initial.0.cell", "[0, 0]", "initial[0].cell", "is a wall"),
        (
            "four-rooms",
            "initial.0.cell",
            "[1, 9]",
            "initial[0].cell[1]",
            "from 0 to 8",
        ),
        ("four-rooms", "initial.0.mass", "0.9", "initial", "sum to 0.9"),
        ("four-rooms", "horizon", "-1", "horizon", "whole number"),
        ("four-rooms", "horizon", "infinite", "discount", "missing"),
        ("four-rooms", "noise", "\"0,2\"", "noise", "not a comma"),
        (
            "four-rooms",
            "reward.kernel",
            "[[1, 1], [1, 1]]",
            "reward.kernel",
            "odd",
        ),
        ("sis", "rewards.0.state", "X", "rewards[0].state", "unknown state `X`"),
        ("sis", "rewards.0.value", "1 + mu(Q)", "rewards[0].value", "character 5"),
        ("sis", "illegal", r#"[{"state": "S"}]"#, "illegal[0]", "no legal action"),
        ("sis", "dt", "0.1", "dt", "goes with `rates`"),
        (
            "sis",
            "transitions.1.to.S",
            "1.2",
            "",
            "`transitions[1]`: at step 0, state `I`, action `out`: the probability of going to `S` is 1.2",
        ),
        ("cybersecurity", "T", "0.25", "T", "whole multiple"),
        (
            "braess",
            "demand.0",
            r#"{"origin": "D", "destination": "A", "vehicles": 1}"#,
            "demand",
            "`A` cannot be reached from `D`",
        ),
        ("braess", "links.0.capacity", "0", "links[0].capacity", "above 0"),
        (
            "braess",
            "demand.0.departure",
            "9",
            "demand[0].departure",
            "from 0 to 5",
        ),
        (
            "braess-toll",
            "principal.minimise",
            "travel_tim",
            "principal.minimise",
            "did you mean `travel_time`",
        ),
        ("project", "initial.variance", "-1", "initial.variance", "0 or more"),
        ("project", "objective", "social", "objective", "use `nash`"),
        ("trading-sell", "phi", "-1", "phi", "0 or more"),
        ("electricity", "c1", "0", "c1", "above 0"),
        ("epidemic", "guidelines.1.from", "0", "guidelines[1].from", "rising"),
        (
            "systemic-risk",
            "running_cost",
            "x^2 - a^2",
            "",
            "not convex in the unbounded control `a`",
        ),
        ("systemic-risk", "running_cost", "a^4 - 3 * a^2", "", "not convex"),
        ("systemic-risk", "running_cost", "x^2 + a", "", "linear"),
        (
            "systemic-risk",
            "states.x.volatility",
            "0.5 * a",
            "",
            "`volatility` of `x` reads a control",
        ),
        ("systemic-risk", "terminal_cost", "x * mean(a)", "", "reads a control"),
        (
            "systemic-risk",
            "states.x.drift",
            "a + y",
            "states.x.drift",
            "unknown name `y`",
        ),
    ] {
        let error = changed(model, key, value).build().unwrap_err();
        assert!(
            error.file == model && error.field == field && error.message.contains(words),
            "{key} = {value}: {error}"
        );
    }
}

#[test]
fn ambiguous_text_is_refused_with_its_cause() {
    let nested = format!("{{\"map\": {}{}}}", "[".repeat(40), "]".repeat(40));
    for (text, words) in [
        (r#"{"kind": "crowd", "noise": 0.1, "noise": 0.2}"#, "duplicate"),
        (r#"{"kind": "crowd", "noise": 0.1, "Noise": 0.2}"#, "duplicate"),
        (r#"{"kind": "crowd", "noise": 0,2, "horizon": 3}"#, "not a comma"),
        (r#"{"kind": "crowd", "noise": 1e999}"#, "1e308"),
        ("", "empty"),
        (&nested, "nest"),
        (&"[".repeat(100_000), "nesting"),
    ] {
        let message = ModelFile::parse("model", text)
            .and_then(|file| file.build())
            .unwrap_err()
            .to_string();
        assert!(message.contains(words), "{message}");
    }
}

#[test]
fn a_fault_met_in_play_names_the_step_state_action_and_rule() {
    for (key, value, words) in [
        (
            "transitions.0.to.I",
            "0.1 + 2 * (n == 7)",
            "`transitions[0]`: at step 7, state `S`, action `out`: the probability of going to `I` is 2.1",
        ),
        (
            "transitions.0",
            r#"{"to": {"I": "0.2 * n"}}"#,
            "`transitions[0]`, `transitions[1]`: at step 4, state `I`, action `out`: the probabilities sum to 1.1",
        ),
        (
            "rewards.1.value",
            "sqrt(2 - n)",
            "`rewards[1]`: at step 3, state `S`, action `distance`: the reward is NaN",
        ),
    ] {
        let Game::Finite(game) = changed("sis", key, value).build().unwrap().game else {
            unreachable!()
        };
        let message = mfg_discrete::certify(&game, &Policy::uniform(&game.layout()))
            .unwrap_err()
            .to_string();
        assert!(message.contains(words), "{message}");
    }
}
