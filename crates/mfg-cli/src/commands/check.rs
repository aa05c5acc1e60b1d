//! `mfg check`.

use mfg_models::ModelFile;

use crate::arguments::Check;
use crate::failure::Result;
use crate::terminal::{print, print_columns};
use crate::{kinds, memory};

pub(super) fn run(arguments: &Check) -> Result<()> {
    let mut file = ModelFile::open(&arguments.model)?;
    arguments.changes.iter().try_for_each(|(key, value)| file.set(key, value))?;
    let model = file.build()?;
    let problem = kinds::problem(&model)?;
    let needed = problem.memory("auto");
    memory::require(needed).and_then(|()| problem.probe()).map_err(|failure| failure.about(file.name()))?;
    print(&format!("{}: a valid {} model", file.name(), model.kind))?;
    let mut rows: Vec<_> = problem.sizes().into_iter().map(|(name, size)| vec![name.into(), size]).collect();
    rows.push(vec!["memory".into(), format!("about {}", memory::describe(needed))]);
    rows.push(vec!["methods".into(), problem.methods().join(", ")]);
    print_columns(&rows)
}
