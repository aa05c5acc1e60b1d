//! `mfg compare`.

use mfg::Solution;

use crate::arguments::Compare;
use crate::failure::Result;
use crate::terminal::{print, print_columns, warn_of_each};

pub(super) fn run(arguments: &Compare) -> Result<()> {
    let solutions = arguments
        .dirs
        .iter()
        .map(Solution::open)
        .collect::<mfg::Result<Vec<_>>>()?;
    let comparison = mfg::compare(&solutions)?;
    warn_of_each(&comparison.warnings());
    if let Some(path) = &arguments.out {
        comparison.save(path)?;
    }
    if arguments.json {
        return print(&comparison.summary().to_string());
    }
    print(comparison.title())?;
    print_columns(&comparison.figure_rows())?;
    print("Relative distances:")?;
    print_columns(&comparison.distance_rows())
}
