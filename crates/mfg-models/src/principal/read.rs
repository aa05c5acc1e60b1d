//! The `principal` of a model file.

use mfg_core::discrete::DiscreteGame;
use mfg_core::jump::JumpGame;
use mfg_formula::{Graph, Variables};

use super::leader::{Lever, Principal};
use crate::file::Shape::{AnyOf, ByName, Formula, Null, Number, Object, OneOrList, Text};
use crate::file::{Field, Key, Read, Warnings, require_free_name};
use crate::game::Game;

pub(crate) const KEY: Key = Key::optional(
    "principal",
    AnyOf(&[Object(PRINCIPAL), Null]),
    "`choose`: by name, `min`, `max` and the model key that it `sets`; and the formula to `minimise`",
)
.extension();

const PRINCIPAL: &[Key] = &[
    Key::required(
        "choose",
        ByName(&Object(LEVER)),
        "the numbers that the principal chooses",
    ),
    Key::required("minimise", Formula, "the objective at the equilibrium"),
];

const LEVER: &[Key] = &[
    Key::required("min", Number, ""),
    Key::required("max", Number, ""),
    Key::optional(
        "sets",
        OneOrList(&Text),
        "the dotted keys that get the value; by default the name itself",
    ),
];

/// The search scans a box of at most this many dimensions.
const MOST_LEVERS: usize = 8;

impl Principal {
    pub(crate) fn read(field: &Field, game: &Game, warnings: &mut Warnings) -> Read<Self> {
        let table = field.table(PRINCIPAL)?;
        let readings = readings(game);
        let choose = table.need("choose")?;
        let entries = choose.entries()?;
        let count = entries.len();
        if !(1..=MOST_LEVERS).contains(&count) {
            return Err(choose.fault(format!(
                "there are {count} numbers to choose; give from 1 to {MOST_LEVERS}"
            )));
        }
        let levers = entries
            .iter()
            .map(|(name, field)| read_lever(name, field, &readings))
            .collect::<Read<Vec<_>>>()?;

        let graph = Graph::new();
        let names = levers.iter().map(|lever| &lever.name).chain(&readings);
        let variables = names.enumerate().map(|(index, name)| (name, graph.input(index)));
        let minimise = table.need("minimise")?;
        let objective = minimise.formula(&graph, &mut Variables::new(variables))?;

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
}

fn read_lever(name: &str, field: &Field, readings: &[String]) -> Read<Lever> {
    require_free_name(field, name, readings.iter().any(|reading| reading == name))?;
    let table = field.table(LEVER)?;
    let min = table.need("min")?.number()?;
    let keys = table.or("sets", vec![name.to_string()], |sets| {
        sets.one_or_list().iter().map(Field::name).collect()
    })?;
    let is_above_min = |max: f64| max > min && (max - min).is_finite();
    let max = table.need("max")?.number_if(is_above_min, "a number above `min`")?;
    Ok(Lever {
        name: name.to_string(),
        min,
        max,
        keys,
    })
}

/// The names of what a principal can read of `game`'s equilibrium.
fn readings(game: &Game) -> Vec<String> {
    let figures: &[&str] = match game {
        Game::Crowd(_) | Game::Finite(_) | Game::Variables(_) => &["value"],
        Game::Routing(_) | Game::StaticRouting(_) => &["value", "travel_time", "stranded"],
        Game::Continuous(_) | Game::Epidemic(_) => &["cost"],
    };
    let over_time = named_states(game)
        .into_iter()
        .flat_map(|state| ["total", "peak", "final"].map(|what| format!("{what}_{state}")));
    figures
        .iter()
        .map(|figure| figure.to_string())
        .chain(over_time.filter(|name| mfg_formula::is_free_name(name)))
        .collect()
}

fn named_states(game: &Game) -> Vec<String> {
    match game {
        Game::Crowd(_) | Game::Routing(_) | Game::StaticRouting(_) => Vec::new(),
        Game::Finite(game) => {
            let layout = game.layout();
            (0..layout.states().size())
                .map(|state| layout.states().name(state))
                .collect()
        }
        Game::Variables(game) => {
            let variables = game.state_variables().iter().chain(game.action_variables());
            variables.map(|variable| variable.name().into()).collect()
        }
        Game::Continuous(problem) => problem.setup().states.iter().map(|state| state.name.clone()).collect(),
        Game::Epidemic(game) => game.states(),
    }
}
