//! Least-squares polynomials of the state, for any dimension.

use mfg_core::continuous::batch::spreads;
use mfg_core::simd::{self, vectorised};
use nalgebra::DMatrix;

/// Beyond this many standard deviations a polynomial goes on linearly, rather than swing away.
const REACH: f64 = 4.5;

/// A coordinate less than this share of its scale beyond the reach is there only by rounding.
const ROUNDING: f64 = 1e-6;

/// For each point, this is added to the normal equations' diagonal, so that they can be solved even where points coincide.
const RIDGE: f64 = 1e-9;

/// The monomials up to a degree, lowest first.
#[derive(Debug, Clone)]
pub struct Basis {
    dimension: usize,
    /// One for each monomial after the constant.
    recipes: Vec<Recipe>,
    derivatives: Vec<Derivative>,
}

/// A monomial as an earlier one times a coordinate.
#[derive(Debug, Clone, Copy)]
struct Recipe {
    parent: usize,
    coordinate: usize,
}

/// The derivative of `monomial` in `coordinate` is `power` times the monomial `lower`.
#[derive(Debug, Clone, Copy)]
struct Derivative {
    monomial: usize,
    coordinate: usize,
    power: f64,
    lower: usize,
}

/// A batch of states as a polynomial reads it.
struct Design {
    /// A column for each monomial, at the nearest states within the reach.
    columns: Vec<f64>,
    /// How far each coordinate lies beyond the reach.
    beyond: Vec<f64>,
}

impl Basis {
    /// Those of `degree` or less in `dimension` coordinates.
    pub fn new(dimension: usize, degree: usize) -> Self {
        // Each monomial as the sorted list of its coordinates.
        let mut factors: Vec<Vec<usize>> = vec![Vec::new()];
        let mut recipes = Vec::new();
        let mut parent = 0;
        while factors[parent].len() < degree {
            for coordinate in factors[parent].last().copied().unwrap_or(0)..dimension {
                factors.push([&factors[parent][..], &[coordinate]].concat());
                recipes.push(Recipe { parent, coordinate });
            }
            parent += 1;
        }
        let mut derivatives = Vec::new();
        for (monomial, own) in factors.iter().enumerate() {
            let mut place = 0;
            for repeats in own.chunk_by(|one, next| one == next) {
                let remaining = [&own[..place], &own[place + 1..]].concat();
                if let Some(lower) = factors.iter().position(|other| *other == remaining) {
                    derivatives.push(Derivative {
                        monomial,
                        coordinate: repeats[0],
                        power: repeats.len() as f64,
                        lower,
                    });
                }
                place += repeats.len();
            }
        }
        Self {
            dimension,
            recipes,
            derivatives,
        }
    }

    /// The highest degree up to `most`, and at least 2, that has at most `terms` monomials.
    pub fn affordable_degree(dimension: usize, most: usize, terms: usize) -> usize {
        let count = |degree: usize| (1..=degree).fold(1, |count, step| count * (dimension + step) / step);
        (3..=most)
            .take_while(|&degree| count(degree) <= terms)
            .last()
            .unwrap_or(2)
    }

    /// The number of monomials.
    pub fn size(&self) -> usize {
        self.recipes.len() + 1
    }

    fn design(&self, frame: &[[f64; 2]], states: &[f64]) -> Design {
        let count = states.len() / self.dimension;
        let mut columns = vec![1.0; self.size() * count];
        let mut beyond = vec![0.0; states.len()];
        vectorised(
            #[inline(always)]
            || {
                for (coordinate, [centre, scale]) in frame.iter().enumerate() {
                    let outputs = columns[(1 + coordinate) * count..]
                        .iter_mut()
                        .zip(&mut beyond[coordinate * count..]);
                    for ((inside, beyond), state) in outputs.zip(&states[coordinate * count..][..count]) {
                        *inside = ((state - centre) / scale).clamp(-REACH, REACH);
                        *beyond = (state - centre) - *inside * scale;
                    }
                }
                for (monomial, &Recipe { parent, coordinate }) in (1..).zip(&self.recipes).skip(self.dimension) {
                    let (earlier, own) = columns.split_at_mut(monomial * count);
                    let factors = earlier[parent * count..]
                        .iter()
                        .zip(&earlier[(1 + coordinate) * count..][..count]);
                    for (entry, (a, b)) in own.iter_mut().zip(factors) {
                        *entry = a * b;
                    }
                }
            },
        );
        Design { columns, beyond }
    }

    /// The fit to each column of `targets` at `states`, whose number must be a multiple of 16.
    pub fn fit(&self, states: &[f64], targets: &[f64]) -> Polynomial {
        let count = states.len() / self.dimension;
        let size = self.size();
        // A coordinate that does not vary gets no slope, but for rounding.
        let centre_and_scale = |[mean, deviation]: [f64; 2]| {
            let varies = deviation > 1e-9 * mean.abs() + 1e-100;
            [mean, if varies { deviation } else { 1.0 + mean.abs() }]
        };
        let frame: Vec<[f64; 2]> = spreads(states, count).into_iter().map(centre_and_scale).collect();
        let columns = self.design(&frame, states).columns;
        let mut normal = DMatrix::zeros(size, size);
        mfg_arrays::internal::gram(&columns, count, normal.as_mut_slice());
        normal.fill_lower_triangle_with_upper_triangle();
        for index in 1..size {
            normal[(index, index)] += RIDGE * count as f64;
        }
        let right = DMatrix::from_fn(size, targets.len() / count, |row, output| {
            simd::dot(&columns[row * count..][..count], &targets[output * count..][..count])
        });
        let coefficients = normal.cholesky().map_or_else(
            || vec![f64::NAN; right.len()],
            |factor| factor.solve(&right).data.into(),
        );
        Polynomial { frame, coefficients }
    }

    /// Each output of `polynomial` at `states`, each followed by its gradient if that is wanted.
    pub fn evaluate(&self, polynomial: &Polynomial, states: &[f64], with_gradient: bool) -> Vec<f64> {
        let count = states.len() / self.dimension;
        let Design { columns, beyond } = self.design(&polynomial.frame, states);
        let goes_beyond = beyond
            .chunks_exact(count)
            .zip(&polynomial.frame)
            .any(|(column, [_, scale])| column.iter().any(|beyond| beyond.abs() > ROUNDING * scale));
        let gradient_size = if with_gradient || goes_beyond { states.len() } else { 0 };
        let mut found = Vec::new();
        vectorised(
            #[inline(always)]
            || {
                for coefficients in polynomial.coefficients.chunks_exact(self.size()) {
                    let mut values = vec![0.0; count];
                    let mut gradient = vec![0.0; gradient_size];
                    for (coefficient, column) in coefficients.iter().zip(columns.chunks_exact(count)) {
                        for (value, entry) in values.iter_mut().zip(column) {
                            *value += coefficient * entry;
                        }
                    }
                    if !gradient.is_empty() {
                        for &Derivative {
                            monomial,
                            coordinate,
                            power,
                            lower,
                        } in &self.derivatives
                        {
                            let [_, scale] = polynomial.frame[coordinate];
                            let weight = power * coefficients[monomial] / scale;
                            let column = &columns[lower * count..][..count];
                            for (slope, entry) in gradient[coordinate * count..].iter_mut().zip(column) {
                                *slope += weight * entry;
                            }
                        }
                        for (slopes, beyond) in gradient.chunks_exact(count).zip(beyond.chunks_exact(count)) {
                            for (value, (slope, beyond)) in values.iter_mut().zip(slopes.iter().zip(beyond)) {
                                *value += slope * beyond;
                            }
                        }
                    }
                    found.append(&mut values);
                    found.extend_from_slice(if with_gradient { &gradient } else { &[] });
                }
            },
        );
        found
    }
}

/// A fit in the standardised state.
#[derive(Debug, Clone)]
pub struct Polynomial {
    /// Each coordinate's centre and scale.
    pub frame: Vec<[f64; 2]>,
    /// By output and monomial.
    pub coefficients: Vec<f64>,
}

impl Polynomial {
    /// Each coordinate's range within which it is the polynomial itself.
    pub fn reach(&self) -> impl Iterator<Item = [f64; 2]> {
        self.frame
            .iter()
            .map(|[centre, scale]| [centre - REACH * scale, centre + REACH * scale])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cubic_and_its_gradient_are_recovered() {
        let states = mfg_core::continuous::batch::draw_normals(3, 208, &mut mfg_core::Streams::new(1).stream(0));
        let height = |x: f64, y: f64, z: f64| x * x * y - z * z * z + 2.0 * x * z + 1.0;
        let targets: Vec<f64> = (0..208)
            .map(|at| height(states[at], states[208 + at], states[416 + at]))
            .collect();
        let basis = Basis::new(3, 3);
        let found = basis.evaluate(&basis.fit(&states, &targets), &[0.5, -1.0, 2.0], true);
        approx::assert_relative_eq!(
            found[..],
            [height(0.5, -1.0, 2.0), 3.0, 0.25, -11.0][..],
            epsilon = 1e-6
        );
        assert_eq!((basis.size(), Basis::affordable_degree(4, 9, 70)), (20, 4));
    }
}
