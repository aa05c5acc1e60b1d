//! Stackelberg games: a principal sets some of a model's numbers, knowing that the players will then find an equilibrium.

mod search;

use mfg_core::Observer;
use mfg_core::discrete::DiscreteGame;
use mfg_core::jump::JumpGame;
use mfg_formula::{Graph, Program, Variables};

use crate::file::{Fault, Field, Read, Warnings, require_free_name, same_word};
use crate::{Game, ModelError, ModelFile};

const MOST_LEVERS: usize = 8;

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
    keys: Vec<String>,
}

/// The `principal` of a model file.
#[derive(Debug, Clone)]
pub struct Principal {
    levers: Vec<Lever>,
    /// The objective, of the levers and then the `readings`.
    objective: Program,
    /// The keys that are set by the levers that the objective reads.
    weighed_keys: Vec<String>,
    /// All that the objective may read of an equilibrium.
    readings: Vec<String>,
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

/// The names of what a principal can read of `game`'s equilibrium.
fn readings(game: &Game) -> Vec<String> {
    let (figures, states): (&[&str], Vec<String>) = match game {
        Game::Crowd(_) => (&["value"], Vec::new()),
        Game::Finite(game) => (
            &["value"],
            (0..game.layout().states().size())
                .map(|state| game.layout().states().name(state))
                .collect(),
        ),
        Game::Routing(_) | Game::StaticRouting(_) => (&["value", "travel_time", "stranded"], Vec::new()),
        Game::Continuous(problem) => (
            &["cost"],
            problem.setup().states.iter().map(|state| state.name.clone()).collect(),
        ),
        Game::Epidemic(game) => (&["cost"], game.states()),
    };
    let over_time = states
        .into_iter()
        .flat_map(|state| ["total", "peak", "final"].map(|what| format!("{what}_{state}")));
    figures
        .iter()
        .map(|figure| figure.to_string())
        .chain(over_time.filter(|name| mfg_formula::is_free_name(name)))
        .collect()
}

impl Principal {
    pub(crate) fn read(field: &Field, game: &Game, warnings: &mut Warnings) -> Read<Self> {
        let (table, readings) = (field.table(&["choose", "minimise"])?, readings(game));
        let entries = table.need("choose")?.entries()?;
        if !(1..=MOST_LEVERS).contains(&entries.len()) {
            return Err(table.need("choose")?.fault(format!(
                "there are {} numbers to choose; give from 1 to {MOST_LEVERS}",
                entries.len()
            )));
        }
        let lever = |(name, field): &(&str, Field)| {
            require_free_name(field, name, readings.iter().any(|reading| reading == name))?;
            let own = field.table(&["min", "max", "sets"])?;
            let min = own.need("min")?.number()?;
            let keys = own.or("sets", vec![name.to_string()], |sets| {
                sets.list()
                    .unwrap_or_else(|_| vec![sets.clone()])
                    .iter()
                    .map(Field::name)
                    .collect()
            })?;
            Ok(Lever {
                name: name.to_string(),
                min,
                max: own
                    .need("max")?
                    .number_if(|max| max > min && (max - min).is_finite(), "a number above `min`")?,
                keys,
            })
        };
        let (levers, graph): (Vec<Lever>, _) = (entries.iter().map(lever).collect::<Read<_>>()?, Graph::new());
        let names = levers
            .iter()
            .map(|lever| &lever.name)
            .chain(&readings)
            .enumerate()
            .map(|(index, name)| (name, graph.input(index)));
        let minimise = table.need("minimise")?;
        let objective = minimise.formula(&graph, &mut Variables::new(names))?;
        let inputs = objective.inputs();
        if inputs.is_empty() {
            warnings.idle(
                &minimise.path,
                "it is a constant",
                "let it read a choice or the equilibrium",
            );
        }
        for (index, (lever, (_, field))) in levers.iter().zip(&entries).enumerate() {
            if lever.keys.is_empty() && !inputs.contains(&index) {
                let reason = "it sets no key and `minimise` does not read it";
                warnings.idle(&field.path, reason, "name a key in its `sets`, or remove it");
            }
        }
        let weighed = inputs.iter().filter_map(|&input| levers.get(input));
        let weighed_keys = weighed.flat_map(|lever| lever.keys.clone()).collect();
        Ok(Self {
            levers,
            objective: graph.compile(&[objective]),
            weighed_keys,
            readings,
        })
    }

    /// Whether a lever sets a number under the top-level `key`.
    pub(crate) fn sets_under(&self, key: &str) -> bool {
        let mut keys = self.levers.iter().flat_map(|lever| &lever.keys);
        keys.any(|path| path.split(['.', '[']).next().is_some_and(|head| same_word(head, key)))
    }

    /// Whether the objective reads a lever that sets `parameter`.
    pub(crate) fn weighs(&self, parameter: &str) -> bool {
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
            lever
                .keys
                .iter()
                .try_for_each(|key| changed.set(key, &format!("{value:?}")))?;
        }
        Ok(changed)
    }

    /// The objective at `values`, where `reading` gives by name what the formula reads of the equilibrium:
    /// `value`, `cost`, `travel_time`, `stranded`, or `total_X`, `peak_X` or `final_X` of a state X.
    pub fn objective(&self, values: &[f64], reading: impl Fn(&str) -> f64) -> f64 {
        let mut found = [0.0];
        self.objective.evaluate_into(
            |index| {
                values
                    .get(index)
                    .copied()
                    .unwrap_or_else(|| reading(&self.readings[index - values.len()]))
            },
            &mut found,
        );
        found[0]
    }

    /// Searches for the best choice: over the whole box first, then around the best point, so the optimum is a local one.
    /// `judge(values, file)` solves the file with those values set, and returns the [`objective`](Self::objective).
    pub fn optimise<E: From<ModelError>>(
        &self,
        file: &ModelFile,
        observer: &dyn Observer,
        mut judge: impl FnMut(&[f64], &ModelFile) -> Result<f64, E>,
    ) -> Result<Choice, E> {
        let scale = |shares: &[f64]| {
            self.levers
                .iter()
                .zip(shares)
                .map(|(lever, share)| (lever.min + share * (lever.max - lever.min)).min(lever.max))
                .collect::<Vec<_>>()
        };
        let (trials, resolution) = search::minimise(self.levers.len(), observer, |shares| {
            let values = scale(shares);
            match judge(&values, &self.apply(file, &values)?)? {
                objective if objective.is_finite() => Ok(objective),
                objective => Err(E::from(
                    Fault::new(
                        "principal.minimise",
                        format!("it is {objective} at {values:?}; keep it finite between the bounds"),
                    )
                    .in_file(file.name()),
                )),
            }
        })?;
        let trials: Vec<(Vec<f64>, f64)> = trials
            .into_iter()
            .map(|(shares, objective)| (scale(&shares), objective))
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
