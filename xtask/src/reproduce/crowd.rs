//! The figures on the four rooms.

use mfg_discrete::FictitiousPlay;
use mfg_discrete::learning::{DeepFictitiousPlay, QLearning, Source};
use mfg_models::{Crowd, Game};
use mfg_report::{Chart, Series, shade, short};
use serde_json::{Value, json};

use super::drawing::{Drawing, GREY};
use super::figure::Finding;
use super::lab::{mean_and_deviation, numbers, rows};
use super::{Figure, Lab};
use crate::Result;
use crate::games::{exactly, open};

const METHODS: [&str; 4] = ["exact", "tabular", "small DQN", "large DQN"];

fn rooms() -> Result<Crowd> {
    if let Game::Crowd(crowd) = open("four-rooms")? {
        Ok(crowd)
    } else {
        Err("not a crowd".into())
    }
}

/// For each method, each seed's history and flow.
fn play(lab: &Lab) -> Result<Vec<Vec<Value>>> {
    let (game, stop) = (rooms()?, exactly(lab.size(100, 5)));
    let run = |method: usize, index: usize| {
        let (source, seed) = (Source::model(&game), index as u64 + 1);
        let solution = match method {
            0 => FictitiousPlay::default().solve(&game, stop.with_tolerance(0.0), &mut ())?,
            1 => {
                let mut method = QLearning::default();
                method.seed = seed;
                method.solve(source, stop, &mut ())?
            }
            _ => {
                let mut method = DeepFictitiousPlay::preset(["tutorial-small", "tutorial-large"][method - 2])
                    .ok_or("no such preset")?;
                method.seed = seed;
                method.solve(source, stop, &mut ())?
            }
        };
        let history: Vec<[f64; 2]> = solution
            .run
            .history
            .iter()
            .map(|record| [record.iteration as f64, record.measure])
            .collect();
        Ok(
            json!({ "history": history, "flow": (0..solution.flow.shape()[0]).map(|step| solution.flow.at(step)).collect::<Vec<_>>() }),
        )
    };
    (0..METHODS.len())
        .map(|method| {
            lab.runs(
                &format!("crowd-{method}"),
                if method == 0 { 1 } else { lab.size(10, 2) },
                |index| run(method, index),
            )
        })
        .collect()
}

fn listed(values: &[f64]) -> String {
    METHODS
        .iter()
        .zip(values)
        .map(|(name, &value)| format!("{name} {}", short(value, 3)))
        .collect::<Vec<_>>()
        .join(", ")
}

pub(super) fn exploitability(lab: &Lab) -> Result<Figure> {
    let (mut chart, mut last) = (
        Chart::new("Fictitious play in the four rooms", "iteration", "exploitability").log_y(),
        Vec::new(),
    );
    for (name, runs) in METHODS.into_iter().zip(play(lab)?) {
        let histories: Vec<_> = runs.iter().map(|run| rows(&run["history"])).collect();
        let at = |index: usize| {
            mean_and_deviation(
                &histories
                    .iter()
                    .filter_map(|history| Some(history.get(index)?[1]))
                    .collect::<Vec<_>>(),
            )
        };
        let curve: Vec<(f64, (f64, f64))> = histories[0]
            .iter()
            .enumerate()
            .map(|(index, point)| (point[0], at(index)))
            .collect();
        last.push(at(curve.len() - 1).0);
        chart = chart.with(
            Series::new(name, curve.iter().map(|&(iteration, (mean, _))| (iteration, mean))).with_band(
                curve
                    .iter()
                    .map(|(_, (mean, deviation))| (mean - deviation, mean + deviation)),
            ),
        );
    }
    let (measured, agrees) = (
        format!("at the last iteration, {}.", listed(&last)),
        last[0] < last[1] && last[1] < last[3] && last[3] < last[2],
    );
    Ok(Figure {
        settings: format!(
            "The tutorial's noise, horizon, and DQN episodes, widths and ε. It averages 10 runs, and this {}; bands are one standard deviation. The map, the {} iterations, the tabular settings and the rest of the DQN settings are ours.",
            lab.size(10, 2),
            lab.size(100, 5)
        ),
        findings: vec![Finding {
            claim: "Exact play does best, then tabular Q-learning, then the large DQN, then the small one.",
            measured,
            agrees,
        }],
        ..Figure::of_charts(&[chart], ["iteration", "exploitability"])
    })
}

pub(super) fn distributions(lab: &Lab) -> Result<Figure> {
    const STEPS: [usize; 5] = [1, 4, 7, 11, 15];
    const SIDE: f64 = 13.0;
    /// Masses from this up get the darkest shade.
    const DARKEST: f64 = 0.1;
    let (game, runs) = (rooms()?, play(lab)?);
    let (mut drawing, mut data) = (Drawing::new(800.0, 540.0), Vec::new());
    for (row, (name, runs)) in METHODS.into_iter().zip(&runs).enumerate() {
        let top = 28.0 + 127.0 * row as f64;
        drawing.text((42.0, top + 58.0), name);
        for (column, step) in STEPS.into_iter().enumerate() {
            let left = 88.0 + 127.0 * column as f64;
            drawing.square((left, top), SIDE * game.map_size()[0] as f64, GREY);
            for (state, mass) in numbers(&runs[0]["flow"][step]).into_iter().enumerate() {
                let [down, right] = game.cell(state).map(|at| at as f64);
                drawing.square((left + SIDE * right, top + SIDE * down), SIDE, shade(mass / DARKEST));
                data.push((name.into(), vec![step as f64, down, right, mass]));
            }
            if row == 0 {
                drawing.text((left + 58.0, 14.0), &format!("step {step}"));
            }
        }
    }
    (0..=20)
        .map(f64::from)
        .for_each(|level| drawing.square((728.0, 400.0 - SIDE * level), SIDE, shade(level / 20.0)));
    [(120.0, "mass"), (146.0, "≥ 0.1"), (276.0, "0.05"), (406.0, "0")]
        .into_iter()
        .for_each(|(height, label)| drawing.text((764.0, height), label));
    let unevenness = |run: &Value| {
        numbers(&run["flow"][15])
            .iter()
            .map(|mass| (mass - 1.0 / 40.0).abs())
            .sum::<f64>()
            / 2.0
    };
    let means: Vec<f64> = runs
        .iter()
        .map(|runs| runs.iter().map(unevenness).sum::<f64>() / runs.len() as f64)
        .collect();
    let measured = format!(
        "the last step's total variation from an even crowd, over all runs, is {}.",
        listed(&means)
    );
    Ok(Figure {
        panels: vec![drawing.finish()],
        columns: vec!["step", "row", "column", "mass"],
        rows: data,
        settings: "The first of the runs behind the exploitabilities; the steps shown are ours.".into(),
        findings: vec![Finding {
            claim: "The crowd ends more even under exact and tabular play than under deep play.",
            measured,
            agrees: means[0].max(means[1]) < means[2].min(means[3]),
        }],
    })
}
