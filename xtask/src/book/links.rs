//! The built book's links.

use std::fs;
use std::path::{Path, PathBuf};

use crate::common::Result;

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
pub(super) fn check(built: &Path) -> Result<()> {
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
