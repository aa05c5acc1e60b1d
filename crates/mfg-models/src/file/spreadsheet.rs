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
struct Row<'a> {
    line: usize,
    /// Empty if it holds nothing.
    cells: Vec<&'a str>,
    /// Whether it has not even a separator or a quote.
    is_blank: bool,
}

/// The lines but for comments, with their numbers. A spreadsheet's `#N/A` is no comment.
fn content(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_comment = |line: &str| line.trim_end() == "#" || line.starts_with("# ");
    // Excel may name the separator on the first line.
    let lines = (1..)
        .zip(text.lines())
        .filter(|(number, line)| !(*number == 1 && line.starts_with("sep=")));
    lines.filter(move |(_, line)| !is_comment(line))
}

/// What separates the cells. Where it is not the comma, that may be the decimal mark.
fn separator(text: &str) -> char {
    let is_used = |mark: &char| content(text).any(|(_, line)| line.trim().contains(*mark));
    [';', '\t', ','].into_iter().find(is_used).unwrap_or(' ')
}

/// The rows up to the last that holds anything. Numbers need no escapes, so a cell is only trimmed of its spaces and quotes.
fn rows(text: &str, separator: char) -> Vec<Row<'_>> {
    fn unquoted(cell: &str) -> &str {
        let cell = cell.trim();
        let inside = cell.strip_prefix('"').and_then(|rest| rest.strip_suffix('"'));
        inside.unwrap_or(cell).trim()
    }
    let mut rows = Vec::new();
    for (line, text) in content(text) {
        let mut cells: Vec<&str> = text.split(separator).map(unquoted).collect();
        // Spaces may pad a column, and a spreadsheet may end each row with empty cells.
        cells.retain(|cell| separator != ' ' || !cell.is_empty());
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        let is_blank = text.trim_matches(' ').is_empty();
        rows.push(Row { line, cells, is_blank });
    }
    while rows.pop_if(|row| row.cells.is_empty()).is_some() {}
    // In a single column, a blank line is how a missing number is saved.
    if rows.iter().any(|row| row.cells.len() > 1) {
        rows.retain(|row| !row.is_blank);
    }
    rows
}

fn number(cell: &str, has_decimal_commas: bool) -> Option<f64> {
    let cell = cell.to_lowercase().replace('−', "-");
    match cell.as_str() {
        "true" => Some(1.0),
        "false" => Some(0.0),
        // Beside decimal commas, a point may part the thousands.
        _ if has_decimal_commas && cell.contains('.') => None,
        _ => cell.replace(',', ".").parse().ok(),
    }
}

/// Whether `cell` is a title, and not a number or what stands for a missing one.
fn is_title(cell: &str) -> bool {
    let is_missing = ["na", "n/a", "null", "none"].contains(&cell.to_lowercase().as_str());
    cell.trim_start_matches('"').starts_with(char::is_alphabetic) && !is_missing && number(cell, false).is_none()
}

/// The numbers in `text`, or else the fault and its mend.
pub(super) fn read(text: &str) -> Result<Sheet, String> {
    let separator = separator(text);
    let mut rows = rows(text, separator);
    let first = rows.first().map_or(&[][..], |row| &row.cells);
    if first.first().is_some_and(|cell| cell.is_empty()) {
        return Err("the first cell is empty, as it is over a column of row labels; save the numbers alone".into());
    }
    let has_no_number = first.iter().all(|cell| number(cell, false).is_none());
    let has_header = has_no_number && first.first().is_some_and(|cell| is_title(cell));
    if has_header {
        rows.remove(0);
    }
    let width = rows.first().map_or(0, |row| row.cells.len());
    let entries = entries(&rows, width)?;
    let shape = match (rows.len(), width) {
        (1, length) | (length, 1) => vec![length],
        (height, width) => vec![height, width],
    };
    Ok(Sheet {
        numbers: Numbers { shape, entries },
        has_header,
    })
}

/// The numbers of `rows`, each of which must have this `width`.
fn entries(rows: &[Row], width: usize) -> Result<Vec<f64>, String> {
    let has_decimal_commas = rows.iter().flat_map(|row| &row.cells).any(|cell| cell.contains(','));
    let mut entries = Vec::new();
    for Row { line, cells, .. } in rows {
        if cells.is_empty() {
            return Err(format!("line {line} has no number; fill it in, or remove it"));
        }
        for (cell, column) in cells.iter().zip(1..) {
            let Some(entry) = number(cell, has_decimal_commas).filter(|entry| entry.is_finite()) else {
                return Err(format!(
                    "line {line}, column {column}: found `{}`; write a finite number, with a decimal point and no other mark",
                    shorten(cell)
                ));
            };
            entries.push(entry);
        }
        if cells.len() != width {
            return Err(format!(
                "line {line} has {} numbers, and the first row has {width}; give every row as many",
                cells.len()
            ));
        }
    }
    Ok(entries)
}
