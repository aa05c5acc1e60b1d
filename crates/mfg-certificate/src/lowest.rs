//! The lowest point of a formula in a box, by branch and bound. It finds wells far narrower than the box.

use std::ops::Range;

use mfg_formula::Program;
use mfg_formula::analysis::{Interval, enclose};

/// A value that the formula takes, and where.
pub(crate) struct Lowest {
    pub(crate) value: f64,
    pub(crate) point: Vec<f64>,
}

struct Part {
    /// The formula is nowhere in it below this.
    bound: f64,
    ranges: Vec<Interval>,
    depth: usize,
}

/// A point below `to_beat`, if one is found in `most_splits` halvings of a box.
/// The inputs other than `variables` must have one value each in `ranges`.
pub(crate) fn lowest(
    formula: &Program,
    ranges: Vec<Interval>,
    variables: &Range<usize>,
    to_beat: f64,
    most_splits: usize,
) -> Option<Lowest> {
    let part = |ranges: Vec<Interval>, depth: usize| Part {
        bound: enclose(formula, &ranges)[0].low,
        ranges,
        depth,
    };
    let mut parts = vec![part(ranges, 0)];
    let mut best: Option<Lowest> = None;
    for _ in 0..most_splits {
        let least = best.as_ref().map_or(to_beat, |best| best.value);
        parts.retain(|part| part.bound < least);
        // Of equal bounds the smallest box goes first, so that the search closes in.
        parts.sort_by(|a, b| b.bound.total_cmp(&a.bound).then(a.depth.cmp(&b.depth)));
        let Some(Part { ranges, depth, .. }) = parts.pop() else {
            break;
        };
        let middle: Vec<f64> = ranges.iter().map(|range| range.middle()).collect();
        let value = formula.evaluate(&middle)[0];
        if value < least && value.is_finite() {
            best = Some(Lowest {
                value,
                point: middle[variables.clone()].to_vec(),
            });
        }
        let axis = variables.start + depth % variables.len();
        for half in [
            Interval::new(ranges[axis].low, middle[axis]),
            Interval::new(middle[axis], ranges[axis].high),
        ] {
            let mut ranges = ranges.clone();
            ranges[axis] = half;
            parts.push(part(ranges, depth + 1));
        }
    }
    best
}
