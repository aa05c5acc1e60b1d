//! The FBSDE solvers on candle modules.

use approx::assert_relative_eq;
use mfg_core::StopRule;
use mfg_core::continuous::{Feedback, Problem, Solution};
use mfg_models::{Game, ModelFile, Riccati};
use mfg_nn::candle_core::{self, DType, Device, Module, Tensor};
use mfg_nn::candle_nn::{AdamW, VarBuilder, linear, seq};
use mfg_nn::{Arrays, Engine, Modules, Network, Optimiser};
use mfg_sde::{Iterative, Shooting, Simultaneous};

const STATES: [f64; 3] = [0.8, 1.3, 1.8];

fn project() -> Problem {
    let Game::Continuous(problem) = ModelFile::open("project").unwrap().build().unwrap().game else {
        unreachable!()
    };
    problem
}

fn exactly(iterations: usize) -> StopRule {
    StopRule::default().with_iterations(iterations)
}

fn small(engine: Engine) -> Shooting {
    let mut shooting = Shooting::default();
    shooting.particles = 256;
    shooting.steps = 6;
    shooting.hidden = vec![8];
    shooting.engine = engine;
    shooting
}

fn simultaneous(shooting: Shooting) -> Simultaneous {
    let mut method = Simultaneous::default();
    method.shooting = shooting;
    method
}

fn iterative(shooting: Shooting) -> Iterative {
    let mut method = Iterative::default();
    method.shooting = shooting;
    method.updates = 10;
    method
}

/// Two linear layers around `middle`.
fn around(middle: fn(&Tensor) -> candle_core::Result<Tensor>) -> Modules {
    Modules::new(move |role, weights| {
        Ok(seq()
            .add(linear(role.inputs, 8, weights.pp("hidden"))?)
            .add_fn(middle)
            .add(linear(8, role.outputs, weights.pp("output"))?))
    })
}

fn controls(solution: mfg_core::Result<Solution>) -> Vec<f64> {
    solution.unwrap().controls(0.5, &STATES)
}

#[test]
fn own_modules_find_the_closed_form() {
    let problem = project();
    let exact = Riccati::solve(&problem).unwrap().solution().controls(0.5, &STATES);
    // The setting `engine` does not matter here, and a kink does no harm.
    let mut shooting = small(Engine::Fused);
    shooting.rate = 0.03;
    let with_adam = around(Tensor::tanh).with_optimiser(AdamW::new_lr);
    for solution in [
        simultaneous(shooting.clone()).solve_with(&problem, &with_adam, exactly(400), &mut ()),
        iterative(shooting).solve_with(&problem, &around(Tensor::relu), exactly(50), &mut ()),
    ] {
        assert_relative_eq!(controls(solution)[..], exact[..], epsilon = 0.03);
    }
}

#[test]
fn the_engines_train_alike() {
    let problem = project();
    let [fused, candle] = [Engine::Fused, Engine::Candle].map(|engine| {
        let mut shooting = small(engine);
        shooting.optimiser = Optimiser::Adam;
        let at_once = simultaneous(shooting.clone()).solve(&problem, exactly(20), &mut ());
        let by_turns = iterative(shooting).solve(&problem, exactly(3), &mut ());
        [controls(at_once), controls(by_turns)].concat()
    });
    assert_relative_eq!(fused[..], candle[..], epsilon = 1e-4);
}

#[test]
fn a_module_that_hides_its_inputs_from_the_gradient_is_refused() {
    let modules = Modules::new(|role, weights| {
        let layer = linear(role.inputs, role.outputs, weights)?;
        Ok(move |points: &Tensor| layer.forward(&points.detach()))
    });
    let refusal = Simultaneous::default().solve_with(&project(), &modules, exactly(1), &mut ());
    let message = refusal.unwrap_err().to_string();
    assert!(message.contains("`z`") && message.contains("its inputs"), "{message}");
}

#[test]
fn a_gradient_that_is_missing_only_in_single_precision_is_refused() {
    let modules = around(|units| match units.dtype() {
        DType::F32 => units.detach().tanh(),
        _ => units.tanh(),
    });
    let refusal = Simultaneous::default().solve_with(&project(), &modules, exactly(1), &mut ());
    assert!(refusal.unwrap_err().to_string().contains("finite differences"));
}

#[test]
fn an_optimiser_keeps_the_rate_that_it_was_made_with() {
    let learnt = |setting: f64, modules: Modules| {
        let mut shooting = small(Engine::Candle);
        shooting.rate = setting;
        controls(simultaneous(shooting).solve_with(&project(), &modules, exactly(5), &mut ()))
    };
    let given = |rate: f64| learnt(rate, around(Tensor::tanh).with_optimiser(AdamW::new_lr));
    let own = learnt(
        0.001,
        around(Tensor::tanh).with_optimiser(|variables, _| AdamW::new_lr(variables, 0.05)),
    );
    assert_relative_eq!(own[..], given(0.05)[..], epsilon = 1e-6);
    assert!((own[0] - given(0.001)[0]).abs() > 1e-3);
}

#[test]
fn many_time_steps_fit_a_small_stack_and_threads_change_nothing() {
    let mut shooting = small(Engine::Candle);
    shooting.steps = 500;
    let method = simultaneous(shooting);
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).stack_size(1 << 20);
        let solve = || method.solve(&project(), exactly(2), &mut ()).unwrap().fields.arrays();
        pool.build().unwrap().install(solve)
    });
    assert_eq!(one, three);
}

#[test]
fn candle_loads_the_stored_network_and_finds_the_first_adjoints() {
    let problem = project();
    let solution = simultaneous(small(Engine::Fused))
        .solve(&problem, exactly(300), &mut ())
        .unwrap();
    let arrays = Arrays::of(solution.fields.as_ref());
    let file = VarBuilder::from_buffered_safetensors(arrays.to_bytes().unwrap(), DType::F64, &Device::Cpu).unwrap();
    let y0 = Network::mlp_with_shortcut(1, &[8], 1).module(file.pp("y0")).unwrap();

    let input_frame = arrays.get("networks.state_frames", None).unwrap();
    let output_frame = arrays.get("networks.y0_frames", Some(2)).unwrap();
    let inputs = STATES.map(|state| [(state - input_frame[0]) / input_frame[1]]);
    let outputs = y0.forward(&Tensor::new(&inputs, &Device::Cpu).unwrap()).unwrap();
    let adjoints = outputs.affine(output_frame[1], output_frame[0]).unwrap();
    let adjoints: Vec<f64> = adjoints.flatten_all().unwrap().to_vec1().unwrap();
    assert_relative_eq!(adjoints[..], solution.fields.adjoints(0.0, &STATES)[..], epsilon = 0.02);

    let loaded = mfg_sde::load(&problem, &arrays).unwrap();
    assert_eq!(Arrays::of(loaded.fields.as_ref()), arrays);
}
