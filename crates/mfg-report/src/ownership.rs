//! Which files of a folder are ours to replace.
//!
//! A list of files in a `result.json` shows nothing: another program may write one, and a user may add to ours.

use std::path::Path;

use serde_json::Value;

use crate::checksums;
use crate::error::Result;
use crate::files::read_json;
use crate::format::{FOLDER_CHECKSUMS, FOLDERS, SUMMARY, is_plain, refuse_newer};

/// What the command writes. These stay ours when damaged, so that solving again mends a result.
const COMMAND_FILES: [&str; 16] = [
    "solved-model.json",
    "solved-code.json",
    "solved-net.tntp",
    "solved-trips.tntp",
    "solved-nodes.tntp",
    "history.csv",
    "report.html",
    "flow.npy",
    "policy.npy",
    "nash-policy.npy",
    "links.csv",
    "destination-flows.npy",
    "nash-destination-flows.npy",
    "moments.csv",
    "solution.safetensors",
    "networks.safetensors",
];

/// Format 1 has no checksums, so it is known by these keys, which the command gave to every summary.
const COMMAND_KEYS: [&str; 4] = ["mfg_version", "method", "stop", "kind"];

/// The summary in `folder`, if we wrote it.
fn own_summary(folder: &Path) -> Result<Option<Value>> {
    let Ok(summary) = read_json(&folder.join(SUMMARY)) else {
        return Ok(None);
    };
    let is_marked = summary[checksums::KEY].is_object() || COMMAND_KEYS.iter().all(|key| summary[key].is_string());
    if is_marked || summary["mfg_version"].is_string() {
        refuse_newer(folder, &summary)?;
    }
    Ok((is_marked && summary["format_version"].is_u64() && summary["files"].is_array()).then_some(summary))
}

/// The files that we wrote with `summary`, itself last.
fn written_with(summary: &Value) -> impl Iterator<Item = &str> {
    let was_written = |name: &&str| match summary[checksums::KEY].as_object() {
        Some(sums) => is_plain(name) && *name != SUMMARY && sums.contains_key(*name),
        None => COMMAND_FILES.contains(name),
    };
    summary["files"]
        .as_array()
        .into_iter()
        .flatten()
        .filter_map(Value::as_str)
        .filter(was_written)
        .chain([SUMMARY])
}

/// The files that the result in `folder` was written with, the summary last; none if it holds no result of ours.
pub(crate) fn listed_files(folder: &Path) -> Result<Vec<String>> {
    Ok(own_summary(folder)?
        .iter()
        .flat_map(written_with)
        .map(String::from)
        .collect())
}

/// The folders of the results inside that in `folder`.
pub(crate) fn listed_folders(folder: &Path) -> Result<Vec<String>> {
    Ok(own_summary(folder)?
        .iter()
        .flat_map(folders_in)
        .map(String::from)
        .collect())
}

/// Those that `summary` lists. Any name that could lead out of its folder is passed over.
pub(crate) fn folders_in(summary: &Value) -> impl Iterator<Item = &str> {
    let names = summary[FOLDERS].as_array().into_iter().flatten();
    names.filter_map(Value::as_str).filter(|name| is_plain(name))
}

/// Those of the [`listed_files`] that are still there, and still ours.
pub(crate) fn own_files(folder: &Path) -> Result<Vec<String>> {
    let Some(summary) = own_summary(folder)? else {
        return Ok(Vec::new());
    };
    let is_ours = |name: &&str| {
        let path = folder.join(name);
        let is_unchanged = || checksums::of_file(&path).is_ok_and(|sum| summary[checksums::KEY][name] == sum);
        path.symlink_metadata().is_ok_and(|found| !found.is_dir())
            && (*name == SUMMARY || COMMAND_FILES.contains(name) || is_unchanged())
    };
    let mut names: Vec<String> = written_with(&summary).filter(is_ours).map(String::from).collect();
    names.sort();
    names.dedup();
    Ok(names)
}

/// Those of the [`listed_folders`] that hold no other result since.
pub(crate) fn own_folders(folder: &Path) -> Result<Vec<String>> {
    let Some(summary) = own_summary(folder)? else {
        return Ok(Vec::new());
    };
    let is_ours = |name: &&str| {
        let inner = folder.join(name).join(SUMMARY);
        !inner.exists() || checksums::of_file(&inner).is_ok_and(|sum| summary[FOLDER_CHECKSUMS][name] == sum)
    };
    Ok(folders_in(&summary).filter(is_ours).map(String::from).collect())
}
