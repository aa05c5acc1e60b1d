//! Model files: finding one, changing its values, and turning it into a checked model.

mod field;
mod json;
mod shared_keys;
mod text;
mod warnings;

pub(crate) use field::{Fault, Field, Read, Table, same_word, unknown};
pub(crate) use shared_keys::*;
pub(crate) use text::read_text;
pub(crate) use warnings::{Reading, Warnings};

use std::path::{Path, PathBuf};

use mfg_formula::nearest;
use serde_json::Value;

use crate::model::{COMMON_KEYS, KINDS, Kind, Model, Objective};
use crate::{Game, Principal, roads};

const BUNDLED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

/// The first format of results in which the tolls and lengths of a TNTP file count.
const FIRST_FORMAT_WITH_TNTP_FACTORS: u64 = 2;

/// What is wrong with a model file, where, and how to mend it.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{file}: {}{message}", if field.is_empty() { String::new() } else { format!("`{field}`: ") })]
#[non_exhaustive]
pub struct ModelError {
    /// The file's path, or a bundled model's name.
    pub file: String,
    /// The field, such as `initial[0].mass`; empty if the fault is the whole file's.
    pub field: String,
    /// The fault and its mend.
    pub message: String,
}

/// A model file that is valid JSON, and not yet checked further.
#[derive(Debug, Clone)]
pub struct ModelFile {
    name: String,
    folder: PathBuf,
    content: Value,
    /// Whether a TNTP file's tolls and lengths can count.
    prices_tntp: bool,
}

impl ModelFile {
    /// Reads the file at `path`, or else the bundled model of that name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ModelError> {
        let path = path.as_ref();
        let name = path.display().to_string();
        if let Some((_, text)) = BUNDLED.iter().find(|(bundled, _)| *bundled == name && !path.is_file()) {
            return Self::parse(&name, text);
        }
        let text = text::read_text(path).map_err(|mut message| {
            if !path.exists() {
                message += &match nearest(&name, Self::bundled()) {
                    Some(near) => format!("; did you mean the bundled model `{near}`?"),
                    None => ", or name a bundled model (`mfg models` lists them)".into(),
                };
            }
            ModelError {
                file: name.clone(),
                field: String::new(),
                message,
            }
        })?;
        Ok(Self {
            folder: path.parent().unwrap_or(Path::new("")).into(),
            ..Self::parse(&name, &text)?
        })
    }

    /// Reads a model from `text`. Messages call it `name`, and its paths are relative to the working folder.
    pub fn parse(name: &str, text: &str) -> Result<Self, ModelError> {
        let content = json::parse(text).map_err(|fault| fault.in_file(name))?;
        Ok(Self {
            name: name.into(),
            folder: PathBuf::new(),
            content,
            prices_tntp: true,
        })
    }

    /// The same file under the rules by which a result stored in format `version` was solved.
    /// In format 1, the tolls and lengths of a TNTP file cost nothing, whatever its header says.
    #[must_use]
    pub fn in_format(self, version: u64) -> Self {
        Self {
            prices_tntp: version >= FIRST_FORMAT_WITH_TNTP_FACTORS,
            ..self
        }
    }

    /// The names of the bundled models.
    pub fn bundled() -> impl Iterator<Item = &'static str> {
        BUNDLED.iter().map(|(name, _)| *name)
    }

    /// The text of a bundled model.
    pub fn bundled_text(name: &str) -> Result<&'static str, ModelError> {
        let found = BUNDLED
            .iter()
            .find(|(bundled, _)| *bundled == name)
            .map(|(_, text)| *text);
        found.ok_or_else(|| Fault::new("", field::unknown("bundled model", name, Self::bundled())).in_file(name))
    }

    /// The path or name that the file was opened by.
    pub fn name(&self) -> &str {
        &self.name
    }

    fn kind(&self) -> Read<&'static Kind> {
        let names: Vec<&str> = KINDS.iter().map(|kind| kind.name).collect();
        let entries = Field::root(&self.content).entries()?;
        let Some((_, field)) = entries.iter().find(|(key, _)| field::same_word(key, "kind")) else {
            return Err(Fault::new(
                "kind",
                format!("it is missing; add it, as one of {}", names.join(", ")),
            ));
        };
        Ok(&KINDS[field.choice(&names)?])
    }

    /// The words that a key of [`set`](Self::set) may begin with: the kind's top-level keys and the file's parameters.
    pub fn keys(&self) -> Result<Vec<String>, ModelError> {
        let kind = self.kind().map_err(|fault| fault.in_file(&self.name))?;
        Ok(kind
            .keys
            .iter()
            .chain(&COMMON_KEYS[..4])
            .map(|key| key.to_string())
            .chain(self.parameter_names())
            .collect())
    }

    fn parameter_names(&self) -> Vec<String> {
        let parameters = json::member(&self.content, "parameters").and_then(Value::as_object);
        parameters.into_iter().flat_map(|map| map.keys().cloned()).collect()
    }

    /// Sets the field at the dotted path `key` (`reward.aversion`, `links.2.b`, or a parameter's name).
    /// `value` is JSON, or else text. [`build`](Self::build) refuses a key that the kind does not have.
    pub fn set(&mut self, key: &str, value: &str) -> Result<(), ModelError> {
        let value = json::parse(value).unwrap_or_else(|_| value.into());
        let parameters = self.parameter_names();
        let parameter = key
            .split_once('.')
            .filter(|(head, _)| field::same_word(head, "parameters"))
            .map(|(_, name)| name);
        let outcome = match parameter {
            Some(name) if !parameters.iter().any(|known| known == name) => Err(Fault::new(
                key,
                field::unknown("parameter", name, parameters.iter().map(String::as_str)),
            )),
            None if parameters.iter().any(|known| known == key) => {
                json::set(&mut self.content, &format!("parameters.{key}"), value)
            }
            _ => json::set(&mut self.content, key, value),
        };
        outcome.map_err(|fault| fault.in_file(&self.name))
    }

    /// Checks every field and builds the game.
    pub fn build(&self) -> Result<Model, ModelError> {
        self.read().map_err(|fault| fault.in_file(&self.name))
    }

    fn read(&self) -> Read<Model> {
        let kind = self.kind()?;
        let table = Field::root(&self.content).table(&[&COMMON_KEYS, kind.keys].concat())?;
        let title = match table.get("title") {
            Some(title) => title.name()?,
            None => self.default_title(),
        };
        let mut reading = Reading {
            folder: &self.folder,
            prices_tntp: self.prices_tntp,
            warnings: Warnings::default(),
        };
        let game = (kind.read)(&table, &mut reading)?;
        let objective = table.or("objective", Objective::Nash, |field| {
            match (field.choice(&["nash", "social"])?, &game) {
                (0, _) => Ok(Objective::Nash),
                (_, Game::Continuous(_) | Game::Epidemic(_)) => Err(field
                    .fault("the social optimum is for crowd, finite, cybersecurity and routing models; use `nash`")),
                _ => Ok(Objective::Social),
            }
        })?;
        let principal = table
            .get("principal")
            .filter(|field| !field.value.is_null())
            .map(|field| Principal::read(field, &game, &mut reading.warnings))
            .transpose()?;
        let warnings = reading.warnings.into_sentences(principal.as_ref());
        Ok(Model {
            title,
            kind: kind.name,
            game,
            objective,
            principal,
            warnings,
        })
    }

    fn default_title(&self) -> String {
        Path::new(&self.name)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }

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
        let mut content = self.content.clone();
        let mut files = Vec::new();
        let fail = |fault: Fault| fault.in_file(&self.name);
        for part in ["net", "trips", "nodes"] {
            let Some(path) = json::member(&self.content, "tntp").and_then(|tntp| json::member(tntp, part)?.as_str())
            else {
                continue;
            };
            let (key, copy) = (format!("tntp.{part}"), format!("solved-{part}.tntp"));
            let text = text::read_text(&self.folder.join(path)).map_err(|message| fail(Fault::new(&key, message)))?;
            json::set(&mut content, &key, copy.clone().into()).map_err(fail)?;
            if part == "net" && !self.prices_tntp {
                // The copy is read under the latest rules, so it must switch off the header's factors itself.
                for factor in roads::factors_in_header(&text) {
                    json::set(&mut content, &format!("tntp.{factor}"), 0.into()).map_err(fail)?;
                }
            }
            files.push((copy, text));
        }
        if json::member(&content, "title").is_none() {
            json::set(&mut content, "title", self.default_title().into()).map_err(fail)?;
        }
        files.push((name.into(), format!("{content:#}\n")));
        Ok(files)
    }
}
