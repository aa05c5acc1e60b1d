//! A chart's lines.

/// How a line is drawn.
#[derive(Debug, Clone, Default)]
pub(crate) struct Style {
    pub(crate) colour: Option<usize>,
    pub(crate) is_dashed: bool,
    pub(crate) is_thin: bool,
    pub(crate) is_marked: bool,
    pub(crate) is_scattered: bool,
    /// The name that it shares with others in the legend.
    pub(crate) group: Option<String>,
}

/// One line of a [`Chart`](crate::Chart).
#[derive(Debug, Clone)]
pub struct Series {
    label: String,
    points: Vec<(f64, f64)>,
    band: Vec<(f64, f64)>,
    pub(crate) style: Style,
}

impl Series {
    /// The line through `points`. It breaks at a number that is not finite.
    /// One with an empty label is thin, and is left out of the legend.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            band: Vec::new(),
            style: Style::default(),
        }
    }

    /// Shades from a low to a high value at each point.
    #[must_use]
    pub fn with_band(self, band: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            band: band.into_iter().collect(),
            ..self
        }
    }

    /// Takes the colour of this number, not that of its place in the chart. Number 6 is black.
    #[must_use]
    pub fn with_colour(mut self, colour: usize) -> Self {
        self.style.colour = Some(colour);
        self
    }

    /// Draws it dashed.
    #[must_use]
    pub fn dashed(mut self) -> Self {
        self.style.is_dashed = true;
        self
    }

    /// Draws it thin, as a background to the other lines.
    #[must_use]
    pub fn thin(mut self) -> Self {
        self.style.is_thin = true;
        self
    }

    /// Marks its points.
    #[must_use]
    pub fn marked(mut self) -> Self {
        self.style.is_marked = true;
        self
    }

    /// Marks its points, and does not join them.
    #[must_use]
    pub fn scattered(mut self) -> Self {
        self.style.is_scattered = true;
        self.marked()
    }

    /// Gives it and the others of this `group` one entry in the legend. Its own label still names its data.
    #[must_use]
    pub fn in_group(mut self, group: impl Into<String>) -> Self {
        self.style.group = Some(group.into());
        self
    }

    /// The same line with only the points at these `places`.
    pub(super) fn only_at(&self, places: &[usize]) -> Self {
        let pick = |all: &[(f64, f64)]| places.iter().filter_map(|&place| all.get(place).copied()).collect();
        Self {
            label: self.label.clone(),
            points: pick(&self.points),
            band: pick(&self.band),
            style: self.style.clone(),
        }
    }

    /// Its label.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// Its points.
    pub fn points(&self) -> &[(f64, f64)] {
        &self.points
    }

    /// Its band, if it has one.
    pub fn band(&self) -> &[(f64, f64)] {
        &self.band
    }
}
