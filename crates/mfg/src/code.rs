//! What is known of a game in discrete time that is given as code, and what its result folder keeps of that.

use std::sync::{Arc, OnceLock};

use mfg_core::discrete::DiscreteGame;
use mfg_report::StoredResult;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::kinds::Axis;

/// The file that stands in for the model.
pub(crate) const CODE_FILE: &str = "solved-code.json";

#[derive(Clone)]
pub(crate) struct Code {
    pub(crate) rules: Arc<dyn DiscreteGame + Send>,
    /// Games with the same one are one game. It is for a caller that builds its game anew for each solve.
    pub(crate) identity: Option<u64>,
    pub(crate) memo: Arc<OnceLock<String>>,
}

/// The content of [`CODE_FILE`].
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Stored {
    /// Their names, if they have any.
    states: Option<Vec<String>>,
    actions: Option<Vec<String>>,
    /// What the game's maker needs to build it again.
    pub(crate) memo: Option<String>,
}

impl Code {
    pub(crate) fn new(rules: Arc<dyn DiscreteGame + Send>) -> Self {
        Self {
            rules,
            identity: None,
            memo: Arc::default(),
        }
    }

    /// Code cannot be compared, so it must be the very same.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.rules, &other.rules) || (self.identity.is_some() && self.identity == other.identity)
    }

    /// The text of [`CODE_FILE`], for a game with these `axes`.
    pub(crate) fn text(&self, axes: &[Axis]) -> String {
        let labels = |place: usize| axes.get(place)?.labels.clone();
        let stored = Stored {
            states: labels(1),
            actions: labels(2),
            memo: self.memo.get().cloned(),
        };
        format!("{}\n", serde_json::json!(stored))
    }
}

impl Stored {
    /// What `result` keeps; nothing if its game is in continuous time.
    pub(crate) fn read(result: &StoredResult) -> Result<Self> {
        if !result.lists(CODE_FILE) {
            return Ok(Self::default());
        }
        Ok(serde_json::from_slice(&result.read(CODE_FILE)?).map_err(|error| result.damaged(CODE_FILE, error))?)
    }

    pub(crate) fn axes(self) -> Vec<Axis> {
        let [step, mut state, mut action] = Axis::of_a_policy();
        state.labels = self.states;
        action.labels = self.actions;
        vec![step, state, action]
    }
}
