//! `cargo xtask book`.

mod checks;
pub(crate) mod math;

use std::path::PathBuf;
use std::process::Command;

use crate::common::{Result, root};

const INSTALL: &str = "mdBook is not on the path; install it with `cargo install mdbook --version 0.5.4 --locked`";

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Also run the commands that the book and the README show, with this mfg program
    #[arg(long, value_name = "MFG")]
    run_with: Option<PathBuf>,
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let preprocessor = format!("{:?} book-math", std::env::current_exe()?);
    let status = Command::new("mdbook")
        .arg("build")
        .arg(root().join("book"))
        .env("MDBOOK_PREPROCESSOR__MATH__COMMAND", preprocessor)
        .status()
        .map_err(|_| INSTALL)?;
    if !status.success() {
        return Err("mdBook failed".into());
    }
    let built = root().join("target/book");
    checks::links(&built)?;
    if let Some(program) = &options.run_with {
        checks::commands(program)?;
    }
    println!("The book is {}", built.join("index.html").display());
    Ok(())
}
