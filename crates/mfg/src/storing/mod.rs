//! Writing a solution to a folder, and reading back what every kind has there.

mod destination;
mod history;

pub use history::Measurement;
pub(crate) use history::{read as read_history, sheet as history_sheet};

use std::path::{Path, PathBuf};

use mfg_core::Observer;
use mfg_models::ModelFile;
use mfg_report::{Draft, StoredResult};
use serde_json::Value;

use crate::code::CODE_FILE;
use crate::drawing::report::{self, REPORT, Subject};
use crate::equilibria::{self, FOLDER};
use crate::error::{Error, Result};
use crate::figures::{EQUILIBRIA, figures};
use crate::model::Model;
use crate::outcome::Outcome;
use crate::shelf::Shelf;
use crate::{judgement, summary};
use destination::Destination;

pub(crate) const MODEL_FILE: &str = "solved-model.json";

/// A result that has been written.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Saved {
    /// Where it is.
    pub folder: PathBuf,
    /// Its `result.json`, which now lists the files and their checksums too.
    pub summary: Value,
}

impl Saved {
    /// The page that shows it.
    pub fn report(&self) -> PathBuf {
        self.folder.join(REPORT)
    }
}

/// Refuses, before any long solve, a `folder` where saving a solution of `model` would replace another's file.
pub fn check_folder(model: &Model, folder: impl AsRef<Path>) -> Result<()> {
    Ok(Draft::check(folder.as_ref(), &file_names(model))?)
}

/// The same for the folders inside it, where saving would put up to `count` equilibria.
pub fn check_folder_for_equilibria(model: &Model, folder: impl AsRef<Path>, count: usize) -> Result<()> {
    for name in (0..count.min(equilibria::MOST)).map(equilibria::folder_name) {
        Draft::check_inner(folder.as_ref(), &name, &file_names(model))?;
    }
    Ok(())
}

fn file_names(model: &Model) -> Vec<&'static str> {
    let mut names = Vec::from_iter(model.file.is_some().then_some(MODEL_FILE));
    names.extend(model.code.is_some().then_some(CODE_FILE));
    names.extend([history::FILE, REPORT]);
    names.extend(model.game.files());
    names
}

/// What a result is written from.
#[derive(Clone, Copy)]
pub(crate) struct Content<'a> {
    pub(crate) model: &'a Model,
    pub(crate) outcome: &'a Outcome,
    pub(crate) summary: &'a Value,
}

/// Writes `content` to `out`, with the `equilibria` that its summary lists.
pub(crate) fn save(out: &Path, content: Content, equilibria: &[Content], observer: &mut dyn Observer) -> Result<Saved> {
    let Destination { folder, mut draft } = if content.outcome.is_partial() {
        Destination::for_partial(out, &file_names(content.model))?
    } else {
        Destination::for_finished(out)?
    };
    let mut summary = content.summary.clone();
    for (index, &equilibrium) in equilibria.iter().enumerate() {
        let name = equilibria::folder_name(index);
        write(draft.inner(&name)?, equilibrium, observer)?;
        summary[EQUILIBRIA][index][FOLDER] = name.into();
    }
    let summary = &summary;
    let summary = write(draft, Content { summary, ..content }, observer)?;
    Ok(Saved { folder, summary })
}

/// Copies the result that is `stored` in `source` to `out`.
pub(crate) fn copy(source: &Path, stored: &StoredResult, out: &Path) -> Result<Saved> {
    let Destination { folder, draft } = if judgement::is_partial(stored.summary()) {
        Destination::for_partial(out, &stored.files().collect::<Vec<_>>())?
    } else {
        Destination::for_finished(out)?
    };
    draft.commit_copy(source)?;
    let summary = stored.summary().clone();
    Ok(Saved { folder, summary })
}

/// The page that saving `content` writes.
pub(crate) fn page(content: Content, observer: &mut dyn Observer) -> Result<String> {
    Ok(page_with(content, &model_files(content.model)?, observer))
}

/// Each of the model's files with its text.
fn model_files(model: &Model) -> Result<Vec<(String, String)>> {
    Ok(match (&model.file, &model.code) {
        (Some(file), _) => file.standalone(MODEL_FILE)?,
        (_, Some(code)) => vec![(CODE_FILE.into(), code.text(&model.game.axes()))],
        _ => Vec::new(),
    })
}

fn page_with(content: Content, model_files: &[(String, String)], observer: &mut dyn Observer) -> String {
    let own_file = model_files.iter().find(|(name, _)| name == MODEL_FILE);
    let subject = Subject {
        model: content.model,
        model_text: own_file.map(|(_, text)| text.as_str()),
        outcome: content.outcome,
        summary: content.summary,
    };
    report::page(subject, observer).html()
}

/// Fills and commits `draft`, and returns the summary as it is stored.
fn write(mut draft: Draft, content: Content, observer: &mut dyn Observer) -> Result<Value> {
    let model_files = model_files(content.model)?;
    for (name, text) in &model_files {
        draft.write(name, |file| file.write_all(text.as_bytes()))?;
    }
    history::write(&mut draft, &content.outcome.work)?;
    content.outcome.store(&mut Shelf::Folder(&mut draft))?;
    let page = page_with(content, &model_files, observer);
    draft.write(REPORT, |file| file.write_all(page.as_bytes()))?;
    let mut summary = figures(content.summary.clone());
    draft.commit(&mut summary)?;
    Ok(summary.into())
}

/// A result's model, under the rules that it was solved by.
pub(crate) fn read_model(stored: &StoredResult) -> Result<Model> {
    if summary::is_of_code(stored.summary()) {
        return Err(Error::input(format!(
            "{}: the game was given as code, so the folder does not hold it; \
             pass it in, with `verify(game)` or `mfg.load(folder, game)` in Python, or `Solution::with_model` in Rust",
            stored.path("result.json").display()
        )));
    }
    let file = ModelFile::open(stored.path(MODEL_FILE)).map_err(Error::from);
    let model = file.and_then(|file| Model::new(file.in_format(stored.format_version())));
    model.map_err(|error| Error::storage(format!("the result's model is damaged: {error}")))
}
