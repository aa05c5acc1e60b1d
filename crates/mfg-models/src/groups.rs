//! Who plays a finite game: one population, several, or the classes of a graphon.
//! Each group gets its own copy of the states.

use mfg_formula::{Graph, Variables};

use crate::file::Shape::{Formula, WholeWithin};
use crate::file::{Field, Glossary, Key, Read, Reading, Table, Warnings, require_free_name, require_unit_mass};

/// The most populations, and the most classes of a graphon.
const MOST_GROUPS: usize = 200;

pub(super) const GRAPHON: &[Key] = &[
    Key::required("weight", Formula, "a formula in `u` and `v`"),
    Key::optional(
        "classes",
        WholeWithin {
            least: 1,
            most: MOST_GROUPS,
        },
        "how many the labels are cut into",
    ),
];

/// The classes of a graphon that does not say how many it has.
const DEFAULT_CLASSES: usize = 20;

pub(super) struct Group<'a> {
    pub(super) name: String,
    pub(super) share: f64,
    /// Its own keys, if it is one of `populations`.
    pub(super) own: Option<Table<'a>>,
    /// Its label, if it is a class of a graphon.
    pub(super) label: Option<f64>,
    /// `mu` is the sum over these groups of the weight times their share of all players.
    pub(super) neighbours: Vec<Neighbour>,
}

/// A group that a player feels, and how strongly.
pub(super) struct Neighbour {
    pub(super) group: usize,
    pub(super) weight: f64,
}

impl<'a> Group<'a> {
    /// The rules under `key` that hold for this group.
    pub(super) fn rules(&self, table: &Table<'a>, key: &str) -> Read<Vec<Field<'a>>> {
        let mut rules = table.list(key)?;
        if let Some(own) = &self.own {
            rules.extend(own.list(key)?);
        }
        Ok(rules)
    }

    /// Its own field `key`, or else the common one.
    pub(super) fn get<'t>(&'t self, table: &'t Table<'a>, key: &str) -> Option<&'t Field<'a>> {
        self.own.as_ref().and_then(|own| own.get(key)).or(table.get(key))
    }

    /// The same, if one of them must be there.
    pub(super) fn need<'t>(&'t self, table: &'t Table<'a>, key: &str) -> Read<&'t Field<'a>> {
        self.get(table, key).map_or_else(|| table.need(key), Ok)
    }
}

/// The place among `groups` of the population `name`.
pub(super) fn find_population(groups: &[Group], name: &str) -> Option<usize> {
    groups
        .iter()
        .position(|group| group.own.is_some() && group.name == name)
}

/// The top level, and each population's own keys.
pub(super) fn tables<'t, 'a>(table: &'t Table<'a>, groups: &'t [Group<'a>]) -> impl Iterator<Item = &'t Table<'a>> {
    std::iter::once(table).chain(groups.iter().filter_map(|group| group.own.as_ref()))
}

/// The parameters and definitions of a finite game.
pub(super) fn read_glossary(table: &Table, reading: &mut Reading) -> Read<Glossary> {
    Glossary::read(table, reserved_names(table), reading)
}

/// The words that a finite game may not declare.
pub(super) fn reserved_names(table: &Table) -> &'static [&'static str] {
    if table.get("graphon").is_some() {
        &["n", "mu", "u", "v"]
    } else {
        &["n", "mu"]
    }
}

/// Warns of each of the common `keys` that every population replaces, and of a graphon that no formula feels.
pub(super) fn check_idle_keys(
    table: &Table,
    groups: &[Group],
    keys: &[&str],
    reads_crowd: bool,
    warnings: &mut Warnings,
) {
    for key in keys {
        let has_its_own = |group: &Group| group.own.as_ref().is_some_and(|own| own.get(key).is_some());
        if table.get(key).is_some() && groups.iter().all(has_its_own) {
            warnings.idle(key, "every population has its own", "remove it");
        }
    }
    if table.get("graphon").is_some() && !reads_crowd {
        warnings.idle("graphon.weight", "no formula reads `mu`", "use `mu` in a formula");
    }
}

/// The groups. A population may have the `own_keys`.
pub(super) fn read_groups<'a>(table: &Table<'a>, glossary: &Glossary, own_keys: &[Key]) -> Read<Vec<Group<'a>>> {
    if let Some(field) = table.get("populations") {
        table.forbid(&["graphon"], "a game has `populations` or a `graphon`, not both")?;
        return read_populations(field, own_keys, |name| {
            glossary.declares(name) || ["mu", "n", "here"].contains(&name)
        });
    }
    if let Some(field) = table.get("graphon") {
        return read_classes(field, glossary);
    }
    Ok(vec![Group {
        name: "all".into(),
        share: 1.0,
        own: None,
        label: None,
        neighbours: vec![Neighbour { group: 0, weight: 1.0 }],
    }])
}

/// A graphon's labels, from 0 to 1, cut into equal classes. Each class has the label of its middle.
fn read_classes<'a>(field: &Field, glossary: &Glossary) -> Read<Vec<Group<'a>>> {
    let graphon = field.table(GRAPHON)?;
    let count = graphon.or("classes", DEFAULT_CLASSES, |field| {
        field.positive()?;
        field.whole(MOST_GROUPS)
    })?;
    let formula = graphon.need("weight")?;
    let graph = Graph::new();
    let mut names = Variables::new([("u", graph.input(0)), ("v", graph.input(1))]);
    let program = graph.compile(&[glossary.formula(formula, &graph, &mut names)?]);
    let labels: Vec<f64> = (0..count).map(|class| (class as f64 + 0.5) / count as f64).collect();
    let mut classes = Vec::new();
    for &u in &labels {
        let mut neighbours = Vec::new();
        for (group, &v) in labels.iter().enumerate() {
            let weight = program.evaluate(&[u, v])[0];
            if !(0.0..f64::INFINITY).contains(&weight) {
                let message = format!("the weight is {weight} at u = {u}, v = {v}; keep it finite and 0 or more");
                return Err(formula.fault(message));
            }
            neighbours.push(Neighbour { group, weight });
        }
        classes.push(Group {
            name: format!("u={u:.4}"),
            share: 1.0 / count as f64,
            own: None,
            label: Some(u),
            neighbours,
        });
    }
    Ok(classes)
}

fn read_populations<'a>(field: &Field<'a>, own_keys: &[Key], is_taken: impl Fn(&str) -> bool) -> Read<Vec<Group<'a>>> {
    let entries = field.entries()?;
    if !(1..=MOST_GROUPS).contains(&entries.len()) {
        return Err(field.fault(format!(
            "there are {} populations; give from 1 to {MOST_GROUPS}",
            entries.len()
        )));
    }
    let mut groups = Vec::new();
    for (index, (name, field)) in entries.iter().enumerate() {
        require_free_name(field, name, is_taken(name))?;
        let own = field.table(own_keys)?;
        let share = own.or("share", 1.0 / entries.len() as f64, Field::positive)?;
        groups.push(Group {
            name: name.to_string(),
            share,
            own: Some(own),
            label: None,
            neighbours: vec![Neighbour {
                group: index,
                weight: 1.0 / share,
            }],
        });
    }
    require_unit_mass(field, &groups.iter().map(|group| group.share).collect::<Vec<_>>())?;
    Ok(groups)
}
