//! All printing.

use std::io::{self, Write};

use crate::failure::{FAILED, Failure, Result};

/// `text` without the control characters by which a model's names could command the terminal.
fn harmless(text: &str) -> String {
    text.replace(|letter: char| letter.is_control() && letter != '\n', " ")
}

/// Prints a line. A reader that has gone, such as `head`, is no error.
pub(crate) fn print(text: &str) -> Result<()> {
    match writeln!(io::stdout(), "{}", harmless(text)) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(Failure {
            code: FAILED,
            message: format!("standard output: {error}"),
        }),
        _ => Ok(()),
    }
}

/// Prints rows in aligned columns.
pub(crate) fn print_columns(rows: &[Vec<String>]) -> Result<()> {
    let width = |column: usize| {
        rows.iter()
            .filter_map(|row| row.get(column))
            .map(|cell| cell.chars().count().min(200))
            .max()
            .unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    rows.iter().try_for_each(|row| {
        print(
            row.iter()
                .zip(&widths)
                .map(|(cell, width)| format!("  {cell:width$}"))
                .collect::<String>()
                .trim_end(),
        )
    })
}

pub(crate) fn warn(level: &str, text: &str) {
    // There is nowhere left to report a failure to write here.
    let _ = writeln!(io::stderr(), "{level}: {}", harmless(text));
}

pub(crate) fn warn_of_each(warnings: &[impl AsRef<str>]) {
    for warning in warnings {
        warn("warning", warning.as_ref());
    }
}
