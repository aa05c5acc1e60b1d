//! The keys as a JSON Schema, of draft 7.

use serde_json::{Map, Value, json};

use crate::file::{Key, Shape};
use crate::kinds::{COMMON_KEYS, KINDS, Kind};

pub(super) fn of_model_files() -> Value {
    let mut common = properties(COMMON_KEYS);
    common["kind"]["enum"] = KINDS.iter().map(|kind| kind.name).collect();
    let definitions: Map<String, Value> = KINDS.iter().map(|kind| (kind.name.into(), of_kind(kind))).collect();
    json!({
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "An mfg model",
        "type": "object",
        "required": required(COMMON_KEYS),
        "properties": common,
        "allOf": KINDS.iter().map(case_of_kind).collect::<Value>(),
        "definitions": definitions,
    })
}

/// Applies the definition of `kind` to the files that name it.
fn case_of_kind(kind: &Kind) -> Value {
    json!({
        "if": { "properties": { "kind": { "const": kind.name } }, "required": ["kind"] },
        "then": { "$ref": format!("#/definitions/{}", kind.name) },
    })
}

fn of_kind(kind: &Kind) -> Value {
    let mut schema = of_object(kind.keys);
    // The top level checks the common keys, so here they are only let through.
    for key in COMMON_KEYS {
        schema["properties"][key.name] = true.into();
    }
    schema
}

fn of_object(keys: &[Key]) -> Value {
    let mut schema = json!({ "type": "object", "properties": properties(keys), "additionalProperties": false });
    if keys.iter().any(|key| key.is_required) {
        schema["required"] = required(keys);
    }
    schema
}

fn properties(keys: &[Key]) -> Value {
    keys.iter().map(|key| (key.name, of_key(key))).collect()
}

fn required(keys: &[Key]) -> Value {
    keys.iter().filter(|key| key.is_required).map(|key| key.name).collect()
}

fn of_key(key: &Key) -> Value {
    let mut schema = of_shape(&key.shape);
    let mut letters = key.meaning.chars();
    if let Some(first) = letters.next() {
        schema["description"] = format!("{}{}.", first.to_ascii_uppercase(), letters.as_str()).into();
    }
    schema
}

fn of_shape(shape: &Shape) -> Value {
    match *shape {
        Shape::Null => json!({ "type": "null" }),
        Shape::Number => json!({ "type": "number" }),
        Shape::NonNegative => json!({ "type": "number", "minimum": 0 }),
        Shape::Positive => json!({ "type": "number", "exclusiveMinimum": 0 }),
        Shape::Probability => json!({ "type": "number", "minimum": 0, "maximum": 1 }),
        Shape::Whole => json!({ "type": "integer", "minimum": 0 }),
        Shape::WholeWithin { least, most } => json!({ "type": "integer", "minimum": least, "maximum": most }),
        Shape::Text => json!({ "type": "string" }),
        Shape::Name => json!({ "type": ["string", "number"] }),
        Shape::Formula => json!({ "type": ["number", "string"], "description": "A number, or a formula in quotes." }),
        Shape::Array => json!({ "type": ["array", "string"] }),
        Shape::Word(words) => json!({ "enum": words }),
        Shape::List(item) => json!({ "type": "array", "items": of_shape(item) }),
        Shape::NonEmptyList(item) => json!({ "type": "array", "items": of_shape(item), "minItems": 1 }),
        Shape::Pair(item) => json!({ "type": "array", "items": of_shape(item), "minItems": 2, "maxItems": 2 }),
        Shape::OneOrList(item) => json!({ "anyOf": [of_shape(item), of_shape(&Shape::List(item))] }),
        Shape::ByName(member) => json!({ "type": "object", "additionalProperties": of_shape(member) }),
        Shape::Object(keys) => of_object(keys),
        Shape::OneKeyOf(keys) => {
            let mut schema = of_object(keys);
            schema["minProperties"] = 1.into();
            schema["maxProperties"] = 1.into();
            schema
        }
        Shape::AnyOf(shapes) => json!({ "anyOf": shapes.iter().map(of_shape).collect::<Value>() }),
    }
}
