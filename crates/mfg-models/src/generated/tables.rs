//! The keys as the book's tables: one for each kind, and one of the extensions.

use crate::file::{Key, Row, Shape};
use crate::kinds::{COMMON_KEYS, KINDS, Kind};

pub(super) struct Table {
    pub(super) name: &'static str,
    pub(super) markdown: String,
}

pub(super) fn all() -> Vec<Table> {
    KINDS.iter().map(of_kind).chain([of_extensions()]).collect()
}

fn of_kind(kind: &Kind) -> Table {
    let mut markdown = String::from("| key | meaning |\n|---|---|\n");
    for keys in by_row(kind.keys).filter(|keys| keys[0].row != Row::Extension) {
        markdown += &row("", keys);
        for parent in keys {
            let prefix = format!("{}.", parent.name);
            for keys in by_row(inner_keys(&parent.shape)).filter(|keys| keys[0].row == Row::Own) {
                markdown += &row(&prefix, keys);
            }
        }
    }
    Table {
        name: kind.name,
        markdown,
    }
}

fn of_extensions() -> Table {
    let mut markdown = String::from("| key | kinds | meaning |\n|---|---|---|\n");
    let mut seen = Vec::new();
    for key in KINDS.iter().flat_map(|kind| kind.keys).chain(COMMON_KEYS) {
        if key.row == Row::Extension && !seen.contains(&key.name) {
            seen.push(key.name);
            markdown += &format!(
                "| `{}` | {} | {} |\n",
                key.name,
                kinds_with(key.name),
                describe(&[*key])
            );
        }
    }
    Table {
        name: "extensions",
        markdown,
    }
}

fn kinds_with(name: &str) -> String {
    let is_among = |keys: &[Key]| keys.iter().any(|key| key.name == name);
    if is_among(COMMON_KEYS) {
        return "all".into();
    }
    let kinds: Vec<&str> = KINDS
        .iter()
        .filter(|kind| is_among(kind.keys))
        .map(|kind| kind.name)
        .collect();
    kinds.join(", ")
}

/// The runs of `keys` that share a row.
fn by_row(keys: &[Key]) -> impl Iterator<Item = &[Key]> {
    keys.chunk_by(|_, next| next.row == Row::Shared)
}

/// The row of `keys`; none if their inner keys' rows say it all.
fn row(prefix: &str, keys: &[Key]) -> String {
    let names: Vec<String> = keys.iter().map(|key| format!("`{prefix}{}`", key.name)).collect();
    let description = describe(keys);
    if description.is_empty() {
        assert!(!inner_keys(&keys[0].shape).is_empty(), "give {} a meaning", names[0]);
        return String::new();
    }
    format!("| {} | {description} |\n", names.join(", "))
}

/// The meanings of `keys`, each with those of its inner keys that are neither named yet nor in other rows.
fn describe(keys: &[Key]) -> String {
    let mut phrases: Vec<String> = Vec::new();
    for key in keys {
        let said = phrases.concat() + key.meaning;
        let unnamed: Vec<&Key> = inner_keys(&key.shape)
            .iter()
            .filter(|inner| inner.row == Row::Usual && !said.contains(&format!("`{}`", inner.name)))
            .collect();
        phrases.push(match (key.meaning, unnamed.is_empty()) {
            (meaning, true) => meaning.into(),
            ("", false) => enumerate(&key.shape, &unnamed),
            (meaning, false) => format!("{meaning}: {}", enumerate(&key.shape, &unnamed)),
        });
    }
    phrases.dedup();
    phrases.join("; ")
}

/// The keys of the objects that a value of this shape is, or holds.
fn inner_keys(shape: &Shape) -> &'static [Key] {
    match *shape {
        Shape::Object(keys) | Shape::OneKeyOf(keys) => keys,
        Shape::List(item) | Shape::NonEmptyList(item) | Shape::ByName(item) => inner_keys(item),
        Shape::AnyOf([usual, ..]) => inner_keys(usual),
        _ => &[],
    }
}

/// Such as "a list of `origin` and `destination`, and optionally `departure` (a time)".
fn enumerate(shape: &Shape, keys: &[&Key]) -> String {
    let opening = match shape {
        Shape::List(_) | Shape::NonEmptyList(_) => "a list of ",
        Shape::ByName(_) => "by name: ",
        _ => "",
    };
    let required = in_words(keys.iter().filter(|key| key.is_required).copied());
    let optional = in_words(keys.iter().filter(|key| !key.is_required).copied());
    match (required.is_empty(), optional.is_empty()) {
        (_, true) => format!("{opening}{required}"),
        (true, false) => format!("{opening}optionally {optional}"),
        (false, false) => format!("{opening}{required}, and optionally {optional}"),
    }
}

fn in_words<'a>(keys: impl Iterator<Item = &'a Key>) -> String {
    let gloss = |key: &Key| match key.meaning {
        "" => format!("`{}`", key.name),
        meaning => format!("`{}` ({meaning})", key.name),
    };
    let items: Vec<String> = keys.map(gloss).collect();
    match items.as_slice() {
        [] | [_] => items.concat(),
        [others @ .., last] => format!("{} and {last}", others.join(", ")),
    }
}
