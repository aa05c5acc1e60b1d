//! `cargo xtask learners`: every learner, with no settings, on every bundled game that it can play.

use std::path::PathBuf;

use mfg::{Method, Model, StopReason, short};

use crate::common::Result;
use crate::games::{by, exactly, figure, seconds};

/// The bundled games of the kinds `crowd`, `finite` and `cybersecurity` in which an equilibrium is sought.
const GAMES: [&str; 11] = [
    "beach-bar",
    "cybersecurity",
    "doorway",
    "four-rooms",
    "four-rooms-entropy",
    "four-rooms-forever",
    "graphon-sis",
    "pigou",
    "predator-prey",
    "rock-paper-scissors",
    "sis",
];

const LEARNERS: [Method; 4] = [
    Method::QLearning,
    Method::PolicyGradient,
    Method::DeepFictitiousPlay,
    Method::DeepMirrorDescent,
];

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Keep only the games whose name contains this
    filter: Option<String>,
    /// Also write the table to this file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut table = String::new();
    let mut row = |cells: Vec<String>| {
        let line = format!("| {} |\n", cells.join(" | "));
        print!("{line}");
        table += &line;
    };
    let mut header = vec!["game".to_string(), "uniform".to_string()];
    header.extend(LEARNERS.map(|learner| format!("`{learner}`")));
    let rule = vec!["---".to_string(); header.len()];
    row(header);
    row(rule);
    let filter = options.filter.as_deref().unwrap_or("");
    for game in GAMES.into_iter().filter(|game| game.contains(filter)) {
        let model = Model::open(game)?;
        let uniform = uniform_exploitability(&model)?;
        let mut cells = vec![format!("`{game}`"), short(uniform, 3)];
        for learner in LEARNERS {
            cells.push(cell(&model, learner, uniform)?);
        }
        row(cells);
    }
    if let Some(path) = &options.out {
        mfg_report::write_whole(path, table.as_bytes())?;
    }
    Ok(())
}

/// Every learner starts from the uniform policy, so that is the answer after no iterations.
fn uniform_exploitability(model: &Model) -> Result<f64> {
    figure(&mfg::solve(model, &exactly(0, Method::QLearning))?, "exploitability")
}

/// The exploitability, its share of the `uniform` policy's, and the time.
fn cell(model: &Model, learner: Method, uniform: f64) -> Result<String> {
    let solution = mfg::solve(model, &by(learner))?;
    let exploitability = figure(&solution, "exploitability")?;
    let has_diverged = solution.stop() == Some(StopReason::Diverged);
    Ok(format!(
        "{} ({:.2}%), {:.1} s{}",
        short(exploitability, 2),
        100.0 * exploitability / uniform,
        seconds(&solution)?,
        if has_diverged { ", diverged" } else { "" }
    ))
}
