//! One tile's way back through the layers. An entry's *adjoint* is the loss's derivative in it.

use mfg_arrays::internal::{Product as MatrixProduct, Start, Strided};

use super::jets::{Affine, Write};
use super::tile::{TILE, Tile};
use crate::layer::{Dense, Layer, Lookup, Product};
use crate::real::Real;

/// What turns adjoints into derivatives in the weights. `own` is the adjoint of a layer's sums, before its activation.
pub(super) trait Sink<T> {
    /// Takes the dense layer with this `index`.
    fn dense(&mut self, tile: &Tile<T>, index: usize, dense: &Dense, own: &[T]);

    fn lookup(&mut self, tile: &Tile<T>, lookup: &Lookup, own: &[T]);
}

pub(super) struct Backward<'a, T> {
    pub(super) tile: &'a Tile<'a, T>,
    pub(super) weights: &'a [T],
}

impl<T: Real> Backward<'_, T> {
    /// `adjoints` is laid out like the tile, and holds those of the outputs.
    pub(super) fn run(&self, adjoints: &mut [T], sink: &mut impl Sink<T>) {
        let layout = self.tile.layout;
        for (index, layer) in layout.layers.iter().enumerate().rev() {
            let place = layout.buffer(index + 1);
            let (earlier, own) = adjoints[..place.end].split_at_mut(place.start);
            if let Some(activation) = layer.activation() {
                layout.jet.activate_back(activation, self.tile.buffer(index + 1), own);
            }
            match layer {
                Layer::Dense(dense) => {
                    sink.dense(self.tile, index, dense, own);
                    self.dense(index, dense, own, earlier);
                }
                Layer::Lookup(lookup) => sink.lookup(self.tile, lookup, own),
                Layer::Products(products) => self.products(index, products, own, earlier),
            }
        }
    }

    fn dense(&self, index: usize, dense: &Dense, own: &[T], earlier: &mut [T]) {
        let layout = self.tile.layout;
        let units = layout.widths[index + 1];
        for (source, write) in dense.sources.iter().zip(&layout.writes_back[index]) {
            if !layout.offers_adjoint_of(source.buffer) {
                continue;
            }
            let inputs = layout.widths[source.buffer];
            let start = match write {
                Write::Over => Start::Zero,
                Write::Add => Start::Kept,
            };
            for channel in 0..layout.jet.channels() {
                T::multiply(MatrixProduct {
                    shape: [inputs, units, TILE],
                    left: Strided {
                        entries: &self.weights[source.matrix_start..],
                        strides: [1, inputs],
                    },
                    right: &own[channel * units * TILE..],
                    start,
                    result: &mut earlier[layout.plane(source.buffer, channel)],
                });
            }
        }
    }

    fn products(&self, index: usize, products: &[Product], own: &[T], earlier: &mut [T]) {
        let layout = self.tile.layout;
        for (product, writes) in products.iter().zip(layout.writes_back[index].chunks_exact(2)) {
            // The derivative of (shift + sign left) ∘ right is sign right in one, and shift + sign left in the other.
            let form = Affine::of_left(product);
            for (factor, write, form, other) in [
                (product.left, writes[0], form.without_shift(), product.right),
                (product.right, writes[1], form, product.left),
            ] {
                let adjoints = &mut earlier[layout.buffer(factor)];
                layout
                    .jet
                    .product_back(form, self.tile.buffer(other), own, write, adjoints);
            }
        }
    }
}
