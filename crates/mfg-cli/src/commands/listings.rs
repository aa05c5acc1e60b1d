//! Commands that print what is built into the program.

use clap::CommandFactory;
use mfg::{Model, ModelFile};

use crate::arguments::Arguments;
use crate::failure::Result;
use crate::terminal::{print, print_columns};

pub(super) fn models(name: Option<&str>) -> Result<()> {
    if let Some(name) = name {
        return print(ModelFile::bundled_text(name)?.trim_end());
    }
    let row = |model: &Model| vec![model.name().into(), model.kind().into(), model.title().into()];
    let rows: Vec<_> = Model::bundled()?.iter().map(row).collect();
    print_columns(&rows)
}

pub(super) fn completions(shell: clap_complete::Shell) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut Arguments::command(), "mfg", &mut script);
    print(&String::from_utf8_lossy(&script))
}
