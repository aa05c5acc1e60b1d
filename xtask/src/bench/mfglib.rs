//! The Python package against MFGLib, on MFGLib's own games.

use mfg::short;

use super::session::Bench;
use super::times::{duration, median};
use crate::common::Result;
use crate::python::package;

const GAMES: [&str; 10] = [
    "beach_bar",
    "building_evacuation",
    "conservative_treasure_hunting",
    "crowd_motion",
    "equilibrium_price",
    "left_right",
    "linear_quadratic",
    "random_linear",
    "rock_paper_scissors",
    "susceptible_infected",
];

pub(super) fn run(bench: &mut Bench) -> Result<()> {
    let games: Vec<&str> = GAMES
        .into_iter()
        .filter(|game| bench.wants(&format!("MFGLib's {game}")))
        .collect();
    if games.is_empty() {
        return Ok(());
    }
    let package = package::stage()?;
    bench.section(
        "MFGLib's games to an exploitability of 1e-6, from Python",
        &["game", "mfg", "MFGLib's best", "its time", "ratio"],
    );
    let mut ratios = Vec::new();
    for game in games {
        let report = match bench
            .peers
            .report(&format!("mfglib_games.py time {game}"), Some(&package))
        {
            Ok(report) => report,
            Err(reason) => {
                eprintln!("skipped MFGLib's {game} ({reason}); pass a Python that has MFGLib with --python");
                continue;
            }
        };
        let [ours, theirs] = ["ours", "theirs"].map(|side| report[side].as_f64().unwrap_or(f64::NAN));
        let ratio = format!("{}×", short(theirs / ours, 2));
        let (time, ratio) = match report["their_error"].as_f64() {
            Some(error) => (
                format!("{} after {}", short(error, 2), duration(theirs)),
                format!("over {ratio}"),
            ),
            None => (duration(theirs), ratio),
        };
        let setting = report["setting"].as_str().unwrap_or("");
        bench.row(&[&format!("`{game}`"), &duration(ours), setting, &time, &ratio]);
        ratios.push(theirs / ours);
    }
    if ratios.len() == GAMES.len() {
        bench.row(&["median", "", "", "", &format!("{}×", short(median(&ratios), 2))]);
    }
    Ok(())
}
