//! Games that are written in Rust.

use mfg::continuous::{ContinuousGame, Control, Equations, Setup, State, Symbols};
use mfg::discrete::{DiscreteGame, FiniteSpace, Layout, MeanField, Successors};
use mfg::{ErrorKind, Model, Objective, Options, Solution};
use tempfile::tempdir;

/// A narrow road that takes as long as its load, and a wide one that takes this long.
struct Roads(f64);

impl DiscreteGame for Roads {
    fn layout(&self) -> Layout {
        Layout::new(
            FiniteSpace::named(["home"]),
            FiniteSpace::named(["narrow", "wide"]),
            0,
            &[1.0],
        )
    }

    fn reward(&self, _step: usize, state: usize, action: usize, others: &MeanField) -> f64 {
        -[others.joint(state, 0), self.0][action]
    }

    fn transition(&self, _step: usize, state: usize, _action: usize, _: &MeanField, next: &mut Successors) {
        next.add(state, 1.0);
    }
}

/// Each player pays to move, and to end far from the others' mean. Her state has this name.
struct Flocking(&'static str);

impl ContinuousGame for Flocking {
    fn setup(&self) -> Setup {
        Setup::new(1.0, vec![State::new(self.0, 0.0, 1.0)], vec![Control::new("a")])
    }

    fn equations<'g>(&self, at: &Symbols<'g>) -> Equations<'g> {
        let state = at.state(0);
        let push = at.control(0);
        let ending = (state - at.mean(state)).squared();
        Equations::new(vec![push], vec![at.constant(0.3)], push.squared() / 2.0, ending)
    }
}

#[test]
fn a_stored_result_verifies_only_with_its_own_game() {
    let folder = tempdir().unwrap();
    let model = Model::from_discrete("Roads", Roads(0.3), Objective::Nash).unwrap();
    mfg::solve(&model, &Options::default()).unwrap().save(&folder).unwrap();
    let open = || Solution::open(&folder).unwrap();
    assert!((open().figure("value").unwrap() + 0.3).abs() < 1e-6);
    assert_eq!(open().verify().unwrap_err().kind(), ErrorKind::Input);
    open().with_model(&model).unwrap().verify().unwrap();
    let other = Model::from_discrete("Roads", Roads(0.4), Objective::Nash).unwrap();
    assert_eq!(open().with_model(&other).unwrap_err().kind(), ErrorKind::Mismatch);
}

#[test]
fn a_continuous_game_gets_its_known_control() {
    let model = Model::from_continuous("Flocking", &Flocking("x")).unwrap();
    let solution = mfg::solve(&model, &Options::default()).unwrap();
    // By hand, the control is -2x / (3 - 2t).
    let control = solution.evaluate(&[("t", 0.5), ("x", 1.0)]).unwrap().get("a").unwrap();
    assert!((control + 1.0).abs() < 1e-6, "{control}");
    solution.verify().unwrap();
}

#[test]
fn a_social_optimum_halves_the_load_on_the_narrow_road() {
    let model = Model::from_discrete("Roads", Roads(0.3), Objective::Social).unwrap();
    let solution = mfg::solve(&model, &Options::default()).unwrap();
    assert!((solution.policy().unwrap().probability(0, 0, 0) - 0.15).abs() < 1e-4);
    solution.verify().unwrap();
}

#[test]
fn a_state_may_not_take_the_name_of_the_time_or_of_a_control() {
    for name in ["t", "a"] {
        assert_eq!(
            Model::from_continuous("Flocking", &Flocking(name)).unwrap_err().kind(),
            ErrorKind::Model
        );
    }
}
