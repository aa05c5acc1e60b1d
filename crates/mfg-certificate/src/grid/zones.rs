//! Where the grid is fine: wherever the judged control or a response has taken players. Away from there its cells grow.

use mfg_formula::analysis::Interval;

use crate::play::{Played, Trial};
use crate::surface::{Axis, Grid};

/// A gap of this share of the players' range parts them into groups.
const PARTING: f64 = 0.25;

/// A zone is its group's range, and this share more on each side.
const MARGIN: f64 = 0.1;

/// No zone is narrower than this share of the range that its players cover over time, with one state and with two.
const NARROWEST: [f64; 2] = [0.005, 0.03];

/// Nor than this share of the region, since the players may all stand still on one point.
const LEAST_OF_REGION: f64 = 1e-5;

/// A cell is at least this share of its distance from 0, so that rounding cannot swallow it.
const LEAST_GAP: f64 = 1e-12;

/// Cells up to this many times as long as a zone asks for still resolve it.
const FINE_ENOUGH: f64 = 2.5;

/// How fine a grid is.
#[derive(Clone, Copy)]
pub(super) struct Fineness {
    /// Cells across a zone that holds all the players.
    pub(super) cells: f64,
    /// Outside the zones, a cell is longer by this share of its distance from them.
    pub(super) growth: f64,
}

#[derive(Clone, Copy)]
struct Zone {
    range: Interval,
    /// The share of the players that is in it.
    share: f64,
}

/// The zones of one play.
pub(super) struct Track {
    times: Vec<f64>,
    /// By time and axis.
    zones: Vec<Vec<Vec<Zone>>>,
}

fn groups(column: &[f64], least_width: f64) -> Vec<Zone> {
    let mut sorted: Vec<f64> = column.iter().copied().filter(|state| state.is_finite()).collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let parting = (PARTING * Interval::around(sorted.iter().copied()).width()).max(least_width);
    let zone = |group: &[f64]| {
        let range = Interval::new(group[0], group[group.len() - 1]);
        let margin = (MARGIN * range.width()).max((least_width - range.width()) / 2.0);
        Zone {
            range: range.widened(margin),
            share: group.len() as f64 / column.len() as f64,
        }
    };
    sorted.chunk_by(|one, next| next - one <= parting).map(zone).collect()
}

impl Track {
    pub(super) fn new(trial: &Trial, played: &Played, region: &[Interval]) -> Self {
        let flow = trial.flow;
        let times: Vec<f64> = flow
            .stages
            .iter()
            .map(|stage| stage.start.time)
            .chain([flow.end.time])
            .collect();
        let column = |step: usize, axis: usize| &played.at(step)[axis * trial.players..][..trial.players];
        let least_width = |axis: usize| {
            let covered = Interval::around((0..times.len()).flat_map(|step| column(step, axis)).copied()).width();
            (NARROWEST[region.len() - 1] * covered.min(region[axis].width()))
                .max(LEAST_OF_REGION * region[axis].width())
        };
        let least_widths: Vec<f64> = (0..region.len()).map(least_width).collect();
        let at_step = |step| {
            least_widths
                .iter()
                .enumerate()
                .map(|(axis, &least)| groups(column(step, axis), least))
                .collect()
        };
        Self {
            zones: (0..times.len()).map(at_step).collect(),
            times,
        }
    }

    /// Its zones at `time`. Between its own times, a zone that can be followed moves evenly.
    fn at(&self, time: f64, axis: usize) -> Vec<Zone> {
        let later = self
            .times
            .partition_point(|&own| own < time)
            .clamp(1, self.times.len() - 1);
        let early = &self.zones[later - 1][axis];
        let late = &self.zones[later][axis];
        if early.len() != late.len() {
            return [&early[..], late].concat();
        }
        let share = (time - self.times[later - 1]) / (self.times[later] - self.times[later - 1]);
        let between = |early: f64, late: f64| early + share * (late - early);
        let zone = |(early, late): (&Zone, &Zone)| Zone {
            range: Interval::new(
                between(early.range.low, late.range.low),
                between(early.range.high, late.range.high),
            ),
            share: early.share.max(late.share),
        };
        early.iter().zip(late).map(zone).collect()
    }
}

/// All that decides where a grid's nodes are.
pub(super) struct Zones {
    pub(super) region: Vec<Interval>,
    /// The model's own `domain` of each state, which is a zone at all times.
    pub(super) domains: Vec<Option<Interval>>,
    pub(super) tracks: Vec<Track>,
}

impl Zone {
    /// The length that it asks of a cell at `x`.
    fn gap(&self, x: f64, fineness: Fineness) -> f64 {
        let distance = (self.range.low - x).max(x - self.range.high).max(0.0);
        self.range.width() / (fineness.cells * self.share.cbrt()) + fineness.growth * distance
    }
}

impl Zones {
    fn along(&self, time: f64, axis: usize) -> Vec<Zone> {
        let domain = self.domains[axis].map(|range| Zone { range, share: 1.0 });
        self.tracks
            .iter()
            .flat_map(|track| track.at(time, axis))
            .chain(domain)
            .collect()
    }

    pub(super) fn grid(&self, time: f64, fineness: Fineness) -> Grid {
        let axis = |(axis, region): (usize, &Interval)| {
            let zones = self.along(time, axis);
            let widest = region.width() * fineness.growth;
            let gap = |x: f64| zones.iter().map(|zone| zone.gap(x, fineness)).fold(widest, f64::min);
            let mut points = vec![region.low];
            while let Some(&last) = points.last().filter(|&&last| last < region.high) {
                points.push(last + gap(last + gap(last) / 2.0).max(LEAST_GAP * last.abs()));
            }
            Axis(points)
        };
        Grid(self.region.iter().enumerate().map(axis).collect())
    }

    /// Whether the grid is already about as fine as `track` would make it, wherever that goes.
    pub(super) fn resolve(&self, track: &Track, fineness: Fineness) -> bool {
        for (&time, axes) in track.times.iter().zip(&track.zones) {
            for (axis, wanted) in axes.iter().enumerate() {
                let known = self.along(time, axis);
                let is_resolved = |zone: &Zone| {
                    let x = zone.range.middle();
                    let longest = FINE_ENOUGH * zone.gap(x, fineness);
                    known.iter().any(|known| known.gap(x, fineness) <= longest)
                };
                if !wanted.iter().all(is_resolved) {
                    return false;
                }
            }
        }
        true
    }
}
