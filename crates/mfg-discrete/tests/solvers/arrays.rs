//! Games whose rules give whole arrays, against the same games as files.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_abs_diff_eq;
use mfg_core::Result;
use mfg_core::discrete::arrays::{ArrayGame, ArrayRules, Moves};
use mfg_core::discrete::{DiscreteGame, MeanField, Policy, Successors};
use mfg_discrete::{Social, certify, solve};

use crate::discrete;

/// A game's two functions as arrays, with a count of the steps that were asked for.
struct AsArrays<'a> {
    game: &'a dyn DiscreteGame,
    calls: &'a AtomicUsize,
}

impl AsArrays<'_> {
    /// What `read` gives for each state and action, in the crowd with these `joint` masses.
    fn each_pair<T>(&self, joint: &[f64], read: impl Fn(usize, usize, &MeanField) -> T) -> Vec<T> {
        let actions = self.game.layout().actions().size();
        let masses: Vec<f64> = joint.chunks(actions).map(|row| row.iter().sum()).collect();
        let states = masses.len();
        let chance = |state: usize, action: usize| joint[state * actions + action] / masses[state].max(1e-300);
        let policy: Vec<f64> = (0..joint.len())
            .map(|place| chance(place % states, place / states))
            .collect();
        let crowd = MeanField::new(&masses, &policy);
        (0..joint.len())
            .map(|pair| read(pair / actions, pair % actions, &crowd))
            .collect()
    }
}

impl ArrayRules for AsArrays<'_> {
    fn rewards(&self, step: usize, joint: &[f64]) -> Result<Vec<f64>> {
        self.calls.fetch_add(1, Ordering::Relaxed);
        Ok(self.each_pair(joint, |state, action, crowd| {
            self.game.reward(step, state, action, crowd)
        }))
    }

    fn moves(&self, step: usize, joint: &[f64]) -> Result<Arc<Moves>> {
        let rows = self.each_pair(joint, |state, action, crowd| {
            let mut next = Successors::default();
            self.game.transition(step, state, action, crowd, &mut next);
            next.as_slice().to_vec()
        });
        let entries = rows.iter().enumerate();
        let entries = entries.flat_map(|(pair, row)| row.iter().map(move |&(to, chance)| (pair, to, chance)));
        Ok(Arc::new(Moves::sparse(rows.len(), entries).unwrap()))
    }

    fn are_dear(&self) -> bool {
        true
    }
}

#[test]
fn a_policy_has_the_certificates_of_the_file() {
    for name in ["sis", "equilibrium-price", "treasure-hunt"] {
        let game = discrete(name, &[("horizon", "3")]);
        let calls = &AtomicUsize::new(0);
        let arrays = ArrayGame::new(
            game.layout(),
            AsArrays {
                game: game.as_ref(),
                calls,
            },
        );
        let policy = Policy::uniform(&game.layout());
        let [own, expected] =
            [&arrays as &dyn DiscreteGame, game.as_ref()].map(|one| Social::new(one).certify(&policy).unwrap());
        assert_abs_diff_eq!(own.selfish.value, expected.selfish.value, epsilon = 1e-12);
        assert_abs_diff_eq!(
            own.selfish.exploitability,
            expected.selfish.exploitability,
            epsilon = 1e-12
        );
        assert_abs_diff_eq!(own.optimality_gap, expected.optimality_gap, epsilon = 1e-6);
    }
}

#[test]
fn dear_rules_are_played_far_less_often_than_the_file_iterates() {
    for name in ["sis", "rock-paper-scissors", "beach-bar"] {
        let game = discrete(name, &[]);
        let calls = &AtomicUsize::new(0);
        let solution = solve(&ArrayGame::new(
            game.layout(),
            AsArrays {
                game: game.as_ref(),
                calls,
            },
        ))
        .unwrap();
        assert!(
            certify(game.as_ref(), &solution.policy).unwrap().exploitability < 1e-7,
            "{name}"
        );
        let plays = calls.load(Ordering::Relaxed) / game.layout().steps();
        let iterations = solve(game.as_ref()).unwrap().run.iterations;
        assert!(2 * plays < iterations, "{name}: {plays} plays, {iterations} iterations");
    }
}
