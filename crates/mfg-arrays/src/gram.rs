//! The inner products of a matrix's rows with each other.

// The inner loop checks its indices once, beforehand: a check for each would cost a third of the speed.
#![allow(unsafe_code)]

use bytemuck::{Zeroable, cast_slice};
use pulp::{Arch, Simd, WithSimd};
use rayon::prelude::*;

use crate::lanes::{LANES, Lanes};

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
