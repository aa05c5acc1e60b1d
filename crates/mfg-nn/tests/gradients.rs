//! Every hand-written derivative against finite differences, and the fused operations against candle's own.

use approx::assert_relative_eq;
use candle_core::{Device, Tensor, Var};
use candle_nn::{AdamW, Optimizer, ParamsAdamW};
use mfg_core::Streams;
use mfg_nn::{Activation, Adam, Arrays, Derivatives, Network, Pass, Schedule, Trainer, fused, gram};

fn numbers(count: usize, seed: u64) -> Vec<f64> {
    let mut stream = Streams::new(seed).stream(0);
    (0..count).map(|_| stream.uniform() - 0.5).collect()
}

fn networks() -> [Network; 6] {
    [
        Network::mlp(3, &[16, 7], 2, Activation::Tanh),
        Network::gated(3, 5, 2, 2),
        Network::mlp(3, &[16, 8], 2, Activation::Relu),
        // Two layers read the inputs, and then one reads them twice.
        Network::mlp_with_shortcut(3, &[9, 11], 2),
        Network::mlp_with_shortcut(3, &[], 2),
        Network::gated(6, 5, 1, 2),
    ]
}

fn run(network: &Network, weights: &[f64], derivatives: Derivatives, shift: (usize, f64)) -> Pass<f64> {
    let mut pass = Pass::new(network, 19, derivatives);
    for input in 0..network.inputs() {
        pass.input_mut(input)
            .iter_mut()
            .zip(numbers(19, input as u64))
            .for_each(|(slot, x)| *slot = x + shift.1 * f64::from(input == shift.0));
    }
    pass.set_indices((0..19).map(|point| [point % 3, 3 + point % 5]));
    pass.forward(weights);
    pass
}

#[test]
fn input_derivatives_match_finite_differences() {
    for network in &networks()[..2] {
        let weights: Vec<f64> = numbers(network.size(), 9).iter().map(|weight| 2.0 * weight).collect();
        let exact = run(
            network,
            &weights,
            Derivatives::second_in(&[[2, 2], [0, 0], [0, 2]]),
            (0, 0.0),
        );
        let [above, below] = [1e-4, -1e-4].map(|step| run(network, &weights, Derivatives::second_in(&[]), (2, step)));
        for point in 0..19 {
            assert_relative_eq!(
                exact.output(0, 6)[point],
                (above.output(0, 1)[point] - below.output(0, 1)[point]) / 2e-4,
                epsilon = 1e-6
            );
        }
        for (input, second) in [(2, 4), (0, 5)] {
            let [above, below] = [1e-4, -1e-4].map(|step| run(network, &weights, Derivatives::none(), (input, step)));
            for point in 0..19 {
                let [up, here, down] = [&above, &exact, &below].map(|pass| pass.output(1, 0)[point]);
                assert_relative_eq!(exact.output(1, 1 + input)[point], (up - down) / 2e-4, epsilon = 1e-6);
                assert_relative_eq!(
                    exact.output(1, second)[point],
                    (up - 2.0 * here + down) / 1e-8,
                    epsilon = 1e-5
                );
            }
        }
    }
}

#[test]
fn weight_gradients_match_finite_differences() {
    let categorical = (
        Network::categorical(8, &[16, 4], 2, Activation::Tanh),
        Derivatives::none(),
    );
    let with_jets = networks().map(|network| (network, Derivatives::second_in(&[[1, 1], [1, 2]])));
    for (network, derivatives) in with_jets
        .into_iter()
        .chain(networks().map(|network| (network, Derivatives::none())))
        .chain([categorical])
    {
        let mut weights = numbers(network.size(), 4);
        let mut pass = run(&network, &weights, derivatives.clone(), (0, 0.0));
        let places: Vec<(usize, usize)> = (0..2 * pass.channels()).map(|at| (at % 2, at / 2)).collect();
        let seeds = |(output, channel): (usize, usize)| numbers(19, (10 * output + channel) as u64);
        places
            .iter()
            .for_each(|&place| pass.seed_mut(place.0, place.1).copy_from_slice(&seeds(place)));
        let (mut gradient, mut by_point) = (vec![0.0; weights.len()], vec![0.0; 20 * weights.len()]);
        pass.backward(&weights, &mut gradient);
        pass.backward_by_point(&weights, &mut by_point, 20);
        for index in 0..weights.len() {
            let mut losses = |step: f64| {
                weights[index] += step;
                let pass = run(&network, &weights, derivatives.clone(), (0, 0.0));
                weights[index] -= step;
                (0..19)
                    .map(|point| {
                        places
                            .iter()
                            .map(|&place| pass.output(place.0, place.1)[point] * seeds(place)[point])
                            .sum()
                    })
                    .collect::<Vec<f64>>()
            };
            let slopes: Vec<f64> = losses(1e-6)
                .iter()
                .zip(losses(-1e-6))
                .map(|(up, down)| (up - down) / 2e-6)
                .collect();
            assert_relative_eq!(gradient[index], slopes.iter().sum::<f64>(), epsilon = 1e-7);
            if network.inputs() > 0 {
                assert_relative_eq!(by_point[20 * index..][..19], slopes[..], epsilon = 1e-7);
            }
        }
    }
}

#[test]
fn the_fused_network_equals_candles_own_operations() -> candle_core::Result<()> {
    let network = Network::mlp(3, &[32], 2, Activation::Tanh);
    let single = |values: Vec<f64>| values.into_iter().map(|value| value as f32).collect::<Vec<_>>();
    let weights = Var::from_vec(single(numbers(network.size(), 1)), network.size(), &Device::Cpu)?;
    let inputs = Var::from_vec(single(numbers(3 * 150, 2)), (3, 150), &Device::Cpu)?;
    let dense = |x: &Tensor, start: usize, [rows, columns]: [usize; 2]| {
        let bias = weights.narrow(0, start + rows * columns, rows)?.reshape((rows, 1))?;
        weights
            .narrow(0, start, rows * columns)?
            .reshape((rows, columns))?
            .matmul(x)?
            .broadcast_add(&bias)
    };
    let stock = dense(&dense(&inputs, 0, [32, 3])?.tanh()?, 128, [2, 32])?
        .sqr()?
        .mean_all()?;
    let ours = network.apply::<f32>(&weights, &inputs)?.sqr()?.mean_all()?;
    assert_relative_eq!(ours.to_scalar::<f32>()?, stock.to_scalar::<f32>()?, max_relative = 1e-5);
    for variable in [&weights, &inputs] {
        let slopes = |loss: &Tensor| loss.backward()?.get(variable).unwrap().flatten_all()?.to_vec1::<f32>();
        assert_relative_eq!(slopes(&ours)?[..], slopes(&stock)?[..], epsilon = 1e-5);
    }
    Ok(())
}

#[test]
fn a_fused_loss_under_our_adam_follows_candles_adam() -> candle_core::Result<()> {
    let [ours, stock] = [(); 2].map(|()| Var::from_vec(vec![1.0_f32, -2.0, 0.3], 3, &Device::Cpu).unwrap());
    let mut adam = Adam::new(vec![ours.clone()], 0.05)?;
    let mut theirs = AdamW::new(
        vec![stock.clone()],
        ParamsAdamW {
            lr: 0.05,
            weight_decay: 0.0,
            ..ParamsAdamW::default()
        },
    )?;
    for _ in 0..30 {
        let squares = fused::<f32>(&ours, |weights, gradient| {
            gradient
                .iter_mut()
                .zip(weights)
                .for_each(|(slope, weight)| *slope = 2.0 * weight);
            weights.iter().map(|weight| f64::from(weight * weight)).sum()
        })?;
        adam.backward_step(&(squares.sqr()? + ours.sum_all()?)?)?;
        theirs.backward_step(&(stock.sqr()?.sum_all()?.sqr()? + stock.sum_all()?)?)?;
    }
    assert_relative_eq!(ours.to_vec1::<f32>()?[..], stock.to_vec1::<f32>()?[..], epsilon = 1e-4);
    Ok(())
}

#[test]
fn a_nan_loss_is_an_error_that_keeps_the_weights() {
    let mut trainer = Trainer::new(vec![1.0]).unwrap();
    assert!(
        trainer
            .step(0.1, |_, _| f64::NAN)
            .unwrap_err()
            .to_string()
            .contains("lower the `rate`")
    );
    assert_eq!(trainer.weights(), [1.0]);
}

#[test]
fn the_gram_matrix_is_the_rows_inner_products() {
    let (rows, mut result) = (numbers(37 * 528, 3), vec![0.0; 37 * 37]);
    gram(&rows, 528, &mut result);
    for (row, column) in (0..37).flat_map(|row| (0..=row).map(move |column| (row, column))) {
        assert_relative_eq!(
            result[37 * row + column],
            (0..528)
                .map(|at| rows[528 * row + at] * rows[528 * column + at])
                .sum::<f64>(),
            epsilon = 1e-12
        );
    }
}

#[test]
fn the_cosine_schedule_peaks_early_and_ends_low() {
    assert_relative_eq!(
        [0, 19, 499, 999].map(|done| Schedule::Cosine(0.1).share(done, 1000))[..],
        [0.05, 1.0, 0.55, 0.1][..],
        epsilon = 1e-3
    );
}

#[test]
fn arrays_survive_a_file_and_a_cut_one_is_refused() {
    let mut arrays = Arrays::default();
    arrays.insert("weights", numbers(5, 1));
    arrays.insert("none", [0.0; 0]);
    let bytes = arrays.to_bytes().unwrap();
    assert_eq!(Arrays::from_bytes(&bytes).unwrap(), arrays);
    assert!(arrays.get("weights", Some(4)).is_err() && Arrays::from_bytes(&bytes[..bytes.len() - 1]).is_err());
}
