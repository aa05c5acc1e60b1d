//! A result's table in memory, column by column. It is the same whether the result is fresh or was opened.

use mfg_report::{Cell, StoredResult};

use crate::error::Result;

/// The content of one of a result's CSV files.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Sheet {
    /// The file's name without its ending, such as `moments`.
    pub name: String,
    /// Each column, under its name.
    pub columns: Vec<(String, Entries)>,
}

/// A column's entries, by row.
#[derive(Debug, Clone, PartialEq)]
pub enum Entries {
    /// Steps and other counts, and names that are all whole numbers.
    Whole(Vec<i64>),
    /// Measured amounts.
    Numbers(Vec<f64>),
    /// Names.
    Texts(Vec<String>),
}

impl Sheet {
    pub(crate) const ENDING: &str = ".csv";

    pub(crate) fn new(file: &str, mut columns: Vec<(String, Entries)>) -> Self {
        // A file with no rows cannot say what its columns would hold.
        for (_, entries) in &mut columns {
            if *entries == Entries::Whole(Vec::new()) {
                *entries = Entries::Numbers(Vec::new());
            }
        }
        let name = file.trim_end_matches(Self::ENDING).into();
        Self { name, columns }
    }

    pub(crate) fn read(stored: &StoredResult, file: &str) -> Result<Self> {
        let mut columns: Vec<Vec<String>> = Vec::new();
        for row in stored.read_table(file)? {
            let row = row.map_err(|error| stored.damaged(file, error))?;
            columns.resize(row.len(), Vec::new());
            for (column, cell) in columns.iter_mut().zip(&row) {
                column.push(Cell::original_text(cell).into());
            }
        }
        let named = |mut cells: Vec<String>| (cells.remove(0), Entries::of_texts(cells));
        Ok(Self::new(file, columns.into_iter().map(named).collect()))
    }

    /// The column `name`, if it holds numbers.
    pub(crate) fn numbers(&self, name: &str) -> Option<Vec<f64>> {
        match &self.columns.iter().find(|(own, _)| own == name)?.1 {
            Entries::Whole(counts) => Some(counts.iter().map(|&count| count as f64).collect()),
            Entries::Numbers(numbers) => Some(numbers.clone()),
            Entries::Texts(_) => None,
        }
    }
}

impl Entries {
    /// The numbers that `texts` spell, or else the texts. A name such as `007` stays text.
    pub(crate) fn of_texts(texts: Vec<String>) -> Self {
        let is_padded = |text: &String| matches!(text.as_bytes(), [b'0', b'0'..=b'9', ..] | [b'+', ..]);
        if texts.iter().any(is_padded) {
            Self::Texts(texts)
        } else if let Ok(counts) = texts.iter().map(|text| text.parse()).collect() {
            Self::Whole(counts)
        } else if let Ok(numbers) = texts.iter().map(|text| text.parse()).collect() {
            Self::Numbers(numbers)
        } else {
            Self::Texts(texts)
        }
    }
}
