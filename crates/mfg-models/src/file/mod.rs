//! The tools that read a model file. They know no kind of model.

mod arrays;
mod error;
mod field;
mod glossary;
pub(crate) mod json;
mod key;
mod model_file;
mod shared_keys;
mod spreadsheet;
mod text;
mod warnings;
mod words;

pub use error::ModelError;
pub use model_file::ModelFile;

pub(crate) use arrays::{as_lists, read_array};
pub(crate) use error::{Fault, Read};
pub(crate) use field::{Field, Table};
pub(crate) use glossary::{DEFINE, Glossary, PARAMETERS, require_free_name};
#[cfg(test)]
pub(crate) use key::Row;
pub(crate) use key::{Key, Shape};
pub(crate) use shared_keys::*;
pub(crate) use text::read_text;
pub(crate) use warnings::{Excuse, Reading, Warnings};
pub(crate) use words::{same_word, unknown};
