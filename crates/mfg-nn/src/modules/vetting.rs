//! Checks a user's module before it is trained.
//!
//! candle drops the gradient, without a word, at a `detach` and at an operation that has no backward pass.
//! So each derivative that a solver will rely on is held against finite differences.

use std::ops::Range;

use candle_core::{DType, Module, Tensor, Var};
use mfg_core::{Result, Stream, Streams};

use super::convert::to_numbers;
use super::networks::{Networks, Part, Sensitivity};
use super::stencil::Stencil;
use crate::pass::Derivatives;

/// The points that a module is tried on, which lie up to `REACH` from 0 on each axis.
const POINTS: usize = 16;
const REACH: f64 = 1.5;
/// The weights are first moved by up to this much, since a layer of zeros would hide the faults before it.
const JITTER: f64 = 0.05;
/// A gradient is checked along this many random directions.
const DIRECTIONS: usize = 2;

/// Smoothness is checked along this many lines, each of this many spans.
const LINES: usize = 4;
const SPANS: usize = 1024;
/// The share of a function's changes along a line that its derivative may leave unexplained. At a kink it is all of them.
const MOST_UNEXPLAINED: f64 = 0.02;
/// A stencil's rounding, as a share of the outputs' size, with room to spare.
const STENCIL_NOISE: f64 = 1e-6;

/// What finite differences can show in one precision.
struct Resolution {
    /// One of these must agree: a long one may cross a kink, and a short one drowns in rounding.
    steps: [f64; 3],
    /// The share of a gradient by which it may be off.
    tolerance: f64,
    /// The relative error of a module's outputs.
    rounding: f64,
}

impl Resolution {
    fn of(dtype: DType) -> Self {
        match dtype {
            DType::F64 => Self {
                steps: [1e-5, 1e-6, 1e-7],
                tolerance: 1e-3,
                rounding: 1e-14,
            },
            _ => Self {
                steps: [1e-2, 3e-3, 1e-3],
                tolerance: 5e-2,
                rounding: 2e-6,
            },
        }
    }
}

/// Refuses the first of the networks that a solver could not train rightly.
pub(super) fn vet(networks: &Networks) -> Result<()> {
    for part in &networks.parts {
        // Every trial has the same weights and points.
        let trial_in = |dtype: DType| Trial::new(networks, part, dtype, Streams::new(0).named("vetting").stream(0));
        let fault_in = |dtype: DType| trial_in(dtype)?.fault();
        let precisions_agree = || trial_in(networks.dtype)?.agrees_with(&trial_in(DType::F64)?);
        // The solver's own precision shows whether the module runs at all, and double precision shows finer faults.
        let fault = match fault_in(networks.dtype) {
            Err(error) => Some(format!("cannot be run in {}: {error}", networks.dtype.as_str())),
            Ok(fault) if networks.dtype == DType::F64 => fault,
            Ok(fault) => match fault_in(DType::F64) {
                Ok(Some(finer)) => Some(finer),
                // Rounding can fake a fault. That is so only if the gradient is the one that double precision has passed.
                Ok(None) => fault.filter(|_| !precisions_agree().unwrap_or(false)),
                Err(_) => fault,
            },
        };
        if let Some(fault) = fault {
            return Err(part.refusal(fault));
        }
    }
    Ok(())
}

/// What is wrong with a module, if anything.
type Finding = candle_core::Result<Option<String>>;
type Check<T> = fn(&mut T) -> Finding;

/// One module near its first weights, with the objective Σ seeds ∘ outputs at some points.
struct Trial<'a> {
    networks: Networks,
    part: &'a Part,
    points: Tensor,
    seeds: Tensor,
    resolution: Resolution,
    stream: Stream,
}

impl<'a> Trial<'a> {
    fn new(networks: &Networks, part: &'a Part, dtype: DType, mut stream: Stream) -> candle_core::Result<Self> {
        let mut weights: Vec<f64> = networks.flat_weights()?;
        for weight in &mut weights {
            *weight += JITTER * (2.0 * stream.uniform() - 1.0);
        }
        let mut networks = networks.clone();
        networks.dtype = dtype;
        let networks = networks.at(&weights)?;
        Ok(Self {
            points: (random(&networks, &[POINTS, part.role.inputs], &mut stream)? * REACH)?,
            seeds: random(&networks, &[POINTS, part.role.outputs], &mut stream)?,
            networks,
            part,
            resolution: Resolution::of(dtype),
            stream,
        })
    }

    fn fault(&mut self) -> Finding {
        let checks: [(Sensitivity, Check<Self>); 4] = [
            (Sensitivity::Weights, Self::as_a_function),
            (Sensitivity::Weights, Self::in_its_weights),
            (Sensitivity::Inputs, Self::in_its_inputs),
            (Sensitivity::Curvature, Self::in_its_smoothness),
        ];
        for (needed_from, check) in checks {
            if self.part.sensitivity >= needed_from
                && let Some(fault) = check(self)?
            {
                return Ok(Some(fault));
            }
        }
        Ok(None)
    }

    fn outputs(&self, networks: &Networks, points: &Tensor) -> candle_core::Result<Tensor> {
        networks.module(self.part.role.name)?.forward(points)
    }

    fn objective(&self, networks: &Networks, points: &Tensor) -> candle_core::Result<Tensor> {
        (self.outputs(networks, points)? * &self.seeds)?.sum_all()
    }

    /// The objective's gradient in each weight tensor, and then in the points if the solver needs that.
    fn gradients(&self) -> candle_core::Result<Vec<Vec<f64>>> {
        let (trainable, mut variables) = self.networks.trainable()?;
        let points = Var::from_tensor(&self.points)?;
        let gradients = self.objective(&trainable, &points)?.backward()?;
        if self.part.sensitivity >= Sensitivity::Inputs {
            variables.push(points);
        }
        let numbers = |variable: &Var| match gradients.get(variable) {
            Some(gradient) => to_numbers(gradient),
            None => Ok(vec![0.0; variable.elem_count()]),
        };
        variables.iter().map(numbers).collect()
    }

    /// Whether the gradients are those of the `finer` trial, to this one's resolution.
    fn agrees_with(&self, finer: &Self) -> candle_core::Result<bool> {
        let exact = finer.gradients()?;
        let rounding = self.resolution.rounding * largest(&exact.concat());
        Ok(self.gradients()?.iter().zip(&exact).all(|(own, exact)| {
            let allowance = self.resolution.tolerance * largest(exact) + rounding;
            own.iter()
                .zip(exact)
                .all(|(own, exact)| (own - exact).abs() <= allowance)
        }))
    }

    fn as_a_function(&mut self) -> Finding {
        let outputs: Vec<f64> = to_numbers(&self.outputs(&self.networks, &self.points)?)?;
        if !outputs.iter().all(|output| output.is_finite()) {
            return Ok(Some(format!(
                "gives NaN or infinity on inputs from -{REACH} to {REACH}"
            )));
        }
        let allowance = self.resolution.rounding.sqrt() * largest(&outputs);
        // Whether these points, as a batch by themselves, get other outputs.
        let differs_on = |rows: Range<usize>| -> candle_core::Result<bool> {
            let points = self.points.narrow(0, rows.start, rows.len())?;
            let again: Vec<f64> = to_numbers(&self.outputs(&self.networks, &points)?)?;
            let is_same = |(first, second): (&f64, &f64)| (first - second).abs() <= allowance;
            let before = &outputs[rows.start * self.part.role.outputs..];
            Ok(!before.iter().zip(&again).all(is_same))
        };
        if differs_on(0..POINTS)? {
            return Ok(Some(
                "gives other outputs each time; leave out dropout, and draw random constants once, before it is built"
                    .into(),
            ));
        }
        // An odd split also parts the points that a module might take in pairs.
        let split = POINTS / 2 + 1;
        Ok((differs_on(0..split)? || differs_on(split..POINTS)?)
            .then(|| "mixes the points of a batch, as a batch norm does; it must map each point by itself".into()))
    }

    fn in_its_weights(&mut self) -> Finding {
        let (trainable, variables) = self.networks.trainable()?;
        let objective = self.objective(&trainable, &self.points)?;
        let is_foreign = |node: &Tensor| node.is_variable() && variables.iter().all(|own| own.id() != node.id());
        if objective.sorted_nodes().into_iter().any(is_foreign) {
            return Ok(Some(
                "reads a `Var` that would not be trained; take weights from the given `VarBuilder`, and make constants as plain tensors"
                    .into(),
            ));
        }
        let prefix = format!("{}.", self.part.role.name);
        let parameters = self.networks.parameters().to_vec();
        if !parameters.iter().any(|parameter| parameter.name.starts_with(&prefix)) {
            return Ok(Some(
                "has nothing to train; take its weights from the given `VarBuilder`".into(),
            ));
        }
        let gradients = objective.backward()?;
        for (index, parameter) in parameters.iter().enumerate() {
            if !parameter.name.starts_with(&prefix) {
                continue;
            }
            let is_right = self.matches(gradients.get(&variables[index]), &parameter.shape, |trial, change| {
                let mut tensors = trial.networks.tensors.clone();
                tensors[index] = (&tensors[index] + change)?;
                trial.objective(&trial.networks.with_tensors(tensors), &trial.points)
            })?;
            if !is_right {
                return Ok(Some(wrong_gradient(&format!("`{}`", parameter.name))));
            }
        }
        let found = variables.iter().filter_map(|variable| gradients.get(variable));
        let slopes: Vec<Vec<f64>> = found.map(to_numbers).collect::<candle_core::Result<_>>()?;
        let is_flat = largest(&slopes.concat()) == 0.0;
        Ok(is_flat
            .then(|| "has no gradient in any weight, so it would learn nothing; leave out `sign` and `round`".into()))
    }

    fn in_its_inputs(&mut self) -> Finding {
        let points = Var::from_tensor(&self.points)?;
        let gradients = self.objective(&self.networks, &points)?.backward()?;
        let is_right = self.matches(gradients.get(&points), points.dims(), |trial, change| {
            trial.objective(&trial.networks, &(&trial.points + change)?)
        })?;
        Ok((!is_right).then(|| wrong_gradient("its inputs")))
    }

    /// Whether `gradient`, or 0 if there is none, is that of `objective_after` a change of this `shape`.
    fn matches(
        &mut self,
        gradient: Option<&Tensor>,
        shape: &[usize],
        objective_after: impl Fn(&Self, Tensor) -> candle_core::Result<Tensor>,
    ) -> candle_core::Result<bool> {
        let gradient: Vec<f64> = gradient.map(to_numbers).transpose()?.unwrap_or_default();
        let norm = gradient.iter().map(|slope| slope * slope).sum::<f64>().sqrt();
        let outputs: Vec<f64> = to_numbers(&self.outputs(&self.networks, &self.points)?)?;
        let rounding = self.resolution.rounding * largest(&outputs) * (outputs.len() as f64).sqrt();
        for _ in 0..DIRECTIONS {
            let direction = random(&self.networks, shape, &mut self.stream)?;
            let entries: Vec<f64> = to_numbers(&direction)?;
            let claimed: f64 = gradient.iter().zip(&entries).map(|(slope, entry)| slope * entry).sum();
            let after = |step: f64| {
                Ok::<_, candle_core::Error>(to_numbers::<f64>(&objective_after(self, (&direction * step)?)?)?[0])
            };
            let mut agrees = false;
            for step in self.resolution.steps {
                let measured = (after(step)? - after(-step)?) / (2.0 * step);
                if (measured - claimed).abs() <= self.resolution.tolerance * norm + rounding / step {
                    agrees = true;
                    break;
                }
            }
            if !agrees {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Along a line, the slope must account for the changes of the output, and the second derivative for those of the slope.
    /// A stencil misses what happens at a jump or a kink, which then shows here.
    fn in_its_smoothness(&mut self) -> Finding {
        let module = self.networks.module(self.part.role.name)?;
        let stencil = Stencil::new(1, &Derivatives::second_in(&[[0, 0]]), self.networks.device())?;
        let span = 2.0 * REACH / SPANS as f64;
        let places: Vec<f64> = (0..=SPANS).map(|node| node as f64 * span - REACH).collect();
        let places = self.networks.constant(&places, &[SPANS + 1, 1])?;
        for _ in 0..LINES {
            let shape = [1, self.part.role.inputs];
            let centre = (random(&self.networks, &shape, &mut self.stream)? / 2.0)?;
            let direction = random(&self.networks, &shape, &mut self.stream)?;
            let on_line = |places: &Tensor| module.forward(&places.matmul(&direction)?.broadcast_add(&centre)?);
            let channels = stencil.apply(&on_line, &places)?.to_vec2::<f64>()?;
            let noise = STENCIL_NOISE * largest(&channels[0]);
            if !channels
                .windows(2)
                .all(|pair| is_integral(&pair[0], &pair[1], span, noise))
            {
                return Ok(Some(
                    "has a kink or a jump, or swings too fast, so its second derivatives cannot be taken; \
                     use smooth operations, such as tanh, silu or gelu in place of relu"
                        .into(),
                ));
            }
        }
        Ok(None)
    }
}

fn wrong_gradient(of: &str) -> String {
    format!(
        "gets a gradient in {of} that finite differences contradict. It may pass through `detach`, a cast to a lower \
         precision, or an operation whose backward pass candle lacks or has wrong, such as `LayerNorm` or \
         `softmax_last_dim`; use `ops::layer_norm_slow` or `ops::softmax`"
    )
}

/// Whether the trapezoid rule on `slopes` gives the changes of `values`, which lie `span` apart.
fn is_integral(values: &[f64], slopes: &[f64], span: f64, noise: f64) -> bool {
    let mut changes = 0.0;
    let mut unexplained = 0.0;
    for (values, slopes) in values.windows(2).zip(slopes.windows(2)) {
        let change = values[1] - values[0];
        changes += change.abs();
        unexplained += (change - span * (slopes[0] + slopes[1]) / 2.0).abs();
    }
    unexplained <= MOST_UNEXPLAINED * changes + noise
}

/// A tensor with entries from −1 to 1.
fn random(networks: &Networks, shape: &[usize], stream: &mut Stream) -> candle_core::Result<Tensor> {
    let entries: Vec<f64> = (0..shape.iter().product())
        .map(|_| 2.0 * stream.uniform() - 1.0)
        .collect();
    networks.constant(&entries, shape)
}

fn largest(numbers: &[f64]) -> f64 {
    numbers.iter().fold(0.0, |largest, number| number.abs().max(largest))
}
