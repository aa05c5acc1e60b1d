//! The book must work as it is written.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::{Result, root};

fn files_in(folder: &Path, extension: &str) -> Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?
        .map(|entry| Ok(entry?.path()))
        .collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|own| own == extension));
    paths.sort();
    Ok(paths)
}

/// What lies between each `open` and the next `close`.
fn enclosed<'a>(text: &'a str, open: &'a str, close: &'a str) -> impl Iterator<Item = &'a str> {
    text.split(open)
        .skip(1)
        .filter_map(move |rest| Some(rest.split_once(close)?.0))
}

/// Every local link and picture must lead to a file, and to an anchor in it; and every listing must have been included.
pub(super) fn links(built: &Path) -> Result<()> {
    for page in files_in(built, "html")?
        .into_iter()
        .filter(|page| !page.ends_with("404.html"))
    {
        let html = fs::read_to_string(&page)?;
        if html.contains("{{#") {
            return Err(format!("{}: a file to include is missing", page.display()).into());
        }
        for target in enclosed(&html, " href=\"", "\"")
            .chain(enclosed(&html, " src=\"", "\""))
            .filter(|target| !target.contains("://"))
        {
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let path = if file.is_empty() {
                page.clone()
            } else {
                built.join(file)
            };
            if !path.exists()
                || !(anchor.is_empty() || fs::read_to_string(&path)?.contains(&format!("id=\"{anchor}\"")))
            {
                return Err(format!("{}: the link to {target} is broken", page.display()).into());
            }
        }
    }
    Ok(())
}

/// Runs each page's `sh` blocks, in order, in an empty folder that holds the book's listings.
pub(super) fn commands(program: &Path) -> Result<()> {
    let folder = program
        .canonicalize()?
        .parent()
        .map(Path::to_path_buf)
        .unwrap_or_default();
    let path = std::env::join_paths(
        [folder]
            .into_iter()
            .chain(std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default())),
    )?;
    for page in files_in(&root().join("book/src"), "md")?
        .into_iter()
        .chain([root().join("README.md")])
    {
        let (script, desk) = (
            enclosed(&fs::read_to_string(&page)?, "```sh\n", "```").collect::<String>(),
            tempfile::tempdir()?,
        );
        if script.is_empty() {
            continue;
        }
        eprintln!("running the commands of {}", page.display());
        fs::copy(
            root().join("book/listings/read_result.py"),
            desk.path().join("read_result.py"),
        )?;
        let output = Command::new("sh")
            .args(["-exc", &script])
            .env("PATH", &path)
            .current_dir(desk.path())
            .output()?;
        if !output.status.success() {
            return Err(format!(
                "{}: a command failed:\n{}",
                page.display(),
                String::from_utf8_lossy(&output.stderr)
            )
            .into());
        }
    }
    Ok(())
}
