//! Line charts, with bands and a shaded field behind them, as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;

use crate::axis::Axis;
use crate::{escape, line_colour, shade, short};

const SIZE: (u32, u32) = (560, 360);
const FONT: &str = "sans-serif";
/// A field has this many shades, whose edges are its contours.
const LEVELS: f64 = 12.0;
/// More points than pixels add only bytes.
const MOST_POINTS: usize = 1200;

type Drawn = Result<(), Box<dyn std::error::Error>>;
type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Plot<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<Axis, Axis>>;

/// One line of a [`Chart`].
#[derive(Debug, Clone)]
pub struct Series {
    label: String,
    points: Vec<(f64, f64)>,
    band: Vec<(f64, f64)>,
    colour: Option<usize>,
    dashed: bool,
    marked: bool,
}

impl Series {
    /// The line through `points`. One with an empty label is thin, and is left out of the legend.
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            band: Vec::new(),
            colour: None,
            dashed: false,
            marked: false,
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
    pub fn with_colour(self, colour: usize) -> Self {
        Self {
            colour: Some(colour),
            ..self
        }
    }

    /// Draws it dashed.
    #[must_use]
    pub fn dashed(self) -> Self {
        Self { dashed: true, ..self }
    }

    /// Marks its points.
    #[must_use]
    pub fn marked(self) -> Self {
        Self { marked: true, ..self }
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

    fn draw(&self, plot: &mut Plot, colour: RGBColor) -> Drawn {
        let every = self.points.len().div_ceil(MOST_POINTS).max(1);
        let kept = |index: &usize| {
            (index.is_multiple_of(every) || index + 1 == self.points.len()) && self.points[*index].1.is_finite()
        };
        let indices: Vec<usize> = (0..self.points.len()).filter(kept).collect();
        let points = || indices.iter().map(|&index| self.points[index]);
        if self.band.len() == self.points.len() && !indices.is_empty() {
            let lower = indices.iter().map(|&index| (self.points[index].0, self.band[index].0));
            let upper = indices
                .iter()
                .rev()
                .map(|&index| (self.points[index].0, self.band[index].1));
            plot.draw_series([Polygon::new(lower.chain(upper).collect::<Vec<_>>(), colour.mix(0.18))])?;
        }
        let style = colour.stroke_width(if self.label.is_empty() && !self.dashed { 1 } else { 2 });
        if self.dashed {
            plot.draw_series(DashedLineSeries::new(points(), 7, 5, style))?;
        } else {
            plot.draw_series(LineSeries::new(points(), style))?;
        }
        if self.marked || indices.len() == 1 {
            plot.draw_series(points().map(|point| Circle::new(point, 3, colour.filled())))?;
        }
        Ok(())
    }
}

#[derive(Debug, Clone)]
struct Field {
    label: String,
    ranges: [(f64, f64); 2],
    /// From the lowest row up.
    rows: Vec<Vec<f64>>,
}

/// A chart with two labelled axes.
#[derive(Debug, Clone)]
pub struct Chart {
    title: String,
    labels: [String; 2],
    logarithmic: [bool; 2],
    series: Vec<Series>,
    field: Option<Field>,
}

impl Chart {
    /// An empty chart.
    pub fn new(title: impl Into<String>, x_label: impl Into<String>, y_label: impl Into<String>) -> Self {
        Self {
            title: title.into(),
            labels: [x_label.into(), y_label.into()],
            logarithmic: [false; 2],
            series: Vec::new(),
            field: None,
        }
    }

    /// Makes the horizontal axis logarithmic. Values of 0 or less are drawn at its edge.
    #[must_use]
    pub fn log_x(mut self) -> Self {
        self.logarithmic[0] = true;
        self
    }

    /// Makes the vertical axis logarithmic. Values of 0 or less are drawn at its edge.
    #[must_use]
    pub fn log_y(mut self) -> Self {
        self.logarithmic[1] = true;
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
                ranges: [x, y],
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
        let legend = self.legend_rows();
        let height = SIZE.1 + 18 * legend.len() as u32;
        let mut svg = String::new();
        let drawn = self.draw(
            &SVGBackend::with_string(&mut svg, (SIZE.0, height)).into_drawing_area(),
            &legend,
        );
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

    fn colour(&self, index: usize) -> RGBColor {
        let [red, green, blue] = line_colour(self.series[index].colour.unwrap_or(index));
        RGBColor(red, green, blue)
    }

    /// The labelled series and their places from the left, in rows under the plot, where they hide no data.
    fn legend_rows(&self) -> Vec<Vec<(usize, i32)>> {
        let mut rows: Vec<Vec<(usize, i32)>> = Vec::new();
        let mut left = SIZE.0 as i32;
        for (index, series) in self
            .series
            .iter()
            .enumerate()
            .filter(|(_, series)| !series.label.is_empty())
        {
            if self.series.len() == 1 && self.field.is_none() && series.band.is_empty() {
                break;
            }
            let width = 44 + 7 * series.label.chars().count().min(60) as i32;
            if left + width > SIZE.0 as i32 {
                rows.push(Vec::new());
                left = 70;
            }
            rows.last_mut().into_iter().for_each(|row| row.push((index, left)));
            left += width;
        }
        rows
    }

    fn axes(&self) -> [Axis; 2] {
        if let Some(field) = &self.field {
            return field
                .ranges
                .map(|(low, high)| Axis::around([low, high].into_iter(), false, 0.0));
        }
        let points = || self.series.iter().flat_map(|series| &series.points);
        let bands = self
            .series
            .iter()
            .flat_map(|series| &series.band)
            .flat_map(|&(low, high)| [low, high]);
        [
            Axis::around(points().map(|point| point.0), self.logarithmic[0], 0.0),
            Axis::around(points().map(|point| point.1).chain(bands), self.logarithmic[1], 0.04),
        ]
    }

    fn draw(&self, area: &Area, legend: &[Vec<(usize, i32)>]) -> Drawn {
        area.fill(&WHITE)?;
        let [x, y] = self.axes();
        let top = area.split_vertically(SIZE.1).0;
        let mut builder = ChartBuilder::on(&top);
        builder
            .margin(8)
            .margin_right(if self.field.is_some() { 84 } else { 22 })
            .x_label_area_size(42)
            .y_label_area_size(68);
        let mut plot = builder.caption(&self.title, (FONT, 19)).build_cartesian_2d(x, y)?;
        let mut mesh = plot.configure_mesh();
        mesh.x_desc(&self.labels[0])
            .y_desc(&self.labels[1])
            .x_labels(8)
            .y_labels(8)
            .max_light_lines(0);
        mesh.bold_line_style(RGBColor(228, 228, 228))
            .label_style((FONT, 15))
            .axis_desc_style((FONT, 16))
            .draw()?;
        if let Some(field) = &self.field {
            field.draw(&mut plot, area)?;
        }
        for (index, series) in self.series.iter().enumerate() {
            series.draw(&mut plot, self.colour(index))?;
        }
        for (row, top) in legend.iter().zip((SIZE.1 as i32..).step_by(18)) {
            for &(index, left) in row {
                let strokes: &[(i32, i32)] = if self.series[index].dashed {
                    &[(0, 8), (14, 22)]
                } else {
                    &[(0, 22)]
                };
                for (from, to) in strokes {
                    area.draw(&PathElement::new(
                        [(left + from, top + 5), (left + to, top + 5)],
                        self.colour(index).stroke_width(2),
                    ))?;
                }
                area.draw(&Text::new(
                    self.series[index].label.as_str(),
                    (left + 28, top),
                    (FONT, 15),
                ))?;
            }
        }
        Ok(area.present()?)
    }
}

impl Field {
    fn draw(&self, plot: &mut Plot, area: &Area) -> Drawn {
        let largest = self
            .rows
            .iter()
            .flatten()
            .fold(f64::MIN_POSITIVE, |largest, &value| largest.max(value));
        let level = |value: f64| (!value.is_nan()).then(|| (value / largest * LEVELS).clamp(0.0, LEVELS - 1.0) as u8);
        let fill = |level: Option<u8>| {
            let [red, green, blue] = level.map_or([110; 3], |level| shade(f64::from(level) / (LEVELS - 1.0)));
            RGBColor(red, green, blue).filled()
        };
        let edge = |axis: usize, index: usize, count: usize| {
            self.ranges[axis].0 + (self.ranges[axis].1 - self.ranges[axis].0) * index as f64 / count as f64
        };
        for (index, row) in self.rows.iter().enumerate() {
            let mut start = 0;
            for run in row.chunk_by(|&a, &b| level(a) == level(b)) {
                let corners = [(start, index), (start + run.len(), index + 1)]
                    .map(|(x, y)| (edge(0, x, row.len()), edge(1, y, self.rows.len())));
                plot.draw_series([Rectangle::new(corners, fill(level(run[0])))])?;
                start += run.len();
            }
        }
        let (left, bottom) = (SIZE.0 as i32 - 74, 300);
        for level in 0..LEVELS as u8 {
            let low = bottom - 20 * i32::from(level);
            area.draw(&Rectangle::new([(left, low - 20), (left + 14, low)], fill(Some(level))))?;
        }
        for level in [0, 4, 8, 12] {
            area.draw(&Text::new(
                short(largest * f64::from(level) / LEVELS, 2),
                (left + 18, bottom - 20 * level - 5),
                (FONT, 15),
            ))?;
        }
        Ok(area.draw(&Text::new(self.label.as_str(), (left, bottom - 264), (FONT, 15)))?)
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
