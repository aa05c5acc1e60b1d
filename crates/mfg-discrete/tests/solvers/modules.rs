//! The deep learners on candle modules, and the networks that they give back.

use approx::assert_relative_eq;
use mfg_core::discrete::{Layout, Policy};
use mfg_discrete::learning::{DeepFictitiousPlay, DeepMirrorDescent, Source};
use mfg_discrete::{Solution, certify};
use mfg_nn::candle_core::{self, DType, Device, Module, Tensor};
use mfg_nn::candle_nn::{AdamW, Optimizer, SGD, VarBuilder, linear, ops, seq};
use mfg_nn::{Activation, Engine, Modules, Network};

use crate::{discrete, exactly};

const WIDTH: usize = 32;

type Operation = fn(&Tensor) -> candle_core::Result<Tensor>;

/// Two linear layers around `middle`.
fn around(
    middle: Operation,
    inputs: usize,
    outputs: usize,
    weights: VarBuilder,
) -> candle_core::Result<impl Module + use<>> {
    Ok(seq()
        .add(linear(inputs, WIDTH, weights.pp("first"))?)
        .add_fn(middle)
        .add(linear(WIDTH, outputs, weights.pp("last"))?))
}

fn own_modules() -> Modules {
    Modules::new(|role, weights| around(Tensor::silu, role.inputs, role.outputs, weights))
}

fn inputs(layout: &Layout) -> usize {
    layout.steps() + layout.states().size()
}

fn stored(solution: &Solution) -> VarBuilder<'_> {
    VarBuilder::from_slice_safetensors(solution.networks().unwrap(), DType::F32, &Device::Cpu).unwrap()
}

/// The policy must be the softmax of the `logits`, in a game in which every action is legal.
fn assert_is_softmax(policy: &Policy, logits: &dyn Module, layout: &Layout) {
    let one_hot = Tensor::eye(inputs(layout), DType::F32, &Device::Cpu).unwrap();
    let row = |input: usize| one_hot.narrow(0, input, 1).unwrap();
    for step in 0..layout.steps() {
        for state in 0..layout.states().size() {
            let place = (row(step) + row(layout.steps() + state)).unwrap();
            let chances = ops::softmax(&logits.forward(&place).unwrap(), 1).unwrap();
            let chances = chances.to_vec2::<f32>().unwrap().concat();
            let expected: Vec<f32> = policy.choices(step, state).map(|chance| chance as f32).collect();
            assert_relative_eq!(chances[..], expected[..], epsilon = 1e-4);
        }
    }
}

#[test]
fn own_modules_near_the_equilibrium_and_load_again() {
    let game = discrete("beach-bar", &[("horizon", "4")]);
    let layout = game.layout();
    let source = Source::model(game.as_ref());
    let first = certify(game.as_ref(), &Policy::uniform(&layout)).unwrap();
    let modules = own_modules().with_optimiser(AdamW::new_lr);
    let play = DeepFictitiousPlay::default().solve_with(source, &modules, exactly(30), &mut ());
    let descent = DeepMirrorDescent::default().solve_with(source, &modules, exactly(30), &mut ());
    for (role, solution) in [("average", play.unwrap()), ("q", descent.unwrap())] {
        let share = solution.certificate.exploitability / first.exploitability;
        assert!(share < 0.1, "{share} with `{role}`");
        let weights = stored(&solution).pp(role);
        let logits = around(Tensor::silu, inputs(&layout), layout.actions().size(), weights).unwrap();
        assert_is_softmax(&solution.policy, &logits, &layout);
    }
}

#[test]
fn the_stored_network_is_that_of_the_best_iterate() {
    let game = discrete("rock-paper-scissors", &[]);
    let layout = game.layout();
    let usual = Network::categorical(inputs(&layout), &[WIDTH], 3, Activation::Relu);
    for engine in [Engine::Fused, Engine::Candle] {
        let mut method = DeepMirrorDescent::default();
        method.dqn.hidden = vec![WIDTH];
        method.engine = engine;
        // The iterates circle the equilibrium, ever farther out.
        method.temperature = 1.0;
        let stop = exactly(12).with_tolerance(0.0);
        let solution = method.solve(Source::model(game.as_ref()), stop, &mut ()).unwrap();
        assert!(solution.run.history.last().unwrap().measure > 1.1 * solution.certificate.exploitability);
        let logits = usual.module(stored(&solution).pp("q")).unwrap();
        assert_is_softmax(&solution.policy, logits.as_ref(), &layout);
    }
}

#[test]
fn the_engines_train_alike_on_pooled_samples_and_from_a_buffer() {
    let game = discrete("beach-bar", &[("horizon", "4")]);
    for learn_every in [0, 200] {
        let [fused, candle] = [Engine::Fused, Engine::Candle].map(|engine| {
            let mut method = DeepMirrorDescent::default();
            method.dqn.hidden = vec![8];
            method.dqn.learn_every = learn_every;
            method.engine = engine;
            let solution = method.solve(Source::model(game.as_ref()), exactly(1), &mut ());
            solution.unwrap().policy
        });
        assert_ne!(fused, Policy::uniform(&game.layout()));
        assert_relative_eq!(fused.as_slice(), candle.as_slice(), epsilon = 1e-3);
    }
}

#[test]
fn the_given_optimiser_takes_the_steps() {
    let game = discrete("pigou", &[]);
    let [adam, plain] = [Modules::default(), Modules::default().with_optimiser(SGD::new)].map(|modules| {
        let source = Source::model(game.as_ref());
        let solution = DeepMirrorDescent::default().solve_with(source, &modules, exactly(1), &mut ());
        solution.unwrap().policy
    });
    assert_ne!(adam, plain);
}

#[test]
fn a_faulty_module_is_refused_by_its_role() {
    let game = discrete("beach-bar", &[]);
    let faults: [(Operation, &str); 2] = [
        (|units| Ok(units.detach()), "finite differences contradict"),
        (|units| units.narrow(0, 0, 1), "outputs of the shape"),
    ];
    for faulty in ["q", "average"] {
        for (fault, reason) in faults {
            let modules = Modules::new(move |role, weights| {
                let middle = if role.name == faulty { fault } else { Tensor::relu };
                around(middle, role.inputs, role.outputs, weights)
            });
            let source = Source::model(game.as_ref());
            let refusal = DeepFictitiousPlay::default().solve_with(source, &modules, exactly(1), &mut ());
            let message = refusal.unwrap_err().to_string();
            assert!(
                message.contains(&format!("the module for `{faulty}`")) && message.contains(reason),
                "{message}"
            );
        }
    }
}

#[test]
fn threads_change_nothing_in_a_batch_of_several_passes() {
    let game = discrete("four-rooms", &[]);
    let layout = game.layout();
    let mut method = DeepFictitiousPlay::default();
    method.dqn.batch = 1200;
    method.dqn.gradient_steps = Some(3);
    method.average.updates = 3;
    let [one, three] = [1, 3].map(|threads| {
        let solve = || {
            let game = discrete("four-rooms", &[]);
            let solution = method.solve_with(Source::model(game.as_ref()), &own_modules(), exactly(2), &mut ());
            solution.unwrap()
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.build().unwrap().install(solve)
    });
    assert_ne!(one.policy, Policy::uniform(&layout));
    assert!(one.policy == three.policy && one.networks() == three.networks());
}
