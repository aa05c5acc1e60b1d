//! A density over time and one state, seen from above and to the side.

use mfg::short;
use mfg_report::shade;

use super::data::largest;
use super::drawing::{Drawing, GREY, INK, Point, point};

/// The mesh has this many strips along the time, and this many facets on each side of the ridge.
const STRIPS: usize = 24;
const FACETS: i32 = 22;

/// Far from the ridge, facets are this much wider, as a power of their distance.
const GRADING: f64 = 1.7;

const HEIGHT_TICK: f64 = 0.5;

pub(super) struct Surface<'a> {
    pub(super) title: &'a str,
    pub(super) state_label: &'a str,
    /// The ends of the state's axis. The time runs from 0 to 1.
    pub(super) ends: (f64, f64),
    /// At the middles of equal cells, by time and state.
    pub(super) densities: &'a [Vec<f64>],
    /// Where the density peaks at each of those times.
    pub(super) ridge: &'a [f64],
}

impl Surface<'_> {
    /// The top of the vertical axis.
    fn ceiling(&self) -> f64 {
        (largest(self.densities.iter().flatten().copied()) / HEIGHT_TICK).ceil() * HEIGHT_TICK
    }

    fn share(&self, state: f64) -> f64 {
        (state - self.ends.0) / (self.ends.1 - self.ends.0)
    }

    /// A ridge that ran to the left would hide behind itself, so the state's axis is then turned round.
    fn across(&self, share: f64) -> f64 {
        if self.ridge.last() < self.ridge.first() {
            1.0 - share
        } else {
            share
        }
    }

    /// At a share of the state's axis, linear between cells.
    fn density(&self, time: usize, share: f64) -> f64 {
        let cells = &self.densities[time];
        let position = (share * cells.len() as f64 - 0.5).clamp(0.0, (cells.len() - 1) as f64);
        let before = (position as usize).min(cells.len() - 2);
        cells[before] + (cells[before + 1] - cells[before]) * (position - before as f64)
    }

    /// The mesh follows the ridge. On a square one, a narrow ridge that moves would look like a saw.
    fn mesh_share(&self, time: usize, line: i32) -> f64 {
        let ridge = self.share(self.ridge[time]);
        let edge = if line < 0 { 0.0 } else { 1.0 };
        ridge + (edge - ridge) * (f64::from(line.abs()) / f64::from(FACETS)).powf(GRADING)
    }

    fn draw_facets(&self, drawing: &mut Drawing) {
        let ceiling = self.ceiling();
        let times = self.densities.len();
        let time_of = |strip: usize| strip * (times - 1) / STRIPS;
        let height = |time: usize, line: i32| self.density(time, self.mesh_share(time, line)) / ceiling;
        let corner = |(time, line): (usize, i32)| {
            let depth = (time as f64 + 0.5) / times as f64;
            project(depth, self.across(self.mesh_share(time, line)), height(time, line))
        };
        let mut lines: Vec<i32> = (-FACETS..FACETS).collect();
        if self.across(0.0) > 0.0 {
            lines.reverse();
        }
        // From the back to the front and from left to right, so that near facets hide far ones.
        for strip in (0..STRIPS).rev() {
            let [near, far] = [strip, strip + 1].map(time_of);
            for &line in &lines {
                let nodes = [(near, line), (near, line + 1), (far, line + 1), (far, line)];
                let mean_height = nodes.iter().map(|&(time, line)| height(time, line)).sum::<f64>() / 4.0;
                drawing.polygon(&nodes.map(corner), shade(mean_height), GREY);
            }
        }
    }

    fn draw_axes(&self, drawing: &mut Drawing) {
        let corners = [(0.0, 0.0, 1.0), (0.0, 0.0, 0.0), (0.0, 1.0, 0.0), (1.0, 1.0, 0.0)];
        drawing.line(
            &corners.map(|(depth, across, height)| project(depth, across, height)),
            INK,
        );
        for state in (self.ends.0.ceil() as i32..=self.ends.1.floor() as i32).map(f64::from) {
            let foot = project(0.0, self.across(self.share(state)), 0.0);
            drawing.text(foot.shifted(0.0, 14.0), &short(state, 3));
        }
        for time in [0.0, 0.5, 1.0] {
            drawing.text(project(time, 1.0, 0.0).shifted(24.0, 0.0), &short(time, 2));
        }
        let ticks = (self.ceiling() / HEIGHT_TICK).round();
        for tick in (0..=ticks as u32).map(f64::from) {
            drawing.text(
                project(0.0, 0.0, tick / ticks).shifted(-20.0, 0.0),
                &short(tick * HEIGHT_TICK, 3),
            );
        }
        drawing.text(project(0.0, 0.5, 0.0).shifted(0.0, 34.0), self.state_label);
        drawing.text(project(0.5, 1.0, 0.0).shifted(62.0, 16.0), "time, t");
        drawing.text(project(0.0, 0.0, 1.0).shifted(-10.0, -20.0), "density");
    }

    pub(super) fn svg(&self) -> String {
        let mut drawing = Drawing::new(560.0, 373.0);
        drawing.title(self.title);
        self.draw_facets(&mut drawing);
        self.draw_axes(&mut drawing);
        drawing.finish()
    }
}

/// Each coordinate is a share of its axis.
fn project(depth: f64, across: f64, height: f64) -> Point {
    point(
        60.0 + 330.0 * across + 130.0 * depth,
        325.0 - 120.0 * depth - 170.0 * height,
    )
}
