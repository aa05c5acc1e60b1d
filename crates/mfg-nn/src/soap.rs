//! SOAP (Vyas et al., 2024): Adam in the eigenbasis of each weight matrix's gradient covariances.
//!
//! Adam rescales single weights, which cannot mend a valley that runs across them. The residual of a
//! differential equation has just such valleys, and this reaches errors ten to a hundred times smaller on them.

use nalgebra::{DMatrix, DMatrixView};
use rayon::prelude::*;

const MOMENTUM: f32 = 0.95;
const MEMORY: f32 = 0.99;
/// A longer side of a matrix is not rotated, since its eigenvectors would cost more than the step.
const LONGEST: usize = 128;

#[derive(Debug)]
struct Side {
    covariance: DMatrix<f32>,
    basis: DMatrix<f32>,
}

impl Side {
    fn new(length: usize) -> Option<Self> {
        (2..=LONGEST).contains(&length).then(|| Self {
            covariance: DMatrix::zeros(length, length),
            basis: DMatrix::identity(length, length),
        })
    }

    /// One round of orthogonal iteration, which follows the eigenvectors as they drift and keeps their order.
    fn refresh(&mut self) {
        let size = self.covariance.trace();
        if size.is_normal() {
            self.basis = (&self.covariance / size * &self.basis + &self.basis * 1e-6).qr().q();
        }
    }
}

#[derive(Debug)]
struct Block {
    sides: [Option<Side>; 2],
    /// In the weights' own basis.
    mean: DMatrix<f32>,
    /// In the rotated basis.
    squares: DMatrix<f32>,
}

impl Block {
    fn rotate(&self, matrix: &DMatrix<f32>, back: bool) -> DMatrix<f32> {
        let turn = |side: &Side, is_transposed: bool| {
            if is_transposed {
                side.basis.transpose()
            } else {
                side.basis.clone()
            }
        };
        let turned = self.sides[0]
            .as_ref()
            .map_or_else(|| matrix.clone(), |left| turn(left, !back) * matrix);
        match &self.sides[1] {
            Some(right) => turned * turn(right, back),
            None => turned,
        }
    }

    fn step(&mut self, weights: &mut [f32], gradient: &[f32], rate: f32, done: i32) {
        let gradient = DMatrixView::from_slice(gradient, self.mean.nrows(), self.mean.ncols()).into_owned();
        let transposed = gradient.transpose();
        for (side, [left, right]) in self
            .sides
            .iter_mut()
            .zip([[&gradient, &transposed], [&transposed, &gradient]])
        {
            let Some(side) = side else { continue };
            side.covariance.gemm(1.0 - MEMORY, left, right, MEMORY);
            if done <= 3 || done % 10 == 0 {
                side.refresh();
            }
        }
        self.mean.zip_apply(&gradient, |mean, slope| {
            *mean = MOMENTUM * *mean + (1.0 - MOMENTUM) * slope
        });
        let rotated = self.rotate(&gradient, false);
        self.squares.zip_apply(&rotated, |square, slope| {
            *square = MEMORY * *square + (1.0 - MEMORY) * slope * slope + 1e-26
        });
        let rate = rate * (1.0 - MEMORY.powi(done)).sqrt() / (1.0 - MOMENTUM.powi(done));
        // Just after the basis turns, a mean can land where the squares are still tiny.
        let steps = self
            .rotate(&self.mean, false)
            .zip_map(&self.squares, |mean, square| (mean / square.sqrt()).clamp(-2.0, 2.0));
        weights
            .iter_mut()
            .zip(&self.rotate(&steps, true))
            .for_each(|(weight, step)| *weight -= rate * step);
    }
}

#[derive(Debug)]
pub(crate) struct Soap {
    blocks: Vec<Block>,
    done: i32,
}

impl Soap {
    /// For weights that are row-major matrices of these `shapes`, one after another.
    pub(crate) fn new(shapes: &[[usize; 2]]) -> Self {
        let block = |&[rows, columns]: &[usize; 2]| Block {
            sides: [columns, rows].map(Side::new),
            mean: DMatrix::zeros(columns, rows),
            squares: DMatrix::zeros(columns, rows),
        };
        Self {
            blocks: shapes
                .iter()
                .filter(|[rows, columns]| rows * columns > 0)
                .map(block)
                .collect(),
            done: 0,
        }
    }

    pub(crate) fn step(&mut self, mut weights: &mut [f32], mut gradient: &[f32], rate: f64) {
        self.done = self.done.saturating_add(1);
        let parts = self.blocks.iter_mut().map_while(|block| {
            Some((
                weights.split_off_mut(..block.mean.len())?,
                gradient.split_off(..block.mean.len())?,
                block,
            ))
        });
        parts
            .collect::<Vec<_>>()
            .into_par_iter()
            .for_each(|(weights, gradient, block)| block.step(weights, gradient, rate as f32, self.done));
    }
}
