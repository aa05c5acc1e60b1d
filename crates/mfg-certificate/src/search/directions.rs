//! The lines along which a point is polished: each control's axis, and those that lie in a kink.
//! In a slanting kink, a move along any one axis goes uphill.

use nalgebra::Vector3;

use crate::symbols::Symbols;

/// The kinks that the drift and the running cost have in the controls.
pub(super) struct Kinks {
    /// The normal of each that joins several controls, in their units.
    pub(super) normals: Vec<Vec<f64>>,
    /// Whether those are all. A kink that bends or turns has no one normal.
    pub(super) are_known: bool,
    /// Whether there is no kink, even in a single control.
    pub(super) are_absent: bool,
}

impl Kinks {
    pub(super) fn new(symbols: &Symbols, units: &[f64]) -> Self {
        let switches = symbols.switches();
        let mut kinks = Self {
            normals: Vec::new(),
            are_known: switches.is_some(),
            are_absent: switches.as_ref().is_some_and(Vec::is_empty),
        };
        for switch in switches.iter().flatten() {
            let slopes = switch.gradient(&symbols.at.controls);
            let controls_read = slopes.iter().filter(|slope| slope.as_constant() != Some(0.0)).count();
            if controls_read <= 1 {
                continue;
            }
            let normal = slopes
                .iter()
                .zip(units)
                .map(|(slope, unit)| Some(slope.as_constant()? * unit))
                .collect();
            match normal {
                Some(normal) => kinks.normals.push(normal),
                None => kinks.are_known = false,
            }
        }
        kinks
    }
}

/// The axes of `count` controls, then the other lines in kinks with these `normals`. The largest entry of each is 1.
pub(super) fn directions(count: usize, normals: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let along = |axis: usize| (0..count).map(|index| f64::from(index == axis)).collect();
    let mut directions: Vec<Vec<f64>> = (0..count).map(along).collect();
    for line in along_kinks(normals) {
        let largest = line
            .iter()
            .copied()
            .max_by(|a, b| a.abs().total_cmp(&b.abs()))
            .unwrap_or(0.0);
        let direction: Vec<f64> = line.iter().map(|share| share / largest).collect();
        if largest != 0.0 && !directions.contains(&direction) {
            directions.push(direction);
        }
    }
    directions
}

/// The lines that lie in a kink with each of these `normals`, and the line in which any two meet among three controls.
fn along_kinks(normals: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut found = Vec::new();
    for (index, normal) in normals.iter().enumerate() {
        let read: Vec<usize> = (0..normal.len()).filter(|&axis| normal[axis] != 0.0).collect();
        for (place, &one) in read.iter().enumerate() {
            for &other in &read[..place] {
                let mut tangent = vec![0.0; normal.len()];
                tangent[one] = normal[other];
                tangent[other] = -normal[one];
                found.push(tangent);
            }
        }
        if normal.len() == 3 {
            for other in &normals[..index] {
                let meeting = Vector3::from_row_slice(normal).cross(&Vector3::from_row_slice(other));
                found.push(meeting.as_slice().to_vec());
            }
        }
    }
    found
}
