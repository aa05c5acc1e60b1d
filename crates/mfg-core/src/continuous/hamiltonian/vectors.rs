//! Directions among the controls, made orthogonal by Gram–Schmidt.

/// A vector lies in the span of others if at most this share of its square is left outside it.
const DEPENDENT: f64 = 1e-20;

pub(super) fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(left, right)| left * right).sum()
}

pub(super) fn unit(axis: usize, size: usize) -> Vec<f64> {
    (0..size).map(|index| f64::from(index == axis)).collect()
}

/// The part of `vector` that is orthogonal to the orthogonal `others`, unless there is none.
pub(super) fn remainder(vector: &[f64], others: &[Vec<f64>]) -> Option<Vec<f64>> {
    let mut rest = vector.to_vec();
    for other in others {
        let share = dot(&rest, other) / dot(other, other);
        for (entry, other) in rest.iter_mut().zip(other) {
            *entry -= share * other;
        }
    }
    (dot(&rest, &rest) > DEPENDENT * dot(vector, vector)).then_some(rest)
}

/// An orthogonal basis of the vectors of this `size` that are orthogonal to the orthogonal `normals`.
pub(super) fn tangents(normals: &[Vec<f64>], size: usize) -> Vec<Vec<f64>> {
    let mut basis = normals.to_vec();
    for axis in 0..size {
        basis.extend(remainder(&unit(axis, size), &basis));
    }
    basis.split_off(normals.len())
}
