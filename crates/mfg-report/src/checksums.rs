//! The checksums of a result's files. They follow the content, not the line ends or the layout of the summary.

use std::fs::File;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use crc32fast::Hasher;
use serde_json::{Map, Value};

use crate::error::{ReportError, Result};
use crate::files::BUFFER_BYTES;
use crate::format::{SUMMARY, is_plain};

/// The summary's key for the checksums. No other program's summary has it.
pub(crate) const KEY: &str = "mfg_checksums";

/// The endings of files whose line ends git or an editor may change.
const TEXT: [&str; 4] = ["csv", "html", "json", "tntp"];

/// Adds to `summary` the checksums of the files `names` in `folder`, and its own.
pub(crate) fn add(folder: &Path, names: &[String], summary: &mut Map<String, Value>) -> Result<()> {
    let mut sums = Map::new();
    for name in names {
        let path = folder.join(name);
        sums.insert(name.clone(), of_file(&path).map_err(ReportError::io(&path))?.into());
    }
    summary.insert(KEY.into(), sums.clone().into());
    sums.insert(SUMMARY.into(), of_summary(summary.clone().into()).into());
    summary.insert(KEY.into(), sums.into());
    Ok(())
}

/// A sentence for each file of the result in `folder` that does not have its checksum.
pub(crate) fn changes(folder: &Path, summary: &Value) -> Vec<String> {
    let changed = |name: &str| format!("{name} was changed after it was written");
    let mut changes = Vec::new();
    if summary[KEY][SUMMARY] != of_summary(summary.clone()) {
        changes.push(changed(SUMMARY));
    }
    let sums = summary[KEY].as_object().into_iter().flatten();
    for (name, sum) in sums.filter(|(name, _)| *name != SUMMARY && is_plain(name)) {
        match of_file(&folder.join(name)) {
            Ok(found) if *sum == found => {}
            Ok(_) => changes.push(changed(name)),
            Err(error) => changes.push(format!("{name} cannot be read ({error})")),
        }
    }
    changes
}

/// The checksum of one file.
pub fn of_file(path: &Path) -> io::Result<String> {
    // A pipe or a device may never end.
    if !path.metadata()?.is_file() {
        return Err(io::Error::other("it is not a file"));
    }
    let mut file = BufReader::with_capacity(BUFFER_BYTES, File::open(path)?);
    let mut hasher = Hasher::new();
    let is_text = path
        .extension()
        .is_some_and(|own| TEXT.iter().any(|ending| own == *ending));
    if is_text {
        for line in file.split(b'\n') {
            let line = line?;
            let returns = line.iter().rev().take_while(|&&byte| byte == b'\r').count();
            hasher.update(&line[..line.len() - returns]);
            hasher.update(b"\n");
        }
    } else {
        while let piece @ [_, ..] = file.fill_buf()? {
            hasher.update(piece);
            let length = piece.len();
            file.consume(length);
        }
    }
    Ok(format!("{:08x}", hasher.finalize()))
}

/// Covers every key and value but this checksum itself.
fn of_summary(mut summary: Value) -> String {
    if let Some(sums) = summary.get_mut(KEY).and_then(Value::as_object_mut) {
        sums.remove(SUMMARY);
    }
    format!("{:08x}", crc32fast::hash(canonical(&summary).as_bytes()))
}

/// One spelling for all JSON of the same meaning: keys are sorted, and `1.0` is `1`.
fn canonical(value: &Value) -> String {
    match value {
        Value::Number(number) if number.is_f64() => (number.as_f64().unwrap_or(f64::NAN) + 0.0).to_string(),
        Value::Array(items) => format!("[{}]", items.iter().map(canonical).collect::<Vec<_>>().join(",")),
        Value::Object(members) => {
            let spell = |(key, member): (&String, &Value)| format!("{}:{}", Value::from(&**key), canonical(member));
            let mut members: Vec<String> = members.iter().map(spell).collect();
            members.sort();
            format!("{{{}}}", members.join(","))
        }
        plain => plain.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_summary_has_one_spelling() {
        let summary = serde_json::from_str(r#"{"b": [1.0, -0.0, 25e-3], "a": {"x\"": null}}"#).unwrap();
        assert_eq!(canonical(&summary), r#"{"a":{"x\"":null},"b":[1,0,0.025]}"#);
    }

    #[test]
    fn line_ends_count_only_outside_text() {
        let folder = tempfile::TempDir::new().unwrap();
        let sum = |name: &str, content: &str| {
            std::fs::write(folder.path().join(name), content).unwrap();
            of_file(&folder.path().join(name)).unwrap()
        };
        // The check value of CRC-32.
        assert_eq!(sum("a.npy", "123456789"), "cbf43926");
        assert_eq!(sum("a.csv", "1\n2\n"), sum("a.csv", "1\r\n2\r\n"));
        assert_ne!(sum("a.csv", "1\n2\n"), sum("a.csv", "12\n"));
        assert_ne!(sum("a.npy", "1\n2\n"), sum("a.npy", "1\r\n2\r\n"));
    }
}
