//! A network run on a batch of points, forward and backward.
//!
//! The points go through the layers one [tile] at a time, so that what a layer reads is still in the fastest cache.

mod backward;
mod by_point;
mod forward;
mod jets;
mod scratch;
mod summed;
mod tile;

use mfg_arrays::internal::Aligned;

use self::backward::{Backward, Sink};
use self::by_point::ByPoint;
use self::forward::Forward;
use self::jets::Jet;
pub(crate) use self::scratch::Scratch;
use self::summed::{Ledger, Summed};
use self::tile::{ByUnit, TILE, Tile, TileLayout};
use crate::layer::{INPUT, Layer};
use crate::network::Network;
use crate::real::Real;

/// Which derivatives in the inputs a [`Pass`] carries. Channel 0 is the value; then come the
/// first derivatives in each input, and then the chosen second derivatives.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Derivatives(pub(crate) Option<Vec<[usize; 2]>>);

impl Derivatives {
    /// Values only.
    pub fn none() -> Self {
        Self(None)
    }

    /// All first derivatives, and the second derivative in each of these `pairs` of inputs.
    pub fn second_in(pairs: &[[usize; 2]]) -> Self {
        Self(Some(pairs.to_vec()))
    }

    fn jet(&self, inputs: usize) -> Jet {
        let pairs = self.0.iter().flatten();
        Jet {
            firsts: if self.0.is_some() { inputs } else { 0 },
            seconds: pairs.map(|pair| pair.map(|input| 1 + input)).collect(),
        }
    }
}

/// The buffers for running a network on a fixed number of points, again and again.
#[derive(Debug, Clone)]
pub struct Pass<T> {
    layout: TileLayout,
    ledger: Ledger,
    points: usize,
    tiles: Aligned<T>,
    /// For a categorical network, the two places that are 1 at each point.
    indices: Vec<[u32; 2]>,
    inputs: ByUnit<T>,
    outputs: ByUnit<T>,
    /// The loss's derivatives in the outputs.
    seeds: ByUnit<T>,
    /// Only a pass without derivatives offers them.
    input_adjoints: ByUnit<T>,
}

impl<T: Real> Pass<T> {
    /// A pass of `network` over `points` points. Up to a few hundred stay in cache.
    pub fn new(network: &Network, points: usize, derivatives: Derivatives) -> Self {
        let layout = TileLayout::new(network, derivatives.jet(network.inputs()));
        let mut tiles = Aligned::zeros(points.div_ceil(TILE) * layout.size());
        for tile in tiles.chunks_exact_mut(layout.size()) {
            // An input's derivative in itself is 1.
            for input in 0..layout.jet.firsts {
                tile[layout.plane(INPUT, 1 + input)][input * TILE..][..TILE].fill(T::one());
            }
        }
        let outputs = ByUnit::new(network.outputs(), layout.jet.channels(), points);
        let with_adjoints = if layout.offers_adjoint_of(INPUT) {
            network.inputs()
        } else {
            0
        };
        Self {
            ledger: Ledger::new::<T>(network),
            layout,
            points,
            tiles,
            indices: Vec::new(),
            inputs: ByUnit::new(network.inputs(), 1, points),
            seeds: outputs.clone(),
            outputs,
            input_adjoints: ByUnit::new(with_adjoints, 1, points),
        }
    }

    /// The number of points.
    pub fn points(&self) -> usize {
        self.points
    }

    /// The number of channels.
    pub fn channels(&self) -> usize {
        self.layout.jet.channels()
    }

    /// One input at each point, to set it.
    pub fn input_mut(&mut self, input: usize) -> &mut [T] {
        self.inputs.row_mut(input, 0)
    }

    /// For a [categorical](Network::categorical) network, the two places that are 1 at each point.
    pub fn set_indices(&mut self, indices: impl IntoIterator<Item = [u32; 2]>) {
        self.indices.clear();
        self.indices.extend(indices.into_iter().take(self.points));
    }

    /// One channel of one output at each point, after [`forward`](Self::forward).
    pub fn output(&self, output: usize, channel: usize) -> &[T] {
        self.outputs.row(output, channel)
    }

    /// The loss's derivative in that output, to set it before going backward. It starts at 0.
    pub fn seed_mut(&mut self, output: usize, channel: usize) -> &mut [T] {
        self.seeds.row_mut(output, channel)
    }

    /// The loss's derivative in one input at each point, after going backward through a pass that carries no derivatives.
    pub fn input_adjoint(&self, input: usize) -> &[T] {
        self.input_adjoints.row(input, 0)
    }

    /// Runs the network with these `weights`.
    pub fn forward(&mut self, weights: &[T]) {
        let layout = &self.layout;
        let used = self.tiles_in_use();
        T::scratch().with_borrow_mut(|scratch| {
            for (number, tile) in self.tiles.chunks_exact_mut(layout.size()).take(used).enumerate() {
                self.inputs.copy_to_tile(number, &mut tile[layout.plane(INPUT, 0)]);
                let mut forward = Forward {
                    layout,
                    weights,
                    indices: tile::indices_of(&self.indices, number),
                    turned: &mut scratch.turned,
                };
                forward.run(tile);
                self.outputs.copy_from_tile(number, &tile[layout.last_buffer()]);
            }
        });
    }

    /// Adds to `gradient` the loss's derivative in each weight, given the seeds.
    pub fn backward(&mut self, weights: &[T], gradient: &mut [T]) {
        if self.tiles_in_use() == 0 {
            return;
        }
        T::scratch().with_borrow_mut(|scratch| {
            // The ledger is lent out, so that the pass can be changed meanwhile.
            let ledger = std::mem::take(&mut self.ledger);
            let mut summed = Summed::new(&ledger, gradient, &mut scratch.sums, &mut scratch.turned);
            self.pull_back(weights, &mut summed, &mut scratch.adjoints);
            summed.finish();
            self.ledger = ledger;
        });
    }

    /// Adds each point's own share of that gradient to `rows[weight * stride + point]`: a Jacobian, if the
    /// seeds at each point are those of its residual. A categorical network's first layer gets none.
    pub fn backward_by_point(&mut self, weights: &[T], rows: &mut [T], stride: usize) {
        let mut by_point = ByPoint {
            rows,
            stride,
            points: self.points,
        };
        T::scratch().with_borrow_mut(|scratch| self.pull_back(weights, &mut by_point, &mut scratch.adjoints));
    }

    /// A categorical network runs only as far as it has indices.
    fn tiles_in_use(&self) -> usize {
        let points = match self.layout.layers[..] {
            [Layer::Lookup(_), ..] => self.indices.len(),
            _ => self.points,
        };
        points.div_ceil(TILE)
    }

    fn pull_back(&mut self, weights: &[T], sink: &mut impl Sink<T>, adjoints: &mut Aligned<T>) {
        let layout = &self.layout;
        let adjoints = adjoints.room(layout.size());
        // The last tile first, since the forward pass left it in cache.
        for number in (0..self.tiles_in_use()).rev() {
            self.seeds.copy_to_tile(number, &mut adjoints[layout.last_buffer()]);
            let tile = Tile {
                layout,
                number,
                values: &self.tiles[number * layout.size()..][..layout.size()],
                indices: tile::indices_of(&self.indices, number),
            };
            Backward { tile: &tile, weights }.run(adjoints, sink);
            if layout.offers_adjoint_of(INPUT) {
                self.input_adjoints
                    .copy_from_tile(number, &adjoints[layout.plane(INPUT, 0)]);
            }
        }
    }
}
