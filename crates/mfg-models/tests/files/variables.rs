//! Reading games with variables: their grids, and the messages that refuse a bad one.

use mfg_core::discrete::{DiscreteGame, MeanField, Policy, Successors};
use mfg_models::{Game, Model, ModelError, ModelFile, VariableGame};

const WALK: &str = r#"{"kind": "finite", "horizon": 3, "parameters": {"c": [1, 2, 4, 8], "size": 4},
    "states": {"x": {"from": 0, "to": "size - 1"}}, "actions": {"a": [-1, 0, 1]}, "noise": {"e": {"values": [0, 1]}},
    "initial": "1", "next": {"x": "mod(x + a + e, size)"}, "reward": "c[x] - mu(here)"}"#;

type Changes<'a> = &'a [(&'a str, &'a str)];

fn build(changes: Changes) -> Result<Model, ModelError> {
    let mut file = ModelFile::parse("walk", WALK)?;
    changes.iter().try_for_each(|(key, value)| file.set(key, value))?;
    file.build()
}

fn game(changes: Changes) -> VariableGame {
    match build(changes).unwrap().game {
        Game::Variables(game) => game,
        other => panic!("no variables: {other:?}"),
    }
}

/// What refuses the model, when it is read or else when it is played.
fn refusal(changes: Changes) -> Option<String> {
    if let Err(error) = build(changes) {
        return Some(error.to_string());
    }
    let game = game(changes);
    let played = mfg_discrete::certify(&game, &Policy::uniform(&game.layout()));
    played.err().map(|error| error.to_string())
}

#[test]
fn a_bad_model_names_the_formula_the_step_and_the_values() {
    let cases: &[(Changes, &str)] = &[
        (
            &[("noise.e.chances", "[0.5, 0.4]")],
            "`noise.e.chances`: at step 0, x = 0, a = -1: the chances sum to 0.9",
        ),
        (
            &[("noise.e.chances", r#"["0.5 + (n == 2) * (x == 1)", 0.5]"#)],
            "at step 2, x = 1, a = -1: the chances sum to 2",
        ),
        (
            &[("noise.e.chances", r#"["x / 2", "1 - x / 2"]"#)],
            "`noise.e.chances[1]`: at step 0, x = 3, a = -1: this chance is -0.5",
        ),
        (&[("noise.e.chances", "[1]")], "a chance for each value"),
        (
            &[("reward", "ln(x - 1)")],
            "`reward`: at step 0, x = 0, a = -1: this comes to NaN",
        ),
        (
            &[("reward", "a / (n - 2) * mu(here)")],
            "`reward`: at step 2, x = 0, a = -1: this comes to -inf",
        ),
        (&[("final_reward", "1 / x")], "`final_reward`: at step 3, x = 0"),
        (
            &[("reward", "c[x + a] * mu(here)")],
            "at step 0, x = 0, a = -1: `c[-1]` has an index out of range, which is 0 to 3",
        ),
        (
            &[("reward", "c[x / 2]")],
            "x = 1, a = -1: `c[0.5]` has an index that is not a whole number",
        ),
        (
            &[("reward", "c[4]")],
            "at character 1: `c[4]` has an index out of range",
        ),
        (
            &[("reward", "mean(c[x + own(x)])")],
            "x = 1, a = -1, with another player at x = 3: `c[4]`",
        ),
        (
            &[("next.x", "c[x + e]")],
            "`next.x`: at step 0, x = 3, a = -1, e = 1: `c[4]`",
        ),
        (
            &[("legal", "x != 2")],
            "`legal`: at step 0, x = 2: there is no legal action",
        ),
        (
            &[("legal", "a >= n")],
            "`legal`: at step 2, x = 0: there is no legal action",
        ),
        (&[("legal", "mu(here) < 0.5")], "`legal` cannot read the crowd"),
        (
            &[("define", r#"{"p": "q + 1", "q": "2 * p"}"#), ("reward", "p")],
            "`p` uses `q` uses `p`",
        ),
        (&[("define", r#"{"p": "x + p"}"#)], "`p` uses `p`"),
        (
            &[("define", r#"{"p": "2 * xx"}"#), ("reward", "p")],
            "character 5 of `define.p`: unknown name `xx`",
        ),
        (&[("reward", "e")], "only `next` can read the noise"),
        (&[("next.x", "mean(e)")], "cannot read the noise"),
        (&[("reward", "own(x)")], "only inside mean"),
        (&[("reward", "mu(x)")], "write mu(here)"),
        (&[("next.y", "0")], "unknown state variable `y`"),
        (&[("initial", "x - 1")], "`initial`: at x = 0: this comes to -1"),
        (&[("initial", "x > 9")], "0 in every state"),
        (&[("initial", "a")], "only the state"),
        (&[("states.x", "[0, 2, 1]")], "increasing order"),
        (&[("states.x.to", "2.5")], "add a `count`"),
        (&[("states.c", "[0]")], "it is taken"),
        (
            &[("actions", r#"["left", "right"]"#)],
            "both have variables, or both names",
        ),
        (&[("transitions", "[]")], "use `next` and `noise`"),
        (&[("horizon", "size / 3")], "make it a whole number"),
        (
            &[("horizon", "infinite"), ("discount", "0.9"), ("final_reward", "x")],
            "no last step",
        ),
        (
            &[("states.y", r#"{"from": 1, "to": 1e6}"#)],
            "state-action pairs, over the limit",
        ),
        (
            &[("size", "1e5"), ("reward", "mean(abs(x - own(x)))")],
            "`reward`: with this one, the formulas hold",
        ),
        (&[("reward", "sum(i, 1e4, sum(j, 1e4, i * j))")], "over the limit"),
    ];
    for (changes, words) in cases {
        let message = refusal(changes).unwrap_or_default();
        assert!(message.contains(words), "{changes:?}: {message}");
    }
}

#[test]
fn nothing_is_judged_in_a_branch_not_taken_at_a_forbidden_action_or_without_a_chance() {
    let cases: &[Changes] = &[
        &[(
            "reward",
            "if(x > 0, c[x - 1] * mu(here), 0) + sum(j, 4, if(j > 0, c[j - 1], 0))",
        )],
        &[
            ("legal", "x + a >= 0"),
            ("reward", "sqrt(x + a) * mean(sqrt(x + a))"),
            ("next.x", "sqrt(x + a) + e"),
        ],
        &[("legal", "a >= 0"), ("noise.e.chances", r#"["a", "1 - abs(a)"]"#)],
        &[
            ("noise.e.chances", r#"["x == 3", "x < 3"]"#),
            ("next.x", "c[x + e] + a * n"),
        ],
        &[("next.x", "x + a * e * c[n + 1]")],
    ];
    for changes in cases {
        assert_eq!(refusal(changes), None, "{changes:?}");
    }
}

#[test]
fn a_value_between_two_of_the_grid_is_split_and_one_outside_goes_to_the_end() {
    let grid = r#"{"x": [0, 1, 3, 7], "y": {"from": 0.1, "to": 0.5, "count": 5}}"#;
    let game = game(&[
        ("states", grid),
        ("next", r#"{"x": "4 + 9 * a", "y": "y + 0.1 + 0.025 * a"}"#),
        ("reward", "a"),
    ]);
    assert_eq!(game.state_variables()[1].values(), [0.1, 0.2, 0.3, 0.4, 0.5]);
    assert_eq!(game.layout().states().name(7), "x=1, y=0.3");
    for (action, expected) in [
        (0, [(1, 0.25), (2, 0.75)]),
        (1, [(12, 0.75), (17, 0.25)]),
        (2, [(17, 0.75), (18, 0.25)]),
    ] {
        let mut next = Successors::default();
        game.transition(0, 1, action, &MeanField::new(&[], &[]), &mut next);
        let rounded: Vec<(usize, f64)> = next
            .as_slice()
            .iter()
            .map(|&(state, chance)| (state, (chance * 1e9).round() / 1e9))
            .collect();
        assert_eq!(rounded, expected);
    }
}

#[test]
fn what_has_no_effect_is_warned_of() {
    assert_eq!(build(&[]).unwrap().warnings, [""; 0]);
    let cases: &[(Changes, &str)] = &[
        (&[("define.spare", "x")], "`define.spare` has no effect"),
        (&[("reward", "x")], "`parameters.c` has no effect"),
        (&[("next.x", "x + a")], "`noise.e` has no effect"),
        (&[("next.x", "x + e")], "`actions.a` has no effect"),
        (&[("horizon", "0")], "`next` has no effect"),
        (
            &[("populations", r#"{"p": {}, "q": {"next": {}}}"#)],
            "replaces all of `next`, so `x` stays",
        ),
    ];
    for (changes, words) in cases {
        let warnings = build(changes).unwrap().warnings;
        assert!(
            warnings.len() == 1 && warnings[0].contains(words),
            "{changes:?}: {warnings:?}"
        );
    }
}

#[test]
fn rounding_decides_no_comparison_floor_or_turn_of_a_ring() {
    let tenths = r#"{"from": 0, "to": 0.3, "count": 4}"#;
    let reward = "c[floor(x / 0.1)] + 10 * (x + 0.1 + 0.1 - 0.3 == 0)";
    let legal = "x + a / 10 <= 0.3";
    let walk = game(&[
        ("states.x", tenths),
        ("legal", legal),
        ("reward", reward),
        ("next.x", "mod(x + 0.1 * a + e * 0.7, 0.4)"),
    ]);
    let nobody = MeanField::new(&[], &[]);
    assert!(walk.layout().is_legal(0, 2, 2) && !walk.layout().is_legal(0, 3, 2));
    assert_eq!(
        [0, 1, 2, 3].map(|state| walk.reward(0, state, 0, &nobody)),
        [1.0, 12.0, 4.0, 8.0]
    );

    let angles = r#"{"from": 0, "to": "2 * pi * 59 / 60", "count": 60}"#;
    let ring = game(&[
        ("states.x", angles),
        ("reward", "a"),
        ("next.x", "mod(x + (a + e) * 2 * pi / 60, 2 * pi)"),
    ]);
    let flow = mfg_discrete::flow(&ring, &Policy::uniform(&ring.layout())).unwrap();
    assert!(flow.at(3).iter().all(|mass| (mass - 1.0 / 60.0).abs() < 1e-12));
}

#[test]
fn any_mass_held_at_the_seam_of_a_ring_is_warned_of() {
    let warnings = |last: &str| {
        let ring = game(&[
            ("size", "200"),
            ("states.x.to", last),
            ("reward", "a"),
            ("next.x", "mod(x + a + e / 2, size)"),
        ]);
        let policy = Policy::uniform(&ring.layout());
        ring.warnings_under(&policy, &mfg_discrete::flow(&ring, &policy).unwrap())
            .concat()
    };
    assert!(warnings("size - 1").contains("a ring's grid must run from 0 to 200"));
    assert_eq!(warnings("size"), "");
}

#[test]
fn a_population_is_scaled_by_the_mass_that_it_really_has() {
    let game = game(&[
        ("populations", r#"{"p": {}, "q": {}}"#),
        ("reward", "p.mu(here) + 10 * p.mean(x)"),
    ]);
    let masses = [0.0, 0.45, 0.15, 0.0, 0.4, 0.0, 0.0, 0.0];
    assert!((game.reward(0, 5, 0, &MeanField::new(&masses, &[])) - 13.25).abs() < 1e-12);
}

#[test]
fn a_derivative_that_the_social_optimum_lacks_is_named() {
    let game = game(&[("initial", "x == 1"), ("reward", "sqrt(mean(x == 0))")]);
    let certified = mfg_discrete::Social::new(&game).certify(&Policy::uniform(&game.layout()));
    let message = certified.unwrap_err().to_string();
    assert!(message.contains("`reward`: at step 0, x = 0"), "{message}");
}
