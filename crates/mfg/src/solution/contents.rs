//! What a result's folder holds, in memory: its arrays, its tables and its page. None of this names a kind of game.

use mfg_core::Observer;
use mfg_report::{Page, sketches};
use serde_json::Value;

use super::{Solution, Source};
use crate::drawing::plain;
use crate::drawing::report::REPORT;
use crate::error::{Error, Result};
use crate::kinds::Axis;
use crate::sheet::Sheet;
use crate::shelf::{ArrayFile, Shelf};
use crate::tables::Table;
use crate::{code, storing, summary};

const ARRAY_ENDING: &str = ".npy";

/// The content of one of a result's NumPy files.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Array {
    /// The file's name without its ending, such as `flow`.
    pub name: String,
    /// What each index stands for.
    pub axes: Vec<Axis>,
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The last index changes fastest.
    pub values: Vec<f64>,
}

impl Solution {
    /// The numbers in a column of `moments.csv` or `links.csv`, such as `mean_x` or `travel_time`.
    pub fn column(&self, name: &str) -> Result<Vec<f64>> {
        let found = self.sheets()?.iter().find_map(|sheet| sheet.numbers(name));
        found.ok_or_else(|| Error::input(format!("this result has no column of numbers called `{name}`")))
    }

    /// Each of its tables.
    #[doc(hidden)]
    pub fn sheets(&self) -> Result<Vec<Sheet>> {
        match &self.source {
            Source::Fresh(fresh) => {
                let mut sheets = vec![storing::history_sheet(&fresh.outcome.work)];
                sheets.extend(fresh.outcome.findings.tables.iter().filter_map(Table::sheet));
                Ok(sheets)
            }
            Source::Opened(opened) => {
                let stored = opened.current()?;
                let files = stored.files().filter(|file| file.ends_with(Sheet::ENDING));
                files.map(|file| Sheet::read(stored, file)).collect()
            }
        }
    }

    /// Each of its arrays.
    #[doc(hidden)]
    pub fn arrays(&self) -> Result<Vec<Array>> {
        let files = self.array_files()?;
        if files.is_empty() {
            return Ok(Vec::new());
        }
        let axes = match &self.source {
            Source::Opened(opened) if summary::is_of_code(&self.summary) => {
                code::Stored::read(opened.current()?)?.axes()
            }
            _ => self.model()?.game.axes(),
        };
        let described = |ArrayFile { name, shape, values }| {
            let fits = |(axis, &length): (&Axis, &usize)| axis.labels.as_ref().is_none_or(|own| own.len() == length);
            if shape.len() > axes.len() || !axes.iter().zip(&shape).all(fits) {
                let fault = format!("{name} has the shape {shape:?}, which is not its model's; solve again");
                return Err(Error::storage(fault));
            }
            Ok(Array {
                name: name.trim_end_matches(ARRAY_ENDING).into(),
                axes: axes[..shape.len()].into(),
                shape,
                values,
            })
        };
        files.into_iter().map(described).collect()
    }

    fn array_files(&self) -> Result<Vec<ArrayFile>> {
        let mut files = Vec::new();
        match &self.source {
            Source::Fresh(fresh) => fresh.outcome.store(&mut Shelf::Memory(&mut files))?,
            Source::Opened(opened) => {
                let stored = opened.current()?;
                for name in stored.files().filter(|file| file.ends_with(ARRAY_ENDING)) {
                    let (shape, values) = stored.read_any_array(name)?;
                    let name = name.into();
                    files.push(ArrayFile { name, shape, values });
                }
            }
        }
        Ok(files)
    }

    /// The pictures of its [`page`](Self::page) as plain marks, at the frame nearest to `time`.
    /// A page in format 1 has none that can be read, so there its arrays and tables are drawn.
    #[doc(hidden)]
    pub fn sketches(&self, page: &str, time: Option<f64>) -> Result<Vec<Value>> {
        let found = sketches(page, time);
        if !found.is_empty() {
            return Ok(found);
        }
        let mut page = Page::new("");
        for Array {
            name,
            axes,
            shape,
            values,
        } in self.arrays()?
        {
            if let ([first, second], &[rows, columns]) = (&axes[..], &shape[..]) {
                plain::array(&mut page, &name, [first.name, second.name], [rows, columns], &values);
            }
        }
        for sheet in self.sheets()? {
            plain::table(&mut page, &sheet);
        }
        Ok(sketches(&page.html(), time))
    }

    /// What [`Model::keep_memo`](crate::Model::keep_memo) was given for its game.
    #[doc(hidden)]
    pub fn memo(&self) -> Result<Option<String>> {
        match &self.source {
            Source::Fresh(fresh) => Ok(fresh.model.code.as_ref().and_then(|code| code.memo.get().cloned())),
            Source::Opened(opened) => Ok(code::Stored::read(opened.current()?)?.memo),
        }
    }

    /// The text of its `report.html`.
    #[doc(hidden)]
    pub fn page(&self, observer: &mut dyn Observer) -> Result<String> {
        match &self.source {
            Source::Fresh(fresh) => storing::page(fresh.content(&self.summary), observer),
            Source::Opened(opened) => Ok(String::from_utf8_lossy(&opened.current()?.read(REPORT)?).into()),
        }
    }
}
