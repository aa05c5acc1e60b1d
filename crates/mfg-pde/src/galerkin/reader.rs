//! Runs trained networks at any points.

use mfg_core::{Parameter, Result};
use mfg_nn::internal::{Networks, Stencil, from_candle, to_numbers};
use mfg_nn::{Derivatives, Pass, Real};

use super::ansatz::Ansatz;
use super::modules::read_module;
use super::unknown::{PerUnknown, Unknown};
use super::worker::run_network;

/// Points in a fused pass, and in a module's.
const PIECE: usize = 64;
const MODULE_PIECE: usize = 256;

pub(super) enum Reader {
    /// The usual architecture, trained in double precision.
    Double,
    /// The same with its weights in single precision, which is twice as quick to read.
    Single(Vec<f32>),
    /// A user's modules.
    Own {
        networks: Networks,
        stencils: PerUnknown<Stencil>,
    },
}

/// What the readings of a network need beside its value.
fn derivatives(unknown: Unknown) -> Derivatives {
    match unknown {
        Unknown::Value => Derivatives::second_in(&[]),
        Unknown::Density => Derivatives::none(),
    }
}

impl Reader {
    /// For the usual architecture, whichever engine trained it.
    pub(super) fn usual(ansatz: &Ansatz, weights: &[f64]) -> Self {
        if ansatz.shape.is_constrained {
            return Self::Double;
        }
        Self::Single(weights.iter().map(|&weight| weight as f32).collect())
    }

    /// For the modules of `networks`, at these `weights`.
    pub(super) fn own(ansatz: &Ansatz, networks: &Networks, weights: &[f64]) -> Result<Self> {
        let stencil = |unknown| {
            Stencil::new(ansatz.network.inputs(), &derivatives(unknown), networks.device()).map_err(from_candle)
        };
        Ok(Self::Own {
            networks: networks.at(weights).map_err(from_candle)?,
            stencils: PerUnknown {
                value: stencil(Unknown::Value)?,
                density: stencil(Unknown::Density)?,
            },
        })
    }

    /// The names and shapes of the weights.
    pub(super) fn parameters(&self, ansatz: &Ansatz) -> Vec<Parameter> {
        match self {
            Self::Own { networks, .. } => networks.parameters().to_vec(),
            _ => ansatz.parameters(),
        }
    }

    /// The channels of a network that its readings need. They are NaN where a user's module fails.
    pub(super) fn channels(
        &self,
        ansatz: &Ansatz,
        weights: &[f64],
        unknown: Unknown,
        time: f64,
        states: &[f64],
    ) -> Vec<f64> {
        match self {
            Self::Double => fused_channels(ansatz, weights, unknown, time, states),
            Self::Single(single) => fused_channels(ansatz, single, unknown, time, states),
            Self::Own { networks, stencils } => {
                let stencil = &stencils[unknown];
                in_pieces(ansatz, states, MODULE_PIECE, stencil.channels(), |piece| {
                    read_module(ansatz, networks, unknown, stencil, time, piece)
                        .and_then(|channels| to_numbers(&channels))
                        .unwrap_or_else(|_| vec![f64::NAN; stencil.channels() * ansatz.points_in(piece)])
                })
            }
        }
    }
}

fn fused_channels<T: Real + Into<f64>>(
    ansatz: &Ansatz,
    weights: &[T],
    unknown: Unknown,
    time: f64,
    states: &[f64],
) -> Vec<f64> {
    let mut pass = Pass::new(
        &ansatz.network,
        PIECE.min(ansatz.points_in(states)),
        derivatives(unknown),
    );
    in_pieces(ansatz, states, PIECE, pass.channels(), |piece| {
        run_network(ansatz, unknown, &mut pass, weights, time, piece)
    })
}

/// The `channels` that `read` gives at `states`, found for at most `size` points at a time.
fn in_pieces(
    ansatz: &Ansatz,
    states: &[f64],
    size: usize,
    channels: usize,
    mut read: impl FnMut(&[f64]) -> Vec<f64>,
) -> Vec<f64> {
    let count = ansatz.points_in(states);
    let mut all = vec![0.0; channels * count];
    for first in (0..count).step_by(size) {
        let points = first..count.min(first + size);
        let piece: Vec<f64> = states
            .chunks_exact(count)
            .flat_map(|column| &column[points.clone()])
            .copied()
            .collect();
        let found = read(&piece);
        for (channel, part) in all.chunks_exact_mut(count).zip(found.chunks_exact(points.len())) {
            channel[points.clone()].copy_from_slice(part);
        }
    }
    all
}
