//! Matrix products for layers that fit in cache. A general library packs both operands first, which at
//! these sizes costs as much as the product. Rows are padded, so there are no ragged ends to handle.
//!
//! Each entry is summed in the order of the inner index, so the result does not depend on the vectors' width.

// The inner loop checks its indices once, beforehand: a check for each would cost a third of the speed.
#![allow(unsafe_code)]

use bytemuck::{Zeroable, cast_slice, cast_slice_mut};
use pulp::{Arch, Simd, WithSimd};

use crate::lanes::{LANES, Lanes};

/// A matrix whose entry (row, column) is at `row * strides[0] + column * strides[1]`.
#[derive(Clone, Copy)]
pub struct Strided<'a, T> {
    /// The numbers.
    pub entries: &'a [T],
    /// The steps to the next row and to the next column.
    pub strides: [usize; 2],
}

/// What a product is added to.
#[derive(Clone, Copy)]
pub enum Start<'a, T> {
    /// Nothing.
    Zero,
    /// One number for each row.
    Biases(&'a [T]),
    /// What the result holds.
    Kept,
}

/// `result` = `start` + `left` × `right`.
pub struct Product<'a, T> {
    /// The rows of `left`, its columns, and the columns of `right`, which must be [`whole_vectors`].
    pub shape: [usize; 3],
    /// Any matrix.
    pub left: Strided<'a, T>,
    /// A row-major matrix.
    pub right: &'a [T],
    /// What the sums begin from.
    pub start: Start<'a, T>,
    /// Another row-major matrix.
    pub result: &'a mut [T],
}

/// `count`, rounded up to fill this processor's vectors. A multiple of [`LANES`] always does.
pub fn whole_vectors<T: Lanes>(count: usize) -> usize {
    struct Width<T>(std::marker::PhantomData<T>);

    impl<T: Lanes> WithSimd for Width<T> {
        type Output = usize;

        fn with_simd<S: Simd>(self, _: S) -> usize {
            lanes::<T, S>()
        }
    }

    count.next_multiple_of(Arch::new().dispatch(Width::<T>(std::marker::PhantomData)))
}

/// The numbers in a vector.
const fn lanes<T: Lanes, S: Simd>() -> usize {
    size_of::<T::Vector<S>>() / size_of::<T>()
}

impl<T: Lanes> WithSimd for Product<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let [_, depth, width] = self.shape;
        // A network's tiles give nearly every product one of these forms, and constants simplify its addresses.
        match self.left.strides {
            [stride, 1] if width == LANES => Blocks::new(simd, self, [stride, 1], depth, LANES).run(),
            [1, stride] if width == LANES => Blocks::new(simd, self, [1, stride], depth, LANES).run(),
            [LANES, 1] => Blocks::new(simd, self, [LANES, 1], depth, width).run(),
            strides => Blocks::new(simd, self, strides, depth, width).run(),
        }
    }
}

/// A product in vectors, whose operands are known to be large enough.
struct Blocks<'a, T: Lanes, S: Simd> {
    simd: S,
    left: Strided<'a, T>,
    right: &'a [T::Vector<S>],
    start: Start<'a, T>,
    result: &'a mut [T::Vector<S>],
    rows: usize,
    depth: usize,
    /// In a row of `right` or of `result`.
    vectors: usize,
}

impl<'a, T: Lanes, S: Simd> Blocks<'a, T, S> {
    #[inline(always)]
    fn new(simd: S, product: Product<'a, T>, strides: [usize; 2], depth: usize, width: usize) -> Self {
        let rows = product.shape[0];
        let entries = product.left.entries;
        let span = |count: usize, stride: usize| count.saturating_sub(1).saturating_mul(stride);
        let last_entry = span(rows, strides[0]).saturating_add(span(depth, strides[1]));
        assert!(rows == 0 || depth == 0 || last_entry < entries.len());
        assert!(width.is_multiple_of(lanes::<T, S>()));
        Self {
            simd,
            left: Strided { entries, strides },
            right: cast_slice(&product.right[..depth.saturating_mul(width)]),
            start: product.start,
            result: cast_slice_mut(&mut product.result[..rows.saturating_mul(width)]),
            rows,
            depth,
            vectors: width / lanes::<T, S>(),
        }
    }

    /// Covers the result with blocks of up to twelve vectors, whose sums stay in registers.
    /// Fewer than eight would leave the arithmetic units waiting, so eight rows are split evenly.
    #[inline(always)]
    fn run(mut self) {
        let mut column = 0;
        while column < self.vectors {
            let mut row = 0;
            let columns = match self.vectors - column {
                1 => 1,
                3 => 3,
                _ => 2,
            };
            while row < self.rows {
                row += match (columns, self.rows - row) {
                    (1, 8..) => self.block::<8, 1>(row, column),
                    (1, 4..) => self.block::<4, 1>(row, column),
                    (1, _) => self.block::<1, 1>(row, column),
                    (3, 3..) => self.block::<3, 3>(row, column),
                    (3, _) => self.block::<1, 3>(row, column),
                    (_, 4 | 5 | 8) => self.block::<4, 2>(row, column),
                    (_, 6..) => self.block::<6, 2>(row, column),
                    (_, 2..) => self.block::<2, 2>(row, column),
                    _ => self.block::<1, 2>(row, column),
                };
            }
            column += columns;
        }
    }

    /// Works out `ROWS` rows of `COLUMNS` vectors from this corner. Returns `ROWS`.
    #[inline(always)]
    fn block<const ROWS: usize, const COLUMNS: usize>(&mut self, top: usize, first: usize) -> usize {
        assert!(top + ROWS <= self.rows && first + COLUMNS <= self.vectors);
        let Self {
            simd, left, vectors, ..
        } = *self;
        // SAFETY: `result` has `rows` × `vectors` entries, and the block lies inside them.
        let corner = unsafe { self.result.as_mut_ptr().add(top * vectors + first) };
        let line = |row: usize| corner.wrapping_add(row * vectors).cast::<[T::Vector<S>; COLUMNS]>();
        let mut sums = [[T::Vector::<S>::zeroed(); COLUMNS]; ROWS];
        match self.start {
            Start::Zero => {}
            Start::Biases(biases) => {
                for (sums, &bias) in sums.iter_mut().zip(&biases[top..][..ROWS]) {
                    *sums = [T::splat(simd, bias); COLUMNS];
                }
            }
            Start::Kept => {
                for (row, sums) in sums.iter_mut().enumerate() {
                    // SAFETY: the line is a row of the block.
                    *sums = unsafe { line(row).read() };
                }
            }
        }
        for inner in 0..self.depth {
            // SAFETY: `right` has `depth` × `vectors` entries, and the block's columns lie inside a row.
            let right: [T::Vector<S>; COLUMNS] = unsafe {
                self.right
                    .as_ptr()
                    .add(inner * vectors + first)
                    .cast::<[_; COLUMNS]>()
                    .read()
            };
            for (row, sums) in sums.iter_mut().enumerate() {
                let entry = (top + row) * left.strides[0] + inner * left.strides[1];
                // SAFETY: `new` checked the entry of the last row and the last inner index.
                let factor = T::splat(simd, unsafe { *left.entries.get_unchecked(entry) });
                for column in 0..COLUMNS {
                    sums[column] = T::multiply_add(simd, factor, right[column], sums[column]);
                }
            }
        }
        for (row, sums) in sums.into_iter().enumerate() {
            // SAFETY: the line is a row of the block.
            unsafe { line(row).write(sums) };
        }
        ROWS
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernels::Kernels;

    /// Small whole numbers, whose sums are exact.
    fn numbers<T: Lanes>(count: usize, step: usize) -> Vec<T> {
        (0..count).map(|index| T::from(index * step % 17).unwrap()).collect()
    }

    fn check<T: Kernels + std::fmt::Debug>(shape: [usize; 3], strides: [usize; 2]) {
        let [rows, depth, width] = shape;
        let entries = numbers::<T>(rows * strides[0] + depth * strides[1], 3);
        let right = numbers::<T>(depth * width, 5);
        let biases = numbers::<T>(rows, 7);
        let kept = numbers::<T>(rows * width, 11);
        for start in [Start::Zero, Start::Biases(&biases), Start::Kept] {
            let mut result = kept.clone();
            T::multiply(Product {
                shape,
                left: Strided {
                    entries: &entries,
                    strides,
                },
                right: &right,
                start,
                result: &mut result,
            });
            for (place, &found) in result.iter().enumerate() {
                let (row, column) = (place / width, place % width);
                let mut expected = match start {
                    Start::Zero => T::zero(),
                    Start::Biases(_) => biases[row],
                    Start::Kept => kept[place],
                };
                for inner in 0..depth {
                    expected += entries[row * strides[0] + inner * strides[1]] * right[inner * width + column];
                }
                assert_eq!(found, expected, "{shape:?} with strides {strides:?}");
            }
        }
    }

    #[test]
    fn products_of_every_shape_match_the_definition() {
        for (rows, depth) in (0..21).flat_map(|rows| [0, 1, 5, 16].map(|depth| (rows, depth))) {
            for width in [1, 16, 17, 25, 33, 48] {
                for strides in [[depth, 1], [1, rows], [LANES, 1], [2, 3]] {
                    check::<f32>([rows, depth, whole_vectors::<f32>(width)], strides);
                    check::<f64>([rows, depth, whole_vectors::<f64>(width)], strides);
                }
            }
        }
    }

    #[test]
    #[should_panic(expected = "last_entry")]
    fn a_left_matrix_that_is_too_short_is_refused() {
        f32::multiply(Product {
            shape: [3, 2, LANES],
            left: Strided {
                entries: &[1.0; 5],
                strides: [2, 1],
            },
            right: &[1.0; 2 * LANES],
            start: Start::Zero,
            result: &mut [0.0; 3 * LANES],
        });
    }
}
