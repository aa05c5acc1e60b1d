//! Minimising over the unit box without derivatives, since an equilibrium may have kinks in the parameters:
//! a scan of the box, then compass search (Kolda, Lewis and Torczon, 2003).

use mfg_core::Observer;

/// The search ends when its steps are this short.
const RESOLUTION: f64 = 1.0 / 2048.0;
const ROUGH_RESOLUTION: f64 = 1.0 / 32.0;
const ROUGH_STARTS: usize = 3;
const MOST_TRIALS: usize = 2000;

pub(super) type Trial = (Vec<f64>, f64);

/// The first trial of the lowest objective. There is always one.
pub(super) fn best(trials: &[Trial]) -> &Trial {
    trials
        .iter()
        .min_by(|a, b| a.1.total_cmp(&b.1))
        .expect("the search makes a trial before anything else")
}

/// Halton's points, which cover the box evenly at any count, after its two extreme corners.
fn scan(dimension: usize) -> impl Iterator<Item = Vec<f64>> {
    let digits_reversed = |index: usize, base: usize| {
        let places = std::iter::successors(Some((index, 1.0 / base as f64)), |&(rest, unit)| {
            (rest >= base).then_some((rest / base, unit / base as f64))
        });
        places.map(|(rest, unit)| (rest % base) as f64 * unit).sum()
    };
    let inner = (1..8 * dimension).map(move |index| {
        [2, 3, 5, 7, 11, 13, 17, 19][..dimension]
            .iter()
            .map(|&base| digits_reversed(index, base))
            .collect()
    });
    [vec![0.0; dimension], vec![1.0; dimension]].into_iter().chain(inner)
}

/// All trials, and the shortest step at which none beat the best.
pub(super) fn minimise<E>(
    dimension: usize,
    observer: &dyn Observer,
    mut objective: impl FnMut(&[f64]) -> Result<f64, E>,
) -> Result<(Vec<Trial>, f64), E> {
    let mut trials: Vec<Trial> = Vec::new();
    // Returns whether the search may go on.
    let mut attempt = |point: Vec<f64>, trials: &mut Vec<Trial>| {
        if trials.iter().all(|(tried, _)| *tried != point) {
            let found = objective(&point);
            // A cancelled solve has not found the equilibrium, and may have no answer at all.
            if trials.is_empty() || !observer.is_cancelled() {
                trials.push((point, found?));
            }
        }
        Ok(!observer.is_cancelled() && trials.len() < MOST_TRIALS)
    };
    for point in scan(dimension) {
        if !attempt(point, &mut trials)? {
            return Ok((trials, 1.0));
        }
    }
    // The scan's best point need not lie in the deepest valley, so several get a rough descent.
    let mut starts = trials.clone();
    starts.sort_by(|a, b| a.1.total_cmp(&b.1));
    let rough = starts
        .into_iter()
        .take(ROUGH_STARTS)
        .map(|start| (Some(start), 0.125, ROUGH_RESOLUTION));
    for (start, mut step, shortest) in rough.chain([(None, ROUGH_RESOLUTION, RESOLUTION)]) {
        let mut centre = start.unwrap_or_else(|| best(&trials).clone());
        while step >= shortest {
            let before = centre.1;
            for (axis, side) in (0..dimension).flat_map(|axis| [(axis, -1.0), (axis, 1.0)]) {
                let mut point = centre.0.clone();
                point[axis] = (point[axis] + side * step).clamp(0.0, 1.0);
                if !attempt(point.clone(), &mut trials)? {
                    return Ok((trials, 1.0));
                }
                centre = trials
                    .iter()
                    .find(|trial| trial.0 == point && trial.1 < centre.1)
                    .cloned()
                    .unwrap_or(centre);
            }
            if centre.1.total_cmp(&before).is_eq() {
                step /= 2.0;
            }
        }
    }
    Ok((trials, RESOLUTION))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_deeper_of_two_valleys_is_found_also_on_a_bound() {
        let valleys =
            |x: &[f64]| Ok::<_, ()>((x[0] - 0.1).abs().min(2.0 * (x[0] - 0.71).abs() - 0.2) + (x[1] - 1.3).powi(2));
        let (trials, resolution) = super::minimise(2, &(), valleys).unwrap();
        let point = &super::best(&trials).0;
        assert!((point[0] - 0.71).abs() <= resolution && point[1] == 1.0, "{point:?}");
    }
}
