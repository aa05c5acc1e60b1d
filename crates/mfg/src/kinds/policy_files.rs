//! A discrete policy in a result folder.

use std::sync::Arc;

use mfg_core::discrete::{Layout, Policy};
use mfg_report::StoredResult;
use serde_json::Value;

use crate::error::Result;
use crate::memory;
use crate::shelf::Shelf;

pub(super) const POLICY: &str = "policy.npy";

/// The equilibrium beside a social optimum, from which an audit works out the price of anarchy.
pub(super) const NASH_POLICY: &str = "nash-policy.npy";

/// The networks behind a deep learner's policy. They are for the user: an audit needs only the policy.
const NETWORKS: &str = "networks.safetensors";

/// While a policy is read, each of its numbers is held about three times.
const BYTES_PER_NUMBER: f64 = 24.0;

/// The policies that a result holds.
pub(super) struct Policies {
    pub(super) own: Arc<Policy>,
    /// The equilibrium that a fresh optimum is compared with.
    pub(super) nash: Option<Arc<Policy>>,
    /// The file of the networks that a fresh policy came from.
    pub(super) networks: Option<Arc<[u8]>>,
}

impl Policies {
    pub(super) fn load(stored: &StoredResult, layout: &Layout) -> Result<Self> {
        Ok(Self {
            own: read(stored, POLICY, layout)?.into(),
            nash: None,
            networks: None,
        })
    }

    pub(super) fn store(&self, shelf: &mut Shelf) -> Result<()> {
        write(shelf, POLICY, &self.own)?;
        if let Some(networks) = &self.networks {
            shelf.file(NETWORKS, networks)?;
        }
        match &self.nash {
            Some(nash) => write(shelf, NASH_POLICY, nash),
            None => Ok(()),
        }
    }

    /// The policy, weighted so that a squared distance counts each state by its share of `masses`, by step and state.
    pub(super) fn weighted(&self, masses: &[f64]) -> Vec<f64> {
        let [_, states, _] = self.own.shape();
        let mut numbers = Vec::new();
        for (step, masses) in masses.chunks_exact(states).enumerate() {
            let pairs = self.own.at(step).iter().zip(masses.iter().cycle());
            numbers.extend(pairs.map(|(chance, mass)| chance * mass.sqrt()));
        }
        numbers
    }
}

fn write(shelf: &mut Shelf, name: &str, policy: &Policy) -> Result<()> {
    let [steps, states, _] = policy.shape();
    let values = (0..steps).flat_map(|step| (0..states).flat_map(move |state| policy.choices(step, state)));
    shelf.array(name, &policy.shape(), values)
}

pub(super) fn read(stored: &StoredResult, name: &str, layout: &Layout) -> Result<Policy> {
    let states = layout.states().size();
    let actions = layout.actions().size();
    memory::require(BYTES_PER_NUMBER * layout.steps() as f64 * states as f64 * actions as f64)?;
    let values = stored.read_array(name, &[layout.steps(), states, actions])?;
    let policy = Policy::from_fn(layout, |step, state, action| {
        values[(step * states + state) * actions + action]
    });
    policy.check(layout).map_err(|error| stored.damaged(name, error))?;
    Ok(policy)
}

/// Shows an edit even where no player goes, which the certificate cannot.
pub(super) fn checksum(numbers: &[f64]) -> Value {
    let mut hasher = crc32fast::Hasher::new();
    let mut bytes = Vec::new();
    for piece in numbers.chunks(4096) {
        bytes.clear();
        bytes.extend(piece.iter().flat_map(|number| number.to_le_bytes()));
        hasher.update(&bytes);
    }
    format!("{:08x}", hasher.finalize()).into()
}
