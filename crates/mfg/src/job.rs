//! Changes given as text, sorted into those of the model and those of the solver.

use std::str::FromStr;

use mfg_models::ModelFile;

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
        const WHOLE_NUMBER: &str = "a whole number of 0 or more";
        let mut file = self.file.clone();
        let mut options = self.options.clone();
        let mut method = None;
        let model_keys = file.keys()?;
        for (key, value) in &self.changes {
            let head = key.split(['.', '[']).next().unwrap_or(key);
            if model_keys.iter().any(|known| known.eq_ignore_ascii_case(head)) {
                file.set(key, value)?;
                continue;
            }
            match plain_name(key).as_str() {
                "method" => method = Some(value),
                "iterations" => options.iterations = Some(parse(key, value, WHOLE_NUMBER)?),
                "tolerance" => options.tolerance = Some(parse(key, value, "a number")?),
                "seed" => options.seed = parse(key, value, WHOLE_NUMBER)?,
                _ => options.set(key, value),
            }
        }
        options.check()?;
        let model = Model::new(file)?;
        if let Some(name) = method {
            options.method = Method::named(name).ok_or_else(|| model.no_such_method(name))?;
        }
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
