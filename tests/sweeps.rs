//! `mfg sweep` and `mfg merge`.

use crate::{Desk, fixtures, number, tests_folder};

const SWEEP: &str =
    "sweep four-rooms --method omd --iterations 20 --vary reward.aversion=1,2 --vary rate=0.5,-1,1 --seeds 2";

#[test]
fn a_sweep_equals_its_single_solves_survives_failures_and_resumes() {
    let desk = Desk::new();
    desk.fail(&format!("{SWEEP} --out sweep"), 0, "4 of the runs did not end well");
    assert_eq!(desk.column("sweep/sweep.csv", "status").concat(), "002200002200");
    let alone = desk.json("solve four-rooms --method omd --iterations 20 --set reward.aversion=2 --rate 1");
    assert_eq!(
        desk.column("sweep/sweep.csv", "exploitability")[11].parse(),
        Ok(number(&alone["exploitability"]))
    );
    assert!(desk.read("sweep/sweep.html").contains("<svg"));

    let times = desk.column("sweep/sweep.csv", "seconds");
    std::fs::remove_file(desk.path("sweep/runs/00000.json")).unwrap();
    desk.succeed(&format!("{SWEEP} --out sweep"));
    assert_eq!(
        desk.column("sweep/sweep.csv", "seconds")[1..],
        times[1..],
        "finished runs are not repeated"
    );
    desk.fail(&format!("{SWEEP} --set noise=0.1 --out sweep"), 2, "another sweep");
}

#[test]
fn shards_merge_into_the_whole() {
    let desk = Desk::new();
    desk.succeed(&format!("{SWEEP} --out whole"));
    (1..=3).for_each(|shard| drop(desk.succeed(&format!("{SWEEP} --shard {shard}/3 --out part{shard}"))));
    desk.fail("merge part1 part2 --out merged", 0, "4 runs are not done");
    desk.succeed("merge part1 part2 part3 --out merged");
    assert_eq!(
        desk.column("merged/sweep.csv", "value"),
        desk.column("whole/sweep.csv", "value")
    );
    desk.fail(&format!("{SWEEP} --shard 0/3 --out part0"), 2, "from 1 to N");
}

#[test]
fn a_mistyped_key_is_an_error_that_leaves_the_folder_usable() {
    let desk = Desk::new();
    desk.fail("sweep sis --vary bta=0.1,0.2 --out sweep", 2, "did you mean `beta`");
    desk.succeed("sweep sis --vary beta=0.1,0.2 --vary title==1+1 --out sweep");
    assert_eq!(desk.column("sweep/sweep.csv", "title"), ["'=1+1"; 2]);
}

#[test]
fn a_stored_sweep_still_opens() {
    let sweeps: Vec<_> = fixtures()
        .into_iter()
        .filter(|folder| folder.join("sweep.json").exists())
        .collect();
    assert!(!sweeps.is_empty());
    for folder in sweeps {
        let desk = Desk::new();
        desk.copy(&folder, "sweep");
        desk.succeed("merge sweep --out merged");
        assert_eq!(
            desk.column("merged/sweep.csv", "exploitability"),
            desk.column("sweep/sweep.csv", "exploitability")
        );
    }
}

#[test]
fn a_sweep_in_format_1_resumes_and_says_which_runs_are_older() {
    let desk = Desk::new();
    desk.copy(&tests_folder().join("fixtures/1/sweep"), "sweep");
    std::fs::remove_file(desk.path("sweep/runs/00001.json")).unwrap();
    desk.fail(
        "sweep pigou --vary horizon=1,2 --out sweep",
        0,
        "1 of the runs were solved under the rules of format 1",
    );
    assert_eq!(desk.column("sweep/sweep.csv", "certificate"), ["", "exact"]);
}
