//! A model together with the files that it refers to: copying them, and comparing them.

use serde_json::Value;

use crate::file::{Fault, Field, ModelError, ModelFile, Read, Reading, as_lists, json, read_array, read_text};
use crate::roads;

/// Lists with more numbers get a file of their own. Written out line by line, they could take the model past its limit.
const MOST_INLINE_ENTRIES: usize = 10_000;

impl ModelFile {
    /// Whether both files, and the files that they refer to, say the same but for their titles and objectives.
    pub fn is_same_game(&self, other: &Self) -> Result<bool, ModelError> {
        let essence = |file: &Self| {
            let mut files = file.standalone("")?;
            let content = files
                .pop()
                .and_then(|(_, text)| json::parse(&text).ok())
                .unwrap_or_default();
            Ok((files, json::essence(content, &["title", "objective", "$schema"])))
        };
        Ok(essence(self)? == essence(other)?)
    }

    /// The model as files that stand alone in one folder: itself under `name`, and a copy of each file that it refers to.
    pub fn standalone(&self, name: &str) -> Result<Vec<(String, String)>, ModelError> {
        copy_files(self, name).map_err(|fault| fault.in_file(self.name()))
    }
}

/// Each file's name and text, the model's last.
fn copy_files(file: &ModelFile, name: &str) -> Read<Vec<(String, String)>> {
    let mut content = file.content.clone();
    let mut files = Vec::new();
    let tntp = json::member(&file.content, "tntp");
    for part in ["net", "trips", "nodes"] {
        let Some(path) = tntp.and_then(|tntp| json::member(tntp, part)?.as_str()) else {
            continue;
        };
        let key = format!("tntp.{part}");
        let copy = format!("solved-{part}.tntp");
        let text = read_text(&file.folder.join(path)).map_err(|message| Fault::new(&key, message))?;
        json::set(&mut content, &key, copy.clone().into())?;
        if part == "net" && !file.prices_tntp {
            // The copy is read under the latest rules, so it must switch off the header's factors itself.
            for factor in roads::factors_in_header(&text) {
                json::set(&mut content, &format!("tntp.{factor}"), 0.into())?;
            }
        }
        files.push((copy, text));
    }
    copy_arrays(file, &mut content, &mut files)?;
    if json::member(&content, "title").is_none() {
        json::set(&mut content, "title", file.default_title().into())?;
    }
    files.push((name.into(), format!("{content:#}\n")));
    Ok(files)
}

/// Adds to `files` the arrays that are in files or are long, as text, and points `content` to those copies.
fn copy_arrays(file: &ModelFile, content: &mut Value, files: &mut Vec<(String, String)>) -> Read<()> {
    let Some(value) = json::member(&file.content, "parameters") else {
        return Ok(());
    };
    let path = "parameters".into();
    let in_files = Field { value, path }.entries()?;
    let in_files = in_files
        .iter()
        .filter(|(_, field)| field.value.is_string() || is_long(field.value));
    for ((name, field), number) in in_files.zip(1..) {
        if let Some(array) = read_array(name, field, &mut Reading::aside(&file.folder))? {
            let copy = format!("solved-array-{number}.json");
            json::set(content, &format!("parameters.{name}"), copy.clone().into())?;
            files.push((copy, format!("{}\n", as_lists(&array))));
        }
    }
    Ok(())
}

fn is_long(lists: &Value) -> bool {
    let firsts = std::iter::successors(lists.as_array(), |items| items.first()?.as_array());
    firsts.fold(1_usize, |entries, items| entries.saturating_mul(items.len())) > MOST_INLINE_ENTRIES
}
