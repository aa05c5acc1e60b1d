//! A continuous solution at many points.

use mfg_core::Observer;
use rayon::prelude::*;

use super::Solution;
use crate::error::{Error, Result};

/// Between two looks at the observer, this many points are worked out side by side.
const POINTS_PER_CHECK: usize = 2048;

/// What the points have for one name.
#[derive(Debug, Clone, PartialEq)]
pub enum Coordinates {
    /// A number for each point.
    Numbers(Vec<f64>),
    /// One word for all.
    Word(String),
}

/// A continuous solution at several points.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Evaluations {
    /// What [`Evaluation::numbers`](crate::Evaluation::numbers) holds, with a number for each point.
    pub columns: Vec<(String, Vec<f64>)>,
    /// How many of the points lie outside the region that the solver saw.
    pub extrapolated: usize,
}

impl Solution {
    /// [`evaluate`](Self::evaluate) at each of `count` points.
    #[doc(hidden)]
    pub fn evaluate_each(
        &self,
        count: usize,
        at: &[(String, Coordinates)],
        observer: &dyn Observer,
    ) -> Result<Evaluations> {
        let strategy = self.strategy()?;
        let given: Vec<(&str, &[f64])> = at
            .iter()
            .map(|(name, coordinates)| Ok((name.as_str(), numbers(name, coordinates, count)?)))
            .collect::<Result<_>>()?;
        let evaluate = |index: usize| {
            let point: Vec<(&str, f64)> = given.iter().map(|&(name, numbers)| (name, numbers[index])).collect();
            strategy.evaluate(&point)
        };
        let mut all = Evaluations::default();
        for start in (0..count).step_by(POINTS_PER_CHECK) {
            observer.go_on()?;
            let indices = start..count.min(start + POINTS_PER_CHECK);
            // Collected whole, so that the error is that of the first bad point on any number of threads.
            for found in indices.into_par_iter().map(evaluate).collect::<Vec<_>>() {
                let found = found?;
                if all.columns.is_empty() {
                    all.columns = found
                        .numbers
                        .iter()
                        .map(|(name, _)| (name.clone(), Vec::new()))
                        .collect();
                }
                for ((_, column), (_, number)) in all.columns.iter_mut().zip(found.numbers) {
                    column.push(number);
                }
                all.extrapolated += usize::from(found.is_extrapolated);
            }
        }
        Ok(all)
    }
}

fn numbers<'a>(name: &str, coordinates: &'a Coordinates, count: usize) -> Result<&'a [f64]> {
    let fault = match coordinates {
        _ if count == 0 => "there is no point; give one or more".into(),
        Coordinates::Numbers(numbers) if numbers.len() == count => return Ok(numbers),
        Coordinates::Numbers(numbers) => format!("`{name}` has {} numbers for {count} points", numbers.len()),
        Coordinates::Word(word) => format!("`{name}` is `{word}`; give a number"),
    };
    Err(Error::input(fault).in_field(name))
}
