//! A discrete policy in a result folder.

use mfg_core::discrete::{Layout, Policy, Stepwise};
use mfg_report::{Draft, StoredResult};
use serde_json::Value;

use crate::failure::Result;
use crate::memory;

pub(super) const POLICY: &str = "policy.npy";

/// The equilibrium beside a social optimum, from which `mfg verify` works out the price of anarchy.
pub(super) const NASH_POLICY: &str = "nash-policy.npy";

pub(super) fn write(draft: &mut Draft, name: &str, policy: &Policy) -> Result<()> {
    let [steps, states, _] = policy.shape();
    let values = (0..steps).flat_map(|step| (0..states).flat_map(move |state| policy.choices(step, state)));
    Ok(draft.write_array(name, &policy.shape(), values)?)
}

pub(super) fn read(stored: &StoredResult, layout: &Layout) -> Result<Policy> {
    read_from(stored, POLICY, layout)
}

pub(super) fn read_from(stored: &StoredResult, name: &str, layout: &Layout) -> Result<Policy> {
    let shape = [layout.steps(), layout.states().size(), layout.actions().size()];
    memory::require(shape.iter().fold(24.0, |bytes, &length| bytes * length as f64))?;
    let values = stored.read_array(name, &shape)?;
    let policy = Policy::from_fn(layout, |step, state, action| values[(step * shape[1] + state) * shape[2] + action]);
    policy.check(layout).map_err(|error| stored.damaged(name, error))?;
    Ok(policy)
}

/// The policy of `stored`, weighted so that a squared distance counts each state by the mass that `first` puts there.
pub(super) fn weighted(
    game: &dyn Stepwise,
    policy: &Policy,
    first: &StoredResult,
    layout: &Layout,
) -> Result<Vec<f64>> {
    let flow = mfg_discrete::flow(game, &read(first, layout)?)?;
    Ok((0..layout.steps())
        .flat_map(|step| {
            policy.at(step).iter().zip(flow.at(step).iter().cycle()).map(|(chance, mass)| chance * mass.sqrt())
        })
        .collect())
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
