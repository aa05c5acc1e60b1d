//! The principal's problem: to minimise, over a box of levers λ, an objective J(λ, the equilibrium under λ).

use mfg_core::Observer;
use mfg_formula::Program;

use super::search;
use crate::file::{Excuse, Fault, ModelError, ModelFile, same_word};

/// A number that the principal chooses.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Lever {
    /// Its name in the principal's formula.
    pub name: String,
    /// Its least value.
    pub min: f64,
    /// Its greatest value.
    pub max: f64,
    /// The model's keys that get its value.
    pub(super) keys: Vec<String>,
}

/// The `principal` of a model file.
#[derive(Debug, Clone)]
pub struct Principal {
    pub(super) levers: Vec<Lever>,
    /// The objective, of the levers and then the `readings`.
    pub(super) objective: Program,
    /// The keys that are set by the levers that the objective reads.
    pub(super) weighed_keys: Vec<String>,
    /// All that the objective may read of an equilibrium.
    pub(super) readings: Vec<String>,
}

/// What the principal's search found.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Choice {
    /// The best value of each lever.
    pub values: Vec<f64>,
    /// The objective there.
    pub objective: f64,
    /// No change of one lever by this share of its range lowers the objective. It is 1 if the search was cut short.
    pub resolution: f64,
    /// Each set of values that was tried, and its objective.
    pub trials: Vec<(Vec<f64>, f64)>,
}

impl Principal {
    /// Whether it does what makes a warning untrue.
    pub(crate) fn gives(&self, excuse: &Excuse) -> bool {
        match excuse {
            Excuse::Sets(key) => self.sets_under(key),
            Excuse::Weighs(parameter) => self.weighs(parameter),
        }
    }

    /// Whether a lever sets a number under the top-level `key`.
    fn sets_under(&self, key: &str) -> bool {
        let mut keys = self.levers.iter().flat_map(|lever| &lever.keys);
        keys.any(|path| path.split(['.', '[']).next().is_some_and(|head| same_word(head, key)))
    }

    /// Whether the objective reads a lever that sets `parameter`.
    fn weighs(&self, parameter: &str) -> bool {
        self.weighed_keys.iter().any(|key| match key.split_once('.') {
            Some((head, name)) => same_word(head, "parameters") && name == parameter,
            None => key == parameter,
        })
    }

    /// What the principal chooses.
    pub fn levers(&self) -> &[Lever] {
        &self.levers
    }

    /// `file` with the levers set to `values`.
    pub fn apply(&self, file: &ModelFile, values: &[f64]) -> Result<ModelFile, ModelError> {
        let mut changed = file.clone();
        for (lever, value) in self.levers.iter().zip(values) {
            for key in &lever.keys {
                changed.set(key, &format!("{value:?}"))?;
            }
        }
        Ok(changed)
    }

    /// The objective at `values`, where `reading` gives by name what the formula reads of the equilibrium:
    /// `value`, `cost`, `travel_time`, `stranded`, or `total_X`, `peak_X` or `final_X` of a state X.
    pub fn objective(&self, values: &[f64], reading: impl Fn(&str) -> f64) -> f64 {
        let input = |index: usize| match values.get(index) {
            Some(&value) => value,
            None => reading(&self.readings[index - values.len()]),
        };
        let mut found = [0.0];
        self.objective.evaluate_into(input, &mut found);
        found[0]
    }

    /// Each lever's value, at its share of the way from `min` to `max`.
    fn values_at(&self, shares: &[f64]) -> Vec<f64> {
        let value = |(lever, share): (&Lever, &f64)| (lever.min + share * (lever.max - lever.min)).min(lever.max);
        self.levers.iter().zip(shares).map(value).collect()
    }

    /// Searches for the best choice: over the whole box first, then around the best point, so the optimum is a local one.
    /// `judge(values, file)` solves the file with those values set, and returns the [`objective`](Self::objective).
    pub fn optimise<E: From<ModelError>>(
        &self,
        file: &ModelFile,
        observer: &dyn Observer,
        mut judge: impl FnMut(&[f64], &ModelFile) -> Result<f64, E>,
    ) -> Result<Choice, E> {
        let (trials, resolution) = search::minimise(self.levers.len(), observer, |shares| {
            let values = self.values_at(shares);
            let objective = judge(&values, &self.apply(file, &values)?)?;
            if !objective.is_finite() {
                let message = format!("it is {objective} at {values:?}; keep it finite between the bounds");
                return Err(E::from(Fault::new("principal.minimise", message).in_file(file.name())));
            }
            Ok(objective)
        })?;
        let trials: Vec<(Vec<f64>, f64)> = trials
            .into_iter()
            .map(|(shares, objective)| (self.values_at(&shares), objective))
            .collect();
        let (values, objective) = search::best(&trials).clone();
        Ok(Choice {
            values,
            objective,
            resolution,
            trials,
        })
    }
}
