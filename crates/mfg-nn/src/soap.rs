//! SOAP (Vyas et al., 2024): Adam in the eigenbasis of each weight matrix's gradient covariances.
//!
//! For a matrix with gradient G, let L and R hold the eigenvectors of the running means of G Gᵀ and Gᵀ G. With running
//! means M of G and V of the squared entries of Lᵀ G R, a step is −rate L (Lᵀ M R / √V) Rᵀ.
//!
//! Adam rescales single weights, which cannot mend a valley that runs across them. The residual of a
//! differential equation has just such valleys, and this reaches errors ten to a hundred times smaller on them.

use nalgebra::{DMatrix, DMatrixView};
use rayon::prelude::*;

/// How much of the running means of the gradient, and of its squares and covariances, each step keeps.
const MOMENTUM: f32 = 0.95;
const MEMORY: f32 = 0.99;
/// A longer side of a matrix is not rotated, since its eigenvectors would cost more than the step.
const LONGEST: usize = 128;
/// The bases are refreshed at each of the first steps, while they move fast, and then once in a period.
const EAGER_STEPS: i32 = 3;
const REFRESH_PERIOD: i32 = 10;
/// This much of the identity keeps the basis whole where the covariance is singular.
const RIDGE: f32 = 1e-6;
/// Keeps the squares of a dead unit from 0, and from slow subnormal numbers.
const SQUARE_FLOOR: f32 = 1e-26;
/// Just after the basis turns, a mean can land where the squares are still tiny. So steps are cut to this many rates.
const LONGEST_STEP: f32 = 2.0;

/// The rows or the columns of a matrix.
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

    /// Takes `factor` × `transposed` into the covariance, at step `done`.
    fn observe(&mut self, factor: &DMatrix<f32>, transposed: &DMatrix<f32>, done: i32) {
        self.covariance.gemm(1.0 - MEMORY, factor, transposed, MEMORY);
        if done <= EAGER_STEPS || done % REFRESH_PERIOD == 0 {
            self.refresh();
        }
    }

    /// One round of orthogonal iteration, which follows the eigenvectors as they drift and keeps their order.
    fn refresh(&mut self) {
        let size = self.covariance.trace();
        if size.is_normal() {
            self.basis = (&self.covariance / size * &self.basis + &self.basis * RIDGE).qr().q();
        }
    }
}

/// The state for one matrix of weights.
#[derive(Debug)]
struct Block {
    left: Option<Side>,
    right: Option<Side>,
    /// In the weights' own basis.
    mean: DMatrix<f32>,
    /// In the rotated basis.
    squares: DMatrix<f32>,
}

impl Block {
    /// nalgebra's matrices are column-major, so a block holds the transpose of its weights.
    fn new(rows: usize, columns: usize) -> Self {
        Self {
            left: Side::new(columns),
            right: Side::new(rows),
            mean: DMatrix::zeros(columns, rows),
            squares: DMatrix::zeros(columns, rows),
        }
    }

    /// Lᵀ `matrix` R.
    fn rotate(&self, matrix: &DMatrix<f32>) -> DMatrix<f32> {
        let turned = match &self.left {
            Some(left) => left.basis.transpose() * matrix,
            None => matrix.clone(),
        };
        match &self.right {
            Some(right) => turned * &right.basis,
            None => turned,
        }
    }

    /// L `matrix` Rᵀ.
    fn rotate_back(&self, matrix: &DMatrix<f32>) -> DMatrix<f32> {
        let turned = match &self.left {
            Some(left) => &left.basis * matrix,
            None => matrix.clone(),
        };
        match &self.right {
            Some(right) => turned * right.basis.transpose(),
            None => turned,
        }
    }

    fn step(&mut self, weights: &mut [f32], gradient: &[f32], rate: f32, done: i32) {
        let gradient = DMatrixView::from_slice(gradient, self.mean.nrows(), self.mean.ncols()).into_owned();
        let transposed = gradient.transpose();
        if let Some(left) = &mut self.left {
            left.observe(&gradient, &transposed, done);
        }
        if let Some(right) = &mut self.right {
            right.observe(&transposed, &gradient, done);
        }
        self.mean.zip_apply(&gradient, |mean, slope| {
            *mean = MOMENTUM * *mean + (1.0 - MOMENTUM) * slope
        });
        let rotated = self.rotate(&gradient);
        self.squares.zip_apply(&rotated, |square, slope| {
            *square = MEMORY * *square + (1.0 - MEMORY) * slope * slope + SQUARE_FLOOR
        });
        let rate = rate * (1.0 - MEMORY.powi(done)).sqrt() / (1.0 - MOMENTUM.powi(done));
        let steps = self.rotate(&self.mean).zip_map(&self.squares, |mean, square| {
            (mean / square.sqrt()).clamp(-LONGEST_STEP, LONGEST_STEP)
        });
        for (weight, step) in weights.iter_mut().zip(&self.rotate_back(&steps)) {
            *weight -= rate * step;
        }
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
        Self {
            blocks: shapes
                .iter()
                .filter(|[rows, columns]| rows * columns > 0)
                .map(|&[rows, columns]| Block::new(rows, columns))
                .collect(),
            done: 0,
        }
    }

    pub(crate) fn step(&mut self, mut weights: &mut [f32], mut gradient: &[f32], rate: f64) {
        self.done = self.done.saturating_add(1);
        let mut parts = Vec::with_capacity(self.blocks.len());
        for block in &mut self.blocks {
            let size = block.mean.len();
            let Some(own_weights) = weights.split_off_mut(..size) else {
                break;
            };
            let Some(own_gradient) = gradient.split_off(..size) else {
                break;
            };
            parts.push((own_weights, own_gradient, block));
        }
        parts
            .into_par_iter()
            .for_each(|(weights, gradient, block)| block.step(weights, gradient, rate as f32, self.done));
    }
}
