//! The options as a solver takes them: a stop rule, and a struct of its own settings.

use mfg_core::StopRule;
use mfg_formula::nearest;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::error::{Error, Result};
use crate::method::Method;
use crate::options::Options;

#[derive(Debug, Clone)]
pub(crate) struct Request {
    pub(crate) method: Method,
    pub(crate) stop: StopRule,
    pub(crate) seed: u64,
    settings: Vec<(String, String)>,
    /// For suggestions when a key is neither the model's nor the solver's.
    model_keys: Vec<String>,
}

/// A solver with the user's settings.
pub(crate) struct Configured<T> {
    pub(crate) solver: T,
    /// All its settings, for the result.
    pub(crate) record: Value,
}

impl Request {
    pub(crate) fn new(options: &Options, model_keys: Vec<String>) -> Self {
        let mut stop = StopRule::default();
        stop.iterations = options.iterations;
        stop.tolerance = options.tolerance;
        let rate = options.rate.map(|rate| ("rate".into(), format!("{rate:?}")));
        Self {
            method: options.method,
            stop,
            seed: options.seed,
            settings: rate.into_iter().chain(options.settings.clone()).collect(),
            model_keys,
        }
    }

    /// The stop rule for a solver that sees only its loss. The tolerance is then judged afterwards, on the certificate.
    pub(crate) fn stop_without_tolerance(&self) -> StopRule {
        let mut stop = self.stop;
        stop.tolerance = None;
        stop
    }

    /// Removes the setting `key`, and returns the last value given for it.
    #[cfg(feature = "deep")]
    pub(crate) fn take_setting(&mut self, key: &str) -> Option<String> {
        let given = self.settings.extract_if(.., |(name, _)| name == key);
        given.last().map(|(_, value)| value)
    }

    /// `defaults` with the user's settings and seed.
    pub(crate) fn configure<T: Serialize + DeserializeOwned>(&self, defaults: T) -> Result<Configured<T>> {
        let mut record = serde_json::to_value(defaults).expect("settings are plain data");
        if let Some(seed) = record.get_mut("seed") {
            *seed = self.seed.into();
        }
        let known = dotted_names(&record);
        for (key, text) in &self.settings {
            let pointer = full_name(key, &known).map(|name| format!("/{}", name.replace('.', "/")));
            let Some(place) = pointer.and_then(|pointer| record.pointer_mut(&pointer)) else {
                return Err(self.unknown_key(key, &known));
            };
            *place = setting_value(text, place);
        }
        let solver = serde_path_to_error::deserialize(&record).map_err(|error| {
            let name = error.path().to_string();
            Error::input(format!("the setting `{name}`: {}", error.inner())).in_field(name)
        })?;
        Ok(Configured { solver, record })
    }

    fn unknown_key(&self, key: &str, known: &[String]) -> Error {
        let head = key.split('.').next().unwrap_or(key);
        if self.model_keys.iter().any(|known| known.eq_ignore_ascii_case(head)) {
            let message = format!(
                "`{key}` is a key of the model, and no setting of `{}`; change it with `Job::set` or `--set {key}=`",
                self.method
            );
            return Error::input(message).in_field(key);
        }
        let near_setting = nearest(key, known.iter().map(String::as_str));
        let near = near_setting.or_else(|| nearest(head, self.model_keys.iter().map(String::as_str)));
        let mend = match near {
            _ if key == "rate" && self.method == Method::Auto => {
                "`auto` finds its own rate, so leave it out or choose a `--method`".into()
            }
            Some(near) => format!("did you mean `{near}`?"),
            None => self.all_keys(known),
        };
        let message = format!(
            "`{key}` is neither a key of the model nor a setting of `{}`; {mend}",
            self.method
        );
        Error::input(message).in_field(key)
    }

    fn all_keys(&self, known: &[String]) -> String {
        let settings = match known {
            [] => "the method has no settings".into(),
            _ => format!("the settings are {}", known.join(", ")),
        };
        match &self.model_keys[..] {
            [] => settings,
            keys => format!("{settings}, and the model's keys are {}", keys.join(", ")),
        }
    }
}

/// The name of every setting in `tree`, such as `dqn.rate`.
fn dotted_names(tree: &Value) -> Vec<String> {
    let mut names = Vec::new();
    for (key, value) in tree.as_object().into_iter().flatten() {
        if value.is_object() {
            names.extend(dotted_names(value).iter().map(|name| format!("{key}.{name}")));
        } else {
            names.push(key.clone());
        }
    }
    names
}

/// A bare name means the first setting that ends in it, so `rate` reaches `dqn.rate`.
fn full_name<'a>(key: &str, known: &'a [String]) -> Option<&'a String> {
    let exact = known.iter().find(|name| *name == key);
    exact.or_else(|| known.iter().find(|name| name.rsplit('.').next() == Some(key)))
}

/// `text` as JSON of the same sort as `current`: `64,64` may stand for a list, and `1e3` for a whole number.
fn setting_value(text: &str, current: &Value) -> Value {
    let is_whole = |number: f64| number.fract() == 0.0 && (0.0..1e15).contains(&number);
    match text.parse::<f64>() {
        Ok(number) if (current.is_u64() || current.is_null()) && is_whole(number) => (number as u64).into(),
        Ok(number) if current.is_f64() && number.is_finite() => number.into(),
        _ => {
            let lacks_brackets = current.is_array() && !text.starts_with('[');
            let json = if lacks_brackets {
                format!("[{text}]")
            } else {
                text.into()
            };
            serde_json::from_str(&json).unwrap_or_else(|_| text.to_lowercase().into())
        }
    }
}
