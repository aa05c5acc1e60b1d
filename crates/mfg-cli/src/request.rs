//! Sorting flags and `--set` keys into changes to the model and settings of the solver.

use mfg_core::StopRule;
use mfg_formula::nearest;
use mfg_models::ModelFile;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::arguments::Job;
use crate::failure::{Failure, Result};

/// How the user wants a model solved.
#[derive(Debug, Clone)]
pub(crate) struct Request {
    pub(crate) method: String,
    pub(crate) stop: StopRule,
    pub(crate) seed: u64,
    settings: Vec<(String, String)>,
    /// For suggestions when a key is neither the model's nor the solver's.
    model_keys: Vec<String>,
}

fn parse<T: std::str::FromStr>(key: &str, value: &str, expected: &str) -> Result<T> {
    value.parse().map_err(|_| Failure::bad_input(format!("`{key}` is `{value}`; write {expected}")))
}

/// Opens the job's model with its changes made, and gathers the rest of the job.
pub(crate) fn open(job: &Job) -> Result<(ModelFile, Request)> {
    let mut file = ModelFile::open(&job.model)?;
    let mut request = Request {
        method: job.method.clone().unwrap_or("auto".into()),
        stop: StopRule::default(),
        seed: job.seed.unwrap_or(0),
        settings: job.rate.iter().map(|rate| ("rate".into(), format!("{rate:?}"))).collect(),
        model_keys: file.keys()?,
    };
    (request.stop.iterations, request.stop.tolerance) = (job.iterations, job.tolerance);
    job.objective.iter().try_for_each(|objective| file.set("objective", objective))?;
    for (key, value) in &job.changes {
        let head = key.split(['.', '[']).next().unwrap_or(key);
        if request.model_keys.iter().any(|known| known.eq_ignore_ascii_case(head)) {
            file.set(key, value)?;
            continue;
        }
        match key.strip_prefix("solver.").unwrap_or(key).to_lowercase().replace('-', "_").as_str() {
            "method" => request.method = value.clone(),
            "iterations" => request.stop.iterations = Some(parse(key, value, "a whole number of 0 or more")?),
            "tolerance" => request.stop.tolerance = Some(parse(key, value, "a number")?),
            "seed" => request.seed = parse(key, value, "a whole number of 0 or more")?,
            setting => request.settings.push((setting.into(), value.clone())),
        }
    }
    if request.stop.tolerance.is_some_and(|tolerance| !(0.0..f64::INFINITY).contains(&tolerance)) {
        return Err(Failure::bad_input("`--tolerance` must be a number of 0 or more"));
    }
    request.method = request.method.to_lowercase();
    Ok((file, request))
}

impl Request {
    /// Refuses a method that is not among `methods`.
    pub(crate) fn require_method(&self, kind: &str, methods: &[&str]) -> Result<()> {
        if methods.contains(&self.method.as_str()) {
            return Ok(());
        }
        let near = nearest(&self.method, methods.iter().copied())
            .map_or(String::new(), |near| format!(" (did you mean `{near}`?)"));
        Err(Failure::bad_input(format!(
            "`--method {}` is not a method for this {kind} model{near}; use one of {}",
            self.method,
            methods.join(", ")
        )))
    }

    /// Removes the setting `key`, and returns the last value given for it.
    #[cfg(feature = "deep")]
    pub(crate) fn take_setting(&mut self, key: &str) -> Option<String> {
        self.settings.extract_if(.., |(name, _)| name == key).last().map(|(_, value)| value)
    }

    /// `defaults` with the user's settings and seed, and the same as JSON for the record.
    pub(crate) fn settings<T: Serialize + DeserializeOwned>(&self, defaults: T) -> Result<(T, Value)> {
        let mut tree = serde_json::to_value(defaults).map_err(|error| Failure::failed(error.to_string()))?;
        if let Some(seed) = tree.get_mut("seed") {
            *seed = self.seed.into();
        }
        let mut known = Vec::new();
        leaves(&tree, "", &mut known);
        for (key, text) in &self.settings {
            // A bare name means the first setting that ends in it, so `--rate` reaches `dqn.rate`.
            let full = known
                .iter()
                .find(|name| *name == key)
                .or_else(|| known.iter().find(|name| name.rsplit('.').next() == Some(key)));
            let place = full.and_then(|name| tree.pointer_mut(&format!("/{}", name.replace('.', "/"))));
            let place = place.ok_or_else(|| self.unknown_key(key, &known))?;
            *place = setting_value(text, place);
        }
        let settings = serde_path_to_error::deserialize(&tree)
            .map_err(|error| Failure::bad_input(format!("the setting `{}`: {}", error.path(), error.inner())))?;
        Ok((settings, tree))
    }

    fn unknown_key(&self, key: &str, known: &[String]) -> Failure {
        let head = key.split('.').next().unwrap_or(key);
        let near = nearest(key, known.iter().map(String::as_str))
            .or_else(|| nearest(head, self.model_keys.iter().map(String::as_str)));
        let mend = match near {
            _ if key == "rate" && self.method == "auto" => {
                "`auto` finds its own rate, so leave it out or choose a `--method`".into()
            }
            Some(near) => format!("did you mean `{near}`?"),
            None if known.is_empty() => {
                format!("the method has no settings, and the model's keys are {}", self.model_keys.join(", "))
            }
            None => format!(
                "the settings are {}, and the model's keys are {}",
                known.join(", "),
                self.model_keys.join(", ")
            ),
        };
        Failure::bad_input(format!("`{key}` is neither a key of the model nor a setting of `{}`; {mend}", self.method))
    }
}

fn leaves(tree: &Value, prefix: &str, found: &mut Vec<String>) {
    for (key, value) in tree.as_object().into_iter().flatten() {
        if value.is_object() {
            leaves(value, &format!("{prefix}{key}."), found)
        } else {
            found.push(format!("{prefix}{key}"))
        }
    }
}

/// `text` as JSON of the same sort as `current`: `64,64` may stand for a list, and `1e3` for a whole number.
fn setting_value(text: &str, current: &Value) -> Value {
    let bracketed = if current.is_array() && !text.starts_with('[') { format!("[{text}]") } else { text.into() };
    match text.parse::<f64>() {
        Ok(number) if current.is_u64() && number.fract() == 0.0 && (0.0..1e15).contains(&number) => {
            (number as u64).into()
        }
        Ok(number) if current.is_f64() && number.is_finite() => number.into(),
        _ => serde_json::from_str(&bracketed).unwrap_or_else(|_| text.to_lowercase().into()),
    }
}
