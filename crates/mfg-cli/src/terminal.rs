//! All output, and the progress bar.

use std::io::{self, Write};

use indicatif::{ProgressBar, ProgressStyle};
use mfg::{Observer, Record, short};

use crate::failure::{FAILED, Failure, Result};
use crate::interrupts::is_interrupted;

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

/// A bar on standard error, which shows only on a terminal.
pub(crate) struct Progress(pub(crate) ProgressBar);

impl Progress {
    pub(crate) fn new() -> Self {
        let style = ProgressStyle::with_template("{bar:30} {pos}/{len}  {elapsed}  {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        Self(ProgressBar::new(1).with_style(style))
    }

    pub(crate) fn hidden() -> Self {
        Self(ProgressBar::hidden())
    }
}

impl Observer for Progress {
    fn record(&mut self, record: &Record, limit: usize) {
        if !self.0.is_hidden() {
            self.0.set_length(limit as u64);
            self.0.set_position(record.iteration as u64);
            self.0.set_message(format!("error {}", short(record.measure, 2)));
        }
    }

    fn is_cancelled(&self) -> bool {
        is_interrupted()
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
