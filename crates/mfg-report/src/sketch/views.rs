//! The views as a page holds them, and the marks of bars and roads. Each view's own file says how its frames are laid out.

use serde::Deserialize;

use super::marks::{Mark, Scale, Sketch};
use super::plot::Plot;
use crate::palette::{DELAYS, hex, line_colour};

#[derive(Deserialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(super) enum View {
    Plot(Box<Plot>),
    Bars(Bars),
    Roads(Box<Roads>),
}

impl View {
    /// `None` if `frame` is not one of this view's.
    pub(super) fn sketch(&self, frame: &[f64]) -> Option<Sketch> {
        match self {
            Self::Plot(plot) => plot.sketch(frame),
            Self::Bars(bars) => Some(bars.sketch(frame)),
            Self::Roads(roads) => roads.sketch(frame),
        }
    }
}

#[derive(Deserialize)]
pub(super) struct Bars {
    states: Vec<String>,
    actions: Vec<String>,
    peak: f64,
}

impl Bars {
    /// Each state's mass, divided among its actions.
    fn sketch(&self, frame: &[f64]) -> Sketch {
        let rows = frame.chunks_exact(1 + self.actions.len());
        let mut starts = vec![0.0; rows.len()];
        let mut marks = Vec::new();
        for (action, name) in self.actions.iter().enumerate() {
            let widths: Vec<f64> = rows.clone().map(|row| row[0] * row[1 + action]).collect();
            let ends = starts.iter().zip(&widths).map(|(start, width)| start + width).collect();
            marks.push(Mark::Bars {
                label: name.clone(),
                colour: hex(line_colour(action)),
                starts: std::mem::replace(&mut starts, ends),
                widths,
            });
        }
        let between = |low: f64, high: f64| Scale {
            low,
            high,
            ..Scale::default()
        };
        Sketch {
            x: Some(between(0.0, self.peak).named("share of all players", &[])),
            y: Some(between(-0.5, self.states.len() as f64 - 0.5).named("state", &self.states)),
            is_downward: true,
            marks,
            ..Sketch::default()
        }
    }
}

#[derive(Deserialize)]
pub(super) struct Roads {
    most: f64,
    colours: Scale,
    nodes: Vec<(String, [f64; 2])>,
    ends: Vec<[usize; 2]>,
}

impl Roads {
    fn sketch(&self, frame: &[f64]) -> Option<Sketch> {
        let place = |node: usize| Some(self.nodes.get(node)?.1);
        let ends = self.ends.iter().map(|&[from, to]| Some([place(from)?, place(to)?]));
        let links = frame.chunks_exact(2);
        let most = self.most.max(f64::MIN_POSITIVE);
        let mut marks = vec![Mark::Links {
            ends: ends.collect::<Option<_>>()?,
            shares: links.clone().map(|link| link[0] / most).collect(),
            values: links.map(|link| link[1]).collect(),
            scale: self.colours.coloured("time over free-flow time", &DELAYS),
        }];
        if self.nodes.iter().any(|(name, _)| !name.is_empty()) {
            let (names, places) = self.nodes.iter().cloned().unzip();
            marks.push(Mark::Names { places, names });
        }
        Some(Sketch {
            is_to_scale: true,
            marks,
            ..Sketch::default()
        })
    }
}
