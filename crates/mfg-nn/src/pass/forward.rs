//! One tile's way through the layers.

use mfg_arrays::internal::{Aligned, Product as MatrixProduct, Start, Strided, Transposition};
use mfg_core::simd::vectorised;

use super::jets::{Affine, Write};
use super::tile::{TILE, TileLayout};
use crate::layer::{Dense, Layer, Lookup, Product};
use crate::real::Real;

pub(super) struct Forward<'a, T> {
    pub(super) layout: &'a TileLayout,
    pub(super) weights: &'a [T],
    /// For a categorical network, the two places that are 1 at each of the tile's points.
    pub(super) indices: &'a [[u32; 2]],
    /// Working space.
    pub(super) turned: &'a mut Aligned<T>,
}

impl<T: Real> Forward<'_, T> {
    /// Fills the buffers of a `tile` that holds its inputs.
    pub(super) fn run(&mut self, tile: &mut [T]) {
        let layout = self.layout;
        for (index, layer) in layout.layers.iter().enumerate() {
            let own = layout.buffer(index + 1);
            let (earlier, result) = tile[..own.end].split_at_mut(own.start);
            let units = layout.widths[index + 1];
            match layer {
                Layer::Dense(dense) => self.dense(dense, units, earlier, result),
                Layer::Lookup(lookup) => self.lookup(lookup, units, result),
                Layer::Products(products) => self.products(products, earlier, result),
            }
            if let Some(activation) = layer.activation() {
                layout.jet.activate(activation, result);
            }
        }
    }

    fn dense(&self, dense: &Dense, units: usize, earlier: &[T], result: &mut [T]) {
        let layout = self.layout;
        for channel in 0..layout.jet.channels() {
            let plane = &mut result[channel * units * TILE..][..units * TILE];
            let mut start = match channel {
                0 => Start::Biases(&self.weights[dense.bias_start..]),
                _ => Start::Zero,
            };
            for source in &dense.sources {
                if channel >= layout.live_channels(source.buffer) {
                    continue;
                }
                let inputs = layout.widths[source.buffer];
                T::multiply(MatrixProduct {
                    shape: [units, inputs, TILE],
                    left: Strided {
                        entries: &self.weights[source.matrix_start..],
                        strides: [inputs, 1],
                    },
                    right: &earlier[layout.plane(source.buffer, channel)],
                    start,
                    result: plane,
                });
                start = Start::Kept;
            }
            if matches!(start, Start::Zero) {
                plane.fill(T::zero());
            }
        }
    }

    fn lookup(&mut self, lookup: &Lookup, units: usize, result: &mut [T]) {
        let table = &self.weights[lookup.table_start..];
        let by_point = self.turned.room(TILE * units);
        vectorised(
            #[inline(always)]
            || {
                for (point, indices) in self.indices.iter().enumerate() {
                    let first = &table[indices[0] as usize * units..][..units];
                    let second = &table[indices[1] as usize * units..][..units];
                    for ((sum, &first), &second) in by_point[point * units..].iter_mut().zip(first).zip(second) {
                        *sum = first + second;
                    }
                }
            },
        );
        by_point[self.indices.len() * units..].fill(T::zero());
        T::transpose(Transposition {
            shape: [TILE, units],
            source: by_point,
            source_stride: units,
            target: result,
            target_stride: TILE,
        });
    }

    fn products(&self, products: &[Product], earlier: &[T], result: &mut [T]) {
        let layout = self.layout;
        for (index, product) in products.iter().enumerate() {
            let left = &earlier[layout.buffer(product.left)];
            let right = &earlier[layout.buffer(product.right)];
            let write = if index == 0 { Write::Over } else { Write::Add };
            layout.jet.product(Affine::of_left(product), left, right, write, result);
        }
    }
}
