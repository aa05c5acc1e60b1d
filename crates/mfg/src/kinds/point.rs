//! The time and the state at which a continuous solution is read.

use crate::error::{Error, Result};

pub(super) struct Point {
    pub(super) time: f64,
    pub(super) state: Vec<f64>,
}

impl Point {
    /// The point that `at` gives by name, in a game of this `duration` and these `states`.
    pub(super) fn read(at: &[(&str, f64)], duration: f64, states: &[&str]) -> Result<Self> {
        let names = [&["t"], states].concat();
        let refuse = |fault: String| {
            let pattern: Vec<String> = names.iter().map(|name| format!("{name}=NUMBER")).collect();
            Error::input(format!("`--at`: {fault}; write {}", pattern.join(",")))
        };
        if let Some((name, _)) = at.iter().find(|(name, _)| !names.contains(name)) {
            return Err(refuse(format!("the model has no `{name}`")));
        }
        let value_of = |name: &str| {
            let mut given = at.iter().filter(|(given, _)| *given == name);
            match (given.next(), given.next()) {
                (Some(&(_, value)), None) if value.is_finite() => Ok(value),
                (Some(_), None) => Err(refuse(format!("`{name}` must be finite"))),
                _ => Err(refuse(format!("`{name}` must be given once"))),
            }
        };
        let time = value_of("t")?;
        let state = states.iter().map(|name| value_of(name)).collect::<Result<_>>()?;
        if !(0.0..=duration).contains(&time) {
            return Err(refuse(format!("`t` must be from 0 to {duration}")));
        }
        Ok(Self { time, state })
    }
}
