//! `mfg check`.

use crate::arguments::Source;
use crate::failure::Result;
use crate::terminal::{print, print_columns, warn};
use crate::{kinds, memory};

pub(super) fn run(arguments: &Source) -> Result<()> {
    let (file, model) = super::open_model(arguments)?;
    model.warnings.iter().for_each(|warning| warn("warning", warning));
    let problem = kinds::problem(&model)?;
    let needed = problem.memory("auto");
    memory::require(needed).and_then(|()| problem.probe()).map_err(|failure| failure.about(file.name()))?;
    for (principal, end) in model.principal.iter().flat_map(|principal| [(principal, 0), (principal, 1)]) {
        principal
            .apply(&file, &principal.levers().iter().map(|lever| [lever.min, lever.max][end]).collect::<Vec<_>>())?
            .build()?;
    }
    print(&format!("{}: a valid {} model", file.name(), model.kind))?;
    let mut rows: Vec<_> = problem.sizes().into_iter().map(|(name, size)| vec![name.into(), size]).collect();
    rows.push(vec!["memory".into(), format!("about {}", memory::describe(needed))]);
    rows.push(vec!["methods".into(), problem.methods().join(", ")]);
    print_columns(&rows)
}
