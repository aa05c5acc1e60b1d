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
#[expect(
    unsafe_code,
    reason = "a bounds check for each load would cost more than the shuffles"
)]
mod squares {
    use std::arch::x86_64::{__m128, __m256};

    use pulp::x86::V3;

    use super::Transposition;

    /// The side of a square, which is one vector.
    const SIDE: usize = 8;
    const HALF: usize = SIDE / 2;

    /// Whether `numbers` hold a matrix of this shape.
    fn holds(numbers: &[f32], [rows, columns]: [usize; 2], stride: usize) -> bool {
        rows == 0 || columns == 0 || (rows - 1).saturating_mul(stride).saturating_add(columns) <= numbers.len()
    }

    #[inline(always)]
    pub(super) fn transpose(simd: V3, mut job: Transposition<f32>) {
        let [rows, columns] = job.shape;
        assert!(holds(job.source, [rows, columns], job.source_stride));
        assert!(holds(job.target, [columns, rows], job.target_stride));
        let whole_rows = rows - rows % SIDE;
        let whole_columns = columns - columns % SIDE;
        for row in (0..whole_rows).step_by(SIDE) {
            for column in (0..whole_columns).step_by(HALF) {
                let mut pieces = [simd.sse._mm_setzero_ps(); SIDE];
                for (down, piece) in pieces.iter_mut().enumerate() {
                    let place = (row + down) * job.source_stride + column;
                    // SAFETY: these four numbers lie inside the matrix, which the source holds.
                    *piece = unsafe { job.source.as_ptr().add(place).cast::<__m128>().read_unaligned() };
                }
                for (across, vector) in turn(simd, pieces).into_iter().enumerate() {
                    let place = (column + across) * job.target_stride + row;
                    // SAFETY: these eight numbers lie inside its transpose, which the target holds.
                    unsafe {
                        job.target
                            .as_mut_ptr()
                            .add(place)
                            .cast::<__m256>()
                            .write_unaligned(vector)
                    };
                }
            }
        }
        if whole_columns < columns {
            job.copy(0..whole_rows, whole_columns..columns);
        }
        job.copy(whole_rows..rows, 0..columns);
    }

    /// The columns of eight `rows` of four numbers.
    #[inline(always)]
    fn turn(simd: V3, rows: [__m128; SIDE]) -> [__m256; HALF] {
        const FIRST_PAIRS: i32 = 0b01_00_01_00;
        const SECOND_PAIRS: i32 = 0b11_10_11_10;
        let avx = simd.avx;
        // Shuffles are quick only within each half of a vector, so the last four rows go into the upper halves.
        let first = avx._mm256_set_m128(rows[HALF], rows[0]);
        let second = avx._mm256_set_m128(rows[HALF + 1], rows[1]);
        let third = avx._mm256_set_m128(rows[HALF + 2], rows[2]);
        let fourth = avx._mm256_set_m128(rows[HALF + 3], rows[3]);
        let top_left = avx._mm256_unpacklo_ps(first, second);
        let top_right = avx._mm256_unpackhi_ps(first, second);
        let bottom_left = avx._mm256_unpacklo_ps(third, fourth);
        let bottom_right = avx._mm256_unpackhi_ps(third, fourth);
        [
            avx._mm256_shuffle_ps::<FIRST_PAIRS>(top_left, bottom_left),
            avx._mm256_shuffle_ps::<SECOND_PAIRS>(top_left, bottom_left),
            avx._mm256_shuffle_ps::<FIRST_PAIRS>(top_right, bottom_right),
            avx._mm256_shuffle_ps::<SECOND_PAIRS>(top_right, bottom_right),
        ]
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
