//! The figures on the trading game, solved by the deep Galerkin method.

use mfg::{Method, Model, short};
use mfg_report::{Chart, Series};
use serde_json::{Value, json};

use super::data::{largest, number, numbers, rows};
use super::figure::{Figure, Finding, Row};
use super::lab::Lab;
use super::surface::Surface;
use crate::common::Result;
use crate::games::exactly;
use crate::reference::{Gaussian, Reference};

/// The times at which the control is drawn.
const TIMES: [f64; 3] = [0.0, 0.5, 1.0];

/// The cells along each axis.
const CELLS: usize = 120;

const DURATION: Interval = Interval { low: 0.0, high: 1.0 };

/// Curves within this relative distance look the same in a figure.
const MATCHING: f64 = 0.03;

#[derive(Clone, Copy)]
struct Interval {
    low: f64,
    high: f64,
}

impl Interval {
    /// The middles of its equal cells.
    fn middles(self) -> Vec<f64> {
        let middle = |index: usize| self.low + (self.high - self.low) * (index as f64 + 0.5) / CELLS as f64;
        (0..CELLS).map(middle).collect()
    }

    fn ends(self) -> (f64, f64) {
        (self.low, self.high)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Case {
    Sell,
    Buy,
}

const CASES: [Case; 2] = [Case::Sell, Case::Buy];

impl Case {
    fn model(self) -> &'static str {
        match self {
            Self::Sell => "trading-sell",
            Self::Buy => "trading-buy",
        }
    }

    /// Those that the figures show.
    fn inventories(self) -> Interval {
        match self {
            Self::Sell => Interval { low: -0.5, high: 5.5 },
            Self::Buy => Interval { low: -6.0, high: 0.0 },
        }
    }

    fn solve(self, iterations: usize) -> Result<Value> {
        let mut options = exactly(iterations, Method::Dgm);
        options.set("optimiser", "adam");
        let learnt = mfg::solve(&Model::open(self.model())?, &options)?;
        let reference = Reference::of(self.model())?;

        let inventories = self.inventories().middles();
        let mut densities = Vec::new();
        let mut means = Vec::new();
        for time in DURATION.middles() {
            densities.push(reference.densities_of(&learnt, time, &inventories)?);
            means.push(reference.population(time).mean);
        }
        let mut controls = Vec::new();
        for time in TIMES {
            let Gaussian { mean, deviation } = reference.population(time);
            let bulk = Interval {
                low: mean - 3.0 * deviation,
                high: mean + 3.0 * deviation,
            };
            let states = bulk.middles();
            let found = reference.controls_of(&learnt, time, &states)?;
            controls.push([found, reference.exact_controls(time, &states), states]);
        }
        let error = reference.control_error(&learnt)?;
        Ok(json!({ "densities": densities, "means": means, "controls": controls, "error": error }))
    }
}

/// The controls at one time.
struct Profile {
    learnt: Vec<f64>,
    exact: Vec<f64>,
    inventories: Vec<f64>,
}

impl Profile {
    fn read(value: &Value) -> Self {
        Self {
            learnt: numbers(&value[0]),
            exact: numbers(&value[1]),
            inventories: numbers(&value[2]),
        }
    }

    fn chart(&self, time: f64) -> Chart {
        let line = |label: &str, controls: &[f64]| {
            Series::new(label, self.inventories.iter().copied().zip(controls.iter().copied()))
        };
        Chart::new(format!("The control at t = {time}"), "inventory, q", "trading rate")
            .with(line("learnt", &self.learnt))
            .with(line("by the ODE", &self.exact).dashed().with_colour(6))
    }
}

fn iterations(lab: &Lab) -> usize {
    lab.size(3000, 100)
}

/// Both cases are solved side by side, whichever is asked for.
fn solved(lab: &Lab, case: Case) -> Result<Value> {
    let iterations = iterations(lab);
    let mut runs = lab.runs("trading", CASES.len(), move |index| CASES[index].solve(iterations))?;
    Ok(runs.swap_remove(case as usize))
}

fn settings(lab: &Lab) -> String {
    format!(
        "The paper's parameters, and its gated networks of 3 layers of 40. The {} steps of Adam, and the \
        centring of the networks on a rough pilot solution, are ours.",
        iterations(lab)
    )
}

/// The learnt density, beside the exact mean.
struct Population {
    inventories: Interval,
    /// By time and inventory.
    densities: Vec<Vec<f64>>,
    exact_means: Vec<f64>,
}

impl Population {
    fn surface(&self) -> String {
        let surface = Surface {
            title: "The learnt density",
            state_label: "inventory, q",
            ends: self.inventories.ends(),
            densities: &self.densities,
            ridge: &self.exact_means,
        };
        surface.svg()
    }

    fn contours(&self) -> String {
        let over_time = |cell: usize| self.densities.iter().map(|density| density[cell]).collect();
        let by_inventory = (0..CELLS).map(over_time).collect();
        let means = DURATION.middles().into_iter().zip(self.exact_means.iter().copied());
        Chart::new("The learnt density, from above", "time, t", "inventory, q")
            .with_field("density", DURATION.ends(), self.inventories.ends(), by_inventory)
            .with(Series::new("mean by the ODE", means).dashed().with_colour(1))
            .svg()
    }

    fn rows(&self) -> Vec<Row> {
        let inventories = self.inventories.middles();
        let mut rows = Vec::new();
        for (cell, time) in DURATION.middles().into_iter().enumerate() {
            for (&inventory, &density) in inventories.iter().zip(&self.densities[cell]) {
                rows.push(Row::new("learnt", &[time, inventory, density, self.exact_means[cell]]));
            }
        }
        rows
    }

    /// The largest relative error of the learnt density's mean.
    fn mean_error(&self) -> f64 {
        let inventories = self.inventories.middles();
        let mean_of = |density: &[f64]| {
            let moment: f64 = density.iter().zip(&inventories).map(|(height, q)| height * q).sum();
            moment / density.iter().sum::<f64>()
        };
        let by_time = self.densities.iter().zip(&self.exact_means);
        largest(by_time.map(|(density, exact)| (mean_of(density) / exact - 1.0).abs()))
    }
}

pub(super) fn density(lab: &Lab, case: Case) -> Result<Figure> {
    let found = solved(lab, case)?;
    let population = Population {
        inventories: case.inventories(),
        densities: rows(&found["densities"]),
        exact_means: numbers(&found["means"]),
    };
    let error = population.mean_error();
    Ok(Figure {
        panels: vec![population.surface(), population.contours()],
        columns: vec!["t", "q", "density", "mean_by_ode"],
        rows: population.rows(),
        settings: settings(lab),
        findings: vec![Finding {
            claim: "The learnt density follows the mean that the ODE gives, toward 0.",
            measured: format!("its mean is off by at most {}%.", short(100.0 * error, 2)),
            agrees: error < MATCHING,
        }],
    })
}

pub(super) fn control(lab: &Lab, case: Case) -> Result<Figure> {
    let found = solved(lab, case)?;
    let mut charts = Vec::new();
    for (index, time) in TIMES.into_iter().enumerate() {
        charts.push(Profile::read(&found["controls"][index]).chart(time));
    }
    let error = number(&found["error"]);
    Ok(Figure {
        settings: settings(lab),
        findings: vec![Finding {
            claim: "The learnt control matches that of the ODE.",
            measured: format!("a relative error of {}, weighted by the density.", short(error, 2)),
            agrees: error < MATCHING,
        }],
        ..Figure::of_charts(&charts, "q", "control")
    })
}
