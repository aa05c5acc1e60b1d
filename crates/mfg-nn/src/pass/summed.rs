//! The derivative in each weight, summed over the points.
//!
//! That in a matrix's entry is its unit's adjoint times its input, summed over the channels. The points of a tile lie
//! across a vector, and summing across a vector is slow, so it is never done for each tile: see [`Method`].

use mfg_arrays::internal::{Aligned, Product, Start, Strided, Transposition, whole_vectors};
use mfg_core::simd::vectorised;

use super::backward::Sink;
use super::tile::{TILE, Tile, multiply_add, rows, rows_mut};
use crate::layer::{Dense, Layer, Lookup};
use crate::network::Network;
use crate::real::Real;

/// A matrix with no more rows or columns than this is not worth a transposition.
const NARROW: usize = 4;

/// How the sums of a vector of biases, or of a matrix on some `buffer`, are kept.
#[derive(Debug, Clone, Copy)]
enum Method {
    /// A sum for each bias and each point of a tile.
    Biases,
    /// A sum for each entry and each point of a tile.
    Narrow { buffer: usize },
    /// The buffer is transposed, which makes the sums a matrix product. Their rows are `stride` apart.
    Wide { buffer: usize, stride: usize },
}

/// A block of the weights, with the place of its sums.
#[derive(Debug, Clone)]
struct Account {
    method: Method,
    units: usize,
    /// 1 for biases.
    inputs: usize,
    first_weight: usize,
    sums: std::ops::Range<usize>,
}

/// The accounts of each of a network's layers.
#[derive(Debug, Clone, Default)]
pub(super) struct Ledger {
    by_layer: Vec<Vec<Account>>,
    size: usize,
}

impl Ledger {
    pub(super) fn new<T: Real>(network: &Network) -> Self {
        let mut ledger = Self::default();
        for (layer, &units) in network.layers.iter().zip(&network.widths[1..]) {
            let mut accounts = Vec::new();
            if let Layer::Dense(dense) = layer {
                accounts.push(ledger.open(Method::Biases, [units, 1], dense.bias_start));
                for source in &dense.sources {
                    let buffer = source.buffer;
                    let inputs = network.widths[buffer];
                    let method = if units.min(inputs) <= NARROW {
                        Method::Narrow { buffer }
                    } else {
                        let stride = whole_vectors::<T>(inputs);
                        Method::Wide { buffer, stride }
                    };
                    accounts.push(ledger.open(method, [units, inputs], source.matrix_start));
                }
            }
            ledger.by_layer.push(accounts);
        }
        ledger
    }

    fn open(&mut self, method: Method, [units, inputs]: [usize; 2], first_weight: usize) -> Account {
        let size = match method {
            Method::Biases | Method::Narrow { .. } => units * inputs * TILE,
            Method::Wide { stride, .. } => units * stride,
        };
        let sums = self.size..self.size + size;
        self.size = sums.end.next_multiple_of(TILE);
        Account {
            method,
            units,
            inputs,
            first_weight,
            sums,
        }
    }
}

/// Sums over the tiles, and then adds to a gradient.
pub(super) struct Summed<'a, T> {
    ledger: &'a Ledger,
    gradient: &'a mut [T],
    sums: &'a mut [T],
    /// The number of the tile that came first.
    first_tile: Option<usize>,
    turned: &'a mut Aligned<T>,
    /// The tile and the buffer that `turned` holds. Several gates in a row read the same one.
    last_turned: Option<[usize; 2]>,
}

impl<'a, T: Real> Summed<'a, T> {
    pub(super) fn new(
        ledger: &'a Ledger,
        gradient: &'a mut [T],
        sums: &'a mut Aligned<T>,
        turned: &'a mut Aligned<T>,
    ) -> Self {
        let sums = sums.room(ledger.size);
        for account in ledger.by_layer.iter().flatten() {
            // The first product overwrites a wide matrix's sums.
            if !matches!(account.method, Method::Wide { .. }) {
                sums[account.sums.clone()].fill(T::zero());
            }
        }
        Self {
            ledger,
            gradient,
            sums,
            first_tile: None,
            turned,
            last_turned: None,
        }
    }

    /// Adds the sums to the gradient.
    pub(super) fn finish(self) {
        vectorised(
            #[inline(always)]
            || {
                for account in self.ledger.by_layer.iter().flatten() {
                    let slopes = &mut self.gradient[account.first_weight..][..account.units * account.inputs];
                    let sums = &self.sums[account.sums.clone()];
                    if let Method::Wide { stride, .. } = account.method {
                        for (slopes, sums) in slopes.chunks_exact_mut(account.inputs).zip(sums.chunks_exact(stride)) {
                            add(slopes, sums);
                        }
                    } else {
                        for (slope, &sums) in slopes.iter_mut().zip(rows(sums)) {
                            *slope += total(sums);
                        }
                    }
                }
            },
        );
    }

    fn narrow(&mut self, tile: &Tile<T>, account: &Account, buffer: usize, own: &[T]) {
        let Account { units, inputs, .. } = *account;
        let sums = rows_mut(&mut self.sums[account.sums.clone()]);
        vectorised(
            #[inline(always)]
            || {
                for channel in 0..tile.layout.live_channels(buffer) {
                    let adjoints = &rows(own)[channel * units..][..units];
                    add_outer_product(adjoints, &rows(tile.plane(buffer, channel))[..inputs], sums);
                }
            },
        );
    }

    fn wide(&mut self, tile: &Tile<T>, account: &Account, buffer: usize, stride: usize, own: &[T]) {
        let Account { units, inputs, .. } = *account;
        let channels = tile.layout.live_channels(buffer);
        let is_first_tile = *self.first_tile.get_or_insert(tile.number) == tile.number;
        let is_turned = self.last_turned.replace([tile.number, buffer]) == Some([tile.number, buffer]);
        let turned = self.turned.room(channels * TILE * stride);
        for (channel, by_point) in turned.chunks_exact_mut(TILE * stride).enumerate() {
            if !is_turned {
                T::transpose(Transposition {
                    shape: [inputs, TILE],
                    source: tile.plane(buffer, channel),
                    source_stride: TILE,
                    target: by_point,
                    target_stride: stride,
                });
            }
            T::multiply(Product {
                shape: [units, TILE, stride],
                left: Strided {
                    entries: &own[channel * units * TILE..],
                    strides: [TILE, 1],
                },
                right: by_point,
                start: if is_first_tile && channel == 0 {
                    Start::Zero
                } else {
                    Start::Kept
                },
                result: &mut self.sums[account.sums.clone()],
            });
        }
    }
}

impl<T: Real> Sink<T> for Summed<'_, T> {
    fn dense(&mut self, tile: &Tile<T>, index: usize, _: &Dense, own: &[T]) {
        for account in &self.ledger.by_layer[index] {
            match account.method {
                Method::Biases => vectorised(
                    #[inline(always)]
                    || add(&mut self.sums[account.sums.clone()], own),
                ),
                Method::Narrow { buffer } => self.narrow(tile, account, buffer, own),
                Method::Wide { buffer, stride } => self.wide(tile, account, buffer, stride, own),
            }
        }
    }

    fn lookup(&mut self, tile: &Tile<T>, lookup: &Lookup, own: &[T]) {
        let units = own.len() / TILE;
        let by_point = self.turned.room(own.len());
        self.last_turned = None;
        T::transpose(Transposition {
            shape: [units, TILE],
            source: own,
            source_stride: TILE,
            target: by_point,
            target_stride: units,
        });
        let table = &mut self.gradient[lookup.table_start..];
        vectorised(
            #[inline(always)]
            || {
                for (point, indices) in tile.indices.iter().enumerate() {
                    for &index in indices {
                        add(
                            &mut table[index as usize * units..][..units],
                            &by_point[point * units..],
                        );
                    }
                }
            },
        );
    }
}

/// Adds `terms` to `sums`, as far as both go.
#[inline(always)]
fn add<T: Real>(sums: &mut [T], terms: &[T]) {
    for (sum, &term) in sums.iter_mut().zip(terms) {
        *sum += term;
    }
}

/// Adds the product of each row of `left` with each of `right` to its own row of `sums`. The longer loop runs inside.
#[inline(always)]
fn add_outer_product<T: Real>(left: &[[T; TILE]], right: &[[T; TILE]], sums: &mut [[T; TILE]]) {
    if left.len() <= right.len() {
        for (row, &left) in left.iter().enumerate() {
            for (&right, sums) in right.iter().zip(&mut sums[row * right.len()..]) {
                *sums = multiply_add(left, right, *sums);
            }
        }
    } else {
        for (column, &factor) in right.iter().enumerate() {
            for (row, &left) in left.iter().enumerate() {
                let sums = &mut sums[row * right.len() + column];
                *sums = multiply_add(left, factor, *sums);
            }
        }
    }
}

/// The sum of a row, by halves, so that it vectorises.
#[inline(always)]
fn total<T: Real>(mut row: [T; TILE]) -> T {
    let mut half = TILE / 2;
    while half > 0 {
        for point in 0..half {
            row[point] += row[point + half];
        }
        half /= 2;
    }
    row[0]
}
