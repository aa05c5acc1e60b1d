//! The exact minimum of an H that is made of quadratic pieces, cut by planes.
//!
//! Bounds, kinks and jumps cut the controls into faces. The minimum lies inside one face, where it is a
//! stationary point of one piece. So all those points are listed as formulas, and the lowest is taken.

use mfg_formula::Expr;
use mfg_formula::analysis::degree;

use super::elimination;
use super::group::{Group, Plane, within};
use super::vectors::{dot, remainder, tangents, unit};

/// With more points to compare than this, a search is quicker.
const MOST_CANDIDATES: usize = 300;

/// The group's best controls; `None` if H is not of this kind, or has too many faces.
pub(super) fn minimiser<'g>(group: &Group<'g>) -> Option<Vec<Expr<'g>>> {
    let mut candidates: Vec<Vec<Expr>> = Vec::new();
    for piece in group.pieces()? {
        degree(piece.value, &group.inputs).filter(|&degree| degree <= 2)?;
        let gradient = piece.value.gradient(&group.symbols);
        let hessian: Vec<Vec<Expr>> = gradient.iter().map(|slope| slope.gradient(&group.symbols)).collect();
        for face in faces(group, [bound_planes(group), piece.planes].concat())? {
            let point = face.stationary_point(&group.at(&gradient, &face.point), &hessian);
            let point = point
                .into_iter()
                .zip(&group.bounds)
                .map(|(control, bounds)| within(control, bounds))
                .collect();
            if !candidates.contains(&point) {
                candidates.push(point);
            }
        }
        if candidates.len() > MOST_CANDIDATES {
            return None;
        }
    }
    lowest(group, candidates)
}

/// The controls of whichever of the `candidates` has the least H.
fn lowest<'g>(group: &Group<'g>, candidates: Vec<Vec<Expr<'g>>>) -> Option<Vec<Expr<'g>>> {
    let height = |point: &[Expr<'g>]| group.at(&[group.value], point)[0];
    let mut candidates = candidates.into_iter();
    let mut best = candidates.next()?;
    let mut least = height(&best);
    for point in candidates {
        let value = height(&point);
        let is_lower = value.less(least);
        let is_not_lower = least.at_most(value);
        least = least.min(value);
        for (old, new) in best.iter_mut().zip(point) {
            *old = is_lower.gate(new) + is_not_lower.gate(*old);
        }
    }
    Some(best)
}

fn bound_planes<'g>(group: &Group<'g>) -> Vec<Plane<'g>> {
    let size = group.members.len();
    let ends = group
        .bounds
        .iter()
        .enumerate()
        .flat_map(|(axis, control)| [(axis, control.min), (axis, control.max)]);
    ends.filter(|(_, end)| end.is_finite())
        .map(|(axis, end)| Plane {
            normal: unit(axis, size),
            level: group.value.graph().constant(end),
        })
        .collect()
}

/// The whole space, and where any of the `planes` meet.
fn faces<'g>(group: &Group<'g>, planes: Vec<Plane<'g>>) -> Option<Vec<Face<'g>>> {
    let origin = vec![group.value.graph().constant(0.0); group.members.len()];
    let mut faces = vec![Face {
        point: origin,
        normals: Vec::new(),
    }];
    for plane in &planes {
        let cuts: Vec<Face> = faces.iter().filter_map(|face| face.cut(plane)).collect();
        faces.extend(cuts);
        if faces.len() > MOST_CANDIDATES {
            return None;
        }
    }
    Some(faces)
}

/// A flat set of controls.
struct Face<'g> {
    /// One of its points.
    point: Vec<Expr<'g>>,
    /// Orthogonal to it and to each other. They are not scaled to length 1, so that `a == b` holds exactly on its plane.
    normals: Vec<Vec<f64>>,
}

impl<'g> Face<'g> {
    /// Its part on `plane`, unless the two are parallel.
    fn cut(&self, plane: &Plane<'g>) -> Option<Self> {
        let across = remainder(&plane.normal, &self.normals)?;
        let distance = (plane.level - combine(&plane.normal, &self.point)) / dot(&across, &across);
        let point = self
            .point
            .iter()
            .zip(&across)
            .map(|(&entry, &across)| entry + across * distance)
            .collect();
        Some(Self {
            point,
            normals: [&self.normals[..], &[across]].concat(),
        })
    }

    /// Where a quadratic with this `gradient` at the face's point is least. If it has no least point on the
    /// face, this is some other point, and the minimum lies on the face's edge.
    fn stationary_point(&self, gradient: &[Expr<'g>], hessian: &[Vec<Expr<'g>>]) -> Vec<Expr<'g>> {
        let tangents = tangents(&self.normals, self.point.len());
        let bends = |tangent: &Vec<f64>| {
            let turned: Vec<Expr> = hessian.iter().map(|row| combine(tangent, row)).collect();
            tangents.iter().map(|other| combine(other, &turned)).collect()
        };
        let slopes = tangents.iter().map(|tangent| combine(tangent, gradient)).collect();
        let invert = |pivot: Expr<'g>| pivot.graph().constant(0.0).less(pivot).gate(1.0 / pivot);
        let changes = elimination::solve(tangents.iter().map(bends).collect(), slopes, invert);
        let mut point = self.point.clone();
        for (tangent, change) in tangents.iter().zip(changes) {
            for (entry, &along) in point.iter_mut().zip(tangent) {
                *entry = *entry - along * change;
            }
        }
        point
    }
}

fn combine<'g>(weights: &[f64], formulas: &[Expr<'g>]) -> Expr<'g> {
    formulas[0]
        .graph()
        .sum(weights.iter().zip(formulas).map(|(&weight, &formula)| weight * formula))
}
