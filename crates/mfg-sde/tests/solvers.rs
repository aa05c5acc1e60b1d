//! The particle system, the certificate and the FBSDE solvers against closed forms.

use approx::assert_relative_eq;
use mfg_core::continuous::{Feedback, Problem, Solution};
use mfg_core::jump::JumpGame;
use mfg_core::{StopReason, StopRule};
use mfg_models::{Game, ModelFile, Riccati};
use mfg_sde::jump::{self, ForwardBackward, Plan};
use mfg_sde::{Iterative, ParticleSystem, Scheme, Simultaneous, certify};

fn game(source: &str, changes: &[(&str, &str)]) -> Game {
    let mut file = if source.starts_with('{') {
        ModelFile::parse("test", source)
    } else {
        ModelFile::open(source)
    }
    .unwrap();
    changes.iter().for_each(|(key, value)| file.set(key, value).unwrap());
    file.build().unwrap().game
}

fn problem(source: &str, changes: &[(&str, &str)]) -> Problem {
    let Game::Continuous(problem) = game(source, changes) else {
        panic!("not a continuous game")
    };
    problem
}

fn exactly(iterations: usize) -> StopRule {
    StopRule::default().with_iterations(iterations)
}

/// Players in `count` dimensions who each pay a²/2 + (x − mean x)²/2, and the same at the end. The control is mean x − x.
fn flock(count: usize) -> String {
    let each = |text: &str, glue: &str| {
        (0..count)
            .map(|index| text.replace('#', &index.to_string()))
            .collect::<Vec<_>>()
            .join(glue)
    };
    let states = each(
        r#""x#": {"initial": {"mean": #, "variance": 0.25}, "drift": "a#", "volatility": 0.5}"#,
        ", ",
    );
    let (controls, apart) = (each(r#""a#": {}"#, ", "), each("(x# - mean(x#))^2 / 2", " + "));
    format!(
        r#"{{"kind": "diffusion", "T": 1, "states": {{{states}}}, "controls": {{{controls}}}, "running_cost": "{} + {apart}", "terminal_cost": "{apart}"}}"#,
        each("a#^2 / 2", " + ")
    )
}

#[test]
fn the_reference_has_the_closed_forms() {
    // With A = √(κφ) and no impact, the inventory decays like exp(−t), and the cost is E[q²].
    let trading = Riccati::solve(&problem("trading-sell", &[("gamma", "0")])).unwrap();
    assert_relative_eq!(trading.moments(0.7).means[0], 3.0 * (-0.7_f64).exp(), epsilon = 1e-9);
    assert_relative_eq!(trading.cost(), 9.5, epsilon = 1e-8);
    assert_relative_eq!(
        Riccati::solve(&problem(&flock(3), &[])).unwrap().cost(),
        3.0 * (0.25 + 0.25) / 2.0,
        epsilon = 1e-8
    );
}

#[test]
fn a_riccati_blow_up_is_reported_with_its_time() {
    // P′ = P² with P(1) = −2 blows up at t = 1/2.
    let unbounded = problem(&flock(1), &[("running_cost", "a0^2 / 2"), ("terminal_cost", "-x0^2")]);
    assert!(
        Riccati::check_bounded(&unbounded)
            .unwrap_err()
            .to_string()
            .contains("blows up at t = 0.500")
    );
    assert!(!Riccati::applies_to(&problem("project-exponential", &[])));
}

#[test]
fn the_time_step_error_falls_at_each_schemes_order() {
    let problem = problem("project", &[]);
    let reference = Riccati::solve(&problem).unwrap();
    for (scheme, order, steps) in [(Scheme::Euler, 1.0, 200), (Scheme::Heun, 2.0, 20)] {
        let [coarse, fine] = [steps, 2 * steps].map(|steps| {
            let mut system = ParticleSystem::new(256, steps);
            system.scheme = scheme;
            (system.simulate(&problem, &reference.solution()).unwrap().cost - reference.cost()).abs()
        });
        assert_relative_eq!((coarse / fine).log2(), order, epsilon = 0.1);
    }
}

/// A solution with a constant added to every control.
struct Spoilt(Solution, f64);

impl Feedback for Spoilt {
    fn controls(&self, time: f64, states: &[f64]) -> Vec<f64> {
        self.0
            .controls(time, states)
            .into_iter()
            .map(|control| control + self.1)
            .collect()
    }
}

#[test]
fn exploitability_is_nil_for_a_reference_and_the_known_loss_for_a_spoilt_one() {
    // Without interaction the best response stays the same, and an offset δ costs κ δ² T in each control.
    let alone = |count: usize| problem(&flock(count).replace("mean(", "0 * ("), &[]);
    for (problem, loss) in [
        (
            problem("trading-sell", &[("gamma", "0"), ("kappa", "1.5"), ("A", "3")]),
            1.5 * 0.04,
        ),
        (alone(2), 0.04),
        (alone(4), 0.08),
    ] {
        let reference = Riccati::solve(&problem).unwrap();
        let exact = certify(&problem, &reference.solution(), 0).unwrap();
        assert!(
            exact.exploitability + exact.exploitability_error < 1e-4 && !exact.is_poor(),
            "{} {}",
            exact.exploitability,
            exact.exploitability_error
        );
        let spoilt = certify(&problem, &Spoilt(reference.solution(), 0.2), 0).unwrap();
        assert_relative_eq!(spoilt.exploitability, loss, max_relative = 0.01);
    }
}

fn assert_control_near(solution: &Solution, exact: &dyn Fn(f64, &[f64]) -> Vec<f64>, states: &[f64], bound: f64) {
    for time in [0.1, 0.5, 0.9] {
        let (found, exact) = (solution.controls(time, states), exact(time, states));
        let error = found
            .iter()
            .zip(&exact)
            .map(|(found, exact)| (found - exact).powi(2))
            .sum::<f64>()
            / exact.iter().map(|exact| exact * exact).sum::<f64>();
        assert!(error.sqrt() < bound, "{} at t = {time}", error.sqrt());
    }
}

#[test]
fn both_solvers_match_the_reference_with_noise_and_a_mean_field() {
    let problem = problem("project", &[]);
    let (exact, mut iterative) = (Riccati::solve(&problem).unwrap().solution(), Iterative::default());
    iterative.updates = 15;
    for solution in [
        Simultaneous::default().solve(&problem, exactly(300), &mut ()),
        iterative.solve(&problem, exactly(40), &mut ()),
    ] {
        assert_control_near(
            &solution.unwrap(),
            &|time, states| exact.controls(time, states),
            &[0.8, 1.5, 2.3],
            0.01,
        );
    }
}

#[test]
fn iterations_that_end_early_still_reach_a_tolerance() {
    let mut method = Iterative::default();
    method.shooting.steps = 5;
    // Without the tolerance, nearly every iteration would end at once.
    method.enough = 1.0;
    let stop = StopRule::default().with_tolerance(1e-6);
    let run = method.solve(&problem("project", &[]), stop, &mut ()).unwrap().run;
    assert_eq!(run.stop, mfg_core::StopReason::Converged);
}

#[test]
fn ten_dimensions_with_a_known_answer() {
    let mut method = Simultaneous::default();
    method.shooting.steps = 20;
    let solution = method.solve(&problem(&flock(10), &[]), exactly(400), &mut ()).unwrap();
    let state: Vec<f64> = (0..10)
        .map(|axis| f64::from(axis) + if axis % 2 == 0 { 0.4 } else { -0.3 })
        .collect();
    assert_control_near(
        &solution,
        &|_, state| state.iter().zip(0..).map(|(x, mean)| f64::from(mean) - x).collect(),
        &state,
        0.02,
    );
}

#[test]
fn five_hundred_steps_fit_a_small_stack_and_threads_change_nothing() {
    let (problem, mut method) = (problem("project", &[]), Simultaneous::default());
    method.shooting.steps = 500;
    let [one, two] = [1, 2].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .stack_size(1 << 19)
            .build()
            .unwrap();
        pool.install(|| method.solve(&problem, exactly(3), &mut ()).unwrap().fields.arrays())
    });
    assert!(one == two);
}

#[test]
fn a_nan_loss_is_reported() {
    let mut method = Simultaneous::default();
    method.shooting.rate = 1e6;
    let run = method
        .solve(&problem("project-exponential", &[]), exactly(50), &mut ())
        .unwrap()
        .run;
    assert!(
        run.stop == StopReason::Diverged && run.notes[0].contains("lower the `rate`"),
        "{run:?}"
    );
}

#[test]
fn the_epidemics_certificate_finds_a_known_loss() {
    let Game::Epidemic(game) = game("epidemic", &[("beta", "0")]) else {
        unreachable!()
    };
    let exact = ForwardBackward::default()
        .solve(&game, StopRule::default(), &mut ())
        .unwrap()
        .plan;
    let certificate = jump::certify(&game, &exact).unwrap();
    // With no contagion, only the first infected pay, until they recover.
    assert_relative_eq!(certificate.cost, 1.0 - (-5_f64).exp(), epsilon = 1e-9);
    assert!(certificate.exploitability < 1e-12);
    let spoilt = Plan::tabulate(&game, 100, |time| {
        (0..3)
            .map(|state| game.advice(time, state) - if state == 0 { 0.1 } else { 0.0 })
            .collect()
    })
    .unwrap();
    assert_relative_eq!(
        jump::certify(&game, &spoilt).unwrap().exploitability,
        0.9 * 10.0 * 0.01 / 2.0 * game.duration(),
        epsilon = 1e-9
    );
}
