//! A table of numbers, as spreadsheets, NumPy and pandas save it.

use super::words::shorten;

/// An array without a name.
pub(super) struct Numbers {
    pub(super) shape: Vec<usize>,
    /// The last index changes fastest.
    pub(super) entries: Vec<f64>,
}

pub(super) struct Sheet {
    /// One row or one column has a single axis.
    pub(super) numbers: Numbers,
    /// Whether a first row of words was left out.
    pub(super) has_header: bool,
}

/// The cells of one line, and its number from 1.
struct Row {
    line: u64,
    cells: Vec<String>,
}

/// What separates the cells. Where it is not the comma, that may be the decimal mark.
fn separator(text: &str) -> u8 {
    let lines = || text.lines().filter(|line| !line.starts_with('#'));
    let is_used = |mark: &u8| lines().any(|line| line.trim().contains(char::from(*mark)));
    let has_spaced_numbers = lines().any(|line| line.split(' ').filter(|cell| cell.parse::<f64>().is_ok()).count() > 1);
    match [b';', b'\t', b','].into_iter().find(is_used) {
        Some(mark) => mark,
        None if has_spaced_numbers => b' ',
        None => b',',
    }
}

fn rows(text: &str, separator: u8) -> Result<Vec<Row>, String> {
    let mut reader = csv::ReaderBuilder::new()
        .delimiter(separator)
        .has_headers(false)
        .flexible(true)
        .comment(Some(b'#'))
        .trim(csv::Trim::All)
        .from_reader(text.as_bytes());
    let mut rows = Vec::new();
    for record in reader.records() {
        let record = record.map_err(|error| error.to_string())?;
        let mut cells: Vec<String> = record.iter().map(str::to_string).collect();
        // Spaces may pad a column, and a spreadsheet may end each row with empty cells.
        cells.retain(|cell| separator != b' ' || !cell.is_empty());
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let line = record.position().map_or(0, csv::Position::line);
        // Excel may name the separator on the first line.
        if !(line == 1 && text.starts_with("sep=")) {
            rows.push(Row { line, cells });
        }
    }
    while rows.pop_if(|row| row.cells.is_empty()).is_some() {}
    Ok(rows)
}

fn number(cell: &str) -> Option<f64> {
    match cell.to_lowercase().as_str() {
        "true" => Some(1.0),
        "false" => Some(0.0),
        other => other.replace('−', "-").parse().ok(),
    }
}

/// The numbers in `text`, or else the fault and its mend.
pub(super) fn read(text: &str) -> Result<Sheet, String> {
    let separator = separator(text);
    let number = |cell: &str| match separator {
        b';' | b'\t' => number(&cell.replace(',', ".")),
        _ => number(cell),
    };
    let mut rows = rows(text, separator)?;
    let first = rows.first().map_or(&[][..], |row| &row.cells);
    if first.first().is_some_and(String::is_empty) {
        return Err("the first cell is empty, as it is over a column of row labels; save the numbers alone".into());
    }
    let has_header = !first.is_empty() && first.iter().all(|cell| number(cell).is_none());
    if has_header {
        rows.remove(0);
    }
    let width = rows.first().map_or(0, |row| row.cells.len());
    let mut entries = Vec::new();
    for Row { line, cells } in &rows {
        if cells.len() != width {
            return Err(format!(
                "line {line} has {} numbers, and the first row has {width}; give every row as many",
                cells.len()
            ));
        }
        for (cell, column) in cells.iter().zip(1..) {
            let Some(entry) = number(cell).filter(|entry| entry.is_finite()) else {
                return Err(format!(
                    "line {line}, column {column}: found `{}`; write a finite number, with a decimal point",
                    shorten(cell)
                ));
            };
            entries.push(entry);
        }
    }
    let shape = match (rows.len(), width) {
        (1, length) | (length, 1) => vec![length],
        (height, width) => vec![height, width],
    };
    Ok(Sheet {
        numbers: Numbers { shape, entries },
        has_header,
    })
}
