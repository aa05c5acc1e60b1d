//! The ansatz's networks as candle modules.

use mfg_core::{Error, Stream};
use mfg_nn::Modules;
use mfg_nn::candle_core::{DType, Result, Tensor};
use mfg_nn::internal::{Networks, Part, Sensitivity, Stencil};

use super::ansatz::{Ansatz, INPUT_UNIT};
use super::unknown::Unknown;

/// Both networks at their first weights, followed by the means' series.
pub(super) fn new_networks(ansatz: &Ansatz, modules: &Modules, stream: &mut Stream) -> mfg_core::Result<Networks> {
    if modules.device().is_metal() {
        return Err(Error::Unsupported(
            "the DGM's second derivatives need double precision, which Metal lacks; use the CPU or CUDA".into(),
        ));
    }
    let parts = Unknown::BOTH.map(|unknown| Part::new(unknown.name(), &ansatz.network, Sensitivity::Curvature));
    Networks::new(modules, parts.into(), ansatz.series().as_slice(), DType::F64, stream)
}

/// The `[channels, points]` of one network at `states`.
pub(super) fn read_module(
    ansatz: &Ansatz,
    networks: &Networks,
    unknown: Unknown,
    stencil: &Stencil,
    time: f64,
    states: &[f64],
) -> Result<Tensor> {
    let clock = ansatz.clock(time);
    let count = ansatz.points_in(states);
    let mut inputs = vec![clock; count];
    for (column, spread) in states.chunks_exact(count).zip(ansatz.frame.spreads(clock)) {
        inputs.extend(
            column
                .iter()
                .map(|state| (state - spread.mean) / (INPUT_UNIT * spread.deviation)),
        );
    }
    let inputs = networks.constant(&inputs, &[ansatz.network.inputs(), count])?;
    stencil.apply(&networks.module(unknown.name())?, &inputs.t()?)
}
