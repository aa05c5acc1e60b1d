//! Each point's own derivative in each weight.

use mfg_core::simd::vectorised;

use super::backward::Sink;
use super::tile::{TILE, Tile, multiply_add, rows};
use crate::layer::{Dense, Lookup};
use crate::real::Real;

/// Adds to `rows[weight * stride + point]`.
pub(super) struct ByPoint<'a, T> {
    pub(super) rows: &'a mut [T],
    pub(super) stride: usize,
    /// Without the padding.
    pub(super) points: usize,
}

impl<T: Real> ByPoint<'_, T> {
    #[inline(always)]
    fn add(&mut self, weight: usize, first_point: usize, slopes: [T; TILE]) {
        let row = &mut self.rows[weight * self.stride..][first_point..self.points];
        if let Some(whole) = row.first_chunk_mut::<TILE>() {
            *whole = std::array::from_fn(|point| whole[point] + slopes[point]);
        } else {
            for (entry, slope) in row.iter_mut().zip(slopes) {
                *entry += slope;
            }
        }
    }
}

impl<T: Real> Sink<T> for ByPoint<'_, T> {
    fn dense(&mut self, tile: &Tile<T>, index: usize, dense: &Dense, own: &[T]) {
        let layout = tile.layout;
        let units = layout.widths[index + 1];
        let first_point = tile.number * TILE;
        let adjoints = rows(own);
        vectorised(
            #[inline(always)]
            || {
                for (weight, &adjoint) in (dense.bias_start..).zip(&adjoints[..units]) {
                    self.add(weight, first_point, adjoint);
                }
                for source in &dense.sources {
                    let inputs = layout.widths[source.buffer];
                    let channels = layout.live_channels(source.buffer);
                    let values = rows(tile.buffer(source.buffer));
                    for unit in 0..units {
                        for input in 0..inputs {
                            // An entry's derivative is its unit's adjoint times its input, summed over the channels.
                            let mut slopes = [T::zero(); TILE];
                            for channel in 0..channels {
                                let adjoint = adjoints[channel * units + unit];
                                slopes = multiply_add(adjoint, values[channel * inputs + input], slopes);
                            }
                            self.add(source.matrix_start + unit * inputs + input, first_point, slopes);
                        }
                    }
                }
            },
        );
    }

    fn lookup(&mut self, _: &Tile<T>, _: &Lookup, _: &[T]) {}
}
