//! Parameters that are arrays: nested lists, or files that hold them.

use std::fs::File;
use std::path::Path;

use mfg_arrays::internal::npy;
use mfg_formula::Array;
use serde_json::Value;

use super::error::Read;
use super::field::Field;
use super::spreadsheet::{self, Numbers};
use super::text::{describe_unreadable, read_text};
use super::warnings::Reading;

/// An array's copy in a result folder must fit in a model file.
const MOST_ENTRIES: usize = 2_000_000;

/// The lower-case ending of `text`, if that is one of an array's file.
fn file_ending(text: &str) -> Option<String> {
    let ending = Path::new(text).extension()?.to_str()?.to_lowercase();
    ["npy", "csv", "tsv", "txt", "json"]
        .contains(&ending.as_str())
        .then_some(ending)
}

/// The array of the parameter `name`; `None` if its `field` is neither a list nor text, and so should be a number.
pub(crate) fn read_array(name: &str, field: &Field, reading: &mut Reading) -> Read<Option<Array>> {
    let is_number = |text: &str| text.replace(',', ".").trim().parse::<f64>().is_ok();
    let Numbers { shape, entries } = match field.value {
        Value::Array(_) => from_lists(field)?,
        Value::String(path) if let Some(ending) = file_ending(path) => from_file(field, path, &ending, reading)?,
        Value::String(text) if !is_number(text) => {
            return Err(
                field.is_not("a number, a list, or the path of a `.npy` or `.csv` file; a formula goes in `define`")
            );
        }
        _ => return Ok(None),
    };
    if !(1..=MOST_ENTRIES).contains(&entries.len()) || shape.is_empty() {
        return Err(field.fault(format!(
            "this array has {} axes and {} entries; give one with an axis, and from 1 to {MOST_ENTRIES} entries",
            shape.len(),
            entries.len()
        )));
    }
    Ok(Some(Array::new(name, shape, entries)))
}

fn from_file(field: &Field, written: &str, ending: &str, reading: &mut Reading) -> Read<Numbers> {
    let path = reading.folder.join(written);
    let fault = |message: String| field.fault(format!("{}: {message}", path.display()));
    if ending == "npy" {
        return from_npy(&path).map_err(fault);
    }
    let text = read_text(&path).map_err(fault)?;
    if ending == "json" {
        let value =
            serde_json::from_str(&text).map_err(|error| fault(format!("{error}; write nested lists of numbers")))?;
        return from_lists(&Field {
            value: &value,
            path: field.path.clone(),
        });
    }
    let sheet = spreadsheet::read(&text).map_err(fault)?;
    if sheet.has_header {
        reading.warnings.add(format!(
            "`{}`: the first row of {written} holds no numbers, so it is taken for a header; remove it to silence this.",
            field.path
        ));
    }
    Ok(sheet.numbers)
}

fn from_npy(path: &Path) -> Result<Numbers, String> {
    let file = File::open(path).map_err(|error| describe_unreadable(path, &error))?;
    let (shape, entries) = npy::read_any(file, MOST_ENTRIES)
        .map_err(|error| format!("{error}; save an array of real numbers with numpy.save"))?;
    match entries.iter().position(|entry| !entry.is_finite()) {
        Some(place) => Err(format!(
            "entry {place} of the flattened array is {}; make every entry finite",
            entries[place]
        )),
        None => Ok(Numbers { shape, entries }),
    }
}

fn from_lists(field: &Field) -> Read<Numbers> {
    let firsts = std::iter::successors(field.value.as_array(), |items| items.first()?.as_array());
    let shape: Vec<usize> = firsts.map(Vec::len).collect();
    let mut entries = Vec::new();
    flatten(field, &shape, &mut entries)?;
    Ok(Numbers { shape, entries })
}

/// Adds to `entries` those of `field`, which must have this `shape`.
fn flatten(field: &Field, shape: &[usize], entries: &mut Vec<f64>) -> Read<()> {
    let Some((&length, inner)) = shape.split_first() else {
        entries.push(
            field
                .value
                .as_bool()
                .map_or_else(|| field.number(), |truth| Ok(truth.into()))?,
        );
        return Ok(());
    };
    if field.value.as_array().is_none_or(|items| items.len() != length) {
        return Err(field.is_not(&format!("a list of {length}, as long as the first")));
    }
    field.list()?.iter().try_for_each(|item| flatten(item, inner, entries))
}

/// The nested lists that give `array`.
pub(crate) fn as_lists(array: &Array) -> Value {
    fn nest(shape: &[usize], entries: &[f64]) -> Value {
        match shape.split_first() {
            Some((length, inner)) => entries
                .chunks(entries.len() / length)
                .map(|part| nest(inner, part))
                .collect(),
            None => entries[0].into(),
        }
    }
    nest(array.shape(), array.numbers())
}
