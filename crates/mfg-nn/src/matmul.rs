//! Matrix products for layers that fit in cache.
//!
//! A general library packs its operands first, which at these sizes costs as much as the product, and it
//! splits sums by the machine's cache size. These work in place and add in one fixed order.

use mfg_core::simd::vectorised;
use rayon::prelude::*;

use crate::Real;

/// Rows of activations are padded to a multiple of this.
pub(crate) const LANES: usize = 16;

/// A matrix whose entry (row, column) is at `row * strides[0] + column * strides[1]`. One stride must be 1.
#[derive(Clone, Copy)]
pub(crate) struct Strided<'a, T> {
    pub(crate) entries: &'a [T],
    pub(crate) strides: [usize; 2],
}

/// `result` (+)= `left` × `right`. The rows of `right` and `result` have `width` entries, a multiple of [`LANES`].
pub(crate) fn multiply<T: Real>(left: Strided<T>, right: &[T], width: usize, result: &mut [T], adds: bool) {
    let rows = result.len() / width;
    // As many rows at once as keep the sums in twelve vector registers.
    let most = if size_of::<T>() == 4 { 6 } else { 3 };
    let mut first = 0;
    while first < rows {
        let count = match rows - first {
            8 if most == 6 => 4,
            left if left >= most => most,
            left => left.min(4),
        };
        let block =
            [block::<T, 1>, block::<T, 2>, block::<T, 3>, block::<T, 4>, block::<T, 4>, block::<T, 6>][count - 1];
        let part = Strided { entries: &left.entries[first * left.strides[0]..], ..left };
        block(part, right, width, &mut result[first * width..][..count * width], adds);
        first += count;
    }
}

fn block<T: Real, const ROWS: usize>(left: Strided<T>, right: &[T], width: usize, result: &mut [T], adds: bool) {
    let depth = right.len() / width;
    vectorised(
        #[inline(always)]
        || {
            if left.strides[1] == 1 {
                let rows: [&[T]; ROWS] = std::array::from_fn(|row| &left.entries[row * left.strides[0]..][..depth]);
                sweep::<T, ROWS>(
                    #[inline(always)]
                    |inner| std::array::from_fn(|row| rows[row][inner]),
                    depth,
                    right,
                    width,
                    result,
                    adds,
                );
            } else {
                let column = |inner: usize| left.entries[inner * left.strides[1]..][..ROWS].as_chunks::<ROWS>().0[0];
                sweep::<T, ROWS>(column, depth, right, width, result, adds);
            }
        },
    );
}

#[inline(always)]
fn sweep<T: Real, const ROWS: usize>(
    column: impl Fn(usize) -> [T; ROWS],
    depth: usize,
    right: &[T],
    width: usize,
    result: &mut [T],
    adds: bool,
) {
    let (right, result, groups) = (right.as_chunks::<LANES>().0, result.as_chunks_mut::<LANES>().0, width / LANES);
    for group in 0..groups {
        let mut sums = [[T::zero(); LANES]; ROWS];
        if adds {
            (0..ROWS).for_each(|row| sums[row] = result[row * groups + group]);
        }
        for inner in 0..depth {
            let (factors, lanes) = (column(inner), right[inner * groups + group]);
            for row in 0..ROWS {
                for lane in 0..LANES {
                    sums[row][lane] = factors[row].mul_add(lanes[lane], sums[row][lane]);
                }
            }
        }
        (0..ROWS).for_each(|row| result[row * groups + group] = sums[row]);
    }
}

/// `result` += `left` × `right`ᵀ, where the rows of both have `width` entries.
pub(crate) fn add_row_products<T: Real>(left: &[T], right: &[T], width: usize, result: &mut [T], turned: &mut Vec<T>) {
    let columns = right.len() / width;
    if width > 128 || !columns.is_multiple_of(LANES) {
        return add_dots(left, right, width, 0..width, result, columns);
    }
    // On short rows, summing across each vector would cost more than turning `right` round.
    turned.resize(right.len(), T::zero());
    for (column, row) in right.chunks_exact(width).enumerate() {
        turned[column..].iter_mut().step_by(columns).zip(row).for_each(|(slot, &entry)| *slot = entry);
    }
    multiply(Strided { entries: left, strides: [width, 1] }, turned, columns, result, true);
}

/// Adds the inner product over `span` of each row of `left` with each of `right`. `result`'s rows are `stride` apart.
fn add_dots<T: Real>(
    left: &[T],
    right: &[T],
    width: usize,
    span: std::ops::Range<usize>,
    result: &mut [T],
    stride: usize,
) {
    if size_of::<T>() == 4 {
        dots::<T, 8>(left, right, width, span, result, stride)
    } else {
        dots::<T, 4>(left, right, width, span, result, stride)
    }
}

fn dots<T: Real, const WIDE: usize>(
    left: &[T],
    right: &[T],
    width: usize,
    span: std::ops::Range<usize>,
    result: &mut [T],
    stride: usize,
) {
    let (rows, columns, length) = (left.len() / width, right.len() / width, span.len() / WIDE);
    vectorised(
        #[inline(always)]
        || {
            for row in (0..rows).step_by(4) {
                // Past the end the last row stands in, and its sums are dropped.
                let lefts = [0, 1, 2, 3].map(|more| {
                    &left[(row + more).min(rows - 1) * width + span.start..].as_chunks::<WIDE>().0[..length]
                });
                for column in (0..columns).step_by(2) {
                    let rights = [0, 1].map(|more| {
                        &right[(column + more).min(columns - 1) * width + span.start..].as_chunks::<WIDE>().0[..length]
                    });
                    let sums = lane_sums(lefts, rights, length);
                    for (down, sums) in sums.iter().enumerate().take(rows - row) {
                        for (across, lanes) in sums.iter().enumerate().take(columns - column) {
                            let halves: [T; 4] = std::array::from_fn(|lane| {
                                if WIDE == 4 { lanes[lane] } else { lanes[lane] + lanes[lane + WIDE - 4] }
                            });
                            result[(row + down) * stride + column + across] +=
                                (halves[0] + halves[2]) + (halves[1] + halves[3]);
                        }
                    }
                }
            }
        },
    );
}

#[inline(always)]
fn lane_sums<T: Real, const WIDE: usize>(
    lefts: [&[[T; WIDE]]; 4],
    rights: [&[[T; WIDE]]; 2],
    length: usize,
) -> [[[T; WIDE]; 2]; 4] {
    let mut sums = [[[T::zero(); WIDE]; 2]; 4];
    for at in 0..length {
        for down in 0..4 {
            for across in 0..2 {
                for lane in 0..WIDE {
                    sums[down][across][lane] =
                        lefts[down][at][lane].mul_add(rights[across][at][lane], sums[down][across][lane]);
                }
            }
        }
    }
    // Keeps the compiler from vectorising across rows for the sake of the sums that follow.
    std::hint::black_box(sums)
}

/// Adds `rows` × `rows`ᵀ to the lower triangle of the row-major `result`; some entries above it change too.
/// Each row has `width` entries, a multiple of 8.
pub fn gram<T: Real>(rows: &[T], width: usize, result: &mut [T]) {
    const BAND: usize = 16;
    const SPAN: usize = 512;
    let count = rows.len() / width;
    result.par_chunks_mut(BAND * count).zip(rows.par_chunks(BAND * width)).enumerate().with_max_len(1).for_each(
        |(band, (result, left))| {
            for start in (0..width).step_by(SPAN) {
                add_dots(
                    left,
                    &rows[..band * BAND * width + left.len()],
                    width,
                    start..width.min(start + SPAN),
                    result,
                    count,
                );
            }
        },
    );
}
