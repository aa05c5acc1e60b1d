//! Minimising over the unit box without derivatives, since an equilibrium may have kinks in the parameters:
//! a scan of the box, then compass search (Kolda, Lewis and Torczon, 2003).

use std::cmp::Ordering;

use mfg_core::Observer;

/// The search ends when its steps are this short.
const RESOLUTION: f64 = 1.0 / 2048.0;

/// The scan's best point need not lie in the deepest valley, so several get a rough descent, from one step to the other.
const ROUGH_STARTS: usize = 3;
const FIRST_STEP: f64 = 1.0 / 8.0;
const ROUGH_RESOLUTION: f64 = 1.0 / 32.0;

/// Each trial solves a game.
const MOST_TRIALS: usize = 2000;
const SCANS_PER_AXIS: usize = 8;

/// The base of Halton's points on each axis.
const PRIMES: [usize; 8] = [2, 3, 5, 7, 11, 13, 17, 19];

/// A point and its objective.
pub(super) type Trial = (Vec<f64>, f64);

fn by_objective((_, first): &Trial, (_, second): &Trial) -> Ordering {
    first.total_cmp(second)
}

/// The first trial of the lowest objective. There is always one.
pub(super) fn best(trials: &[Trial]) -> &Trial {
    trials
        .iter()
        .min_by(|a, b| by_objective(a, b))
        .expect("the search makes a trial before anything else")
}

/// The digits of `index` in `base`, mirrored at the point.
fn radical_inverse(mut index: usize, base: usize) -> f64 {
    let mut sum = 0.0;
    let mut unit = 1.0;
    while index > 0 {
        unit /= base as f64;
        sum += (index % base) as f64 * unit;
        index /= base;
    }
    sum
}

/// Halton's points, which cover the box evenly at any count, after its two extreme corners.
fn scan(dimension: usize) -> impl Iterator<Item = Vec<f64>> {
    let point = move |index| {
        PRIMES[..dimension]
            .iter()
            .map(|&base| radical_inverse(index, base))
            .collect()
    };
    let corners = [vec![0.0; dimension], vec![1.0; dimension]];
    corners.into_iter().chain((1..SCANS_PER_AXIS * dimension).map(point))
}

/// Why a search ends early.
enum Halt<E> {
    /// By a cancel, or at the limit on trials.
    CutShort,
    Failed(E),
}

struct Search<'a, E> {
    dimension: usize,
    observer: &'a dyn Observer,
    objective: &'a mut dyn FnMut(&[f64]) -> Result<f64, E>,
    trials: Vec<Trial>,
}

impl<E> Search<'_, E> {
    fn run(&mut self) -> Result<(), Halt<E>> {
        for point in scan(self.dimension) {
            self.attempt(&point)?;
        }
        let mut starts = self.trials.clone();
        starts.sort_by(by_objective);
        for start in starts.into_iter().take(ROUGH_STARTS) {
            self.descend(start, FIRST_STEP, ROUGH_RESOLUTION)?;
        }
        self.descend(best(&self.trials).clone(), ROUGH_RESOLUTION, RESOLUTION)
    }

    /// The objective at `point`, which is tried only once.
    fn attempt(&mut self, point: &[f64]) -> Result<f64, Halt<E>> {
        let value = match self.trials.iter().find(|(tried, _)| tried == point) {
            Some(&(_, value)) => value,
            None => {
                let found = (self.objective)(point);
                // A cancelled solve has not found the equilibrium, and may have no answer at all.
                if !self.trials.is_empty() && self.observer.is_cancelled() {
                    return Err(Halt::CutShort);
                }
                let value = found.map_err(Halt::Failed)?;
                self.trials.push((point.to_vec(), value));
                value
            }
        };
        if self.observer.is_cancelled() || self.trials.len() >= MOST_TRIALS {
            return Err(Halt::CutShort);
        }
        Ok(value)
    }

    /// Steps along each axis wherever that is downhill, and halves the step when it is nowhere.
    fn descend(&mut self, start: Trial, mut step: f64, shortest: f64) -> Result<(), Halt<E>> {
        let (mut centre, mut lowest) = start;
        while step >= shortest {
            let mut has_moved = false;
            for axis in 0..self.dimension {
                for side in [-1.0, 1.0] {
                    let mut point = centre.clone();
                    point[axis] = (point[axis] + side * step).clamp(0.0, 1.0);
                    let value = self.attempt(&point)?;
                    if value < lowest {
                        centre = point;
                        lowest = value;
                        has_moved = true;
                    }
                }
            }
            if !has_moved {
                step /= 2.0;
            }
        }
        Ok(())
    }
}

/// All trials, and the shortest step at which none beat the best: the whole box if the search was cut short.
pub(super) fn minimise<E>(
    dimension: usize,
    observer: &dyn Observer,
    mut objective: impl FnMut(&[f64]) -> Result<f64, E>,
) -> Result<(Vec<Trial>, f64), E> {
    let mut search = Search {
        dimension,
        observer,
        objective: &mut objective,
        trials: Vec::new(),
    };
    match search.run() {
        Ok(()) => Ok((search.trials, RESOLUTION)),
        Err(Halt::CutShort) => Ok((search.trials, 1.0)),
        Err(Halt::Failed(error)) => Err(error),
    }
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
