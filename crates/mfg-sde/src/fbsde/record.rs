//! The trained networks, as a result keeps them for other programs to read. The solution itself is a regression.

use mfg_core::{Parameter, Result};
use mfg_nn::Arrays;
use mfg_nn::internal::FLAT_WEIGHTS;

use super::scaled_game::{ScaledGame, Y0, Z};
use super::scales::Frame;

/// By step and state, the centre and the scale of an input.
const STATE_FRAMES: &str = "networks.state_frames";
/// By adjoint, the centre and the scale of an output of `y0`.
const Y0_FRAMES: &str = "networks.y0_frames";
/// The scale of each output of `z`.
const Z_SCALES: &str = "networks.z_scales";

pub(super) struct Record {
    /// Empty if the weights were stored as one vector.
    pub(super) parameters: Vec<Parameter>,
    pub(super) arrays: Vec<(&'static str, Vec<f64>)>,
}

impl Record {
    pub(super) fn new(game: &ScaledGame, parameters: Vec<Parameter>, weights: &[f32]) -> Self {
        let numbers = |frames: &[Frame]| frames.iter().flat_map(|frame| [frame.centre, frame.scale]).collect();
        Self {
            parameters,
            arrays: vec![
                (FLAT_WEIGHTS, weights.iter().copied().map(f64::from).collect()),
                (STATE_FRAMES, numbers(&game.scales.states.concat())),
                (Y0_FRAMES, numbers(&game.scales.first_adjoints)),
                (Z_SCALES, game.scales.z.clone()),
            ],
        }
    }

    pub(super) fn load(stored: &Arrays) -> Result<Self> {
        let is_layer = |parameter: &Parameter| matches!(parameter.name.split_once('.'), Some((Y0 | Z, _)));
        let parameters: Vec<Parameter> = stored.contents().into_iter().filter(is_layer).collect();
        if parameters.is_empty() {
            let arrays = vec![(FLAT_WEIGHTS, stored.get(FLAT_WEIGHTS, None)?.to_vec())];
            return Ok(Self { parameters, arrays });
        }
        let mut arrays = vec![(FLAT_WEIGHTS, stored.weights(&parameters)?)];
        for name in [STATE_FRAMES, Y0_FRAMES, Z_SCALES] {
            arrays.push((name, stored.get(name, None)?.to_vec()));
        }
        Ok(Self { parameters, arrays })
    }
}
