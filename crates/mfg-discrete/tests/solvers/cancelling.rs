//! A cancel that comes in the middle of an iteration.

use std::cell::Cell;

use mfg_core::{Observer, StopReason, StopRule};
use mfg_discrete::learning::{PolicyGradient, QLearning, Source};
use mfg_discrete::{MirrorDescent, certify};
use mfg_models::Game;

use crate::{discrete, exactly, game};

/// Cancels once it has been asked this many times.
struct Impatient(Cell<usize>);

impl Observer for Impatient {
    fn is_cancelled(&self) -> bool {
        self.0.replace(self.0.get().saturating_sub(1)) == 0
    }
}

fn after(questions: usize) -> Impatient {
    Impatient(Cell::new(questions))
}

#[test]
fn a_learner_leaves_an_iteration_that_would_take_hours() {
    let game = discrete("sis", &[]);
    let source = Source::model(game.as_ref());
    let mut table = QLearning::default();
    table.episodes = 1_000_000_000;
    let mut gradient = PolicyGradient::default();
    gradient.updates = 1_000_000_000;
    for solution in [
        table.solve(source, exactly(5), &mut after(99)),
        gradient.solve(source, exactly(5), &mut after(99)),
    ] {
        let solution = solution.unwrap();
        assert_eq!((solution.run.stop, solution.run.iterations), (StopReason::Cancelled, 0));
        assert!(solution.run.notes.is_empty());
        assert_eq!(solution.certificate, certify(game.as_ref(), &solution.policy).unwrap());
    }
}

#[test]
fn a_stationary_run_with_no_time_to_play_again_ends_on_its_best_answer() {
    /// Stalls at the first question after the cancel, as a slow search for the steady state does.
    struct Slow(Cell<usize>);
    impl Observer for Slow {
        fn record(&mut self, _: &mfg_core::Record, _: usize) {
            if self.0.replace(self.0.get() + 1) == 3 {
                std::thread::sleep(std::time::Duration::from_millis(400));
            }
        }
        fn is_cancelled(&self) -> bool {
            self.0.get() >= 3
        }
    }
    let game = discrete("four-rooms-forever", &[]);
    let solution = MirrorDescent::with_rate(0.1)
        .solve(game.as_ref(), exactly(99), &mut Slow(Cell::new(0)))
        .unwrap();
    let best = solution
        .run
        .history
        .iter()
        .map(|record| record.measure)
        .fold(f64::INFINITY, f64::min);
    assert_eq!(
        (solution.run.stop, solution.certificate.exploitability),
        (StopReason::Cancelled, best)
    );
    assert!((certify(game.as_ref(), &solution.policy).unwrap().exploitability - best).abs() < 1e-10);
}

#[test]
fn a_cancelled_assignment_still_carries_every_trip() {
    let Game::StaticRouting(roads) = game("braess-static", &[("demand.0.vehicles", "1.2")]) else {
        unreachable!()
    };
    let solved = roads
        .solve(StopRule::default().with_iterations(99), &mut after(5))
        .unwrap();
    let searched = roads
        .solve_with(&mut after(5), |_, _| panic!("the solver must not start"))
        .unwrap();
    for assignment in [solved, searched] {
        assert_eq!(assignment.run.stop, StopReason::Cancelled);
        assert!((roads.certify(&assignment.flows).unwrap().value - assignment.certificate.value).abs() < 1e-12);
    }
}
