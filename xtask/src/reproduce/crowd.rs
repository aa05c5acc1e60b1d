//! The figures on the four rooms.

use mfg::{Method, Model, Options, short};
use mfg_models::{Crowd, Game};
use mfg_report::{Chart, Series, shade};
use serde_json::{Value, json};

use super::data::{History, Spread, rows};
use super::drawing::{Drawing, GREY, point};
use super::figure::{Figure, Finding, Row};
use super::lab::Lab;
use crate::common::Result;
use crate::games::{exactly, game};

/// The steps whose crowds are drawn.
const STEPS: [usize; 5] = [1, 4, 7, 11, 15];

/// The cells of the map that are no wall.
const OPEN_CELLS: f64 = 40.0;

/// A cell's side, in pixels.
const SIDE: f64 = 13.0;

/// Masses from this up get the darkest shade.
const DARKEST: f64 = 0.1;

/// How fictitious play finds its best responses.
#[derive(Clone, Copy)]
enum Response {
    Exact,
    Tabular,
    SmallDqn,
    LargeDqn,
}

const RESPONSES: [Response; 4] = [
    Response::Exact,
    Response::Tabular,
    Response::SmallDqn,
    Response::LargeDqn,
];

impl Response {
    fn name(self) -> &'static str {
        match self {
            Self::Exact => "exact",
            Self::Tabular => "tabular",
            Self::SmallDqn => "small DQN",
            Self::LargeDqn => "large DQN",
        }
    }

    fn options(self, iterations: usize) -> Options {
        let mut options = exactly(iterations, Method::DeepFictitiousPlay);
        match self {
            Self::Exact => {
                options.method = Method::FictitiousPlay;
                options.tolerance = Some(0.0);
            }
            Self::Tabular => options.method = Method::QLearning,
            Self::SmallDqn => options.set("preset", "tutorial-small"),
            Self::LargeDqn => options.set("preset", "tutorial-large"),
        }
        options
    }
}

/// One run of fictitious play.
struct Play {
    history: History,
    /// By step and state.
    flow: Vec<Vec<f64>>,
}

impl Play {
    fn solve(options: &Options) -> Result<Value> {
        let solution = mfg::solve(&Model::open("four-rooms")?, options)?;
        let flow = solution.flow()?;
        let masses: Vec<_> = (0..flow.shape()[0]).map(|step| flow.at(step)).collect();
        Ok(json!({ "history": History::json_of(&solution)?, "flow": masses }))
    }

    fn read(value: &Value) -> Self {
        Self {
            history: History::read(&value["history"]),
            flow: rows(&value["flow"]),
        }
    }

    /// The total variation between the last step's crowd and an even one.
    fn unevenness(&self) -> f64 {
        let masses = self.flow.last().into_iter().flatten();
        masses.map(|mass| (mass - 1.0 / OPEN_CELLS).abs()).sum::<f64>() / 2.0
    }
}

fn iterations(lab: &Lab) -> usize {
    lab.size(100, 5)
}

fn seeds(lab: &Lab) -> usize {
    lab.size(10, 2)
}

/// A run for each seed; only one if nothing is random.
fn plays(lab: &Lab, response: Response) -> Result<Vec<Play>> {
    let count = match response {
        Response::Exact => 1,
        _ => seeds(lab),
    };
    let iterations = iterations(lab);
    let runs = lab.runs(&format!("crowd-{}", response as usize), count, move |index| {
        let mut options = response.options(iterations);
        options.seed = index as u64 + 1;
        Play::solve(&options)
    })?;
    Ok(runs.iter().map(Play::read).collect())
}

/// A number for each of [`RESPONSES`], in words.
fn listed(numbers: [f64; 4]) -> String {
    let entry = |response: Response| format!("{} {}", response.name(), short(numbers[response as usize], 3));
    RESPONSES.map(entry).join(", ")
}

/// The exploitability at each measured iteration, over the runs.
fn spreads(plays: &[Play]) -> Vec<Spread> {
    let spread_at = |index: usize| {
        let measures = plays.iter().filter_map(|play| play.history.measures.get(index));
        Spread::of(&measures.copied().collect::<Vec<_>>())
    };
    (0..plays[0].history.measures.len()).map(spread_at).collect()
}

pub(super) fn exploitability(lab: &Lab) -> Result<Figure> {
    let mut chart = Chart::new("Fictitious play in the four rooms", "iteration", "exploitability").log_y();
    let mut last = [0.0; RESPONSES.len()];
    for response in RESPONSES {
        let plays = plays(lab, response)?;
        let spreads = spreads(&plays);
        let iterations = plays[0].history.iterations.iter().copied();
        let means = spreads.iter().map(|spread| spread.mean);
        let band = spreads.iter().map(|spread| (spread.low(), spread.high()));
        chart = chart.with(Series::new(response.name(), iterations.zip(means)).with_band(band));
        last[response as usize] = spreads[spreads.len() - 1].mean;
    }
    let [exact, tabular, small, large] = last;
    Ok(Figure {
        settings: format!(
            "The paper's noise, horizon, and DQN episodes, widths and ε. It averages 10 runs, and we average {}; \
            bands are one standard deviation. The map, the {} iterations, the tabular settings and the rest of \
            the DQN settings are ours.",
            seeds(lab),
            iterations(lab)
        ),
        findings: vec![Finding {
            claim: "Exact play does best, then tabular Q-learning, then the large DQN, then the small one.",
            measured: format!("at the last iteration, {}.", listed(last)),
            agrees: exact < tabular && tabular < large && large < small,
        }],
        ..Figure::of_charts(&[chart], "iteration", "exploitability")
    })
}

/// Draws the crowd at each of [`STEPS`] in the line of maps for `response`, and returns its data.
fn draw_maps(drawing: &mut Drawing, crowd: &Crowd, response: Response, play: &Play) -> Vec<Row> {
    /// From one map to the next, in pixels.
    const PITCH: f64 = 127.0;
    let line = response as usize;
    let top = 28.0 + PITCH * line as f64;
    let mut rows = Vec::new();
    drawing.text(point(42.0, top + 58.0), response.name());
    for (column, step) in STEPS.into_iter().enumerate() {
        let left = 88.0 + PITCH * column as f64;
        let corner = point(left, top);
        // The walls are what the cells leave of it.
        drawing.square(corner, SIDE * crowd.map_size()[0] as f64, GREY);
        for (state, &mass) in play.flow[step].iter().enumerate() {
            let [down, right] = crowd.cell(state).map(|at| at as f64);
            drawing.square(corner.shifted(SIDE * right, SIDE * down), SIDE, shade(mass / DARKEST));
            rows.push(Row::new(response.name(), &[step as f64, down, right, mass]));
        }
        if line == 0 {
            drawing.text(point(left + 58.0, 14.0), &format!("step {step}"));
        }
    }
    rows
}

fn draw_legend(drawing: &mut Drawing) {
    for level in (0..=20).map(f64::from) {
        drawing.square(point(728.0, 400.0 - SIDE * level), SIDE, shade(level / 20.0));
    }
    for (height, label) in [(120.0, "mass"), (146.0, "≥ 0.1"), (276.0, "0.05"), (406.0, "0")] {
        drawing.text(point(764.0, height), label);
    }
}

pub(super) fn distributions(lab: &Lab) -> Result<Figure> {
    let Game::Crowd(crowd) = game("four-rooms")? else {
        return Err("not a crowd".into());
    };
    let mut drawing = Drawing::new(800.0, 540.0);
    let mut rows = Vec::new();
    let mut unevenness = [0.0; RESPONSES.len()];
    for response in RESPONSES {
        let plays = plays(lab, response)?;
        rows.extend(draw_maps(&mut drawing, &crowd, response, &plays[0]));
        unevenness[response as usize] = plays.iter().map(Play::unevenness).sum::<f64>() / plays.len() as f64;
    }
    draw_legend(&mut drawing);
    let [exact, tabular, small, large] = unevenness;
    Ok(Figure {
        panels: vec![drawing.finish()],
        columns: vec!["step", "row", "column", "mass"],
        rows,
        settings: "The first of the runs behind the exploitabilities; the steps shown are ours.".into(),
        findings: vec![Finding {
            claim: "The crowd ends more even under exact and tabular play than under deep play.",
            measured: format!(
                "the last step's total variation from an even crowd, over all runs, is {}.",
                listed(unevenness)
            ),
            agrees: exact.max(tabular) < small.min(large),
        }],
    })
}
