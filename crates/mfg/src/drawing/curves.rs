//! The report's pictures of a solution in continuous time.

use mfg_certificate::Certificate;
use mfg_continuous::jump::{JumpCertificate, Moment};
use mfg_core::continuous::{Feedback, Moments, Problem, Solution};
use mfg_core::jump::JumpGame;
use mfg_models::{Epidemic, Riccati};
use mfg_report::{Chart, Page, Series, short};

/// More states or controls than this would bury the page; `moments.csv` has them all.
const MOST_SHOWN: usize = 4;
const BLACK: usize = 6;

/// `count` values from `low` to `high`, at the middles of equal cells.
fn sweep((low, high): (f64, f64), count: usize) -> Vec<f64> {
    (0..count)
        .map(|index| low + (high - low) * (index as f64 + 0.5) / count as f64)
        .collect()
}

/// The players' range along `axis`, `reach` standard deviations wide.
fn range<'m>(moments: impl IntoIterator<Item = &'m Moments>, axis: usize, reach: f64) -> (f64, f64) {
    let ends = moments
        .into_iter()
        .map(|at| (at.means[axis], reach * at.variances[axis].sqrt().max(1e-3)));
    ends.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), (mean, width)| {
        (low.min(mean - width), high.max(mean + width))
    })
}

/// States that take `values` along `axis`, and are at their mean in the others.
fn line(at: &Moments, axis: usize, values: &[f64]) -> Vec<f64> {
    at.means
        .iter()
        .enumerate()
        .flat_map(|(index, &mean)| {
            values
                .iter()
                .map(move |&value| if index == axis { value } else { mean })
        })
        .collect()
}

pub(crate) fn diffusions(
    page: &mut Page,
    problem: &Problem,
    solution: &Solution,
    certificate: &Certificate,
    reference: Option<&Riccati>,
) {
    let (setup, moments) = (problem.setup(), &certificate.moments);
    let exact: Option<Vec<Moments>> =
        reference.map(|reference| moments.iter().map(|at| reference.moments(at.time)).collect());
    page.heading("The population");
    page.paragraph(
        "The band is one standard deviation on each side of the mean, and the thin lines are single players.",
    );
    for (axis, state) in setup.states.iter().enumerate().take(MOST_SHOWN) {
        let paths = certificate.paths.iter().map(|path| {
            Series::new("", moments.iter().zip(path).map(|(at, states)| (at.time, states[axis]))).with_colour(5)
        });
        let means =
            |label: &str, moments: &[Moments]| Series::new(label, moments.iter().map(|at| (at.time, at.means[axis])));
        let band = moments.iter().map(|at| {
            (
                at.means[axis] - at.variances[axis].sqrt(),
                at.means[axis] + at.variances[axis].sqrt(),
            )
        });
        let lines = paths
            .chain([means("mean", moments).with_band(band).with_colour(0)])
            .chain(
                exact
                    .iter()
                    .map(|exact| means("reference", exact).dashed().with_colour(BLACK)),
            );
        page.chart(&lines.fold(
            Chart::new(format!("The state {}", state.name), "t", &state.name),
            Chart::with,
        ));
    }
    densities(page, problem, solution, moments);
    page.heading("The control");
    let exact = reference.map(Riccati::solution);
    for (index, control) in setup.controls.iter().enumerate().take(MOST_SHOWN) {
        let profile = |feedback: &Solution, at: &Moments, axis: usize| {
            let values = sweep(range([at], axis, 2.5), 60);
            values
                .iter()
                .copied()
                .zip(
                    feedback
                        .controls(at.time, &line(at, axis, &values))
                        .split_off(index * values.len()),
                )
                .collect::<Vec<_>>()
        };
        // The state along which this control changes most.
        let swing = |axis: usize| {
            profile(solution, &moments[50], axis)
                .windows(2)
                .map(|pair| (pair[1].1 - pair[0].1).abs())
                .sum::<f64>()
        };
        let axis = (0..setup.states.len())
            .max_by(|&a, &b| swing(a).total_cmp(&swing(b)))
            .unwrap_or(0);
        let others = if setup.states.len() > 1 {
            ", other states at their means"
        } else {
            ""
        };
        let mut chart = Chart::new(
            format!("The control {}{others}", control.name),
            &setup.states[axis].name,
            &control.name,
        );
        for (colour, at) in [10, 50, 90]
            .map(|hundredth| &moments[hundredth])
            .into_iter()
            .enumerate()
        {
            chart = chart.with(
                Series::new(format!("t = {}", short(at.time, 3)), profile(solution, at, axis)).with_colour(colour),
            );
            chart = exact.iter().fold(chart, |chart, exact| {
                chart.with(
                    Series::new(if colour == 2 { "reference" } else { "" }, profile(exact, at, axis))
                        .dashed()
                        .with_colour(BLACK),
                )
            });
        }
        page.chart(&chart);
    }
    if setup.states.len().max(setup.controls.len()) > MOST_SHOWN {
        page.paragraph(&format!(
            "Only the first {MOST_SHOWN} states and controls are drawn; moments.csv holds all."
        ));
    }
}

fn densities(page: &mut Page, problem: &Problem, solution: &Solution, moments: &[Moments]) {
    let (states, fields) = (&problem.setup().states, &solution.fields);
    if fields.densities(moments[100].time, &moments[100].means).is_none() {
        return;
    }
    page.heading("The density");
    let (across, count) = (range(moments, 0, 3.0), 110);
    if let [first, second] = &states[..] {
        for at in [0, 33, 67, 100].map(|hundredth| &moments[hundredth]) {
            let up = range(moments, 1, 3.0);
            let rows = sweep(up, count).into_iter().map(|height| {
                fields
                    .densities(at.time, &[sweep(across, count), vec![height; count]].concat())
                    .unwrap_or_default()
            });
            page.chart(
                &Chart::new(format!("At t = {}", short(at.time, 3)), &first.name, &second.name).with_field(
                    "density",
                    across,
                    up,
                    rows.collect(),
                ),
            );
        }
        return;
    }
    let columns: Vec<Vec<f64>> = moments
        .iter()
        .map(|at| {
            fields
                .densities(at.time, &line(at, 0, &sweep(across, count)))
                .unwrap_or(vec![0.0; count])
        })
        .collect();
    let rows = (0..count)
        .map(|row| columns.iter().map(|column| column[row]).collect())
        .collect();
    let title = if states.len() > 1 {
        "Over time, other states at their means"
    } else {
        "Over time"
    };
    let mean = Series::new("mean", moments.iter().map(|at| (at.time, at.means[0])))
        .dashed()
        .with_colour(1);
    page.chart(
        &Chart::new(title, "t", &states[0].name)
            .with_field("density", (0.0, problem.setup().duration), across, rows)
            .with(mean),
    );
}

pub(crate) fn epidemic(
    page: &mut Page,
    game: &Epidemic,
    certificate: &JumpCertificate,
    reference: Option<&JumpCertificate>,
) {
    type Reading = fn(&Moment) -> &[f64];
    let panels: [(&str, &str, Reading); 3] = [
        ("The population", "share", |at| &at.masses),
        ("The control", "contact level", |at| &at.controls),
        ("The cost still to come", "value", |at| &at.values),
    ];
    page.heading("The epidemic");
    for (title, label, reading) in panels {
        let mut chart = Chart::new(title, "t", label);
        for (state, name) in game.states().into_iter().enumerate() {
            let curve = |name: &str, of: &JumpCertificate| {
                Series::new(name, of.moments.iter().map(|at| (at.time, reading(at)[state])))
            };
            chart = chart.with(curve(&name, certificate).with_colour(state));
            chart = reference.iter().fold(chart, |chart, exact| {
                chart.with(
                    curve(if state == 2 { "reference" } else { "" }, exact)
                        .dashed()
                        .with_colour(BLACK),
                )
            });
        }
        if label == "contact level" {
            chart = chart.with(
                Series::new(
                    "advice to S",
                    certificate.moments.iter().map(|at| (at.time, game.advice(at.time, 0))),
                )
                .dashed()
                .with_colour(5),
            );
        }
        page.chart(&chart);
    }
}
