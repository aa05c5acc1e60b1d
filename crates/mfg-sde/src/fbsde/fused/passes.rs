//! The two networks at work on a swarm, forward and backward: one gives Y₀, the other Z.
//!
//! A *pull* on a number is the loss's derivative in it.

use mfg_nn::{Derivatives, Pass};

use crate::fbsde::scaled_game::ScaledGame;
use crate::fbsde::scales::Frame;

/// Z's network reads the time, and then the states.
const TIME_INPUT: usize = 0;
const FIRST_STATE_INPUT: usize = 1;

/// Sets the inputs from `first_input` on to the standardised `states`.
fn feed(pass: &mut Pass<f32>, first_input: usize, frames: &[Frame], states: &[f64]) {
    for (axis, (frame, column)) in frames.iter().zip(states.chunks_exact(pass.points())).enumerate() {
        let inverse = 1.0 / frame.scale;
        for (input, state) in pass.input_mut(first_input + axis).iter_mut().zip(column) {
            *input = ((state - frame.centre) * inverse) as f32;
        }
    }
}

/// Y₀ as a function of the initial state.
pub(super) struct StartPass<'a> {
    game: &'a ScaledGame,
    pass: Pass<f32>,
}

impl<'a> StartPass<'a> {
    pub(super) fn new(game: &'a ScaledGame) -> Self {
        Self {
            game,
            pass: Pass::new(&game.start_network, game.count, Derivatives::none()),
        }
    }

    /// The initial `states`, followed by their adjoints.
    pub(super) fn pairs(&mut self, weights: &[f32], states: &[f64]) -> Vec<f64> {
        let scales = &self.game.scales;
        feed(&mut self.pass, 0, &scales.states[0], states);
        self.pass.forward(weights);
        let mut pairs = Vec::with_capacity(2 * states.len());
        pairs.extend_from_slice(states);
        for (axis, frame) in scales.first_adjoints.iter().enumerate() {
            let outputs = self.pass.output(axis, 0);
            pairs.extend(
                outputs
                    .iter()
                    .map(|&output| frame.centre + frame.scale * f64::from(output)),
            );
        }
        pairs
    }

    /// Adds to `gradient` what follows from the pulls on Y₀.
    pub(super) fn pull_back(&mut self, weights: &[f32], on_adjoints: &[f64], gradient: &mut [f32]) {
        let columns = on_adjoints.chunks_exact(self.game.count);
        for (axis, (frame, pulls)) in self.game.scales.first_adjoints.iter().zip(columns).enumerate() {
            for (seed, pull) in self.pass.seed_mut(axis, 0).iter_mut().zip(pulls) {
                *seed = (frame.scale * pull) as f32;
            }
        }
        self.pass.backward(weights, gradient);
    }
}

/// One entry of the matrix Z, which is one output of its network.
struct Entry {
    output: usize,
    /// The adjoint that it moves.
    adjoint: usize,
    /// The noise that it multiplies.
    source: usize,
    /// Whether that noise moves the adjoint's own state.
    is_diagonal: bool,
    scale: f64,
}

fn entries(game: &ScaledGame) -> impl Iterator<Item = Entry> {
    let noisy = game.problem.noisy_states();
    game.scales.z.iter().enumerate().map(move |(output, &scale)| {
        let adjoint = output / noisy.len();
        let source = output % noisy.len();
        Entry {
            output,
            adjoint,
            source,
            is_diagonal: noisy[source] == adjoint,
            scale,
        }
    })
}

/// Z at one step, as a function of the state.
pub(super) struct ZPass<'a> {
    game: &'a ScaledGame,
    frames: &'a [Frame],
    /// None if there is no noise.
    pass: Option<Pass<f32>>,
    /// Each noisy state's own entry of Z, in the last shot.
    pub(super) diagonal: Vec<f64>,
}

impl<'a> ZPass<'a> {
    pub(super) fn new(game: &'a ScaledGame, step: usize) -> Self {
        let pass = game.has_noise().then(|| {
            let mut pass = Pass::new(&game.z_network, game.count, Derivatives::none());
            pass.input_mut(TIME_INPUT).fill(game.clock(step) as f32);
            pass
        });
        Self {
            game,
            frames: &game.scales.states[step],
            pass,
            diagonal: Vec::new(),
        }
    }

    /// Y += Z(X) ΔW, where `pairs` is X followed by Y.
    pub(super) fn shake_adjoints(&mut self, weights: &[f32], noise: &[f64], pairs: &mut [f64]) {
        let Some(pass) = &mut self.pass else { return };
        let game = self.game;
        let (states, adjoints) = pairs.split_at_mut(game.size());
        feed(pass, FIRST_STATE_INPUT, self.frames, states);
        pass.forward(weights);
        self.diagonal.clear();
        for entry in entries(game) {
            let zs = pass
                .output(entry.output, 0)
                .iter()
                .map(|&output| entry.scale * f64::from(output));
            let shocks = zs.clone().zip(&noise[game.column(entry.source)]);
            for (adjoint, (z, noise)) in adjoints[game.column(entry.adjoint)].iter_mut().zip(shocks) {
                *adjoint += z * noise;
            }
            if entry.is_diagonal {
                self.diagonal.extend(zs);
            }
        }
    }

    /// Adds to `gradient` what follows from the pulls on the step's new adjoints, and on Z's diagonal.
    pub(super) fn pull_back(
        &mut self,
        weights: &[f32],
        noise: &[f64],
        on_adjoints: &[f64],
        on_diagonal: &[f64],
        gradient: &mut [f32],
    ) {
        let Some(pass) = &mut self.pass else { return };
        let game = self.game;
        for entry in entries(game) {
            let shocks = on_adjoints[game.column(entry.adjoint)]
                .iter()
                .zip(&noise[game.column(entry.source)]);
            let causes = shocks.zip(&on_diagonal[game.column(entry.source)]);
            let own = f64::from(entry.is_diagonal);
            for (seed, ((pull, noise), direct)) in pass.seed_mut(entry.output, 0).iter_mut().zip(causes) {
                *seed = (entry.scale * (pull * noise + own * direct)) as f32;
            }
        }
        pass.backward(weights, gradient);
    }

    /// After [`pull_back`](Self::pull_back), adds the pulls on the states that Z read.
    pub(super) fn add_state_pulls(&self, on_states: &mut [f64]) {
        let Some(pass) = &self.pass else { return };
        for (axis, frame) in self.frames.iter().enumerate() {
            let inverse = 1.0 / frame.scale;
            let on_inputs = pass.input_adjoint(FIRST_STATE_INPUT + axis);
            for (pull, &on_input) in on_states[self.game.column(axis)].iter_mut().zip(on_inputs) {
                *pull += f64::from(on_input) * inverse;
            }
        }
    }
}
