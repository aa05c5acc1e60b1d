//! Charts as data: lines with bands, and a shaded field behind them.

mod field;
mod series;
pub(crate) mod thinning;

use crate::picture::Picture;
pub(crate) use field::Field;
pub use series::Series;
pub(crate) use series::Style;

/// A chart with two labelled axes.
#[derive(Debug, Clone)]
pub struct Chart {
    pub(crate) title: String,
    pub(crate) note: String,
    pub(crate) x_label: String,
    pub(crate) y_label: String,
    pub(crate) x_names: Vec<String>,
    pub(crate) least_y_span: f64,
    pub(crate) log_x: bool,
    pub(crate) log_y: bool,
    pub(crate) is_over_time: bool,
    series: Vec<Series>,
    pub(crate) field: Option<Field>,
}

impl Chart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            note: String::new(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            x_names: Vec::new(),
            least_y_span: 0.0,
            log_x: false,
            log_y: false,
            is_over_time: false,
            series: Vec::new(),
            field: None,
        }
    }

    /// Makes the horizontal axis logarithmic. Values of 0 or less are drawn at its edge.
    #[must_use]
    pub fn log_x(mut self) -> Self {
        self.log_x = true;
        self
    }

    /// Makes the vertical axis logarithmic. Values of 0 or less are drawn at its edge.
    #[must_use]
    pub fn log_y(mut self) -> Self {
        self.log_y = true;
        self
    }

    /// Names the places 0, 1, 2 and so on of the horizontal axis, in place of its numbers.
    #[must_use]
    pub fn with_x_names(self, x_names: Vec<String>) -> Self {
        Self { x_names, ..self }
    }

    /// Makes a linear vertical axis at least this long, so that a line that is flat but for rounding is drawn flat.
    #[must_use]
    pub fn with_least_y_span(self, least_y_span: f64) -> Self {
        Self { least_y_span, ..self }
    }

    /// Says that the horizontal axis is the game's time. In a page, the chart then has a play button and a slider,
    /// which move with those of all pictures whose time has the same label.
    #[must_use]
    pub fn over_time(mut self) -> Self {
        self.is_over_time = true;
        self
    }

    /// Says how to read it. A page shows that under the chart.
    #[must_use]
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.note = note.into();
        self
    }

    /// Adds a line.
    #[must_use]
    pub fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Fills the ranges `x` and `y` with equal cells, with contours between them. The shades start at 0, or at the
    /// lowest value if that is well below 0. `rows` go from the lowest up; NaN is grey.
    #[must_use]
    pub fn with_field(self, label: impl Into<String>, x: (f64, f64), y: (f64, f64), rows: Vec<Vec<f64>>) -> Self {
        let field = Field {
            label: label.into(),
            x,
            y,
            rows,
            names: Vec::new(),
            is_discrete: false,
        };
        Self {
            field: Some(field),
            ..self
        }
    }

    /// Draws its field cell by cell, with no contours or blending, as suits values on a coarse grid.
    #[must_use]
    pub fn in_cells(mut self) -> Self {
        if let Some(field) = &mut self.field {
            field.is_discrete = true;
        }
        self
    }

    /// Fills the range `x` with a strip of shaded cells for each name, from the top down.
    #[must_use]
    pub fn with_strips(self, label: impl Into<String>, x: (f64, f64), strips: Vec<(String, Vec<f64>)>) -> Self {
        let y = (-0.5, strips.len() as f64 - 0.5);
        let (names, rows) = strips.into_iter().unzip();
        let field = Field {
            label: label.into(),
            x,
            y,
            rows,
            names,
            is_discrete: true,
        };
        Self {
            field: Some(field),
            ..self
        }
    }

    /// Its lines.
    pub fn series(&self) -> &[Series] {
        &self.series
    }

    /// The chart as an `<svg>` element, which is also a whole SVG file.
    pub fn svg(&self) -> String {
        Picture::of_chart(self).svg_file()
    }
}
