//! Element-wise operations on a buffer's values and input derivatives, forward and backward.
//!
//! Input derivatives travel forward with the values. A buffer holds plane after plane: the values, each first
//! derivative, each second. Every loop is a function of whole planes, which tells the compiler that they do not
//! overlap.

use mfg_core::simd::vectorised;

use crate::layer::{Activation, Product};
use crate::real::Real;

/// The channels of a buffer.
#[derive(Debug, Clone)]
pub(super) struct Jet {
    pub(super) firsts: usize,
    /// For each second derivative, the channels of the two firsts that it is made from.
    pub(super) seconds: Vec<[usize; 2]>,
}

/// The map x ↦ `shift` + `sign` x.
#[derive(Clone, Copy)]
pub(super) struct Affine<T> {
    shift: T,
    sign: T,
}

impl<T: Real> Affine<T> {
    /// What a product does to its left buffer.
    pub(super) fn of_left(product: &Product) -> Self {
        let (shift, sign) = if product.complements_left {
            (T::one(), -T::one())
        } else {
            (T::zero(), T::one())
        };
        Self { shift, sign }
    }

    pub(super) fn without_shift(self) -> Self {
        Self {
            shift: T::zero(),
            ..self
        }
    }

    #[inline(always)]
    fn at(self, x: T) -> T {
        self.sign.mul_add(x, self.shift)
    }
}

/// What becomes of the numbers that a result's place holds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Write {
    Over,
    Add,
}

impl Write {
    #[inline(always)]
    fn base<T: Real>(self, held: T) -> T {
        if self == Self::Add { held } else { T::zero() }
    }
}

/// The plane of this `channel`, where each has `size` numbers.
#[inline(always)]
fn plane<T>(planes: &[T], size: usize, channel: usize) -> &[T] {
    &planes[channel * size..][..size]
}

#[inline(always)]
fn plane_mut<T>(planes: &mut [T], size: usize, channel: usize) -> &mut [T] {
    &mut planes[channel * size..][..size]
}

impl Jet {
    #[inline(always)]
    pub(super) fn channels(&self) -> usize {
        1 + self.firsts + self.seconds.len()
    }

    /// The channels of each second derivative and of its firsts.
    #[inline(always)]
    fn pairs(&self) -> impl Iterator<Item = (usize, [usize; 2])> + '_ {
        (1 + self.firsts..).zip(self.seconds.iter().copied())
    }

    /// Applies `activation` to a `buffer`, in place.
    pub(super) fn activate<T: Real>(&self, activation: Activation, buffer: &mut [T]) {
        let (values, slopes) = buffer.split_at_mut(buffer.len() / self.channels());
        vectorised(
            #[inline(always)]
            || match activation {
                Activation::Relu => self.relu(values, slopes),
                Activation::Tanh => self.tanh(values, slopes),
            },
        );
    }

    /// Turns the `adjoints` of a layer's `outputs` into those of its sums before the activation.
    pub(super) fn activate_back<T: Real>(&self, activation: Activation, outputs: &[T], adjoints: &mut [T]) {
        let size = outputs.len() / self.channels();
        vectorised(
            #[inline(always)]
            || match activation {
                Activation::Relu => {
                    for channel in 0..self.channels() {
                        times_relu_slope(plane_mut(adjoints, size, channel), outputs);
                    }
                }
                Activation::Tanh => self.tanh_back(size, outputs, adjoints),
            },
        );
    }

    #[inline(always)]
    fn relu<T: Real>(&self, values: &mut [T], slopes: &mut [T]) {
        // With a condition this would compile to masked stores, which some processors run slowly.
        for value in values.iter_mut() {
            *value = (*value + value.abs()) * T::from_f64(0.5);
        }
        for slope in 0..self.channels() - 1 {
            times_relu_slope(plane_mut(slopes, values.len(), slope), values);
        }
    }

    /// If y = tanh x, then yᵢ = (1 − y²) xᵢ and yᵢⱼ = (1 − y²)(xᵢⱼ − 2 y xᵢ xⱼ).
    #[inline(always)]
    fn tanh<T: Real>(&self, values: &mut [T], slopes: &mut [T]) {
        let size = values.len();
        T::apply_tanh(values);
        let (firsts, seconds) = slopes.split_at_mut(self.firsts * size);
        for (second, &[i, j]) in self.seconds.iter().enumerate() {
            let [x_i, x_j] = [plane(firsts, size, i - 1), plane(firsts, size, j - 1)];
            second_through_tanh(plane_mut(seconds, size, second), values, x_i, x_j);
        }
        for first in 0..self.firsts {
            times_tanh_slope(plane_mut(firsts, size, first), values);
        }
    }

    /// With bars for adjoints, and k over all derivatives:
    ///
    /// x̄ = (1 − y²) ȳ − 2 Σ y yₖ ȳₖ − 2 Σ yᵢ yⱼ ȳᵢⱼ, x̄ᵢ = (1 − y²) ȳᵢ − 2 Σ y yⱼ ȳᵢⱼ, and x̄ᵢⱼ = (1 − y²) ȳᵢⱼ.
    #[inline(always)]
    fn tanh_back<T: Real>(&self, size: usize, outputs: &[T], adjoints: &mut [T]) {
        let y = |channel| plane(outputs, size, channel);
        let (values, slopes) = adjoints.split_at_mut(size);
        let (firsts, seconds) = slopes.split_at_mut(self.firsts * size);
        times_tanh_slope(values, y(0));
        for first in 0..self.firsts {
            slope_back_through_tanh(values, plane_mut(firsts, size, first), y(0), y(1 + first));
        }
        for (second, &[i, j]) in self.seconds.iter().enumerate() {
            let own = plane_mut(seconds, size, second);
            let two = T::from_f64(2.0);
            subtract_product(values, two, y(i), y(j), own);
            if i == j {
                subtract_product(plane_mut(firsts, size, i - 1), two + two, y(0), y(i), own);
            } else {
                subtract_product(plane_mut(firsts, size, i - 1), two, y(0), y(j), own);
                subtract_product(plane_mut(firsts, size, j - 1), two, y(0), y(i), own);
            }
            slope_back_through_tanh(values, own, y(0), y(1 + self.firsts + second));
        }
    }

    /// Writes `form`(`left`) ∘ `right` to `result`, by Leibniz's rule:
    /// (ab)ᵢ = a bᵢ + aᵢ b, and (ab)ᵢⱼ = a bᵢⱼ + aᵢⱼ b + aᵢ bⱼ + aⱼ bᵢ.
    pub(super) fn product<T: Real>(&self, form: Affine<T>, left: &[T], right: &[T], write: Write, result: &mut [T]) {
        let size = result.len() / self.channels();
        let a = |channel| plane(left, size, channel);
        let b = |channel| plane(right, size, channel);
        vectorised(
            #[inline(always)]
            || {
                write_product(plane_mut(result, size, 0), write, form, a(0), b(0));
                for k in 1..self.channels() {
                    write_cross(plane_mut(result, size, k), write, form, [a(0), a(k)], [b(0), b(k)]);
                }
                for (second, [i, j]) in self.pairs() {
                    let target = plane_mut(result, size, second);
                    write_cross(target, Write::Add, form.without_shift(), [a(i), a(j)], [b(i), b(j)]);
                }
            },
        );
    }

    /// Writes to one factor's `adjoints` its share of `seeds`, where the other factor is `form`(`other`).
    pub(super) fn product_back<T: Real>(
        &self,
        form: Affine<T>,
        other: &[T],
        seeds: &[T],
        write: Write,
        adjoints: &mut [T],
    ) {
        let size = adjoints.len() / self.channels();
        let b = |channel| plane(other, size, channel);
        let seed = |channel| plane(seeds, size, channel);
        let (values, slopes) = adjoints.split_at_mut(size);
        vectorised(
            #[inline(always)]
            || {
                write_product(values, write, form, b(0), seed(0));
                for k in 1..self.channels() {
                    let own = plane_mut(slopes, size, k - 1);
                    slope_back_through_product(values, own, write, form, [b(0), b(k)], seed(k));
                }
                for (second, [i, j]) in self.pairs() {
                    for [own, across] in [[i, j], [j, i]] {
                        let target = plane_mut(slopes, size, own - 1);
                        write_product(target, Write::Add, form.without_shift(), b(across), seed(second));
                    }
                }
            },
        );
    }
}

/// Multiplies `target` by the slope of the positive part, whose values are `y`.
#[inline(always)]
fn times_relu_slope<T: Real>(target: &mut [T], y: &[T]) {
    for (target, &y) in target.iter_mut().zip(y) {
        *target *= if y > T::zero() { T::one() } else { T::zero() };
    }
}

/// The slope of tanh where its value is `y`.
#[inline(always)]
fn tanh_slope<T: Real>(y: T) -> T {
    (-y).mul_add(y, T::one())
}

#[inline(always)]
fn times_tanh_slope<T: Real>(target: &mut [T], y: &[T]) {
    for (target, &y) in target.iter_mut().zip(y) {
        *target *= tanh_slope(y);
    }
}

/// Turns xᵢⱼ into yᵢⱼ.
#[inline(always)]
fn second_through_tanh<T: Real>(x_ij: &mut [T], y: &[T], x_i: &[T], x_j: &[T]) {
    for (((x_ij, &y), &x_i), &x_j) in x_ij.iter_mut().zip(y).zip(x_i).zip(x_j) {
        *x_ij = tanh_slope(y) * (-(y + y)).mul_add(x_i * x_j, *x_ij);
    }
}

/// Takes 2 y yₖ ȳₖ from the adjoint `of_value`, and multiplies ȳₖ, which is `of_slope`, by 1 − y².
#[inline(always)]
fn slope_back_through_tanh<T: Real>(of_value: &mut [T], of_slope: &mut [T], y: &[T], y_k: &[T]) {
    for (((of_value, of_slope), &y), &y_k) in of_value.iter_mut().zip(of_slope).zip(y).zip(y_k) {
        *of_value = (-(y + y)).mul_add(y_k * *of_slope, *of_value);
        *of_slope *= tanh_slope(y);
    }
}

/// `target` −= `factor` `a` ∘ `b` ∘ `c`.
#[inline(always)]
fn subtract_product<T: Real>(target: &mut [T], factor: T, a: &[T], b: &[T], c: &[T]) {
    for (((target, &a), &b), &c) in target.iter_mut().zip(a).zip(b).zip(c) {
        *target = (-factor * a).mul_add(b * c, *target);
    }
}

/// Writes `form`(`a`) ∘ `b`.
#[inline(always)]
fn write_product<T: Real>(target: &mut [T], write: Write, form: Affine<T>, a: &[T], b: &[T]) {
    for ((target, &a), &b) in target.iter_mut().zip(a).zip(b) {
        *target = form.at(a).mul_add(b, write.base(*target));
    }
}

/// Writes `form`(a) ∘ bₖ + sign aₖ ∘ b.
#[inline(always)]
fn write_cross<T: Real>(target: &mut [T], write: Write, form: Affine<T>, [a, a_k]: [&[T]; 2], [b, b_k]: [&[T]; 2]) {
    for ((((target, &a), &a_k), &b), &b_k) in target.iter_mut().zip(a).zip(a_k).zip(b).zip(b_k) {
        *target = form
            .at(a)
            .mul_add(b_k, (form.sign * a_k).mul_add(b, write.base(*target)));
    }
}

/// Writes `form`(b) ∘ `seed` to the adjoint `of_slope`, and adds sign bₖ ∘ `seed` to that `of_value`.
#[inline(always)]
fn slope_back_through_product<T: Real>(
    of_value: &mut [T],
    of_slope: &mut [T],
    write: Write,
    form: Affine<T>,
    [b, b_k]: [&[T]; 2],
    seed: &[T],
) {
    for ((((of_value, of_slope), &b), &b_k), &seed) in of_value.iter_mut().zip(of_slope).zip(b).zip(b_k).zip(seed) {
        *of_slope = form.at(b).mul_add(seed, write.base(*of_slope));
        *of_value = (form.sign * b_k).mul_add(seed, *of_value);
    }
}
