//! From charts or a map to a plot, with scales that hold at every time.

use super::lines::Line;
use super::moves::Moves;
use super::shading::{Look, Shading};
use super::view::Plot;
use super::walls::Walls;
use crate::chart::Field;
use crate::chart::thinning::{is_long, thinned};
use crate::markup::as_name;
use crate::picture::axis::Axis;
use crate::picture::reel::Reel;
use crate::{Chart, Series};

/// The share of an axis left free at each end, so that no line or dot runs along the frame.
const HEADROOM: f64 = 0.04;

/// A field with more rows or columns is finer than the screen, and is sampled.
const MOST_CELLS: usize = 400;

fn peak(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(0.0, f64::max)
}

/// The shading of `field`, as yet with no scale of colours.
fn shading(field: &Field, start: usize, is_moving: bool) -> Option<Shading> {
    let rows = field.rows.len().min(MOST_CELLS);
    let columns = field.columns().min(MOST_CELLS);
    let has_gaps = field.sampled(rows, columns).iter().any(|value| value.is_nan());
    let look = if has_gaps || field.is_discrete || rows.min(columns) < 2 {
        Look::Cells
    } else if is_moving {
        Look::Smooth
    } else {
        Look::Contours
    };
    (rows * columns > 0).then(|| Shading {
        label: as_name(&field.label),
        start,
        rows,
        columns,
        look,
        colours: Axis::of_colours([]),
    })
}

/// The largest value at each time: in each frame, or in each column if x is the time.
fn peaks(shading: &Shading, reel: &Reel, is_over_time: bool) -> Vec<f64> {
    let frames = reel.frames().iter().map(|frame| shading.values(frame));
    if !is_over_time {
        return frames.map(|values| peak(values.iter().copied())).collect();
    }
    let in_column = |values: &[f64], column: usize| peak(values[column..].iter().step_by(shading.columns).copied());
    frames
        .flat_map(|values| (0..shading.columns).map(move |column| in_column(values, column)))
        .collect()
}

fn frame(series: &[Series], field: Option<&Field>, lines: &[Line], shading: Option<&Shading>, size: usize) -> Vec<f64> {
    let mut frame = vec![f64::NAN; size];
    for (line, series) in lines.iter().zip(series) {
        line.write(series, &mut frame);
    }
    if let Some((shading, field)) = shading.zip(field) {
        frame[shading.start..].copy_from_slice(&field.sampled(shading.rows, shading.columns));
    }
    frame
}

/// The axes that hold `lines` in every frame.
fn axes_around(lines: &[Line], reel: &Reel, chart: &Chart) -> [Axis; 2] {
    let each = || {
        let frames = reel.frames().iter();
        frames.flat_map(|frame| lines.iter().map(move |line| (line, frame)))
    };
    let xs = each().flat_map(|(line, frame)| line.xs(frame)).copied();
    let ys = each().flat_map(|(line, frame)| line.heights(frame)).copied();
    let has_dots = lines.iter().any(|line| line.style.is_marked);
    [
        match chart.x_names.len() {
            0 => Axis::around(xs, chart.log_x, if has_dots { HEADROOM } else { 0.0 }),
            count => Axis::of_cells(count),
        },
        Axis::around(ys, chart.log_y, HEADROOM).at_least(chart.least_y_span),
    ]
}

impl Plot {
    /// The plot of a chart for each time, and its numbers. The first chart gives the labels, and the field's ranges.
    pub(crate) fn of_charts(clock: &str, charts: &[(f64, &Chart)]) -> (Self, Reel) {
        let first = charts[0].1;
        let is_moving = charts.len() > 1;
        let is_over_time = first.is_over_time && !is_moving;
        let mut lines = Vec::new();
        let mut size = 0;
        let series: Vec<Vec<Series>> = charts.iter().map(|(_, chart)| thinned(chart.series())).collect();
        for place in 0..series.iter().map(Vec::len).max().unwrap_or(0) {
            let versions: Vec<&Series> = series.iter().filter_map(|at_a_time| at_a_time.get(place)).collect();
            let line = Line::new(place, &versions, size);
            size += line.size();
            lines.push(line);
        }
        let mut shading = first.field.as_ref().and_then(|field| shading(field, size, is_moving));
        size += shading.as_ref().map_or(0, Shading::size);
        let reel = Reel::record(
            clock,
            charts.len(),
            size,
            |step| charts[step].0,
            |step| {
                frame(
                    &series[step],
                    charts[step].1.field.as_ref(),
                    &lines,
                    shading.as_ref(),
                    size,
                )
            },
        );
        if let Some(shading) = &mut shading {
            let values = reel.frames().iter().flat_map(|frame| shading.values(frame));
            let lowest = values.copied().fold(0.0, f64::min);
            shading.colours = Axis::of_colours(peaks(shading, &reel, is_over_time)).down_to(lowest);
        }
        let [x, y] = match &first.field {
            Some(field) => [Axis::between(field.x), Axis::between(field.y)],
            None => axes_around(&lines, &reel, first),
        };
        if let [frame] = reel.frames() {
            for place in 0..lines.len() {
                let earlier = lines[..place].iter();
                lines[place].covered = earlier.filter(|other| lines[place].covers(other, frame, &y)).count();
            }
        }
        let names = first.field.as_ref().map_or(&[][..], |field| &field.names);
        let rows = names.len().min(MOST_CELLS);
        let name_of_row = |row: usize| as_name(&names[(2 * row + 1) * names.len() / (2 * rows)]);
        let plot = Self {
            x_label: as_name(&first.x_label),
            y_label: as_name(&first.y_label),
            x,
            y,
            row_names: (0..rows).map(name_of_row).collect(),
            column_names: first.x_names.iter().map(|name| as_name(name)).collect(),
            is_thinned: charts.iter().flat_map(|(_, chart)| chart.series()).any(is_long),
            walls: None,
            is_downward: !names.is_empty(),
            is_over_time,
            is_moving,
            lines,
            shading,
            moves: None,
        };
        (plot, reel)
    }

    /// A map whose `reel` has so many rows and columns of blocks.
    pub(crate) fn of_map([rows, columns]: [usize; 2], moves: Moves, walls: Option<Walls>, reel: &Reel) -> Self {
        let peaks = reel
            .frames()
            .iter()
            .map(|frame| peak(frame[..rows * columns].iter().copied()));
        let shading = Shading {
            label: "share of the crowd".into(),
            start: 0,
            rows,
            columns,
            look: Look::Cells,
            colours: Axis::of_colours(peaks),
        };
        Self {
            x_label: "column".into(),
            y_label: "row".into(),
            x: Axis::of_cells(columns * moves.block),
            y: Axis::of_cells(rows * moves.block),
            row_names: Vec::new(),
            column_names: Vec::new(),
            is_thinned: false,
            walls,
            is_downward: true,
            is_over_time: false,
            is_moving: reel.moves(),
            lines: Vec::new(),
            shading: Some(shading),
            moves: Some(moves),
        }
    }

    /// What the reader could not tell from the picture alone.
    pub(crate) fn notes(&self, reel: &Reel) -> Vec<String> {
        let has_height = |is_such: fn(f64) -> bool| {
            let of_frame = |frame: &Vec<f64>| {
                self.lines
                    .iter()
                    .flat_map(|line| line.heights(frame))
                    .any(|&y| is_such(y))
            };
            reel.frames().iter().any(of_frame)
        };
        let has_uneven_colours = self.shading.as_ref().is_some_and(|own| own.colours.is_logarithmic());
        let notes = [
            (
                has_uneven_colours,
                "The colours are on a logarithmic scale, the same at all times.",
            ),
            (
                self.y.is_logarithmic() && has_height(|y| y <= 0.0),
                "A value of 0 is drawn on the bottom edge.",
            ),
            (has_height(f64::is_infinite), "A line breaks where it is infinite."),
            (
                self.is_thinned,
                "Long lines and their data keep the lowest and the highest point of each short stretch.",
            ),
        ];
        let holding = notes.into_iter().filter(|(holds, _)| *holds);
        holding.map(|(_, note)| note.into()).collect()
    }
}
