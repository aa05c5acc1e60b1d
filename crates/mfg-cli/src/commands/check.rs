//! `mfg check`.

use crate::arguments::Source;
use crate::failure::Result;
use crate::terminal::{print, print_columns, warn_of_each};

pub(super) fn run(arguments: &Source) -> Result<()> {
    let model = arguments.open()?;
    warn_of_each(model.warnings());
    let outline = model.check()?;
    print(&format!("{}: a valid {} model", model.name(), model.kind()))?;
    print_columns(&outline.rows())
}
