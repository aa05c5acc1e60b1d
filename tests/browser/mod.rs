//! The pages in a real browser, at a desk's width and a phone's. Set `CHROMIUM` if the program is not `chromium` on the path.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};
use std::sync::mpsc;
use std::time::Duration;

use serde_json::{Value, json};

use crate::faults::HOSTILE;
use crate::{Desk, number};

const WIDTHS: [u32; 2] = [1240, 375];

const FLAGS: &str = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking \
    --disable-component-update --disable-sync --enable-logging=stderr";

const PATIENCE: Duration = Duration::from_secs(180);

/// What `probe.js` sees of `page`, at each of the [`WIDTHS`].
fn probe(desk: &Desk, page: &str) -> Vec<Value> {
    let html = json!(desk.read(page)).to_string().replace('<', "\\u003c");
    let script = include_str!("probe.js");
    desk.write(
        "probe.html",
        format!("<!DOCTYPE html><meta charset=\"utf-8\"><body><script>{script}probe({html}, {WIDTHS:?})</script>"),
    );
    let profile = tempfile::tempdir().unwrap();
    let mut command = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    command.args(FLAGS.split_whitespace());
    // Chromium refuses to start as root with its sandbox on.
    #[cfg(unix)]
    if std::os::unix::fs::MetadataExt::uid(&desk.path("probe.html").metadata().unwrap()) == 0 {
        command.arg("--no-sandbox");
    }
    command.arg(format!("--user-data-dir={}", profile.path().display()));
    command.arg(format!("file://{}", desk.path("probe.html").display()));
    let mut browser = command.stderr(Stdio::piped()).spawn().unwrap();

    let log = BufReader::new(browser.stderr.take().unwrap());
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let between_marks = |line: String| Some(line.split("<findings>").nth(1)?.to_string());
        sender.send(log.lines().map_while(Result::ok).find_map(between_marks))
    });
    let findings = receiver.recv_timeout(PATIENCE).ok().flatten();
    browser.kill().unwrap();
    browser.wait().unwrap();
    serde_json::from_str(&findings.unwrap_or_else(|| panic!("{page}: the probe did not finish"))).unwrap()
}

/// Holds the page that `command` writes to what every page promises, and returns its figures at a desk's width.
fn figures(desk: &Desk, command: &str, page: &str) -> Value {
    desk.succeed(command);
    let mut findings = probe(desk, page);
    for (seen, width) in findings.iter().zip(WIDTHS) {
        let place = format!("{command} at {width}");
        assert_eq!(seen["error"], Value::Null, "{place}");
        for fault in ["overflow", "fetched", "injected"] {
            assert_eq!(seen[fault], 0, "{place}: {fault}");
        }
        let [light, dark] = [0, 1].map(|theme| &seen["themes"][theme]);
        assert!(
            light[0] != dark[0] && light[1] != dark[1],
            "{place}: the theme does not change"
        );
        for (id, figure) in seen["figures"].as_object().unwrap() {
            let place = format!("{place}: {id}");
            assert!(
                number(&figure["drift"]) < 0.03,
                "{place}: the script draws {}",
                figure["drift"]
            );
            assert_eq!(figure["cut"], json!([]), "{place}");
            assert!(number(&figure["text_size"]) > 11.0, "{place}: small text");
            assert!(number(&figure["share_of_width"]) > 0.9, "{place}: empty room");
            assert!(figure["tip"].is_array(), "{place}: no value on hover");
            assert_eq!(figure["is_svg_file"], true, "{place}");
            assert!(figure["csv"].as_str().unwrap().lines().count() > 1, "{place}: no data");
            let slider = &figure["slider"];
            assert!(
                slider.is_null() || (slider["plays"] == true && slider["redraws"] == true),
                "{place}: {slider}"
            );
        }
    }
    findings.swap_remove(0)["figures"].take()
}

fn report(desk: &Desk, model: &str) -> Value {
    figures(desk, &format!("solve {model} --out result"), "result/report.html")
}

/// The ids of the figures that have a slider.
fn moving(figures: &Value) -> Vec<&str> {
    let all = figures.as_object().unwrap().iter();
    all.filter(|(_, figure)| !figure["slider"].is_null())
        .map(|(id, _)| id.as_str())
        .collect()
}

/// Saves a figure's CSV as `figure.csv`.
fn save_data(desk: &Desk, figure: &Value) {
    desk.write("figure.csv", figure["csv"].as_str().unwrap());
}

#[test]
#[ignore = "needs Chromium"]
fn a_crowds_map_has_a_colour_bar_and_gives_the_flow() {
    let desk = Desk::new();
    let figures = report(&desk, "four-rooms");
    assert_eq!(moving(&figures), ["the-crowd-and-its-moves", "what-the-players-do"]);
    let map = &figures["the-crowd-and-its-moves"];
    assert_eq!(map["has_colour_bar"], true);
    assert_eq!([&map["slider"]["from"], &map["slider"]["to"]], ["step 0", "step 15"]);
    save_data(&desk, map);
    let flow = mfg::Solution::open(desk.path("result")).unwrap().flow().unwrap();
    approx::assert_abs_diff_eq!(
        desk.numbers("figure.csv", "share of the crowd")[..],
        flow.as_slice(),
        epsilon = 1e-14
    );
}

#[test]
#[ignore = "needs Chromium"]
fn a_finite_games_hover_and_data_are_its_own_numbers() {
    let desk = Desk::new();
    let figures = report(&desk, "sis");
    assert_eq!(
        moving(&figures),
        ["where-the-players-are", "what-the-players-do", "the-policy"]
    );
    let solution = mfg::Solution::open(desk.path("result")).unwrap();
    let tip = |row: usize| figures["where-the-players-are"]["tip"][row].as_str().unwrap();
    let step: usize = tip(0).strip_prefix("step ").unwrap().parse().unwrap();
    let infected = mfg::short(solution.flow().unwrap().at(step)[1], 4);
    assert!(tip(2).ends_with(&format!("I: {infected}")), "{}", tip(2));
    save_data(&desk, &figures["the-policy"]);
    let policy = solution.policy().unwrap();
    let chances: Vec<f64> = (0..102).map(|row| policy.probability(row / 2, row % 2, 1)).collect();
    assert_eq!(desk.numbers("figure.csv", "distance"), chances);
}

#[test]
#[ignore = "needs Chromium"]
fn a_networks_data_is_its_table_of_links() {
    let desk = Desk::new();
    let figures = report(&desk, "braess-toll");
    assert_eq!(moving(&figures).len(), 4);
    save_data(&desk, &figures["the-traffic"]);
    assert_eq!(
        desk.numbers("figure.csv", "vehicles"),
        desk.numbers("result/links.csv", "on_link")
    );
}

#[test]
#[ignore = "needs Chromium"]
fn every_continuous_picture_over_time_moves() {
    let desk = Desk::new();
    let trading = report(&desk, "trading-sell --method finite-difference");
    let over_time = [
        "the-state-q",
        "the-mean-control",
        "the-density-from-above",
        "the-density-over-time",
        "the-control-a-over-time",
    ];
    assert_eq!(moving(&trading), over_time);
    let plaza = report(
        &desk,
        "plaza --set aversion=0 --method finite-difference --set cells=24",
    );
    assert_eq!(plaza["the-density-over-time"]["slider"]["to"], "t = 1");
    assert_eq!(moving(&report(&desk, "epidemic")).len(), 3);
}

#[test]
#[ignore = "needs Chromium"]
fn the_other_pages_keep_the_same_promises() {
    let desk = Desk::new();
    for model in ["graphon-sis", "pigou-social", "braess-static", "four-rooms-forever"] {
        report(&desk, model);
    }
    desk.succeed("solve four-rooms-forever --method fp --iterations 50 --out other");
    figures(&desk, "compare result other --out compare.html", "compare.html");
    figures(
        &desk,
        "sweep sis --vary beta=0.2,0.4 --vary method=fp,omd --iterations 9 --out sweep",
        "sweep/sweep.html",
    );
}

#[test]
#[ignore = "needs Chromium"]
fn charts_of_names_of_tiny_states_and_of_long_cycles_are_true() {
    let desk = Desk::new();
    let sweep = figures(
        &desk,
        "sweep sis --vary method=fp,omd --iterations 9 --out sweep",
        "sweep/sweep.html",
    );
    save_data(&desk, &sweep["the-value-against-method"]);
    assert_eq!(desk.column("figure.csv", "method"), ["fp", "omd"]);

    let tiny = report(&desk, "trading-sell --set initial.mean=0 --set initial.variance=1e-10");
    save_data(&desk, &tiny["the-density-over-time"]);
    let first_peak = desk.numbers("figure.csv", "density")[..160]
        .iter()
        .copied()
        .fold(0.0, f64::max);
    approx::assert_relative_eq!(first_peak, 1e5 / std::f64::consts::TAU.sqrt(), max_relative = 1e-3);

    let name = |state: usize| format!("s{}", state % 8);
    let turns: Vec<Value> = (0..8)
        .map(|at| json!({ "from": name(at), "to": { name(at + 1): 1 } }))
        .collect();
    let cycle = json!({ "kind": "finite", "states": (0..8).map(name).collect::<Vec<_>>(), "actions": ["go"],
        "horizon": 3199, "initial": { "s0": 1 }, "transitions": turns });
    desk.write("cycle.json", cycle.to_string());
    save_data(&desk, &report(&desk, "cycle.json")["where-the-players-are"]);
    assert!(
        desk.numbers("figure.csv", "share of all players")
            .iter()
            .all(|&share| share == 0.125)
    );
}

#[test]
#[ignore = "needs Chromium"]
fn names_stay_text_on_hover_and_in_downloads() {
    let desk = Desk::new();
    desk.write("roads.json", HOSTILE);
    save_data(&desk, &report(&desk, "roads.json")["the-traffic"]);
    assert_eq!(desk.column("figure.csv", "from")[0], "'=1+1");
    assert_eq!(desk.column("figure.csv", "to")[0], "</script><b>");

    let long = "W".repeat(3000);
    let states = json!({ "kind": "finite", "title": long, "states": ["<b>", "a,\"b\"\u{1}", long],
        "actions": ["@x", "東京の駅まで歩く", long], "horizon": 2, "initial": { "<b>": 1 },
        "transitions": [{ "from": "<b>", "to": { "a,\"b\"\u{1}": 0.5 } }] });
    desk.write("states.json", states.to_string());
    save_data(&desk, &report(&desk, "states.json")["the-policy"]);
    assert_eq!(desk.column("figure.csv", "state")[..2], ["<b>", "a,\"b\"\u{1}"]);
    assert_eq!(desk.numbers("figure.csv", "'@x").len(), 9);
}
