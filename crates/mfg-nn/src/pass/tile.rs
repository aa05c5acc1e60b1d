//! Where the numbers of a few points lie as they go through a network.
//!
//! A *tile* holds the network's buffers, one after another. A buffer holds a *plane* for each channel,
//! and a plane holds a row of [`TILE`] points for each unit.

use std::ops::Range;

use mfg_arrays::internal::LANES;

use super::jets::{Jet, Write};
use crate::layer::{INPUT, Layer};
use crate::network::Network;
use crate::real::Real;

/// The points in a tile. The last tile is padded with points whose seeds are 0.
pub(super) const TILE: usize = LANES;

/// A network's layers, and the place of each of its buffers in a tile.
#[derive(Debug, Clone)]
pub(super) struct TileLayout {
    pub(super) layers: Vec<Layer>,
    /// The units in each buffer.
    pub(super) widths: Vec<usize>,
    pub(super) jet: Jet,
    /// Where each buffer begins, and then where the last ends.
    starts: Vec<usize>,
    /// By layer, and by buffer that it reads: how the backward pass writes that buffer's adjoint.
    /// The first to reach an adjoint overwrites it, which saves clearing it.
    pub(super) writes_back: Vec<Vec<Write>>,
}

impl TileLayout {
    pub(super) fn new(network: &Network, jet: Jet) -> Self {
        let mut starts = vec![0];
        for (buffer, width) in network.widths.iter().enumerate() {
            starts.push(starts[buffer] + width * TILE * jet.channels());
        }
        let mut is_reached = vec![false; network.widths.len()];
        let mut reach = |buffer: usize| match std::mem::replace(&mut is_reached[buffer], true) {
            true => Write::Add,
            false => Write::Over,
        };
        let mut writes_back = vec![Vec::new(); network.layers.len()];
        for (writes, layer) in writes_back.iter_mut().zip(&network.layers).rev() {
            writes.extend(layer.reads().into_iter().map(&mut reach));
        }
        Self {
            layers: network.layers.clone(),
            widths: network.widths.clone(),
            jet,
            starts,
            writes_back,
        }
    }

    /// The numbers in a tile; at least 1, so that tiles can be counted.
    pub(super) fn size(&self) -> usize {
        self.starts[self.widths.len()].max(1)
    }

    pub(super) fn buffer(&self, buffer: usize) -> Range<usize> {
        self.starts[buffer]..self.starts[buffer + 1]
    }

    /// The one that holds the outputs.
    pub(super) fn last_buffer(&self) -> Range<usize> {
        self.buffer(self.layers.len())
    }

    pub(super) fn plane(&self, buffer: usize, channel: usize) -> Range<usize> {
        let size = self.widths[buffer] * TILE;
        let start = self.starts[buffer] + channel * size;
        start..start + size
    }

    /// The channels of `buffer` that can be other than 0. The inputs have no second derivatives.
    pub(super) fn live_channels(&self, buffer: usize) -> usize {
        if buffer == INPUT {
            1 + self.jet.firsts
        } else {
            self.jet.channels()
        }
    }

    /// Whether the backward pass finds the loss's derivatives in `buffer`.
    pub(super) fn offers_adjoint_of(&self, buffer: usize) -> bool {
        buffer != INPUT || self.jet.firsts == 0
    }
}

/// A tile after the forward pass.
pub(super) struct Tile<'a, T> {
    pub(super) layout: &'a TileLayout,
    /// Its place among the tiles of the pass.
    pub(super) number: usize,
    pub(super) values: &'a [T],
    /// For a categorical network, the two places that are 1 at each point.
    pub(super) indices: &'a [[u32; 2]],
}

impl<T> Tile<'_, T> {
    pub(super) fn buffer(&self, buffer: usize) -> &[T] {
        &self.values[self.layout.buffer(buffer)]
    }

    pub(super) fn plane(&self, buffer: usize, channel: usize) -> &[T] {
        &self.values[self.layout.plane(buffer, channel)]
    }
}

/// The rows of a plane or of a buffer.
#[inline(always)]
pub(super) fn rows<T>(numbers: &[T]) -> &[[T; TILE]] {
    numbers.as_chunks().0
}

#[inline(always)]
pub(super) fn rows_mut<T>(numbers: &mut [T]) -> &mut [[T; TILE]] {
    numbers.as_chunks_mut().0
}

/// `left` ∘ `right` + `sums`. Rows are taken by value: one that might overlap another would not vectorise.
#[inline(always)]
pub(super) fn multiply_add<T: Real>(left: [T; TILE], right: [T; TILE], mut sums: [T; TILE]) -> [T; TILE] {
    for point in 0..TILE {
        sums[point] = left[point].mul_add(right[point], sums[point]);
    }
    sums
}

/// Those of all the `indices` that belong to the tile with this `number`.
pub(super) fn indices_of(indices: &[[u32; 2]], number: usize) -> &[[u32; 2]] {
    indices.chunks(TILE).nth(number).unwrap_or_default()
}

/// One buffer as the caller of a pass sees it: by channel and unit, a row of all the points.
#[derive(Debug, Clone)]
pub(super) struct ByUnit<T> {
    units: usize,
    points: usize,
    /// The points in a row, with padding.
    stride: usize,
    numbers: Vec<T>,
}

impl<T: Real> ByUnit<T> {
    pub(super) fn new(units: usize, channels: usize, points: usize) -> Self {
        let stride = points.next_multiple_of(TILE);
        Self {
            units,
            points,
            stride,
            numbers: vec![T::zero(); units * channels * stride],
        }
    }

    fn place(&self, unit: usize, channel: usize) -> Range<usize> {
        assert!(unit < self.units, "there are only {} units", self.units);
        let start = (channel * self.units + unit) * self.stride;
        start..start + self.points
    }

    pub(super) fn row(&self, unit: usize, channel: usize) -> &[T] {
        &self.numbers[self.place(unit, channel)]
    }

    pub(super) fn row_mut(&mut self, unit: usize, channel: usize) -> &mut [T] {
        let place = self.place(unit, channel);
        &mut self.numbers[place]
    }

    pub(super) fn copy_to_tile(&self, number: usize, buffer: &mut [T]) {
        for (row, slots) in rows_mut(buffer).iter_mut().enumerate() {
            slots.copy_from_slice(&self.numbers[row * self.stride + number * TILE..][..TILE]);
        }
    }

    pub(super) fn copy_from_tile(&mut self, number: usize, buffer: &[T]) {
        for (row, values) in rows(buffer).iter().enumerate() {
            self.numbers[row * self.stride + number * TILE..][..TILE].copy_from_slice(values);
        }
    }
}
