//! The report's pictures of a solved diffusion.

use mfg_certificate::Certificate;
use mfg_core::continuous::{Feedback, Moments, Problem, Setup, Solution};
use mfg_models::Riccati;
use mfg_report::{Chart, Page, Series, short};

use super::colours::{BLACK, BLUE, ORANGE, PALE_BLUE};

/// More states or controls than this would bury the page; `moments.csv` has them all.
const MOST_SHOWN: usize = 4;

/// The moments come at each hundredth of the duration. These are the ones that are drawn.
const CONTROL_TIMES: [usize; 3] = [10, 50, 90];
const DENSITY_TIMES: [usize; 4] = [0, 33, 67, 100];
const HALFWAY: usize = 50;
const END: usize = 100;

/// The points along a curve of the control, and how many standard deviations it reaches from the mean.
const CONTROL_POINTS: usize = 60;
const CONTROL_REACH: f64 = 2.5;

/// The same along each side of a picture of the density.
const DENSITY_POINTS: usize = 110;
const DENSITY_REACH: f64 = 3.0;

/// Players who all stand on one point are drawn as if they had this standard deviation.
const NARROWEST: f64 = 1e-3;

/// `count` values from `low` to `high`, at the middles of equal cells.
fn spaced((low, high): (f64, f64), count: usize) -> Vec<f64> {
    (0..count)
        .map(|index| low + (high - low) * (index as f64 + 0.5) / count as f64)
        .collect()
}

/// The players' range along `axis`, out to `reach` standard deviations.
fn range(moments: &[Moments], axis: usize, reach: f64) -> (f64, f64) {
    let mut low = f64::INFINITY;
    let mut high = f64::NEG_INFINITY;
    for at in moments {
        let width = reach * at.variances[axis].sqrt().max(NARROWEST);
        low = low.min(at.means[axis] - width);
        high = high.max(at.means[axis] + width);
    }
    (low, high)
}

/// In columns, states that take `values` along `axis`, and are at their mean in the others.
fn line(at: &Moments, axis: usize, values: &[f64]) -> Vec<f64> {
    let mut columns: Vec<Vec<f64>> = at.means.iter().map(|&mean| vec![mean; values.len()]).collect();
    columns[axis] = values.to_vec();
    columns.concat()
}

/// One control against the state `axis`.
fn control_curve(solution: &Solution, at: &Moments, control: usize, axis: usize) -> Vec<(f64, f64)> {
    let values = spaced(range(std::slice::from_ref(at), axis, CONTROL_REACH), CONTROL_POINTS);
    let controls = solution.controls(at.time, &line(at, axis, &values));
    values
        .into_iter()
        .zip(controls.into_iter().skip(control * CONTROL_POINTS))
        .collect()
}

pub(crate) fn draw(
    page: &mut Page,
    problem: &Problem,
    solution: &Solution,
    certificate: &Certificate,
    reference: Option<&Riccati>,
) {
    let setup = problem.setup();
    let pictures = Pictures {
        setup,
        solution,
        moments: &certificate.moments,
    };
    page.heading("The population");
    page.paragraph(
        "The band is one standard deviation on each side of the mean, and the thin lines are single players.",
    );
    let exact_moments: Option<Vec<Moments>> = reference.map(|reference| {
        certificate
            .moments
            .iter()
            .map(|at| reference.moments(at.time))
            .collect()
    });
    for axis in 0..setup.states.len().min(MOST_SHOWN) {
        page.chart(&pictures.state(axis, &certificate.paths, exact_moments.as_deref()));
    }
    pictures.add_densities(page);
    page.heading("The control");
    let exact_solution = reference.map(Riccati::solution);
    for control in 0..setup.controls.len().min(MOST_SHOWN) {
        page.chart(&pictures.control(control, exact_solution.as_ref()));
    }
    if setup.states.len().max(setup.controls.len()) > MOST_SHOWN {
        page.paragraph(&format!(
            "Only the first {MOST_SHOWN} states and controls are drawn; moments.csv holds all."
        ));
    }
}

struct Pictures<'a> {
    setup: &'a Setup,
    solution: &'a Solution,
    moments: &'a [Moments],
}

fn mean_curve(label: &str, moments: &[Moments], axis: usize) -> Series {
    Series::new(label, moments.iter().map(|at| (at.time, at.means[axis])))
}

impl Pictures<'_> {
    /// One state over time. `paths` are by player, time and axis.
    fn state(&self, axis: usize, paths: &[Vec<Vec<f64>>], exact: Option<&[Moments]>) -> Chart {
        let name = &self.setup.states[axis].name;
        let mut chart = Chart::new(format!("The state {name}"), "t", name);
        for path in paths {
            let points = self
                .moments
                .iter()
                .zip(path)
                .map(|(at, states)| (at.time, states[axis]));
            chart = chart.with(Series::new("", points).with_colour(PALE_BLUE));
        }
        let band = self.moments.iter().map(|at| {
            let deviation = at.variances[axis].sqrt();
            (at.means[axis] - deviation, at.means[axis] + deviation)
        });
        chart = chart.with(mean_curve("mean", self.moments, axis).with_band(band).with_colour(BLUE));
        match exact {
            Some(exact) => chart.with(mean_curve("reference", exact, axis).dashed().with_colour(BLACK)),
            None => chart,
        }
    }

    /// The state along which `control` changes most.
    fn steepest_axis(&self, control: usize) -> usize {
        let swing = |axis: usize| {
            let curve = control_curve(self.solution, &self.moments[HALFWAY], control, axis);
            curve
                .array_windows()
                .map(|[(_, left), (_, right)]| (right - left).abs())
                .sum::<f64>()
        };
        let axes = 0..self.setup.states.len();
        axes.max_by(|&one, &other| swing(one).total_cmp(&swing(other)))
            .unwrap_or(0)
    }

    fn control(&self, control: usize, exact: Option<&Solution>) -> Chart {
        let name = &self.setup.controls[control].name;
        let axis = self.steepest_axis(control);
        let others = if self.setup.states.len() > 1 {
            ", other states at their means"
        } else {
            ""
        };
        let mut chart = Chart::new(
            format!("The control {name}{others}"),
            &self.setup.states[axis].name,
            name,
        );
        for (place, time) in CONTROL_TIMES.into_iter().enumerate() {
            let at = &self.moments[time];
            let label = format!("t = {}", short(at.time, 3));
            chart = chart.with(Series::new(label, control_curve(self.solution, at, control, axis)).with_colour(place));
            if let Some(exact) = exact {
                // One entry in the legend serves for all.
                let label = if place + 1 == CONTROL_TIMES.len() {
                    "reference"
                } else {
                    ""
                };
                let curve = Series::new(label, control_curve(exact, at, control, axis));
                chart = chart.with(curve.dashed().with_colour(BLACK));
            }
        }
        chart
    }

    fn add_densities(&self, page: &mut Page) {
        let end = &self.moments[END];
        if self.solution.fields.densities(end.time, &end.means).is_none() {
            return;
        }
        page.heading("The density");
        if self.setup.states.len() == 2 {
            for time in DENSITY_TIMES {
                page.chart(&self.density_in_the_plane(self.moments[time].time));
            }
        } else {
            page.chart(&self.density_over_time());
        }
    }

    fn density_in_the_plane(&self, time: f64) -> Chart {
        let across = range(self.moments, 0, DENSITY_REACH);
        let up = range(self.moments, 1, DENSITY_REACH);
        let row = |height: f64| {
            let states = [spaced(across, DENSITY_POINTS), vec![height; DENSITY_POINTS]].concat();
            self.solution.fields.densities(time, &states).unwrap_or_default()
        };
        let rows = spaced(up, DENSITY_POINTS).into_iter().map(row).collect();
        let states = &self.setup.states;
        let chart = Chart::new(format!("At t = {}", short(time, 3)), &states[0].name, &states[1].name);
        chart.with_field("density", across, up, rows)
    }

    /// Along the first state.
    fn density_over_time(&self) -> Chart {
        let up = range(self.moments, 0, DENSITY_REACH);
        let heights = spaced(up, DENSITY_POINTS);
        let column = |at: &Moments| {
            let densities = self.solution.fields.densities(at.time, &line(at, 0, &heights));
            densities.unwrap_or(vec![0.0; DENSITY_POINTS])
        };
        let columns: Vec<Vec<f64>> = self.moments.iter().map(column).collect();
        let rows = (0..DENSITY_POINTS)
            .map(|row| columns.iter().map(|column| column[row]).collect())
            .collect();
        let states = &self.setup.states;
        let title = if states.len() > 1 {
            "Over time, other states at their means"
        } else {
            "Over time"
        };
        Chart::new(title, "t", &states[0].name)
            .with_field("density", (0.0, self.setup.duration), up, rows)
            .with(mean_curve("mean", self.moments, 0).dashed().with_colour(ORANGE))
    }
}
