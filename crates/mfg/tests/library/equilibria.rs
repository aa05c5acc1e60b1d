//! Several equilibria of a game in Rust.

use mfg::discrete::{DiscreteGame, FiniteSpace, Layout, MeanField, Successors};
use mfg::{Model, Objective, Observer, Options, Record, Solution, StopReason};
use tempfile::tempdir;

/// Each of two conventions pays in proportion to its followers. They pay alike when a quarter follow the first.
struct Conventions;

impl DiscreteGame for Conventions {
    fn layout(&self) -> Layout {
        Layout::new(
            FiniteSpace::named(["home"]),
            FiniteSpace::named(["new", "old"]),
            0,
            &[1.0],
        )
    }

    fn reward(&self, _step: usize, state: usize, action: usize, others: &MeanField) -> f64 {
        [3.0, 1.0][action] * others.joint(state, action)
    }

    fn transition(&self, _step: usize, state: usize, _action: usize, _: &MeanField, next: &mut Successors) {
        next.add(state, 1.0);
    }
}

fn job() -> (Model, Options) {
    let mut options = Options::default();
    options.equilibria = Some(3);
    (
        Model::from_discrete("Conventions", Conventions, Objective::Nash).unwrap(),
        options,
    )
}

fn percent_of_followers(solution: &Solution) -> Vec<u32> {
    let percent = |one: &Solution| (100.0 * one.policy().unwrap().probability(0, 0, 0)).round() as u32;
    let mut shares: Vec<u32> = solution.equilibria().unwrap().iter().map(percent).collect();
    shares.sort_unstable();
    shares
}

#[test]
fn they_are_solutions_both_fresh_and_stored() {
    let (model, options) = job();
    let fresh = mfg::solve(&model, &options).unwrap();
    assert_eq!(percent_of_followers(&fresh), [0, 25, 100]);
    fresh.verify().unwrap();
    let folder = tempdir().unwrap();
    fresh.save(&folder).unwrap();
    let stored = Solution::open(&folder).unwrap().with_model(&model).unwrap();
    assert_eq!(percent_of_followers(&stored), [0, 25, 100]);
}

/// Cancels once this many more runs have begun.
struct Runs(usize);

impl Observer for Runs {
    fn record(&mut self, record: &Record, _limit: usize) {
        self.0 = self.0.saturating_sub(usize::from(record.iteration == 0));
    }

    fn is_cancelled(&self) -> bool {
        self.0 == 0
    }
}

#[test]
fn a_cancel_keeps_those_found_and_marks_the_result() {
    let (model, options) = job();
    let partial = mfg::solve_observed(&model, &options, &mut Runs(3)).unwrap();
    assert_eq!(partial.stop(), Some(StopReason::Cancelled));
    assert_eq!(percent_of_followers(&partial), [100]);
    partial.verify().unwrap();
}
