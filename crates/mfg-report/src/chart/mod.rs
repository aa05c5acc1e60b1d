//! Line charts, with bands and a shaded field behind them, as SVG.

mod axis;
mod canvas;
mod field;
mod legend;
mod series;

use plotters::prelude::*;

use crate::escape;
use axis::Axis;
use canvas::{Area, Drawn, FONT, HEIGHT, LABEL_FONT, WIDTH};
use field::Field;
use legend::Legend;
pub use series::Series;

/// The share of the vertical axis left free at each end, so that no line runs along the frame.
const HEADROOM: f64 = 0.04;

/// A chart with two labelled axes.
#[derive(Debug, Clone)]
pub struct Chart {
    title: String,
    x_label: String,
    y_label: String,
    log_x: bool,
    log_y: bool,
    series: Vec<Series>,
    field: Option<Field>,
}

impl Chart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            x_label: x_label.into(),
            y_label: y_label.into(),
            log_x: false,
            log_y: false,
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

    /// Adds a line.
    #[must_use]
    pub fn with(mut self, series: Series) -> Self {
        self.series.push(series);
        self
    }

    /// Fills the ranges `x` and `y` with equal cells, shaded from 0 up. `rows` go from the lowest up; NaN is grey.
    #[must_use]
    pub fn with_field(self, label: impl Into<String>, x: (f64, f64), y: (f64, f64), rows: Vec<Vec<f64>>) -> Self {
        Self {
            field: Some(Field {
                label: label.into(),
                x: x.0..x.1,
                y: y.0..y.1,
                rows,
            }),
            ..self
        }
    }

    /// Its lines.
    pub fn series(&self) -> &[Series] {
        &self.series
    }

    /// The chart as an `<svg>` element, which is also a whole SVG file.
    pub fn svg(&self) -> String {
        let legend = self.legend();
        let size = (WIDTH, HEIGHT + legend.height());
        let mut svg = String::new();
        let drawn = self.draw(&SVGBackend::with_string(&mut svg, size).into_drawing_area(), &legend);
        match drawn {
            Ok(()) => svg.replacen(
                "<svg",
                &format!("<svg role=\"img\" aria-label=\"{}\"", escape(&self.title)),
                1,
            ),
            Err(error) => format!(
                "<svg xmlns=\"http://www.w3.org/2000/svg\"><text y=\"20\">No chart: {}</text></svg>",
                escape(&error.to_string())
            ),
        }
    }

    /// A lone line needs no legend: the axes name it.
    fn legend(&self) -> Legend<'_> {
        match &self.series[..] {
            [lone] if self.field.is_none() && lone.band().is_empty() => Legend::new(&[]),
            all => Legend::new(all),
        }
    }

    fn x_axis(&self) -> Axis {
        if let Some(field) = &self.field {
            return Axis::exactly(&field.x);
        }
        let points = self.series.iter().flat_map(Series::points);
        Axis::around(points.map(|&(x, _)| x), self.log_x, 0.0)
    }

    fn y_axis(&self) -> Axis {
        if let Some(field) = &self.field {
            return Axis::exactly(&field.y);
        }
        let lines = self.series.iter().flat_map(Series::points).map(|&(_, y)| y);
        let bands = self
            .series
            .iter()
            .flat_map(Series::band)
            .flat_map(|&(low, high)| [low, high]);
        Axis::around(lines.chain(bands), self.log_y, HEADROOM)
    }

    fn draw(&self, area: &Area, legend: &Legend) -> Drawn {
        area.fill(&WHITE)?;
        let (top, _) = area.split_vertically(HEIGHT);
        let mut builder = ChartBuilder::on(&top);
        builder
            .margin(8)
            .margin_right(if self.field.is_some() { 84 } else { 22 })
            .x_label_area_size(42)
            .y_label_area_size(68);
        let mut plot = builder
            .caption(&self.title, (FONT, 19))
            .build_cartesian_2d(self.x_axis(), self.y_axis())?;
        let mut mesh = plot.configure_mesh();
        mesh.x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .x_labels(8)
            .y_labels(8)
            .max_light_lines(0);
        mesh.bold_line_style(RGBColor(228, 228, 228))
            .label_style(LABEL_FONT)
            .axis_desc_style((FONT, 16))
            .draw()?;
        if let Some(field) = &self.field {
            field.draw(&mut plot, area)?;
        }
        for (index, series) in self.series.iter().enumerate() {
            series.draw(&mut plot, series.colour(index))?;
        }
        legend.draw(area)?;
        Ok(area.present()?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn awkward_data_and_text_still_give_a_chart() {
        for values in [
            vec![],
            vec![0.0],
            vec![0.0, 0.0],
            vec![1e300, f64::NAN, -1e300],
            vec![1.0, 1.0 + 1e-15],
        ] {
            let series = Series::new("</svg>", values.iter().map(|&value| (value, value)));
            let chart = Chart::new("<b>\"", "x", "y").with(series.clone()).with(series.dashed());
            for svg in [chart.svg(), chart.log_x().log_y().svg()] {
                assert_eq!(svg.matches("</svg>").count(), 1);
                assert!(!svg.contains("<b>") && !svg.contains("No chart"));
            }
        }
    }
}
