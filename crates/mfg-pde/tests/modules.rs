//! The deep Galerkin method on a user's own candle modules.

use std::sync::atomic::{AtomicUsize, Ordering};

use approx::assert_relative_eq;
use mfg_core::continuous::{Feedback, Problem, Solution};
use mfg_core::{Result, StopRule};
use mfg_models::{Game, ModelFile};
use mfg_nn::candle_core::{self, Tensor, Var};
use mfg_nn::candle_nn::{AdamW, Optimizer, SGD, func, layer_norm, linear, ops, seq};
use mfg_nn::{Arrays, Engine, Modules};
use mfg_pde::{Dgm, DgmNewton};

const WIDTH: usize = 6;
const STATES: [f64; 3] = [1.5, 2.0, 2.5];

fn trading() -> Problem {
    let Game::Continuous(problem) = ModelFile::open("trading-sell").unwrap().build().unwrap().game else {
        unreachable!()
    };
    problem
}

fn small() -> Dgm {
    let mut method = Dgm::default();
    method.width = WIDTH;
    method.layers = 1;
    method.times = 4;
    method.points = 16;
    method
}

fn exactly(iterations: usize) -> StopRule {
    StopRule::default().with_iterations(iterations)
}

fn solve(modules: &Modules, iterations: usize) -> Result<Solution> {
    small().solve_with(&trading(), modules, exactly(iterations), &mut ())
}

/// Two linear layers around `middle`.
fn around(middle: fn(&Tensor) -> candle_core::Result<Tensor>) -> Modules {
    Modules::new(move |role, weights| {
        Ok(seq()
            .add(linear(role.inputs, WIDTH, weights.pp("hidden"))?)
            .add_fn(middle)
            .add(linear(WIDTH, role.outputs, weights.pp("output"))?))
    })
}

fn losses(solution: &Solution) -> Vec<f64> {
    solution.run.history.iter().map(|record| record.measure).collect()
}

fn stored(solution: &Solution) -> Arrays {
    Arrays::from_bytes(&Arrays::of(solution.fields.as_ref()).to_bytes().unwrap()).unwrap()
}

#[track_caller]
fn assert_refused(modules: &Modules, reason: &str) {
    let message = solve(modules, 1).unwrap_err().to_string();
    assert!(message.contains("`value`") && message.contains(reason), "{message}");
}

#[test]
fn a_module_whose_derivatives_cannot_be_taken_is_refused() {
    assert_refused(&around(Tensor::relu), "kink");
    assert_refused(&around(Tensor::abs), "kink");
    assert_refused(&around(|units| units.tanh()? + units.detach()), "finite differences");
    assert_refused(&around(ops::softmax_last_dim), "finite differences");
    let normed = Modules::new(|role, weights| {
        Ok(seq()
            .add(linear(role.inputs, WIDTH, weights.pp("hidden"))?)
            .add(layer_norm(WIDTH, 1e-5, weights.pp("norm"))?)
            .add(linear(WIDTH, role.outputs, weights.pp("output"))?))
    });
    assert!(solve(&normed, 1).is_err());
}

#[test]
fn a_module_that_is_no_function_of_each_point_is_refused() {
    static CALLS: AtomicUsize = AtomicUsize::new(0);
    let drifting = around(|units| units + CALLS.fetch_add(1, Ordering::Relaxed) as f64);
    assert_refused(&drifting, "other outputs each time");
    assert_refused(
        &around(|units| units.broadcast_sub(&units.mean(0)?)),
        "mixes the points",
    );
    assert_refused(&around(|units| units.cumsum(0)), "mixes the points");
    assert_refused(&around(Tensor::log), "NaN");
    let too_wide = Modules::new(|role, weights| linear(role.inputs, 2, weights));
    assert_refused(&too_wide, "outputs of the shape");
}

#[test]
fn weights_that_would_not_be_trained_are_refused() {
    assert_refused(
        &Modules::new(|_, _| Ok(func(|points| points.sum_keepdim(1)))),
        "nothing to train",
    );
    let ending_in = |last: fn(&Tensor) -> candle_core::Result<Tensor>| {
        Modules::new(move |role, weights| Ok(seq().add(linear(role.inputs, role.outputs, weights)?).add_fn(last)))
    };
    assert_refused(
        &ending_in(|outputs| outputs.to_dtype(candle_core::DType::I64)),
        "whole numbers",
    );
    assert_refused(&ending_in(Tensor::sign), "would learn nothing");
    let with_own_variable = around(|units| units.broadcast_mul(&*Var::ones((), units.dtype(), units.device())?));
    assert_refused(&with_own_variable, "`Var`");
}

#[test]
fn smooth_modules_learn_with_any_optimiser() {
    for middle in [Tensor::tanh, Tensor::silu, Tensor::gelu, Tensor::gelu_erf, Tensor::sin] {
        let found = losses(&solve(&around(middle).with_optimiser(AdamW::new_lr), 40).unwrap());
        assert!(found[found.len() - 1] < 0.7 * found[0], "{found:?}");
    }
    // An optimiser that does not move shows that it is the user's that steps.
    let still = around(Tensor::tanh).with_optimiser(|_, rate| SGD::new(Vec::new(), rate));
    let [early, late] = [1, 5].map(|iterations| solve(&still, iterations).unwrap().controls(0.5, &STATES));
    assert_eq!(early, late);
}

#[test]
fn the_engines_train_alike() {
    let [fused, candle] = [Engine::Fused, Engine::Candle].map(|engine| {
        let mut method = small();
        method.engine = engine;
        method.optimiser = mfg_nn::Optimiser::Adam;
        method.solve(&trading(), exactly(20), &mut ()).unwrap()
    });
    assert_relative_eq!(losses(&fused)[..], losses(&candle)[..], max_relative = 1e-3);
    let loaded = mfg_pde::load(&trading(), &stored(&candle)).unwrap();
    assert_relative_eq!(
        loaded.controls(0.5, &STATES)[..],
        fused.controls(0.5, &STATES)[..],
        epsilon = 1e-3
    );
}

#[test]
fn own_modules_load_again_and_no_others_do() {
    let problem = trading();
    let modules = around(Tensor::tanh);
    let solution = solve(&modules, 5).unwrap();
    let arrays = stored(&solution);
    let loaded = mfg_pde::load_with(&problem, &arrays, &modules).unwrap();
    assert_eq!(loaded.controls(0.5, &STATES), solution.controls(0.5, &STATES));

    let refusal = |modules: &Modules| mfg_pde::load_with(&problem, &arrays, modules).unwrap_err().to_string();
    assert!(refusal(&Modules::default()).contains("load_with"));
    let shallow = Modules::new(|role, weights| linear(role.inputs, role.outputs, weights.pp("output")));
    assert!(refusal(&shallow).contains("do not read"));
    assert!(refusal(&around(Tensor::sin)).contains("not the ones that were trained"));
}

#[test]
fn candle_reads_a_stored_network_by_the_names_of_its_layers() {
    let problem = trading();
    let solution = DgmNewton::default().solve(&problem, exactly(1), &mut ()).unwrap();
    let bytes = stored(&solution).to_bytes().unwrap();
    let file = candle_core::safetensors::load_buffer(&bytes, &candle_core::Device::Cpu).unwrap();
    assert_eq!(file["value.hidden.0.weight"].dims(), [12, 2]);
    assert_eq!(file["density.output.bias"].dims(), [1]);

    let mut flat = Arrays::default();
    for (name, values) in solution.fields.arrays() {
        flat.insert(name, values);
    }
    for arrays in [flat, stored(&solution)] {
        let loaded = mfg_pde::load(&problem, &arrays).unwrap();
        assert_eq!(loaded.controls(0.5, &STATES), solution.controls(0.5, &STATES));
    }
}

#[test]
fn threads_do_not_change_what_modules_learn() {
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        let mut method = Dgm::default();
        method.engine = Engine::Candle;
        method.times = 2;
        pool.install(|| method.solve(&trading(), exactly(2), &mut ()).unwrap().fields.arrays())
    });
    assert_eq!(one, three);
}
