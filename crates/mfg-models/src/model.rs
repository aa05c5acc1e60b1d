//! From a model file to a checked model.

use crate::file::{Fault, Field, ModelError, ModelFile, Read, Reading, Warnings, same_word};
use crate::game::Game;
use crate::kinds::{COMMON_KEYS, KINDS, Kind, OBJECTIVES};
use crate::principal::Principal;

/// A checked model.
#[derive(Debug)]
#[non_exhaustive]
pub struct Model {
    /// The file's `title`, or else its name.
    pub title: String,
    /// The file's `kind`.
    pub kind: &'static str,
    /// The game.
    pub game: Game,
    /// What is sought in it.
    pub objective: Objective,
    /// Who sets some of its numbers first, if anyone.
    pub principal: Option<Principal>,
    /// What the file says that has no effect or may mislead, in sentences that name the field and the mend.
    pub warnings: Vec<String>,
}

/// What a model asks for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Objective {
    /// An equilibrium of selfish players.
    Nash,
    /// The policy that is best for the population as a whole.
    Social,
}

impl Objective {
    /// The objective that a file calls `name`, in any letter case.
    pub fn named(name: &str) -> Option<Self> {
        let mut each = OBJECTIVES.iter().zip([Self::Nash, Self::Social]);
        each.find_map(|(own, objective)| same_word(own, name).then_some(objective))
    }
}

impl ModelFile {
    /// The words that a key of [`set`](Self::set) may begin with: the kind's top-level keys and the file's parameters.
    pub fn keys(&self) -> Result<Vec<String>, ModelError> {
        let kind = read_kind(self).map_err(|fault| fault.in_file(self.name()))?;
        let keys = kind.keys.iter().chain(COMMON_KEYS).filter(|key| !key.is_for_editors());
        Ok(keys
            .map(|key| key.name.to_string())
            .chain(self.parameter_names())
            .collect())
    }

    /// Checks every field and builds the game.
    pub fn build(&self) -> Result<Model, ModelError> {
        read_model(self).map_err(|fault| fault.in_file(self.name()))
    }
}

fn read_model(file: &ModelFile) -> Read<Model> {
    let kind = read_kind(file)?;
    let table = Field::root(&file.content).table(&[COMMON_KEYS, kind.keys].concat())?;
    let title = table.or("title", file.default_title(), Field::name)?;
    let mut reading = Reading {
        folder: &file.folder,
        prices_tntp: file.prices_tntp,
        warnings: Warnings::default(),
    };
    let game = (kind.read)(&table, &mut reading)?;
    let objective = table.or("objective", Objective::Nash, |field| read_objective(field, &game))?;
    let principal = match table.get("principal") {
        Some(field) if !field.value.is_null() => Some(Principal::read(field, &game, &mut reading.warnings)?),
        _ => None,
    };
    let warnings = reading
        .warnings
        .into_sentences(|excuse| principal.as_ref().is_some_and(|principal| principal.gives(excuse)));
    Ok(Model {
        title,
        kind: kind.name,
        game,
        objective,
        principal,
        warnings,
    })
}

/// The kind comes first, since it says which other keys there may be.
fn read_kind(file: &ModelFile) -> Read<&'static Kind> {
    let names: Vec<&str> = KINDS.iter().map(|kind| kind.name).collect();
    let entries = Field::root(&file.content).entries()?;
    let Some((_, field)) = entries.iter().find(|(key, _)| same_word(key, "kind")) else {
        let message = format!("it is missing; add it, as one of {}", names.join(", "));
        return Err(Fault::new("kind", message));
    };
    Ok(&KINDS[field.choice(&names)?])
}

fn read_objective(field: &Field, game: &Game) -> Read<Objective> {
    if OBJECTIVES[field.choice(OBJECTIVES)?] == "nash" {
        return Ok(Objective::Nash);
    }
    if matches!(game, Game::Continuous(_) | Game::Epidemic(_)) {
        return Err(
            field.fault("the social optimum is for crowd, finite, cybersecurity and routing models; use `nash`")
        );
    }
    Ok(Objective::Social)
}
