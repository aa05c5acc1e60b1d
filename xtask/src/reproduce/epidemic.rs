//! The figure on the epidemic.

use mfg::{Method, Model, Solution, short};
use mfg_core::jump::JumpGame;
use mfg_models::{Epidemic, Game};
use mfg_report::{Chart, Series};
use serde_json::{Value, json};

use super::data::{History, largest, rows};
use super::figure::{Figure, Finding};
use super::lab::Lab;
use crate::common::Result;
use crate::games::{by, exactly, game};

/// The controls are drawn at the ends of this many equal intervals.
const INTERVALS: u32 = 500;

const SUSCEPTIBLE: usize = 0;
const INFECTED: usize = 1;

/// Contact levels that differ by less than this look the same in the figure.
const MATCHING: f64 = 0.005;

/// A smaller shortfall from the advice may be the solver's error.
const LEAST_CAUTION: f64 = 1e-3;

const SETTINGS: &str = "The paper's stricter advice from day 40. The other numbers follow Aurell et al.; \
    the network and its training are ours.";

/// The game, and the times at which it is shown.
struct Timeline {
    game: Epidemic,
    times: Vec<f64>,
}

impl Timeline {
    fn new(game: Epidemic) -> Self {
        let time = |interval| game.duration() * f64::from(interval) / f64::from(INTERVALS);
        let times = (0..=INTERVALS).map(time).collect();
        Self { game, times }
    }

    /// By time and state.
    fn controls(&self, solution: &Solution) -> Result<Vec<Vec<Option<f64>>>> {
        let states = self.game.states();
        let mut controls = Vec::new();
        for &time in &self.times {
            let found = solution.evaluate(&[("t", time)])?;
            controls.push(
                states
                    .iter()
                    .map(|state| found.get(&format!("control_{state}")))
                    .collect(),
            );
        }
        Ok(controls)
    }

    /// The exact controls, the learnt ones, and the history of the loss.
    fn solve(&self, iterations: usize) -> Result<Value> {
        let model = Model::open("epidemic")?;
        let exact = mfg::solve(&model, &by(Method::Reference))?;
        let learnt = mfg::solve(&model, &exactly(iterations, Method::FbsdeSimultaneous))?;
        Ok(json!([
            self.controls(&exact)?,
            self.controls(&learnt)?,
            History::json_of(&learnt)?
        ]))
    }

    fn chart(&self, title: &str, controls: &[Vec<f64>]) -> Chart {
        let mut chart = Chart::new(title, "day", "contact level");
        for (state, name, advice_colour) in [(SUSCEPTIBLE, "susceptible", 5), (INFECTED, "infected", 6)] {
            let chosen = self.times.iter().zip(controls).map(|(&time, row)| (time, row[state]));
            let advised = self.times.iter().map(|&time| (time, self.game.advice(time, state)));
            let advice = Series::new(format!("advice to the {name}"), advised);
            chart = chart
                .with(Series::new(name, chosen).with_colour(state))
                .with(advice.dashed().with_colour(advice_colour));
        }
        chart
    }

    fn caution(&self, controls: &[Vec<f64>]) -> Finding {
        let shortfall = |(&time, row): (&f64, &Vec<f64>)| self.game.advice(time, SUSCEPTIBLE) - row[SUSCEPTIBLE];
        let caution = largest(self.times.iter().zip(controls).map(shortfall));
        Finding {
            claim: "The susceptible keep below the level advised.",
            measured: format!("by up to {}.", short(caution, 2)),
            agrees: caution > LEAST_CAUTION,
        }
    }
}

fn agreement(exact: &[Vec<f64>], learnt: &[Vec<f64>]) -> Finding {
    let pairs = exact.iter().flatten().zip(learnt.iter().flatten());
    let gap = largest(pairs.map(|(exact, learnt)| (exact - learnt).abs()));
    Finding {
        claim: "The learnt controls match the explicit ones.",
        measured: format!("they differ by at most {}.", short(gap, 2)),
        agrees: gap < MATCHING,
    }
}

pub(super) fn controls(lab: &Lab) -> Result<Figure> {
    let Game::Epidemic(game) = game("epidemic")? else {
        return Err("not an epidemic".into());
    };
    let timeline = Timeline::new(game);
    let found = lab.run("epidemic", || timeline.solve(lab.size(3000, 300)))?;
    let exact = rows(&found[0]);
    let learnt = rows(&found[1]);
    let training = History::read(&found[2]);
    let loss = Series::new("loss", training.iterations.into_iter().zip(training.measures));
    let charts = [
        timeline.chart("By the forward-backward ODE", &exact),
        timeline.chart("By the jump FBSDE", &learnt),
        Chart::new("The network's training", "iteration", "loss")
            .log_y()
            .with(loss),
    ];
    Ok(Figure {
        settings: SETTINGS.into(),
        findings: vec![agreement(&exact, &learnt), timeline.caution(&exact)],
        ..Figure::of_charts(&charts, "x", "y")
    })
}
