//! The book must work as it is written.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use crate::common::{Result, root};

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
    for page in files_in(built, "html")? {
        // Its links start at the site's root, not at this folder.
        if page.ends_with("404.html") {
            continue;
        }
        let html = fs::read_to_string(&page)?;
        if html.contains("{{#") {
            return Err(format!("{}: a file to include is missing", page.display()).into());
        }
        for target in enclosed(&html, " href=\"", "\"").chain(enclosed(&html, " src=\"", "\"")) {
            let is_local = !target.contains("://");
            if is_local && !leads_somewhere(built, &page, target)? {
                return Err(format!("{}: the link to {target} is broken", page.display()).into());
            }
        }
    }
    Ok(())
}

fn leads_somewhere(built: &Path, page: &Path, target: &str) -> Result<bool> {
    let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
    let path = if file.is_empty() { page.into() } else { built.join(file) };
    if !path.exists() {
        return Ok(false);
    }
    Ok(anchor.is_empty() || fs::read_to_string(&path)?.contains(&format!("id=\"{anchor}\"")))
}

/// A `PATH` on which `program` is found first.
fn search_path(program: &Path) -> Result<OsString> {
    let mut folder = program.canonicalize()?;
    folder.pop();
    let inherited = env::var_os("PATH").unwrap_or_default();
    Ok(env::join_paths(
        [folder].into_iter().chain(env::split_paths(&inherited)),
    )?)
}

/// Runs each page's `sh` blocks, in order, in an empty folder that holds the book's listings.
pub(super) fn commands(program: &Path) -> Result<()> {
    const LISTING: &str = "read_result.py";
    let search_path = search_path(program)?;
    let mut pages = files_in(&root().join("book/src"), "md")?;
    pages.push(root().join("README.md"));
    for page in pages {
        let script: String = enclosed(&fs::read_to_string(&page)?, "```sh\n", "```").collect();
        if script.is_empty() {
            continue;
        }
        eprintln!("running the commands of {}", page.display());
        let desk = tempfile::tempdir()?;
        fs::copy(root().join("book/listings").join(LISTING), desk.path().join(LISTING))?;
        let output = Command::new("sh")
            .args(["-exc", &script])
            .env("PATH", &search_path)
            .current_dir(desk.path())
            .output()?;
        if !output.status.success() {
            let trace = String::from_utf8_lossy(&output.stderr);
            return Err(format!("{}: a command failed:\n{trace}", page.display()).into());
        }
    }
    Ok(())
}
