//! Matrix products for layers that fit in cache. A general library packs both operands first, which at
//! these sizes costs as much as the product. Rows are padded, so there are no ragged ends to handle.

// The inner loops check their indices once, beforehand: a check for each would cost a third of the speed.
#![allow(unsafe_code)]

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use crate::lanes::Lanes;

/// Rows of activations are padded to a multiple of this, which every vector width divides.
pub const LANES: usize = 16;

/// On rows up to this long, summing across each vector would cost more than transposing an operand.
const SHORT_ROW: usize = 128;
/// The rows that are transposed together. It divides [`LANES`].
const TURNED_ROWS: usize = 8;

/// A matrix whose entry (row, column) is at `row * strides[0] + column * strides[1]`.
#[derive(Clone, Copy)]
pub struct Strided<'a, T> {
    /// The numbers.
    pub entries: &'a [T],
    /// The steps to the next row and to the next column.
    pub strides: [usize; 2],
}

/// `result` (+)= `left` × `right`. The rows of `right` and `result` have `width` entries, a multiple of [`LANES`].
pub fn multiply<T: Lanes>(left: Strided<T>, right: &[T], width: usize, result: &mut [T], adds: bool) {
    Arch::new().dispatch(Product {
        left,
        right,
        width,
        result,
        adds,
    });
}

/// The arguments of [`multiply`].
struct Product<'a, T> {
    left: Strided<'a, T>,
    right: &'a [T],
    width: usize,
    result: &'a mut [T],
    adds: bool,
}

impl<T: Lanes> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let right: &[T::Vector<S>] = cast_slice(self.right);
        let result: &mut [T::Vector<S>] = cast_slice_mut(self.result);
        let vectors = self.width * size_of::<T>() / size_of::<T::Vector<S>>();
        let rows = result.len() / vectors;
        let mut panel = vec![[T::Vector::<S>::zeroed(); 2]; right.len() / vectors];
        for column in (0..vectors).step_by(2) {
            // Copied, because rows a power of two apart would fight for the same lines of the cache.
            // If a row has an odd number of vectors, its last is worked out twice.
            let columns = [column, (column + 1).min(vectors - 1)];
            for (pair, row) in panel.iter_mut().zip(right.chunks_exact(vectors)) {
                *pair = [row[columns[0]], row[columns[1]]];
            }
            let mut first = 0;
            while first < rows {
                let part = Strided {
                    entries: &self.left.entries[first * self.left.strides[0]..],
                    ..self.left
                };
                let target = Target {
                    rows: &mut result[first * vectors..],
                    vectors,
                    columns,
                    adds: self.adds,
                };
                // Six rows keep the sums in twelve registers.
                first += match rows - first {
                    1 => block::<T, S, 1>(simd, part, &panel, target),
                    2 | 3 => block::<T, S, 2>(simd, part, &panel, target),
                    4 | 5 | 8 => block::<T, S, 4>(simd, part, &panel, target),
                    _ => block::<T, S, 6>(simd, part, &panel, target),
                };
            }
        }
    }
}

/// Two columns of vectors in the result.
struct Target<'a, V> {
    rows: &'a mut [V],
    /// In a row.
    vectors: usize,
    columns: [usize; 2],
    adds: bool,
}

/// The first `ROWS` rows of `left` times `panel`. Returns `ROWS`.
#[inline(always)]
fn block<T: Lanes, S: Simd, const ROWS: usize>(
    simd: S,
    left: Strided<T>,
    panel: &[[T::Vector<S>; 2]],
    target: Target<T::Vector<S>>,
) -> usize {
    assert!((ROWS - 1) * left.strides[0] + panel.len().saturating_sub(1) * left.strides[1] < left.entries.len());
    let mut sums = [[T::Vector::<S>::zeroed(); 2]; ROWS];
    if target.adds {
        for (row, sums) in sums.iter_mut().enumerate() {
            *sums = [
                target.rows[row * target.vectors + target.columns[0]],
                target.rows[row * target.vectors + target.columns[1]],
            ];
        }
    }
    for (inner, &[first, second]) in panel.iter().enumerate() {
        for (row, sums) in sums.iter_mut().enumerate() {
            let place = row * left.strides[0] + inner * left.strides[1];
            // SAFETY: the assertion covers the largest row and inner index.
            let factor = T::splat(simd, unsafe { *left.entries.get_unchecked(place) });
            *sums = [
                T::multiply_add(simd, factor, first, sums[0]),
                T::multiply_add(simd, factor, second, sums[1]),
            ];
        }
    }
    for (row, sums) in sums.into_iter().enumerate() {
        target.rows[row * target.vectors + target.columns[0]] = sums[0];
        target.rows[row * target.vectors + target.columns[1]] = sums[1];
    }
    ROWS
}

/// `result` += `left` × `right`ᵀ, where the rows of both have `width` entries. `turned` is working space.
pub fn add_row_products<T: Lanes>(left: &[T], right: &[T], width: usize, result: &mut [T], turned: &mut Vec<T>) {
    let columns = right.len() / width;
    if width > SHORT_ROW || !columns.is_multiple_of(LANES) {
        return Arch::new().dispatch(Dots {
            left,
            right,
            width,
            span: 0..width,
            result,
            stride: columns,
        });
    }
    turned.resize(right.len(), T::zero());
    for (band, rows) in right.chunks_exact(TURNED_ROWS * width).enumerate() {
        let rows: [&[T]; TURNED_ROWS] = std::array::from_fn(|row| &rows[row * width..][..width]);
        for (point, slots) in turned.chunks_exact_mut(columns).enumerate().take(width) {
            // A loop, since `rows.map` is not always inlined, and then takes four times as long.
            let slots = &mut slots.as_chunks_mut::<TURNED_ROWS>().0[band];
            for (slot, row) in slots.iter_mut().zip(&rows) {
                *slot = row[point];
            }
        }
    }
    let left = Strided {
        entries: left,
        strides: [width, 1],
    };
    multiply(left, turned, columns, result, true);
}

/// Adds the inner product over `span` of each row of `left` with each of `right`. The rows of `result` are `stride` apart.
struct Dots<'a, T> {
    left: &'a [T],
    right: &'a [T],
    width: usize,
    span: std::ops::Range<usize>,
    result: &'a mut [T],
    stride: usize,
}

impl<T: Lanes> WithSimd for Dots<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            left,
            right,
            width,
            span,
            result,
            stride,
        } = self;
        let rows = left.len() / width;
        let columns = right.len() / width;
        // Past the end the last row stands in, and its sums are dropped.
        let line = |matrix, index: usize, count: usize| {
            cast_slice::<T, T::Vector<S>>(&<[T]>::split_at(matrix, index.min(count - 1) * width).1[span.clone()])
        };
        // Tiles of four rows by two columns keep their sums in eight registers.
        for row in (0..rows).step_by(4) {
            let lefts = [
                line(left, row, rows),
                line(left, row + 1, rows),
                line(left, row + 2, rows),
                line(left, row + 3, rows),
            ];
            for column in (0..columns).step_by(2) {
                let rights = [line(right, column, columns), line(right, column + 1, columns)];
                let mut sums = [[T::Vector::<S>::zeroed(); 2]; 4];
                for (at, (&first, &second)) in rights[0].iter().zip(rights[1]).enumerate() {
                    for (sums, line) in sums.iter_mut().zip(lefts) {
                        // SAFETY: every line is `span` of a row, so all are equally long.
                        let own = unsafe { *line.get_unchecked(at) };
                        *sums = [
                            T::multiply_add(simd, own, first, sums[0]),
                            T::multiply_add(simd, own, second, sums[1]),
                        ];
                    }
                }
                for (down, [first, second]) in sums.into_iter().enumerate() {
                    let totals = [T::total(simd, first), T::total(simd, second)];
                    if row + down < rows {
                        let entries = &mut result[(row + down) * stride..][column..columns];
                        for (entry, total) in entries.iter_mut().zip(totals) {
                            *entry += total;
                        }
                    }
                }
            }
        }
    }
}

/// Adds `rows` × `rows`ᵀ to the lower triangle of the row-major `result`; some entries above it change too.
/// It panics unless each row's `width` is a multiple of 16.
pub fn gram<T: Lanes>(rows: &[T], width: usize, result: &mut [T]) {
    /// The rows of the result in one task.
    const BAND: usize = 16;
    /// Rows are taken this many entries at a time, so that a band's stay in cache.
    const SPAN: usize = 512;
    assert!(
        width.is_multiple_of(LANES),
        "the rows' width must be a multiple of {LANES}"
    );
    let stride = rows.len() / width;
    result
        .par_chunks_mut(BAND * stride)
        .zip(rows.par_chunks(BAND * width))
        .enumerate()
        .with_max_len(1)
        .for_each(|(band, (result, left))| {
            let up_to_diagonal = &rows[..band * BAND * width + left.len()];
            for start in (0..width).step_by(SPAN) {
                Arch::new().dispatch(Dots {
                    left,
                    right: up_to_diagonal,
                    width,
                    span: start..width.min(start + SPAN),
                    result,
                    stride,
                });
            }
        });
}
