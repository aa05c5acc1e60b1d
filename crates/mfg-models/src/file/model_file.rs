//! A model file as JSON: finding one, and changing its values.

use std::path::{Path, PathBuf};

use mfg_formula::nearest;
use serde_json::Value;

use super::error::{Fault, ModelError};
use super::json;
use super::text::read_text;
use super::words::{same_word, unknown};

/// The name and the text of each file of `models/`.
const BUNDLED: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

/// The first format of results in which the tolls and lengths of a TNTP file count.
const FIRST_FORMAT_WITH_TNTP_FACTORS: u64 = 2;

/// A model file that is valid JSON, and not yet checked further.
#[derive(Debug, Clone)]
pub struct ModelFile {
    name: String,
    /// Its paths are relative to this.
    pub(crate) folder: PathBuf,
    pub(crate) content: Value,
    /// Whether a TNTP file's tolls and lengths can count.
    pub(crate) prices_tntp: bool,
}

fn find_bundled(name: &str) -> Option<&'static str> {
    BUNDLED
        .iter()
        .find(|(bundled, _)| *bundled == name)
        .map(|(_, text)| *text)
}

impl ModelFile {
    /// Reads the file at `path`, or else the bundled model of that name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, ModelError> {
        let path = path.as_ref();
        let name = path.display().to_string();
        if let Some(text) = find_bundled(&name)
            && !path.is_file()
        {
            return Self::parse(&name, text);
        }
        let text = read_text(path).map_err(|mut message| {
            if !path.exists() {
                message += &match nearest(&name, Self::bundled()) {
                    Some(near) => format!("; did you mean the bundled model `{near}`?"),
                    None => ", or name a bundled model (`mfg models` lists them)".into(),
                };
            }
            Fault::new("", message).in_file(&name)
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

    /// The same file, with its paths relative to `folder`.
    #[must_use]
    pub fn in_folder(self, folder: impl Into<PathBuf>) -> Self {
        let folder = folder.into();
        Self { folder, ..self }
    }

    /// What its paths are relative to; empty for the working folder.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// Its content as plain JSON, which [`parse`](Self::parse) reads back.
    pub fn json(&self) -> String {
        self.content.to_string()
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
        find_bundled(name).ok_or_else(|| Fault::new("", unknown("bundled model", name, Self::bundled())).in_file(name))
    }

    /// The path or name that the file was opened by.
    pub fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn parameter_names(&self) -> Vec<String> {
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
            .filter(|(head, _)| same_word(head, "parameters"))
            .map(|(_, name)| name);
        // The key of an array's entry goes on after its name, as in `c.2` or `c[2]`.
        let is_parameter = |key: &str| {
            let name = key.split(['.', '[']).next();
            parameters.iter().any(|known| Some(known.as_str()) == name)
        };
        let is_top_level = |key: &str| {
            key.split_once(['.', '['])
                .is_some_and(|(head, _)| json::member(&self.content, head).is_some())
        };
        let outcome = match parameter {
            Some(name) if !is_parameter(name) => Err(Fault::new(
                key,
                unknown("parameter", name, parameters.iter().map(String::as_str)),
            )),
            None if is_parameter(key) && !is_top_level(key) => {
                json::set(&mut self.content, &format!("parameters.{key}"), value)
            }
            _ => json::set(&mut self.content, key, value),
        };
        outcome.map_err(|fault| fault.in_file(&self.name))
    }

    pub(crate) fn default_title(&self) -> String {
        Path::new(&self.name)
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }
}
