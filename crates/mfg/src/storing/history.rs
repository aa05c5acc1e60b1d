//! The convergence curve in a result folder.

use mfg_core::Record;
use mfg_report::{Cell, Draft, StoredResult};

use crate::error::Result;
use crate::outcome::Work;
use crate::sheet::{Entries, Sheet};

pub(super) const FILE: &str = "history.csv";

/// One point of a convergence curve.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Measurement {
    /// Iterations done so far.
    pub iteration: usize,
    /// Time since the run began.
    pub seconds: f64,
    /// The exploitability, or the method's own loss.
    pub measure: f64,
}

impl Measurement {
    pub(crate) fn of(record: &Record) -> Self {
        Self {
            iteration: record.iteration,
            seconds: record.seconds,
            measure: record.measure,
        }
    }

    fn parse(row: &[String]) -> Option<Self> {
        let [iteration, seconds, measure] = row else {
            return None;
        };
        Some(Self {
            iteration: iteration.trim().parse().ok()?,
            seconds: seconds.trim().parse().ok()?,
            measure: measure.trim().parse().ok()?,
        })
    }
}

/// The table that [`write`] stores.
pub(crate) fn sheet(work: &Work) -> Sheet {
    let records = work.run.history.iter();
    let entries = [
        Entries::Whole(records.clone().map(|record| record.iteration as i64).collect()),
        Entries::Numbers(records.clone().map(|record| record.seconds).collect()),
        Entries::Numbers(records.map(|record| record.measure).collect()),
    ];
    Sheet::new(FILE, header(work).map(String::from).into_iter().zip(entries).collect())
}

fn header(work: &Work) -> [&'static str; 3] {
    ["iteration", "seconds", work.measure]
}

pub(super) fn write(draft: &mut Draft, work: &Work) -> Result<()> {
    draft.write_table(FILE, &header(work), |table| {
        for record in &work.run.history {
            table.row([
                Cell::Count(record.iteration),
                Cell::Number(record.seconds),
                Cell::Number(record.measure),
            ])?;
        }
        Ok(())
    })?;
    Ok(())
}

pub(crate) fn read(stored: &StoredResult) -> Result<Vec<Measurement>> {
    let mut history = Vec::new();
    for (index, row) in stored.read_table(FILE)?.enumerate().skip(1) {
        let row = row.map_err(|error| stored.damaged(FILE, error))?;
        let unreadable = || stored.damaged(FILE, format!("row {index} is not three numbers"));
        history.push(Measurement::parse(&row).ok_or_else(unreadable)?);
    }
    Ok(history)
}
