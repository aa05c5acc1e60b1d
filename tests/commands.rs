//! What each command prints, and how it ends.

use approx::assert_relative_eq;

use crate::{Desk, number};

#[test]
fn every_bundled_model_checks_solves_with_no_flags_and_verifies() {
    let desk = Desk::new();
    for name in desk
        .succeed("models")
        .lines()
        .filter_map(|line| line.split_whitespace().next())
    {
        assert!(desk.succeed(&format!("check {name}")).contains("memory"));
        let summary = desk.json(&format!("solve {name} --out result"));
        assert!(
            summary["stop"] == "converged" && summary["warnings"].as_array().unwrap().is_empty(),
            "{name}: {summary}"
        );
        assert_eq!(
            summary,
            serde_json::from_str::<serde_json::Value>(&desk.read("result/result.json")).unwrap()
        );
        assert_eq!(desk.json("verify result")["verified"], true, "{name}");
    }
}

#[test]
fn without_out_nothing_is_written_and_no_bar_is_drawn() {
    let desk = Desk::new();
    let run = desk.run("solve four-rooms");
    assert!(run.out.contains("Converged") && run.out.contains("exploitability") && run.err.is_empty());
    assert_eq!(std::fs::read_dir(desk.path("")).unwrap().count(), 0);
}

#[test]
fn bad_arguments_exit_with_2_and_a_mend() {
    let desk = Desk::new();
    for (arguments, words) in [
        ("solve missing.json", "missing.json: there is no such file"),
        ("solve four-room", "did you mean the bundled model `four-rooms`"),
        ("solve four-rooms --method omg", "did you mean `omd`"),
        ("solve four-rooms --set horizn=3", "did you mean `horizon`"),
        ("solve four-rooms --set reward.aversoin=3", "did you mean `aversion`"),
        (
            "solve four-rooms --method fixed-point --set dampng=0.5",
            "did you mean `damping`",
        ),
        ("solve four-rooms --method omd --rate -1", "`rate` must be"),
        ("solve four-rooms --rate 1", "finds its own rate"),
        ("solve four-rooms --tolerance nan", "--tolerance"),
        ("solve four-rooms --method deep-fp --set preset=big", "tutorial-large"),
        ("solve project --method fbsde-iterative --set enough=-1", "enough"),
        ("solve pigou --method deep-omd --set engine=torch", "`candle`"),
        (
            "solve pigou --method deep-fp --set replay=100 --set gradient_steps=1e2",
            "left out with a replay buffer",
        ),
        ("solve braess --method deep-fp", "use one of auto"),
        (
            "solve project-exponential --method reference",
            "these can: auto, fbsde-simultaneous",
        ),
        ("solve electricity --method finite-difference", "one or two states"),
        ("solve plaza --method fbsde-iterative", "needs a PDE method"),
        ("solve project --method dgm --set points=1e12", "memory"),
        ("check sis --set beta=3", "step 0, state `S`, action `out`"),
        ("verify .", "no result.json"),
    ] {
        desk.fail(arguments, 2, words);
    }
    desk.fail(
        "solve project --method dgm --set utility.quadratic.curvature=-9",
        1,
        "blows up",
    );
}

#[test]
fn a_missed_tolerance_exits_with_3_and_keeps_the_best_result() {
    let desk = Desk::new();
    desk.fail(
        "solve sis --method omd --tolerance 1e-9 --iterations 200 --out result",
        3,
        "poor equilibrium",
    );
    let best = desk
        .numbers("result/history.csv", "exploitability")
        .into_iter()
        .fold(f64::MAX, f64::min);
    assert_relative_eq!(
        number(&desk.json("verify result")["exploitability"]),
        best,
        max_relative = 1e-9
    );
}

#[test]
fn a_seed_gives_one_result_on_any_number_of_threads() {
    let desk = Desk::new();
    for job in [
        "four-rooms --method deep-fp --iterations 2",
        "four-rooms --method deep-fp --iterations 2 --set preset=tutorial-small",
        "four-rooms --method deep-omd --iterations 2 --set engine=candle",
        "four-rooms --method q-learning-fp --iterations 2",
        "four-rooms --method policy-gradient-fp --iterations 2 --set hidden=16",
        "trading-sell --method dgm --iterations 12 --set layers=1 --set width=8",
        "trading-sell --method dgm-newton --iterations 3",
        "project --method fbsde-iterative --iterations 2 --set updates=5",
        // So wide that the threads share the sum of the gradients, and Adam's step.
        "beach-bar --method deep-omd --iterations 1 --set dqn.hidden=[128,128]",
    ] {
        let [one, two, other] = ["1 --seed 5", "3 --seed 5", "1 --seed 6"]
            .map(|flags| desk.json(&format!("solve {job} --threads {flags}")));
        assert!(
            one["policy_checksum"] == two["policy_checksum"] && one["exploitability"] == two["exploitability"],
            "{job}"
        );
        assert_ne!(one["policy_checksum"], other["policy_checksum"], "{job}");
    }
}

#[test]
fn settings_and_presets_are_recorded() {
    let settings = &Desk::new().json(
        "solve pigou --method deep-fp --iterations 1 --set preset=tutorial-small --rate 0.02 --set average.hidden=8,4",
    )["settings"];
    assert_eq!(
        [
            &settings["dqn"]["episodes"],
            &settings["dqn"]["rate"],
            &settings["average"]["hidden"]
        ]
        .map(ToString::to_string),
        ["50", "0.02", "[8,4]"]
    );
}

#[test]
fn a_deep_learners_networks_are_stored_on_either_engine() {
    let desk = Desk::new();
    let has_networks = || desk.path("result/networks.safetensors").exists();
    for job in ["deep-fp --set engine=candle", "deep-omd --set engine=fused"] {
        desk.succeed(&format!("solve beach-bar --iterations 2 --out result --method {job}"));
        assert!(has_networks());
        desk.succeed("verify result");
    }
    desk.write("result/networks.safetensors", "changed");
    assert_eq!(desk.run("verify result").code, Some(1));
    desk.succeed("solve beach-bar --iterations 2 --out result --method q-learning-fp");
    assert!(!has_networks());
}

#[test]
fn a_diffusion_solved_on_candle_verifies_and_evaluates_as_on_the_fused_engine() {
    let desk = Desk::new();
    for (job, point) in [
        ("project --method fbsde-simultaneous --iterations 5", "t=0.5,x=1.5"),
        (
            "project --method fbsde-iterative --iterations 2 --set updates=3",
            "t=0.5,x=1.5",
        ),
        ("trading-sell --method dgm --iterations 1 --set width=8", "t=0.5,q=2"),
    ] {
        let [fused, candle] = ["fused", "candle"].map(|engine| {
            let summary = desk.json(&format!(
                "solve {job} --set optimiser=adam --set engine={engine} --out result"
            ));
            assert!(
                summary["settings"]
                    .to_string()
                    .contains(&format!(r#""engine":"{engine}""#))
            );
            desk.succeed("verify result");
            number(&desk.json(&format!("eval result --at {point}"))["a"])
        });
        assert_relative_eq!(fused, candle, epsilon = 1e-3);
    }
}

#[test]
fn the_fixed_point_says_that_it_has_no_use_for_the_averages_settings() {
    let desk = Desk::new();
    let has_note = |settings: &str| {
        let summary = desk.json(&format!("solve pigou --method deep-fp --iterations 1 {settings}"));
        summary["notes"].to_string().contains("`average` had no effect")
    };
    assert!(has_note("--set damping=0.5 --set average.updates=5"));
    assert!(!has_note("--set damping=0.5 --set preset=tutorial-small"));
    assert!(!has_note("--set average.updates=5"));
}

#[test]
fn eval_warns_outside_the_region_that_was_seen() {
    let desk = Desk::new();
    desk.succeed("solve trading-sell --method fbsde-simultaneous --iterations 100 --out result");
    assert!(desk.run("eval result --at t=0.5,q=1.6").err.is_empty());
    desk.fail("eval result --at t=0.5,q=9", 0, "outside the region");
    desk.fail("eval result --at t=2,q=1", 2, "from 0 to 1");
    desk.fail("eval result --at t=0.5", 2, "`q` must be given");
}

#[test]
fn the_price_of_anarchy_is_a_ratio_only_where_that_means_something() {
    let desk = Desk::new();
    assert_relative_eq!(
        number(&desk.json("solve pigou --objective social")["price_of_anarchy"]),
        4.0 / 3.0,
        epsilon = 1e-4
    );
    assert_relative_eq!(
        number(&desk.json("solve braess-static --objective social")["price_of_anarchy"]),
        3.75 / 3.5,
        epsilon = 1e-8
    );
    let shifted = desk
        .json("solve pigou --objective social --set rewards.0.value=0.9-mu(home,narrow) --set rewards.1.value=-0.1");
    assert!(shifted["price_of_anarchy"].is_null());
    assert_relative_eq!(number(&shifted["loss_from_anarchy"]), 0.25, epsilon = 1e-4);
}

#[test]
fn a_principal_finds_the_toll_that_removes_the_paradox() {
    // Without time, the middle link is used while its toll is under 1/4, and a trip then takes 3.5.
    let principal =
        r#"principal={"choose":{"toll":{"min":0,"max":1,"sets":"links.2.toll"}},"minimise":"travel_time+0.001*toll"}"#;
    let summary = Desk::new().json(&format!("solve braess-static --set {principal}"));
    assert_relative_eq!(number(&summary["principal"]["choice"]["toll"]), 0.25, epsilon = 1e-3);
    assert_relative_eq!(number(&summary["travel_time"]), 3.5, epsilon = 1e-3);
}

#[test]
fn compare_measures_distances_within_one_model() {
    let desk = Desk::new();
    for (folder, job) in [
        ("a", "pigou"),
        ("b", "pigou --method omd --iterations 0"),
        ("c", "project"),
        ("d", "project --method finite-difference"),
    ] {
        desk.succeed(&format!("solve {job} --out {folder}"));
    }
    // (1, 0) against (1/2, 1/2).
    assert_relative_eq!(
        number(&desk.json("compare a b --out both.html")["distances"][0]["policy"]),
        0.5_f64.sqrt(),
        epsilon = 1e-4
    );
    assert!(desk.read("both.html").contains("<svg"));
    assert!((1e-9..1e-4).contains(&number(&desk.json("compare c d")["distances"][0]["policy"])));
    desk.fail("compare a c", 2, "different models");
    desk.write("mine.html", "<p>mine</p>");
    desk.fail("compare a b --out mine.html", 2, "will not replace");
}

#[test]
fn players_schema_and_completions() {
    let desk = Desk::new();
    desk.succeed("solve braess --out result");
    assert_eq!(
        [3, 50].map(
            |players| desk.json(&format!("simulate result --players {players}"))["deviation_gain_is_exact"] == true
        ),
        [true, false]
    );
    assert!(number(&desk.json("cfr braess --players 2")["nash_gap"]) < 0.01);
    assert!(
        serde_json::from_str::<serde_json::Value>(&desk.succeed("schema")).unwrap()["definitions"]["crowd"].is_object()
    );
    assert!(desk.succeed("completions bash").contains("--tolerance"));
}
