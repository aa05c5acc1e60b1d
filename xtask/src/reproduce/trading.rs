//! The figures on the trading game, solved by the deep Galerkin method.

use mfg_core::continuous::Feedback;
use mfg_models::Riccati;
use mfg_nn::Optimiser;
use mfg_pde::Dgm;
use mfg_report::{Chart, Series, shade, short};
use serde_json::{Value, json};

use super::drawing::{Drawing, GREY, INK};
use super::figure::Finding;
use super::lab::{numbers, rows};
use super::{Figure, Lab};
use crate::Result;
use crate::games::{continuous, control_error, exactly};

/// Each case's model, and the inventories shown.
const CASES: [(&str, (f64, f64)); 2] = [("trading-sell", (-0.5, 5.5)), ("trading-buy", (-6.0, 0.0))];
const TIMES: [f64; 3] = [0.0, 0.5, 1.0];
const POINTS: usize = 120;

/// The middles of equal cells.
fn cells((low, high): (f64, f64)) -> Vec<f64> {
    (0..POINTS)
        .map(|index| low + (high - low) * (index as f64 + 0.5) / POINTS as f64)
        .collect()
}

fn solved(lab: &Lab, case: usize) -> Result<Value> {
    let solve = |case: usize| {
        let (problem, mut method, stock) = (continuous(CASES[case].0)?, Dgm::default(), cells(CASES[case].1));
        method.optimiser = Optimiser::Adam;
        let (learnt, reference) = (
            method.solve(&problem, exactly(lab.size(3000, 100)), &mut ())?,
            Riccati::solve(&problem)?,
        );
        let profile = |time: f64| {
            let (at, exact) = (reference.moments(time), reference.solution());
            let states = cells((
                at.means[0] - 3.0 * at.variances[0].sqrt(),
                at.means[0] + 3.0 * at.variances[0].sqrt(),
            ));
            [learnt.controls(time, &states), exact.controls(time, &states), states]
        };
        Ok(json!({
            "densities": cells((0.0, 1.0)).into_iter().map(|time| learnt.fields.densities(time, &stock)).collect::<Vec<_>>(),
            "means": cells((0.0, 1.0)).into_iter().map(|time| reference.moments(time).means[0]).collect::<Vec<_>>(),
            "controls": TIMES.map(profile),
            "error": control_error(&problem, &learnt)?,
        }))
    };
    Ok(lab.runs("trading", CASES.len(), solve)?.swap_remove(case))
}

fn settings(lab: &Lab) -> String {
    format!(
        "The tutorial's parameters, and its gated networks of 3 layers of 40. The {} steps of Adam, and the centring of the networks on a rough pilot solution, are ours.",
        lab.size(3000, 100)
    )
}

/// The density over time and inventory, seen from above and to the side.
fn surface(densities: &[Vec<f64>], (low, high): (f64, f64)) -> String {
    let (mut drawing, peak) = (
        Drawing::new(560.0, 378.0),
        densities.iter().flatten().copied().fold(0.0, f64::max),
    );
    let project = |time: f64, stock: f64, height: f64| {
        (
            60.0 + 330.0 * stock + 130.0 * time,
            325.0 - 130.0 * time - 140.0 * height,
        )
    };
    let corner = |time: usize, stock: usize| {
        project(
            (time as f64 + 0.5) / POINTS as f64,
            (stock as f64 + 0.5) / POINTS as f64,
            densities[time][stock] / peak,
        )
    };
    drawing.text((280.0, 16.0), "The learnt density");
    // From the back to the front, so that near cells hide far ones.
    for (time, stock) in (0..POINTS - 7)
        .step_by(7)
        .rev()
        .flat_map(|time| (0..POINTS - 2).step_by(2).map(move |stock| (time, stock)))
    {
        drawing.polygon(
            &[
                corner(time, stock),
                corner(time, stock + 2),
                corner(time + 7, stock + 2),
                corner(time + 7, stock),
            ],
            shade(densities[time + 3][stock + 1] / peak),
            GREY,
        );
    }
    drawing.line(
        &[
            project(0.0, 0.0, 1.0),
            project(0.0, 0.0, 0.0),
            project(0.0, 1.0, 0.0),
            project(1.0, 1.0, 0.0),
        ],
        INK,
    );
    let beside = |(x, y): (f64, f64), right: f64, down: f64| (x + right, y + down);
    for share in [0.0, 0.5, 1.0] {
        drawing.text(
            beside(project(0.0, share, 0.0), 0.0, 14.0),
            &short(low + share * (high - low), 3),
        );
        drawing.text(beside(project(share, 1.0, 0.0), 22.0, 0.0), &short(share, 2));
        drawing.text(beside(project(0.0, 0.0, share), -22.0, 0.0), &short(share * peak, 2));
    }
    drawing.text(beside(project(0.0, 0.5, 0.0), 0.0, 34.0), "inventory, q");
    drawing.text(beside(project(0.5, 1.0, 0.0), 62.0, 16.0), "time, t");
    drawing.text(beside(project(0.0, 0.0, 1.0), -10.0, -20.0), "density");
    drawing.finish()
}

pub(super) fn density(lab: &Lab, case: usize) -> Result<Figure> {
    let (found, range) = (solved(lab, case)?, CASES[case].1);
    let (densities, means, times, stock) = (
        rows(&found["densities"]),
        numbers(&found["means"]),
        cells((0.0, 1.0)),
        cells(range),
    );
    let by_stock = (0..POINTS)
        .map(|index| densities.iter().map(|density| density[index]).collect())
        .collect();
    let mean = Series::new("mean by the ODE", times.iter().copied().zip(means.iter().copied()))
        .dashed()
        .with_colour(1);
    let contours = Chart::new("The learnt density, from above", "time, t", "inventory, q")
        .with_field("density", (0.0, 1.0), range, by_stock)
        .with(mean);
    let learnt_mean = |density: &Vec<f64>| {
        density.iter().zip(&stock).map(|(height, q)| height * q).sum::<f64>() / density.iter().sum::<f64>()
    };
    let gap = densities
        .iter()
        .zip(&means)
        .map(|(density, mean)| (learnt_mean(density) / mean - 1.0).abs())
        .fold(0.0, f64::max);
    Ok(Figure {
        panels: vec![surface(&densities, range), contours.svg()],
        columns: vec!["t", "q", "density", "mean_by_ode"],
        rows: (0..POINTS * POINTS)
            .map(|at| {
                (
                    "learnt".into(),
                    vec![
                        times[at / POINTS],
                        stock[at % POINTS],
                        densities[at / POINTS][at % POINTS],
                        means[at / POINTS],
                    ],
                )
            })
            .collect(),
        settings: settings(lab),
        findings: vec![Finding {
            claim: "The learnt density follows the mean that the ODE gives, toward 0.",
            measured: format!("its mean is off by at most {}%.", short(100.0 * gap, 2)),
            agrees: gap < 0.03,
        }],
    })
}

pub(super) fn control(lab: &Lab, case: usize) -> Result<Figure> {
    let found = solved(lab, case)?;
    let chart = |(index, time): (usize, &f64)| {
        let profile = rows(&found["controls"][index]);
        let line =
            |label: &str, row: usize| Series::new(label, profile[2].iter().copied().zip(profile[row].iter().copied()));
        Chart::new(format!("The control at t = {time}"), "inventory, q", "trading rate")
            .with(line("learnt", 0))
            .with(line("by the ODE", 1).dashed().with_colour(6))
    };
    let error = found["error"].as_f64().unwrap_or(f64::NAN);
    Ok(Figure {
        settings: settings(lab),
        findings: vec![Finding {
            claim: "The learnt control matches that of the ODE.",
            measured: format!("a relative error of {}, weighted by the density.", short(error, 2)),
            agrees: error < 0.03,
        }],
        ..Figure::of_charts(
            &TIMES.iter().enumerate().map(chart).collect::<Vec<_>>(),
            ["q", "control"],
        )
    })
}
