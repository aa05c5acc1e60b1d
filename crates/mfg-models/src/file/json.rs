//! JSON as people write it, with comments and trailing commas, and changes to it by dotted path.

use jsonc_parser::errors::ParseError;
use jsonc_parser::{CollectOptions, ParseOptions, ast, parse_to_ast};
use serde_json::{Map, Value};

use super::error::{Fault, Read};
use super::words::{child_path, same_word};

/// Values are walked by recursion, which this keeps from overflowing the stack.
const MOST_DEPTH: usize = 32;

/// A message quotes this many characters from where the JSON goes wrong.
const QUOTED: usize = 20;

pub(crate) fn parse(text: &str) -> Read<Value> {
    let options = ParseOptions {
        allow_loose_object_property_names: false,
        allow_missing_commas: false,
        allow_hexadecimal_numbers: false,
        allow_non_finite_numbers: false,
        ..ParseOptions::default()
    };
    let parsed =
        parse_to_ast(text, &CollectOptions::default(), &options).map_err(|error| syntax_fault(text, &error))?;
    let Some(value) = parsed.value else {
        return Err(Fault::new("", "the file is empty; write a JSON object with a `kind`"));
    };
    convert(value, &mut Vec::new())
}

fn syntax_fault(text: &str, error: &ParseError) -> Fault {
    let start = error.range().start;
    let mend = if has_decimal_comma(text, start) {
        "write decimals with a point, not a comma"
    } else {
        "mend the JSON there"
    };
    let rest = text.get(start..).unwrap_or("");
    let found: String = rest
        .chars()
        .take_while(|letter| !letter.is_control())
        .take(QUOTED)
        .collect();
    let place = if found.is_empty() {
        String::new()
    } else {
        format!(" at `{found}`")
    };
    let line = error.line_display();
    let column = error.column_display();
    Fault::new(
        "",
        format!("line {line}, column {column}: {}{place}; {mend}", error.kind()),
    )
}

fn has_decimal_comma(text: &str, at: usize) -> bool {
    let around = text.as_bytes().get(at.saturating_sub(2)..=at);
    matches!(around, Some([b'0'..=b'9', b',', b'0'..=b'9']))
}

/// `trail` holds the keys that lead to `value`.
fn convert(value: ast::Value, trail: &mut Vec<String>) -> Read<Value> {
    if trail.len() > MOST_DEPTH {
        return Err(Fault::new(
            &trail[0],
            format!("lists and objects nest over the limit of {MOST_DEPTH} deep; check the brackets"),
        ));
    }
    let fault = |trail: &[String], message: String| {
        let path = trail.iter().fold(String::new(), |path, key| child_path(&path, key));
        Fault::new(&path, message)
    };
    Ok(match value {
        ast::Value::NullKeyword(_) => Value::Null,
        ast::Value::BooleanLit(literal) => literal.value.into(),
        ast::Value::StringLit(literal) => literal.value.into(),
        ast::Value::NumberLit(literal) => match (literal.value.parse::<i64>(), literal.value.parse::<f64>()) {
            (Ok(whole), _) => whole.into(),
            (_, Ok(number)) if number.is_finite() => number.into(),
            _ => {
                let message = format!(
                    "{} is not a number that can be stored; keep it under 1e308",
                    literal.value
                );
                return Err(fault(trail, message));
            }
        },
        ast::Value::Array(array) => {
            let mut items = Vec::with_capacity(array.elements.len());
            for (index, element) in array.elements.into_iter().enumerate() {
                trail.push(index.to_string());
                items.push(convert(element, trail)?);
                trail.pop();
            }
            items.into()
        }
        ast::Value::Object(object) => {
            let mut map = Map::new();
            for property in object.properties {
                let key = property.name.into_string();
                trail.push(key.clone());
                if map.insert(key, convert(property.value, trail)?).is_some() {
                    return Err(fault(
                        trail,
                        "this is a duplicate key: it is given twice; keep one".into(),
                    ));
                }
                trail.pop();
            }
            map.into()
        }
    })
}

/// The key of `map` that `wanted` means: itself, or else the same word in other letter case.
fn spelling<'a>(map: &'a Map<String, Value>, wanted: &'a str) -> &'a str {
    if map.contains_key(wanted) {
        wanted
    } else {
        map.keys()
            .find(|key| same_word(key, wanted))
            .map_or(wanted, String::as_str)
    }
}

pub(crate) fn member<'a>(object: &'a Value, key: &str) -> Option<&'a Value> {
    let map = object.as_object()?;
    map.get(spelling(map, key))
}

/// `value` without its `ignored` keys, and with all numbers as floats, so that `2` equals `2.0`.
pub(crate) fn essence(value: Value, ignored: &[&str]) -> Value {
    match value {
        Value::Number(number) => number.as_f64().into(),
        Value::Array(items) => items.into_iter().map(|item| essence(item, &[])).collect(),
        Value::Object(map) => map
            .into_iter()
            .filter(|(key, _)| !ignored.iter().any(|word| same_word(word, key)))
            .map(|(key, value)| (key, essence(value, &[])))
            .collect(),
        other => other,
    }
}

/// Puts `value` at the dotted `path`, making the objects on the way that are missing.
pub(crate) fn set(root: &mut Value, path: &str, value: Value) -> Read<()> {
    let mut place = root;
    for (depth, key) in path.split(['.', '[']).map(|key| key.trim_end_matches(']')).enumerate() {
        if place.is_null() {
            *place = Map::new().into();
        }
        place = match place {
            Value::Object(map) if depth < MOST_DEPTH => {
                map.entry(spelling(map, key).to_string()).or_insert(Value::Null)
            }
            Value::Array(items) => {
                let message = format!("`{key}` is not a position in a list of {}; count from 0", items.len());
                key.parse()
                    .ok()
                    .and_then(|index: usize| items.get_mut(index))
                    .ok_or_else(|| Fault::new(path, message))?
            }
            _ => {
                return Err(Fault::new(
                    path,
                    format!("there is no `{key}` inside a single value; shorten the key"),
                ));
            }
        };
    }
    *place = value;
    Ok(())
}
