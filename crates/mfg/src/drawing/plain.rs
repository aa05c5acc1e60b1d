//! Pictures from a result's arrays and tables alone, for one whose own page cannot be read back.

use mfg_report::{Chart, Page, Series};

use crate::sheet::Sheet;

/// Draws each column of `sheet` against its first, if that counts time or iterations.
pub(crate) fn table(page: &mut Page, sheet: &Sheet) {
    let Some(((clock, _), others)) = sheet.columns.split_first() else {
        return;
    };
    let Some(times) = sheet
        .numbers(clock)
        .filter(|times| times.is_sorted_by(|early, late| early < late))
    else {
        return;
    };
    for (name, _) in others.iter().filter(|(name, _)| name != "seconds") {
        let Some(numbers) = sheet.numbers(name).filter(|numbers| !numbers.is_empty()) else {
            continue;
        };
        let chart = Chart::new(format!("The {name} by {clock}"), clock, name);
        let chart = if clock == "iteration" { chart.log_y() } else { chart };
        page.chart(&chart.with(Series::new(name, times.iter().copied().zip(numbers))));
    }
}

/// Draws an array of two `axes` as cells, with a row for each place on the first.
pub(crate) fn array(page: &mut Page, name: &str, axes: [&str; 2], [rows, columns]: [usize; 2], values: &[f64]) {
    let span = |count: usize| (-0.5, count as f64 - 0.5);
    let cells = values.chunks(columns.max(1)).map(Vec::from).collect();
    let chart = Chart::new(format!("The {name}"), axes[1], axes[0]);
    page.chart(&chart.with_field(name, span(columns), span(rows), cells).in_cells());
}
