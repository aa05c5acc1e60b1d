//! Changes given as text, sorted into those of the model and those of the solver.

use std::str::FromStr;

use mfg_models::{ModelFile, Objective};

use crate::error::{Error, Result};
use crate::method::Method;
use crate::model::Model;
use crate::options::{Options, plain_name};

/// A model file and options, with changes to either as `mfg solve --set` takes them.
///
/// ```
/// let mut job = mfg::Job::new(mfg::ModelFile::open("four-rooms")?);
/// job.set("reward.aversion", 2);
/// job.set("method", "omd");
/// let (model, options) = job.build()?;
/// assert_eq!((model.kind(), options.method), ("crowd", mfg::Method::MirrorDescent));
/// # Ok::<(), mfg::Error>(())
/// ```
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Job {
    /// The model before the changes.
    pub file: ModelFile,
    /// The options before the changes.
    pub options: Options,
    pub(crate) changes: Vec<(String, String)>,
}

fn parse<T: FromStr>(key: &str, value: &str, expected: &str) -> Result<T> {
    let refuse = |_| Error::input(format!("`{key}` is `{value}`; write {expected}")).in_field(key);
    value.parse().map_err(refuse)
}

/// Options under change. The method waits for the model, which can list those that suit it.
struct OptionsDraft<'a> {
    options: Options,
    method: Option<&'a str>,
}

impl<'a> OptionsDraft<'a> {
    fn new(options: &Options) -> Self {
        Self {
            options: options.clone(),
            method: None,
        }
    }

    fn change(&mut self, key: &str, value: &'a str) -> Result<()> {
        const WHOLE_NUMBER: &str = "a whole number of 0 or more";
        match plain_name(key).as_str() {
            "method" => self.method = Some(value),
            "iterations" => self.options.iterations = Some(parse(key, value, WHOLE_NUMBER)?),
            "tolerance" => self.options.tolerance = Some(parse(key, value, "a number")?),
            "seed" => self.options.seed = parse(key, value, WHOLE_NUMBER)?,
            _ => self.options.set(key, value),
        }
        Ok(())
    }

    fn finish(mut self, model: &Model) -> Result<Options> {
        if let Some(name) = self.method {
            self.options.method = Method::named(name).ok_or_else(|| model.no_such_method(name))?;
        }
        Ok(self.options)
    }
}

/// What [`Job::build`] gives, for a `model` that is given as code. Its only key is `objective`.
pub fn build_from_code(model: &Model, options: &Options, changes: &[(String, String)]) -> Result<(Model, Options)> {
    let mut model = model.clone();
    let mut draft = OptionsDraft::new(options);
    for (key, value) in changes {
        if key != "objective" {
            draft.change(key, value)?;
            continue;
        }
        let changed = Objective::named(value).and_then(|objective| model.seeking(objective));
        let refuse = || Error::input(format!("`{key}` is `{value}`; write `nash` or `social`")).in_field(key);
        model = changed.ok_or_else(refuse)?;
    }
    let options = draft.finish(&model)?;
    Ok((model, options))
}

impl Job {
    /// The job of solving `file` with the default options.
    pub fn new(file: ModelFile) -> Self {
        Self {
            file,
            options: Options::default(),
            changes: Vec::new(),
        }
    }

    /// Changes a dotted key of the model, or else an option or a setting of the method.
    /// A key that starts with `solver.` is not taken for one of the model's parameters.
    pub fn set(&mut self, key: &str, value: impl ToString) {
        self.changes.push((key.into(), value.to_string()));
    }

    /// Makes the changes, and checks the model that results.
    pub fn build(&self) -> Result<(Model, Options)> {
        let mut file = self.file.clone();
        let mut draft = OptionsDraft::new(&self.options);
        let model_keys = file.keys()?;
        for (key, value) in &self.changes {
            let head = key.split(['.', '[']).next().unwrap_or(key);
            if model_keys.iter().any(|known| known.eq_ignore_ascii_case(head)) {
                file.set(key, value)?;
            } else {
                draft.change(key, value)?;
            }
        }
        draft.options.check()?;
        let model = Model::new(file)?;
        let options = draft.finish(&model)?;
        Ok((model, options))
    }

    /// Chooses the method by its name. [`build`](Self::build) refuses an unknown one, and lists those that suit the model.
    pub fn choose_method(&mut self, name: &str) {
        match Method::named(name) {
            Some(method) => self.options.method = method,
            None => self.changes.insert(0, ("solver.method".into(), name.into())),
        }
    }
}
