//! The report's pictures of a solved diffusion.

use mfg_certificate::Certificate;
use mfg_core::continuous::{Feedback, Moments, Problem, Setup, Solution};
use mfg_models::Riccati;
use mfg_report::{Chart, Page, Player, Series, short};

use super::colours::{BLACK, BLUE, ORANGE, PALE_BLUE};
use super::shares::MOST_LINES;

/// More states or controls than this would bury the page; `moments.csv` has them all.
const MOST_SHOWN: usize = 4;

/// The moments come at each hundredth of the duration. The control is drawn side by side at these.
const CONTROL_TIMES: [usize; 3] = [10, 50, 90];
const HALFWAY: usize = 50;
const END: usize = 100;

/// A moving curve has a frame for one moment in this many, and a moving field for one in that many.
const CURVE_PACE: usize = 2;
const FIELD_PACE: usize = 4;

/// The points along a curve of the control, and how many standard deviations it reaches from the mean.
const CONTROL_POINTS: usize = 80;
const CONTROL_REACH: f64 = 2.5;

/// The same along a curve of the density, and the points along each side of it in the plane.
const DENSITY_POINTS: usize = 160;
const DENSITY_REACH: f64 = 3.5;
const PLANE_POINTS: usize = 72;

/// Players who stand on one point are drawn as if they had this share of their widest standard deviation.
/// If they never part, but for this share of rounding, they get a deviation of that size.
const NARROWEST_SHARE: f64 = 0.02;
const ROUNDING: f64 = 1e-12;
const OF_A_POINT: f64 = 1e-3;

/// The axis of the mean control spans at least this share of how much a control differs between players.
const LEAST_SPAN_SHARE: f64 = 0.1;

/// `count` values from `low` to `high`, at the middles of equal cells.
fn spaced((low, high): (f64, f64), count: usize) -> Vec<f64> {
    (0..count)
        .map(|index| low + (high - low) * (index as f64 + 0.5) / count as f64)
        .collect()
}

/// In columns, states that take `values` along `axis`, and are at their mean in the others.
fn line(at: &Moments, axis: usize, values: &[f64]) -> Vec<f64> {
    let mut columns: Vec<Vec<f64>> = at.means.iter().map(|&mean| vec![mean; values.len()]).collect();
    columns[axis] = values.to_vec();
    columns.concat()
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
    page.chart(&pictures.mean_controls());
    pictures.add_densities(page);
    page.heading("The control");
    let exact_solution = reference.map(Riccati::solution);
    for control in 0..setup.controls.len().min(MOST_SHOWN) {
        pictures.add_control(page, control, exact_solution.as_ref());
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
    /// The players' range along `axis` at the `times`, out to `reach` standard deviations.
    fn range(&self, times: &[Moments], axis: usize, reach: f64) -> (f64, f64) {
        let deviation = |at: &Moments| at.variances[axis].sqrt();
        let is_spread = |at: &&Moments| deviation(at) > ROUNDING * at.means[axis].abs();
        let widest = self.moments.iter().filter(is_spread).map(deviation).reduce(f64::max);
        let narrowest = widest.map_or(OF_A_POINT, |widest| NARROWEST_SHARE * widest);
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for at in times {
            let width = reach * deviation(at).max(narrowest);
            low = low.min(at.means[axis] - width);
            high = high.max(at.means[axis] + width);
        }
        (low, high)
    }

    /// One control of `solution` against the state `axis`.
    fn control_curve(&self, solution: &Solution, at: &Moments, control: usize, axis: usize) -> Vec<(f64, f64)> {
        let values = spaced(
            self.range(std::slice::from_ref(at), axis, CONTROL_REACH),
            CONTROL_POINTS,
        );
        let controls = solution.controls(at.time, &line(at, axis, &values));
        let own = controls.into_iter().skip(control * CONTROL_POINTS);
        values.into_iter().zip(own).collect()
    }

    /// One state over time. `paths` are by player, time and axis.
    fn state(&self, axis: usize, paths: &[Vec<Vec<f64>>], exact: Option<&[Moments]>) -> Chart {
        let name = &self.setup.states[axis].name;
        let mut chart = Chart::new(format!("The state {name}"), "t", name)
            .over_time()
            .with_note("The band is one standard deviation on each side of the mean.");
        for (player, path) in paths.iter().enumerate() {
            let points = self
                .moments
                .iter()
                .zip(path)
                .map(|(at, states)| (at.time, states[axis]));
            let line = Series::new(format!("player {}", player + 1), points);
            chart = chart.with(line.thin().with_colour(PALE_BLUE).in_group("single players"));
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

    /// How much `control` changes along `axis`, halfway through the game.
    fn swing(&self, control: usize, axis: usize) -> f64 {
        let curve = self.control_curve(self.solution, &self.moments[HALFWAY], control, axis);
        curve
            .array_windows()
            .map(|[(_, left), (_, right)]| (right - left).abs())
            .sum()
    }

    /// The state along which `control` changes most.
    fn steepest_axis(&self, control: usize) -> usize {
        let swings = (0..self.setup.states.len()).map(|axis| (axis, self.swing(control, axis)));
        swings
            .max_by(|(_, one), (_, other)| one.total_cmp(other))
            .map_or(0, |(axis, _)| axis)
    }

    fn mean_controls(&self) -> Chart {
        let controls = &self.setup.controls;
        let measure = match &controls[..] {
            [lone] => format!("mean of {}", lone.name),
            _ => "mean".into(),
        };
        let mut chart = Chart::new("The mean control", "t", measure)
            .over_time()
            .with_least_y_span(LEAST_SPAN_SHARE * self.swing(0, self.steepest_axis(0)));
        for (index, control) in controls.iter().enumerate().take(MOST_LINES) {
            let means = self.moments.iter().map(|at| (at.time, at.controls[index]));
            chart = chart.with(Series::new(&control.name, means));
        }
        chart
    }

    /// A chart for one moment in every `pace`.
    fn player(&self, pace: usize, chart: impl Fn(&Moments) -> Chart) -> Player {
        let moments = self.moments.iter().step_by(pace);
        Player::charts("t", &moments.map(|at| (at.time, chart(at))).collect::<Vec<_>>())
    }

    /// What to say of a picture that shows only one state.
    fn other_states(&self) -> &'static str {
        if self.setup.states.len() > 1 {
            "The other states are at their means."
        } else {
            ""
        }
    }

    fn add_control(&self, page: &mut Page, control: usize, exact: Option<&Solution>) {
        let name = &self.setup.controls[control].name;
        let axis = self.steepest_axis(control);
        let empty = |when: &str| {
            let note = format!(
                "A curve reaches {CONTROL_REACH} standard deviations from the players' mean. {}",
                self.other_states()
            );
            Chart::new(
                format!("The control {name} {when}"),
                &self.setup.states[axis].name,
                name,
            )
            .with_note(note)
        };
        let with_curves = |chart: Chart, at: &Moments, label: &str, colour: usize| {
            let found = Series::new(label, self.control_curve(self.solution, at, control, axis));
            let chart = chart.with(found.with_colour(colour));
            let Some(exact) = exact else {
                return chart;
            };
            let known = Series::new(
                format!("{label}, reference"),
                self.control_curve(exact, at, control, axis),
            );
            chart.with(known.dashed().with_colour(BLACK).in_group("reference"))
        };
        let mut side_by_side = empty("at three times");
        for (colour, time) in CONTROL_TIMES.into_iter().enumerate() {
            let at = &self.moments[time];
            side_by_side = with_curves(side_by_side, at, &format!("t = {}", short(at.time, 3)), colour);
        }
        page.chart(&side_by_side);
        page.player(&self.player(CURVE_PACE, |at| with_curves(empty("over time"), at, name, BLUE)));
    }

    fn add_densities(&self, page: &mut Page) {
        let end = &self.moments[END];
        if self.solution.fields.densities(end.time, &end.means).is_none() {
            return;
        }
        if self.setup.states.len() == 2 {
            page.player(&self.player(FIELD_PACE, |at| self.density_in_the_plane(at.time)));
        } else {
            page.chart(&self.density_from_above());
            page.player(&self.player(CURVE_PACE, |at| self.density_curve(at)));
        }
    }

    fn density_in_the_plane(&self, time: f64) -> Chart {
        let across = self.range(self.moments, 0, DENSITY_REACH);
        let up = self.range(self.moments, 1, DENSITY_REACH);
        let row = |height: f64| {
            let states = [spaced(across, PLANE_POINTS), vec![height; PLANE_POINTS]].concat();
            self.solution.fields.densities(time, &states).unwrap_or_default()
        };
        let rows = spaced(up, PLANE_POINTS).into_iter().map(row).collect();
        let states = &self.setup.states;
        Chart::new("The density over time", &states[0].name, &states[1].name).with_field("density", across, up, rows)
    }

    /// At these `places` along the first state.
    fn densities(&self, at: &Moments, places: &[f64]) -> Vec<f64> {
        let densities = self.solution.fields.densities(at.time, &line(at, 0, places));
        densities.unwrap_or(vec![f64::NAN; places.len()])
    }

    fn slice_note(&self) -> String {
        match self.other_states() {
            "" => String::new(),
            others => format!("This is a slice of the joint density, so its area is not 1. {others}"),
        }
    }

    fn density_curve(&self, at: &Moments) -> Chart {
        let places = spaced(self.range(std::slice::from_ref(at), 0, DENSITY_REACH), DENSITY_POINTS);
        let densities = self.densities(at, &places);
        Chart::new("The density over time", &self.setup.states[0].name, "density")
            .with(Series::new("density", places.into_iter().zip(densities)))
            .with_note(self.slice_note())
    }

    fn density_from_above(&self) -> Chart {
        let up = self.range(self.moments, 0, DENSITY_REACH);
        let heights = spaced(up, DENSITY_POINTS);
        let columns: Vec<Vec<f64>> = self.moments.iter().map(|at| self.densities(at, &heights)).collect();
        let rows = (0..DENSITY_POINTS)
            .map(|row| columns.iter().map(|column| column[row]).collect())
            .collect();
        // Each moment lies in the middle of its cell.
        let half_a_cell = self.setup.duration / END as f64 / 2.0;
        Chart::new("The density from above", "t", &self.setup.states[0].name)
            .over_time()
            .with_field("density", (-half_a_cell, self.setup.duration + half_a_cell), up, rows)
            .with(mean_curve("mean", self.moments, 0).dashed().with_colour(ORANGE))
            .with_note(self.slice_note())
    }
}
