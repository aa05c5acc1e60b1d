//! CSV files in which text stays text.

use std::fs::File;
use std::io::{self, Write};

/// One value of a CSV row.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Cell<'a> {
    /// Written with all its digits.
    Number(f64),
    /// A whole number.
    Count(usize),
    /// Text. If a spreadsheet would take it for a formula, it gets a leading `'`.
    Text(&'a str),
}

impl Cell<'_> {
    /// The cell as a file holds it.
    pub fn text(self) -> String {
        match self {
            Self::Number(number) => format!("{:?}", number + 0.0),
            Self::Count(count) => count.to_string(),
            Self::Text(text) if looks_like_formula(text) => format!("'{text}"),
            Self::Text(text) => text.into(),
        }
    }

    /// The text that a file holds as `stored`, without the `'` that keeps it from being a formula.
    pub fn original_text(stored: &str) -> &str {
        let bare = stored.strip_prefix('\'').filter(|bare| looks_like_formula(bare));
        bare.unwrap_or(stored)
    }
}

/// Reads the rows of a CSV file, the header first.
pub struct CsvReader(csv::StringRecordsIntoIter<File>);

impl CsvReader {
    pub(crate) fn new(file: File) -> Self {
        Self(
            csv::ReaderBuilder::new()
                .has_headers(false)
                .from_reader(file)
                .into_records(),
        )
    }
}

impl Iterator for CsvReader {
    type Item = io::Result<Vec<String>>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(
            self.0
                .next()?
                .map(|record| record.iter().map(String::from).collect())
                .map_err(io::Error::from),
        )
    }
}

/// Writes the rows of a CSV file.
pub struct CsvWriter<'a>(csv::Writer<&'a mut dyn Write>);

impl<'a> CsvWriter<'a> {
    /// Starts a table with this header.
    pub fn new(file: &'a mut dyn Write, header: &[impl AsRef<str>]) -> io::Result<Self> {
        let mut table = Self(csv::Writer::from_writer(file));
        table.row(header.iter().map(|name| Cell::Text(name.as_ref())))?;
        Ok(table)
    }

    /// Adds a row.
    pub fn row<'c>(&mut self, cells: impl IntoIterator<Item = Cell<'c>>) -> io::Result<()> {
        for cell in cells {
            self.0.write_field(cell.text())?;
        }
        Ok(self.0.write_record(None::<&[u8]>)?)
    }

    /// Writes what is still buffered.
    pub fn finish(mut self) -> io::Result<()> {
        self.0.flush()
    }
}

fn looks_like_formula(text: &str) -> bool {
    let is_number = text.parse::<f64>().is_ok_and(f64::is_finite);
    text.starts_with(['\t', '\r']) || (text.trim_start().starts_with(['=', '+', '-', '@']) && !is_number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_are_defused_and_numbers_are_not() {
        let mut bytes = Vec::new();
        let mut table = CsvWriter::new(&mut bytes, &["=1+1", "a,b", "c"]).unwrap();
        table
            .row([Cell::Text(" @x"), Cell::Text("-2"), Cell::Number(-1e-30)])
            .unwrap();
        table.finish().unwrap();
        assert_eq!(String::from_utf8(bytes).unwrap(), "'=1+1,\"a,b\",c\n' @x,-2,-1e-30\n");
    }
}
