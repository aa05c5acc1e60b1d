//! `cargo xtask book`.

mod checks;
pub(crate) mod math;

use std::path::PathBuf;
use std::process::Command;

use crate::{Result, root};

const INSTALL: &str = "mdBook is not on the path; install it with `cargo install mdbook --version 0.5.4 --locked`";

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Also run the commands that the book and the README show, with this mfg program
    #[arg(long, value_name = "MFG")]
    run_with: Option<PathBuf>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut build = Command::new("mdbook");
    build.arg("build").arg(root().join("book")).env(
        "MDBOOK_PREPROCESSOR__MATH__COMMAND",
        format!("{:?} book-math", std::env::current_exe()?),
    );
    if !build.status().map_err(|_| INSTALL)?.success() {
        return Err("mdBook failed".into());
    }
    checks::links(&root().join("target/book"))?;
    options
        .run_with
        .iter()
        .try_for_each(|program| checks::commands(program))?;
    println!("The book is {}", root().join("target/book/index.html").display());
    Ok(())
}
