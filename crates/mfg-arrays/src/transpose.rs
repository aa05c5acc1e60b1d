//! The rows of a small matrix turned into columns.

use std::ops::Range;

/// Writes each row of `source` as a column of `target`.
pub struct Transposition<'a, T> {
    /// The rows and columns to take from the source.
    pub shape: [usize; 2],
    /// A row-major matrix.
    pub source: &'a [T],
    /// The step from each of its rows to the next.
    pub source_stride: usize,
    /// Another.
    pub target: &'a mut [T],
    /// The same for it.
    pub target_stride: usize,
}

impl<T: Copy> Transposition<'_, T> {
    /// One number at a time.
    pub(crate) fn run(mut self) {
        let [rows, columns] = self.shape;
        self.copy(0..rows, 0..columns);
    }

    fn copy(&mut self, rows: Range<usize>, columns: Range<usize>) {
        for row in rows {
            for column in columns.clone() {
                self.target[column * self.target_stride + row] = self.source[row * self.source_stride + column];
            }
        }
    }
}

impl Transposition<'_, f32> {
    /// By shuffles of whole vectors, where the processor has them.
    pub(crate) fn run_in_squares(self) {
        #[cfg(target_arch = "x86_64")]
        if let Some(simd) = pulp::x86::V3::try_new() {
            return simd.vectorize(
                #[inline(always)]
                || squares::transpose(simd, self),
            );
        }
        self.run();
    }
}

#[cfg(target_arch = "x86_64")]
mod squares {
    use std::arch::x86_64::{__m128, __m256};

    use bytemuck::{cast, cast_slice, pod_read_unaligned};
    use pulp::x86::V3;

    use super::Transposition;

    /// The side of a square, which is one vector.
    const SIDE: usize = 8;
    const HALF: usize = SIDE / 2;

    #[inline(always)]
    pub(super) fn transpose(simd: V3, mut job: Transposition<f32>) {
        let [rows, columns] = job.shape;
        let whole_rows = rows - rows % SIDE;
        let whole_columns = columns - columns % SIDE;
        for row in (0..whole_rows).step_by(SIDE) {
            for column in (0..whole_columns).step_by(SIDE) {
                let corner = &job.source[row * job.source_stride + column..];
                for half in [0, HALF] {
                    let turned = four_columns(simd, &corner[half..], job.source_stride);
                    for (target_row, vector) in (column + half..).zip(turned) {
                        let slots = &mut job.target[target_row * job.target_stride + row..][..SIDE];
                        slots.copy_from_slice(&cast::<_, [f32; SIDE]>(vector));
                    }
                }
            }
        }
        if whole_columns < columns {
            job.copy(0..whole_rows, whole_columns..columns);
        }
        job.copy(whole_rows..rows, 0..columns);
    }

    /// The first four columns of eight rows, which are `stride` apart.
    #[inline(always)]
    fn four_columns(simd: V3, corner: &[f32], stride: usize) -> [__m256; HALF] {
        let avx = simd.avx;
        // Shuffles are quick only within each half of a vector, so the lower four rows go into the upper halves.
        let first = two_rows(simd, corner, 0, stride);
        let second = two_rows(simd, corner, 1, stride);
        let third = two_rows(simd, corner, 2, stride);
        let fourth = two_rows(simd, corner, 3, stride);
        let top_left = avx._mm256_unpacklo_ps(first, second);
        let top_right = avx._mm256_unpackhi_ps(first, second);
        let bottom_left = avx._mm256_unpacklo_ps(third, fourth);
        let bottom_right = avx._mm256_unpackhi_ps(third, fourth);
        const FIRST_PAIRS: i32 = 0b01_00_01_00;
        const SECOND_PAIRS: i32 = 0b11_10_11_10;
        [
            avx._mm256_shuffle_ps::<FIRST_PAIRS>(top_left, bottom_left),
            avx._mm256_shuffle_ps::<SECOND_PAIRS>(top_left, bottom_left),
            avx._mm256_shuffle_ps::<FIRST_PAIRS>(top_right, bottom_right),
            avx._mm256_shuffle_ps::<SECOND_PAIRS>(top_right, bottom_right),
        ]
    }

    /// Four numbers of `row`, and then four of the row four below it.
    #[inline(always)]
    fn two_rows(simd: V3, corner: &[f32], row: usize, stride: usize) -> __m256 {
        let upper: __m128 = pod_read_unaligned(cast_slice(&corner[row * stride..][..HALF]));
        let lower: __m128 = pod_read_unaligned(cast_slice(&corner[(row + HALF) * stride..][..HALF]));
        simd.avx._mm256_set_m128(lower, upper)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_shape_is_turned_and_the_padding_is_left() {
        const STRIDE: usize = 27;
        let source: Vec<f32> = (0..STRIDE * STRIDE).map(|index| index as f32).collect();
        for (rows, columns) in (0..26).flat_map(|rows| (0..26).map(move |columns| (rows, columns))) {
            let mut target = vec![-1.0; STRIDE * (STRIDE + 1)];
            let transposition = Transposition {
                shape: [rows, columns],
                source: &source,
                source_stride: STRIDE,
                target: &mut target,
                target_stride: STRIDE + 1,
            };
            transposition.run_in_squares();
            for (column, line) in target.chunks_exact(STRIDE + 1).enumerate() {
                for (row, &found) in line.iter().enumerate() {
                    let is_inside = row < rows && column < columns;
                    assert_eq!(found, if is_inside { source[row * STRIDE + column] } else { -1.0 });
                }
            }
        }
    }
}
