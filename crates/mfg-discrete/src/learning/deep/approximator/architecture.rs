//! The usual network, and what any network reads of a place.

use mfg_core::discrete::Layout;
use mfg_core::{Error, Result};
use mfg_nn::{Activation, Network};

use crate::learning::environment::Place;

/// The inputs: one for each step, and then one for each state.
#[derive(Debug, Clone, Copy)]
pub(super) struct OneHot {
    steps: usize,
    pub(super) size: usize,
}

impl OneHot {
    pub(super) fn new(layout: &Layout) -> Self {
        Self {
            steps: layout.steps(),
            size: layout.steps() + layout.states().size(),
        }
    }

    /// The two inputs that are 1 at `place`. All others are 0.
    #[inline]
    pub(super) fn ones(self, place: Place) -> [u32; 2] {
        [place.step() as u32, (self.steps + place.state()) as u32]
    }
}

/// The layers, without their weights. Refuses `hidden` widths that are out of range.
pub(super) fn usual_network(layout: &Layout, hidden: &[usize]) -> Result<Network> {
    Error::require(
        (1..=16).contains(&hidden.len()) && hidden.iter().all(|width| (1..=2048).contains(width)),
        "hidden",
        "1 to 16 widths, each from 1 to 2048",
    )?;
    let inputs = OneHot::new(layout).size;
    let network = Network::categorical(inputs, hidden, layout.actions().size(), Activation::Relu);
    Error::require(
        network.size() <= 50_000_000,
        "hidden",
        "narrow enough for at most 50 million weights",
    )?;
    Ok(network)
}

/// Refuses `hidden` widths that are out of range.
pub(in crate::learning::deep) fn check_widths(layout: &Layout, hidden: &[usize]) -> Result<()> {
    usual_network(layout, hidden).map(drop)
}
