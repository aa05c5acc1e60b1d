//! What a valid model is warned of.

use mfg_models::{Game, Model, ModelFile};

const FINITE: &str = r#"{"kind": "finite", "states": ["a", "b"], "actions": ["x", "y"], "horizon": 3, "initial": {"a": 1},
    "parameters": {"k": 2}, "illegal": [{"state": "b", "action": "y"}],
    "rewards": [{"value": "k"}], "transitions": [{"action": "y", "to": {"b": 1}}]}"#;
const DIFFUSION: &str = r#"{"kind": "diffusion", "T": 1, "parameters": {"s": 0.3}, "controls": {"a": {}},
    "states": {"x": {"initial": {"mean": 2, "variance": 1}, "drift": "a", "volatility": "s"}}, "running_cost": "a^2", "terminal_cost": "x^2"}"#;

type Changes<'a> = &'a [(&'a str, &'a str)];

/// The model with these changes, where `source` is its text or a bundled model's name.
fn file(source: &str, changes: Changes) -> ModelFile {
    let opened = if source.starts_with('{') {
        ModelFile::parse("test", source)
    } else {
        ModelFile::open(source)
    };
    let mut file = opened.unwrap();
    for (key, value) in changes {
        file.set(key, value).unwrap();
    }
    file
}

fn build(source: &str, changes: Changes) -> Model {
    file(source, changes).build().unwrap()
}

#[test]
fn sound_models_get_no_warning() {
    let weighed = r#"{"choose": {"k": {"min": 0, "max": 1}}, "minimise": "value + k"}"#;
    let averse = r#"{"choose": {"w": {"min": 0, "max": 1, "sets": "reward.aversion"}}, "minimise": "value"}"#;
    let variants: [(&str, Changes); 8] = [
        (
            FINITE,
            &[("rewards.0.step", r#"[0, "last"]"#), ("transitions.0.step", "2")],
        ),
        (FINITE, &[("rewards.0.value", "1"), ("principal", weighed)]),
        (
            FINITE,
            &[
                ("rewards.0.value", "mu(a)"),
                ("graphon", r#"{"weight": "k * u", "classes": 2}"#),
            ],
        ),
        (
            FINITE,
            &[
                ("rewards.0.action", "x"),
                ("illegal", "[]"),
                ("populations", r#"{"p": {"illegal": [{"action": "x"}]}, "q": {}}"#),
            ],
        ),
        (
            "four-rooms",
            &[("reward", r#"{"kernel": [[1]]}"#), ("principal", averse)],
        ),
        // The toll keeps everyone off the one link that a step stretches.
        ("braess", &[("dt", "0.5"), ("links.2.toll", "5")]),
        (DIFFUSION, &[("states.x.volatility", "s * x")]),
        (DIFFUSION, &[("states.x.volatility", "mean(x^2) - mean(x)^2 - s")]),
    ];
    for (source, changes) in ModelFile::bundled().map(|name| (name, &[][..])).chain(variants) {
        assert_eq!(build(source, changes).warnings, [""; 0], "{source} {changes:?}");
    }
}

#[test]
fn each_slip_gets_one_warning_that_names_it() {
    let own_starts = r#"{"p": {"initial": {"a": 1}}, "q": {"initial": {"b": 1}}}"#;
    let late = r#"[{"from": 0, "S": 1, "I": 1, "R": 1}, {"from": 1000, "S": 1, "I": 1, "R": 1}]"#;
    let slips: &[(&str, Changes, &str)] = &[
        (
            FINITE,
            &[("rewards.0.step", "4")],
            "`rewards[0].step` has no effect, since step 4 lies past",
        ),
        (
            FINITE,
            &[("rewards.0.step", "[3, 9]"), ("populations", r#"{"p": {}, "q": {}}"#)],
            "`rewards[0].step[1]`",
        ),
        (
            FINITE,
            &[("transitions.0.step", "last")],
            "the last move starts at step 2",
        ),
        (
            FINITE,
            &[("rewards.0.state", "b"), ("rewards.0.action", "y")],
            "`rewards[0]` has no effect, since every",
        ),
        (FINITE, &[("rewards.0.state", "[]")], "`rewards[0].state` is empty"),
        (FINITE, &[("transitions.0.to", "{}")], "`transitions[0].to` is empty"),
        (FINITE, &[("illegal.0.action", "[]")], "`illegal[0].action` is empty"),
        (FINITE, &[("horizon", "0")], "`transitions` has no effect"),
        (FINITE, &[("rewards.0.value", "1")], "`parameters.k` has no effect"),
        (FINITE, &[("populations", own_starts)], "`initial` has no effect"),
        (
            FINITE,
            &[("graphon", r#"{"weight": "u * v"}"#)],
            "`graphon.weight` has no effect",
        ),
        (
            FINITE,
            &[("principal", r#"{"choose": {"k": {"min": 0, "max": 1}}, "minimise": 1}"#)],
            "`principal.minimise`",
        ),
        ("pigou", &[("discount", "0.5")], "`discount` has no effect"),
        ("cybersecurity", &[("T", "0")], "`T` is 0"),
        (
            "four-rooms",
            &[("reward", r#"{"log_aversion": 1, "kernel": [[1]]}"#)],
            "`reward.kernel` has no effect",
        ),
        (
            "four-rooms",
            &[("horizon", "0"), ("noise", "0.1")],
            "`noise` has no effect",
        ),
        ("epidemic", &[("guidelines", late)], "`guidelines[1]` has no effect"),
        (
            "braess",
            &[("demand.0.departure", "5"), ("horizon", "20"), ("dt", "0.25")],
            "`demand[0]` leaves as the game ends",
        ),
        ("braess", &[("links.0.length", "3")], "`links[0].length` has no effect"),
        ("braess", &[("toll_factor", "3")], "`toll_factor` has no effect"),
        // The middle route takes 1 + 0.25 + 1, and stretched, 1 + 0.5 + 1.
        ("braess", &[("dt", "0.5")], "takes 2.50 in place of 2.25"),
        (
            "braess-static",
            &[("demand.0.departure", "1")],
            "`demand[0].departure` has no effect",
        ),
        (
            "braess-static",
            &[("links.0.free_flow_time", "0")],
            "`links[0].b` has no effect",
        ),
        (
            DIFFUSION,
            &[("states.x.volatility", "1")],
            "`parameters.s` has no effect",
        ),
        (
            DIFFUSION,
            &[("controls.b", r#"{"min": 0, "max": 1}"#)],
            "`controls.b` has no effect",
        ),
        (DIFFUSION, &[("s", "-0.3")], "`states.x.volatility` is negative ("),
        (
            DIFFUSION,
            &[("states.x.volatility", "s * (x - 1.5)")],
            "is negative where some players start",
        ),
        (
            DIFFUSION,
            &[("states.x.volatility", "s * (0.32 - t)")],
            "is negative at t = 0.350 (",
        ),
    ];
    for (source, changes, words) in slips {
        let warnings = build(source, changes).warnings;
        assert!(
            warnings.len() == 1 && warnings[0].contains(words),
            "{words}: {warnings:?}"
        );
    }
}

#[test]
fn the_last_step_follows_the_horizon() {
    for horizon in [0, 5] {
        let changes = [
            ("rewards.0.step", "last"),
            ("rewards.0.value", "k + n"),
            ("horizon", &horizon.to_string()),
        ];
        let Game::Finite(game) = build(FINITE, &changes).game else {
            unreachable!()
        };
        assert_eq!(
            mfg_discrete::solve(&game).unwrap().certificate.value,
            2.0 + f64::from(horizon)
        );
    }
    let endless = file(
        FINITE,
        &[("rewards.0.step", "last"), ("horizon", "infinite"), ("discount", "0.5")],
    );
    let error = endless.build().unwrap_err();
    assert!(
        error.field == "rewards[0].step" && error.message.contains("no last one"),
        "{error}"
    );
}
