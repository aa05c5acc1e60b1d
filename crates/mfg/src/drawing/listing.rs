//! A model file, laid out for reading.

use serde_json::Value;

/// A list or an object that fits in this many bytes stands on one line.
const LINE: usize = 120;

/// `value` on one line, unless that would take more than `room`.
fn on_one_line(value: &Value, room: usize) -> Option<String> {
    let joined = |parts: &mut dyn Iterator<Item = (String, &Value)>| {
        let mut line = String::new();
        for (key, part) in parts {
            line += if line.is_empty() { "" } else { ", " };
            line += &key;
            line += &on_one_line(part, room.checked_sub(line.len())?)?;
        }
        Some(line)
    };
    let line = match value {
        Value::Array(_) => format!("[{}]", joined(&mut parts(value))?),
        Value::Object(members) if !members.is_empty() => format!("{{ {} }}", joined(&mut parts(value))?),
        plain => plain.to_string(),
    };
    (line.len() <= room).then_some(line)
}

/// A list's items or an object's members, each with what stands before it.
fn parts(value: &Value) -> impl Iterator<Item = (String, &Value)> {
    let items = value.as_array().into_iter().flatten().map(|item| (String::new(), item));
    let members = value.as_object().into_iter().flatten();
    items.chain(members.map(|(key, member)| (format!("{}: ", Value::from(key.as_str())), member)))
}

fn write(lines: &mut Vec<String>, indent: &str, key: &str, value: &Value, comma: &str) {
    // A map's rows make a picture only under each other.
    let room = if indent.is_empty() || key == "\"map\": " {
        0
    } else {
        LINE
    };
    let (open, close) = match (on_one_line(value, room.saturating_sub(indent.len() + key.len())), value) {
        (None, Value::Array(_)) => ('[', ']'),
        (None, Value::Object(_)) => ('{', '}'),
        (line, _) => {
            let line = line.unwrap_or_else(|| value.to_string());
            return lines.push(format!("{indent}{key}{line}{comma}"));
        }
    };
    lines.push(format!("{indent}{key}{open}"));
    let mut parts = parts(value).peekable();
    while let Some((key, part)) = parts.next() {
        let comma = if parts.peek().is_some() { "," } else { "" };
        write(lines, &format!("{indent}  "), &key, part, comma);
    }
    lines.push(format!("{indent}{close}{comma}"));
}

pub(super) fn compact(model: &Value) -> String {
    let mut lines = Vec::new();
    write(&mut lines, "", "", model, "");
    lines.join("\n")
}

#[cfg(test)]
mod tests {
    use mfg_models::ModelFile;

    use super::*;

    #[test]
    fn a_listing_is_the_same_model_in_few_lines() {
        for name in ModelFile::bundled() {
            let text = ModelFile::bundled_text(name).unwrap();
            let model: Value = serde_json::from_str(text).unwrap();
            let listing = compact(&model);
            assert_eq!(serde_json::from_str::<Value>(&listing).unwrap(), model, "{name}");
            assert!(listing.lines().count() <= 2 * text.lines().count(), "{listing}");
        }
    }
}
