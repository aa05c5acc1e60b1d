//! What a sketch is made of. In its JSON, a number that is not finite is `null`.

use serde::{Deserialize, Serialize};

use crate::palette::{Colour, hex};

#[derive(Default, Serialize)]
pub(super) struct Sketch {
    pub(super) title: String,
    /// `None` for both axes of a picture that has no scales, such as a network.
    pub(super) x: Option<Scale>,
    pub(super) y: Option<Scale>,
    /// Whether y grows downward.
    pub(super) is_downward: bool,
    /// Whether a unit is as long on one axis as on the other.
    pub(super) is_to_scale: bool,
    /// From the back to the front.
    pub(super) marks: Vec<Mark>,
}

/// A scale of places or of colours.
#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Scale {
    pub(super) label: String,
    pub(super) low: f64,
    pub(super) high: f64,
    pub(super) logarithmic: bool,
    /// If there are any, they name equal parts of it.
    pub(super) names: Vec<String>,
    /// For colours, those at even steps along it.
    pub(super) colours: Vec<String>,
}

impl Scale {
    pub(super) fn named(&self, label: &str, names: &[String]) -> Self {
        Self {
            label: label.into(),
            names: names.into(),
            ..self.clone()
        }
    }

    pub(super) fn coloured(&self, label: &str, colours: &[Colour]) -> Self {
        Self {
            colours: colours.iter().copied().map(hex).collect(),
            ..self.named(label, &[])
        }
    }
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub(super) enum Mark {
    Line {
        label: String,
        colour: String,
        x: Vec<f64>,
        y: Vec<f64>,
        is_thin: bool,
        is_dashed: bool,
        is_scattered: bool,
    },
    Band {
        colour: String,
        x: Vec<f64>,
        low: Vec<f64>,
        high: Vec<f64>,
    },
    /// Equal cells that fill both scales, from their low ends.
    Field {
        rows: Vec<Vec<f64>>,
        scale: Scale,
        /// The colour of a cell with no number.
        missing: String,
        is_smooth: bool,
    },
    Arrows {
        tails: Vec<[f64; 2]>,
        vectors: Vec<[f64; 2]>,
    },
    /// A level bar at each of y = 0, 1, 2 and so on.
    Bars {
        label: String,
        colour: String,
        starts: Vec<f64>,
        widths: Vec<f64>,
    },
    /// Each is as wide as its share, from 0 to 1, and coloured by its value.
    Links {
        ends: Vec<[[f64; 2]; 2]>,
        shares: Vec<f64>,
        values: Vec<f64>,
        scale: Scale,
    },
    Names {
        places: Vec<[f64; 2]>,
        names: Vec<String>,
    },
}
