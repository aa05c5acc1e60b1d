//! Who plays a finite game: one population, several, or the classes of a graphon.
//! Each group gets its own copy of the states.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use mfg_formula::{Expr, Graph, Names};

use super::keys::{self, MOST_GROUPS};
use crate::file::{Field, Read, Table, require_free_name, require_unit_mass, unknown};

/// The classes of a graphon that does not say how many it has.
const DEFAULT_CLASSES: usize = 20;

/// The names of the states or of the actions.
pub(super) struct Vocabulary {
    what: &'static str,
    pub(super) names: Vec<String>,
    positions: HashMap<String, usize>,
}

impl Vocabulary {
    pub(super) fn read(field: &Field, what: &'static str) -> Read<Self> {
        let mut vocabulary = Self {
            what,
            names: Vec::new(),
            positions: HashMap::new(),
        };
        for item in field.list()? {
            let name = item.name()?;
            let position = vocabulary.names.len();
            if vocabulary.positions.insert(name.clone(), position).is_some() {
                return Err(item.fault(format!("the {what} `{name}` is listed twice; keep one")));
            }
            vocabulary.names.push(name);
        }
        if vocabulary.names.is_empty() {
            Err(field.is_not(&format!("at least one {what}")))
        } else {
            Ok(vocabulary)
        }
    }

    pub(super) fn find(&self, name: &str) -> Result<usize, String> {
        self.positions
            .get(name)
            .copied()
            .ok_or_else(|| unknown(self.what, name, self.names.iter().map(String::as_str)))
    }

    /// The positions that the filter `key` of a rule lets through: one name, a list, or all.
    pub(super) fn filter(&self, rule: &Table, key: &str) -> Read<Vec<usize>> {
        let Some(field) = rule.get(key) else {
            return Ok((0..self.names.len()).collect());
        };
        let mut positions = field
            .one_or_list()
            .iter()
            .map(|item| self.find(&item.name()?).map_err(|message| item.fault(message)))
            .collect::<Read<Vec<_>>>()?;
        positions.sort_unstable();
        positions.dedup();
        Ok(positions)
    }
}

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

    /// Its share of all players in each state at the start.
    pub(super) fn initial(&self, table: &Table, states: &Vocabulary) -> Read<Vec<f64>> {
        let field = match self.own.as_ref().and_then(|own| own.get("initial")) {
            Some(own) => own,
            None => table.need("initial")?,
        };
        let mut masses = vec![0.0; states.names.len()];
        for (name, mass) in field.entries()? {
            masses[states.find(name).map_err(|message| mass.fault(message))?] = mass.non_negative()?;
        }
        require_unit_mass(field, &masses)?;
        Ok(masses.into_iter().map(|mass| mass * self.share).collect())
    }
}

/// The groups. The parameters that a graphon reads are added to `read_parameters`.
pub(super) fn read_groups<'a>(
    table: &Table<'a>,
    parameters: &BTreeMap<&str, f64>,
    read_parameters: &mut BTreeSet<String>,
) -> Read<Vec<Group<'a>>> {
    if let Some(field) = table.get("populations") {
        table.forbid(&["graphon"], "a game has `populations` or a `graphon`, not both")?;
        return read_populations(field, |name| {
            parameters.contains_key(name) || ["mu", "n", "here"].contains(&name)
        });
    }
    if let Some(field) = table.get("graphon") {
        return read_classes(field, parameters, read_parameters);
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
fn read_classes<'a>(
    field: &Field,
    parameters: &BTreeMap<&str, f64>,
    read_parameters: &mut BTreeSet<String>,
) -> Read<Vec<Group<'a>>> {
    let graphon = field.table(keys::GRAPHON)?;
    let count = graphon.or("classes", DEFAULT_CLASSES, |field| {
        field.positive()?;
        field.whole(MOST_GROUPS)
    })?;
    let formula = graphon.need("weight")?;
    let graph = Graph::new();
    let mut names = WeightScope {
        graph: &graph,
        parameters,
        read_parameters,
    };
    let program = graph.compile(&[formula.formula(&graph, &mut names)?]);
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

/// The words of a graphon's weight. The inputs are the two labels.
struct WeightScope<'a, 'g> {
    graph: &'g Graph,
    parameters: &'a BTreeMap<&'a str, f64>,
    read_parameters: &'a mut BTreeSet<String>,
}

impl<'g> Names<'g> for WeightScope<'_, 'g> {
    fn variable(&mut self, name: &str) -> Option<Result<Expr<'g>, String>> {
        Some(Ok(match name {
            "u" => self.graph.input(0),
            "v" => self.graph.input(1),
            _ => {
                let value = *self.parameters.get(name)?;
                self.read_parameters.insert(name.into());
                self.graph.constant(value)
            }
        }))
    }

    fn known(&self) -> Vec<String> {
        ["u", "v"]
            .into_iter()
            .chain(self.parameters.keys().copied())
            .map(str::to_string)
            .collect()
    }
}

fn read_populations<'a>(field: &Field<'a>, is_taken: impl Fn(&str) -> bool) -> Read<Vec<Group<'a>>> {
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
        let own = field.table(keys::POPULATION)?;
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
