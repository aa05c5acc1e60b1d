//! The names of a finite game's states or actions.

use std::collections::HashMap;

use crate::file::{Field, Read, Table, unknown};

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
