//! Runs that are stopped by a signal.

use std::fs::{self, File};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::{Desk, Finished, MFG, number};

const ENDLESS: &str = "--method fp --iterations 1000000000";

/// Far longer than a busy machine needs, and far shorter than the runs would take.
const TIME_OUT: Duration = Duration::from_secs(60);

/// SIGTERM's bit in a mask of `/proc/PID/status`.
const TERMINATE: u64 = 1 << 14;

/// A run that is ready for signals.
struct Running<'a> {
    desk: &'a Desk,
    child: Child,
}

fn wait_until(mut is_done: impl FnMut() -> bool) {
    let started = Instant::now();
    while !is_done() {
        assert!(started.elapsed() < TIME_OUT, "the wait timed out");
        std::thread::sleep(Duration::from_millis(5));
    }
}

impl<'a> Running<'a> {
    /// `launcher` is a program that starts `mfg`, with its arguments.
    fn under(desk: &'a Desk, launcher: &[&str], arguments: &str) -> Self {
        let words: Vec<&str> = launcher
            .iter()
            .copied()
            .chain([MFG])
            .chain(arguments.split_whitespace())
            .collect();
        let child = Command::new(words[0])
            .args(&words[1..])
            .current_dir(desk.path(""))
            .stdin(Stdio::null())
            .stdout(File::create(desk.path("stdout")).unwrap())
            .stderr(File::create(desk.path("stderr")).unwrap())
            .spawn()
            .unwrap();
        let running = Self { desk, child };
        wait_until(|| running.mask("SigCgt:") & TERMINATE != 0);
        running
    }

    fn new(desk: &'a Desk, arguments: &str) -> Self {
        Self::under(desk, &[], arguments)
    }

    fn mask(&self, name: &str) -> u64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.child.id())).unwrap();
        u64::from_str_radix(
            status.lines().find_map(|line| line.strip_prefix(name)).unwrap().trim(),
            16,
        )
        .unwrap()
    }

    fn send(&self, signal: &str) {
        self.desk
            .finish(Command::new("sh").args(["-c", &format!("kill -{signal} {}", self.child.id())]));
    }

    fn end(mut self) -> Finished {
        wait_until(|| self.child.try_wait().unwrap().is_some());
        Finished {
            code: self.child.wait().unwrap().code(),
            out: self.desk.read("stdout"),
            err: self.desk.read("stderr"),
        }
    }

    fn stop(self, signal: &str) -> Finished {
        self.send(signal);
        let finished = self.end();
        assert_eq!(finished.code, Some(130), "{}", finished.err);
        finished
    }
}

impl Drop for Running<'_> {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn summary(desk: &Desk, folder: &str) -> Value {
    serde_json::from_str(&desk.read(&format!("{folder}/result.json"))).unwrap()
}

#[test]
fn a_partial_result_goes_beside_a_finished_one() {
    let desk = Desk::new();
    for (out, beside) in [("result", "result-partial"), (".", "./partial")] {
        let finished = desk.json(&format!("solve pigou --out {out}"));
        // The second partial result replaces the first.
        for signal in ["INT", "TERM"] {
            let run = Running::new(&desk, &format!("solve four-rooms {ENDLESS} --out {out}")).stop(signal);
            assert!(run.err.contains(&format!("is in {beside}\n")), "{}", run.err);
            assert!(run.out.contains(&format!("{beside}/report.html")));
        }
        assert_eq!(summary(&desk, out), finished);
        assert_eq!(summary(&desk, beside)["stop"], "cancelled");
        desk.succeed(&format!("verify {out}"));
        desk.succeed(&format!("verify {beside}"));
    }
}

#[test]
fn a_partial_result_replaces_only_a_partial_one() {
    let desk = Desk::new();
    let job = format!("solve four-rooms {ENDLESS} --out result");
    for seed in [1, 2] {
        Running::new(&desk, &format!("{job} --seed {seed}")).stop("INT");
        assert_eq!(summary(&desk, "result")["seed"], seed);
    }
    desk.succeed("solve pigou --out result");
    let finished = desk.json("solve pigou --out result-partial");
    desk.write("result-partial-2", "mine");
    assert!(
        Running::new(&desk, &job)
            .stop("INT")
            .err
            .contains("is in result-partial-3")
    );
    assert!(summary(&desk, "result-partial") == finished && desk.read("result-partial-2") == "mine");
}

#[test]
fn a_run_stopped_before_its_certificate_gets_one_from_verify() {
    let desk = Desk::new();
    let job = "solve project --method fbsde-simultaneous --iterations 100000000 --out result";
    assert!(Running::new(&desk, job).stop("INT").out.contains("no certificate"));
    let stored = summary(&desk, "result");
    assert_eq!(stored["certificate"], "none");
    assert!(stored.get("cost").is_none() && stored.get("exploitability").is_none());
    assert!(!desk.path("result/moments.csv").exists());

    let reference = desk.json("solve project --out reference");
    let verified = desk.json("verify result");
    assert!(verified["verified"] == true && verified["certificate"] == reference["certificate"]);
    assert!(number(&verified["exploitability"]) > number(&reference["exploitability"]));
    assert!(desk.json("eval result --at t=0.5,x=1")["a"].is_number());
    let compared = desk.json("compare result reference");
    assert!(compared["results"][0]["certificate"] == "none" && compared["results"][1]["cost"] == reference["cost"]);
}

#[test]
fn a_stopped_principal_solves_no_more() {
    let desk = Desk::new();
    let lever = r#"principal={"choose":{"sigma":{"min":0.5,"max":1}},"minimise":"cost"}"#;
    for job in [
        format!("braess-toll {ENDLESS}"),
        format!("project --method fbsde-simultaneous --iterations 100000000 --set {lever}"),
    ] {
        let run = Running::new(&desk, &format!("solve {job} --out result")).stop("INT");
        assert!(run.err.contains("cut short"), "{}", run.err);
        desk.succeed("verify result");
    }
}

#[test]
fn a_stopped_optimum_has_a_price_of_anarchy_only_with_its_equilibrium() {
    let desk = Desk::new();
    // A static game's equilibrium is sought after its optimum, and a crowd's before.
    for (model, equilibrium) in [
        ("braess-static", "nash-destination-flows.npy"),
        ("four-rooms", "nash-policy.npy"),
    ] {
        Running::new(
            &desk,
            &format!("solve {model} --objective social {ENDLESS} --out result"),
        )
        .stop("INT");
        let stored = summary(&desk, "result");
        assert_eq!(stored["stop"], "cancelled");
        let is_selfish = stored["notes"].to_string().contains("the selfish players' policy");
        assert_ne!(stored["optimality_gap"].is_number(), is_selfish, "{stored}");
        assert_eq!(
            stored.get("price_of_anarchy").is_some(),
            desk.path("result").join(equilibrium).exists()
        );
        desk.succeed("verify result");
    }
}

#[test]
fn a_stopped_sweep_keeps_only_its_finished_runs() {
    let desk = Desk::new();
    let running = Running::new(
        &desk,
        "sweep four-rooms --method fp --vary iterations=1,1000000000 --out sweep",
    );
    wait_until(|| desk.path("sweep/runs/00000.json").exists());
    running.stop("INT");
    assert_eq!(desk.column("sweep/sweep.csv", "iterations"), ["1"]);
}

#[test]
fn a_models_warning_comes_before_the_solve() {
    let desk = Desk::new();
    desk.write("idle.json", crate::warnings::IDLE);
    let running = Running::new(&desk, &format!("solve idle.json {ENDLESS}"));
    assert!(desk.read("stderr").contains("has no effect"));
    running.stop("INT");
}

#[test]
fn cfr_stops_inside_an_iteration() {
    let desk = Desk::new();
    assert!(
        Running::new(&desk, "cfr braess --players 10000")
            .stop("INT")
            .err
            .contains("interrupted")
    );
}

#[test]
fn a_hang_up_saves_the_run_and_nohup_protects_it() {
    let desk = Desk::new();
    let job = format!("solve four-rooms {ENDLESS} --out result");
    let mut protected = Running::under(&desk, &["nohup"], &job);
    protected.send("HUP");
    // The tests may themselves run under nohup.
    let exposed = Running::under(&desk, &["env", "--default-signal=HUP"], &job);
    exposed.stop("HUP");
    assert_eq!(summary(&desk, "result")["stop"], "cancelled");
    desk.succeed("verify result");
    assert!(protected.child.try_wait().unwrap().is_none());
    protected.stop("TERM");
}
