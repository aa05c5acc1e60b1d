//! One population of particles shot forward through time, and the loss's gradient carried back by hand.
//! Both are loops, so the number of steps never touches the stack.

use mfg_continuous::Scheme;
use mfg_core::Stream;
use mfg_nn::{Derivatives, Pass};

use super::Range;
use super::coupling::Stage;
use mfg_core::continuous::batch::{draw_normals, initial_states};

/// A swarm's randomness and where it went.
#[derive(Debug, Clone, Default)]
pub(super) struct Paths {
    initial: Vec<f64>,
    /// By step, the Brownian increments of the noisy states.
    noise: Vec<Vec<f64>>,
    /// Each step's start, and for Heun's scheme its predicted end; then the last time.
    pub(super) stages: Vec<Stage>,
}

impl Paths {
    pub(super) fn draw(range: &Range, stream: &mut Stream) -> Self {
        let increments = |stream: &mut Stream| {
            draw_normals(range.problem.noisy_states().len(), range.count, stream)
                .into_iter()
                .map(|normal| normal * range.dt().sqrt())
                .collect()
        };
        Self {
            initial: initial_states(&range.problem, range.count, stream),
            noise: (0..range.settings.steps).map(|_| increments(stream)).collect(),
            stages: Vec::new(),
        }
    }
}

/// Which of X and Y a shot moves. The other keeps the values that the paths already hold.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Moving {
    Both,
    States,
    Adjoints,
}

/// A thread's working space.
pub(super) struct Swarm<'a> {
    range: &'a Range,
    first: Pass<f32>,
    /// For Z at each step; none if there is no noise.
    passes: Vec<Pass<f32>>,
    /// By step, each noisy state's own entry of Z.
    diagonals: Vec<Vec<f64>>,
    pub(super) stages: Vec<Stage>,
    pub(super) gradient: Vec<f32>,
}

fn add(totals: &mut [f64], terms: &[f64], weight: f64) {
    totals
        .iter_mut()
        .zip(terms)
        .for_each(|(total, term)| *total += weight * term);
}

/// Sets the inputs from `offset` on to the standardised `states`.
fn feed(pass: &mut Pass<f32>, offset: usize, frame: &[[f64; 2]], states: &[f64]) {
    for (axis, ([centre, scale], column)) in frame.iter().zip(states.chunks_exact(pass.points())).enumerate() {
        let inverse = 1.0 / scale;
        pass.input_mut(offset + axis)
            .iter_mut()
            .zip(column)
            .for_each(|(input, state)| *input = ((state - centre) * inverse) as f32);
    }
}

impl<'a> Swarm<'a> {
    pub(super) fn new(range: &'a Range) -> Self {
        let [first, mut later] = range
            .networks
            .each_ref()
            .map(|network| Pass::new(network, range.count, Derivatives::none()));
        let steps = range.settings.steps;
        let at_step = |step: usize| {
            later.input_mut(0).fill((2 * step + 1) as f32 / steps as f32 - 1.0);
            later.clone()
        };
        let passes = (0..if range.problem.noisy_states().is_empty() {
            0
        } else {
            steps
        })
            .map(at_step)
            .collect();
        Self {
            range,
            first,
            passes,
            diagonals: vec![Vec::new(); steps],
            stages: Vec::new(),
            gradient: vec![0.0; range.networks.iter().map(|network| network.size()).sum()],
        }
    }

    fn push_stage(&mut self, step: usize, mut pairs: Vec<f64>, paths: &Paths, moving: Moving) {
        let (half, time) = (pairs.len() / 2, self.range.dt() * step as f64);
        let old = paths.stages.get(self.stages.len());
        match (moving, old) {
            (Moving::Adjoints, Some(old)) => {
                pairs[..half].copy_from_slice(&old.pairs[..half]);
                return self.stages.push(Stage {
                    time,
                    pairs,
                    statistics: old.statistics.clone(),
                });
            }
            (Moving::States, Some(old)) => pairs[half..].copy_from_slice(&old.pairs[half..]),
            _ => {}
        }
        let mut stage = Stage {
            time,
            pairs,
            statistics: Vec::new(),
        };
        self.range.motion.settle(
            &mut stage,
            self.stages.last().map_or(&[], |last| &last.statistics),
            self.range.problem.nesting(),
        );
        self.stages.push(stage);
    }

    /// Runs the particles of `paths` through time, into `stages`.
    pub(super) fn shoot(&mut self, weights: &[f32], paths: &Paths, moving: Moving) {
        let (range, dt, count) = (self.range, self.range.dt(), self.range.count);
        let ((first, later), noisy, size) = (
            weights.split_at(range.networks[0].size()),
            range.problem.noisy_states(),
            paths.initial.len(),
        );
        feed(&mut self.first, 0, &range.frames[0], &paths.initial);
        self.first.forward(first);
        let adjoints = range.adjoints.iter().enumerate().flat_map(|(axis, [centre, scale])| {
            self.first
                .output(axis, 0)
                .iter()
                .map(move |&output| centre + scale * f64::from(output))
        });
        let start = paths.initial.iter().copied().chain(adjoints).collect();
        self.stages.clear();
        self.push_stage(0, start, paths, moving);
        for (step, noise) in paths.noise.iter().enumerate() {
            let now = &self.stages[self.stages.len() - 1];
            let mut pairs = now.pairs.clone();
            if let Some(pass) = self.passes.get_mut(step) {
                feed(pass, 1, &range.frames[step], &now.pairs[..size]);
                pass.forward(later);
                self.diagonals[step].clear();
                for (output, scale) in range.volatility_scales.iter().enumerate() {
                    let (adjoint, source, entries) =
                        (output / noisy.len(), output % noisy.len(), pass.output(output, 0));
                    let shocks = entries.iter().zip(&noise[source * count..]);
                    pairs[size + adjoint * count..]
                        .iter_mut()
                        .zip(shocks)
                        .for_each(|(pair, (&entry, noise))| *pair += scale * f64::from(entry) * noise);
                    if noisy[source] == adjoint {
                        self.diagonals[step].extend(entries.iter().map(|&entry| scale * f64::from(entry)));
                    }
                }
            }
            let rates = range.motion.evaluate(now, &self.diagonals[step]);
            add(&mut pairs, &rates, dt);
            for (&state, (sigmas, noise)) in noisy
                .iter()
                .zip(rates[2 * size..].chunks_exact(count).zip(noise.chunks_exact(count)))
            {
                pairs[state * count..]
                    .iter_mut()
                    .zip(sigmas.iter().zip(noise))
                    .for_each(|(pair, (sigma, noise))| *pair += sigma * noise);
            }
            if range.settings.scheme == Scheme::Heun {
                self.push_stage(step + 1, pairs.clone(), paths, moving);
                add(
                    &mut pairs,
                    &range
                        .motion
                        .evaluate(&self.stages[self.stages.len() - 1], &self.diagonals[step]),
                    dt / 2.0,
                );
                add(&mut pairs, &rates, -dt / 2.0);
            }
            self.push_stage(step + 1, pairs, paths, moving);
        }
    }

    /// Shoots, and adds to `gradient` that of `share` times the mean squared miss, which it returns.
    pub(super) fn learn(&mut self, weights: &[f32], paths: &Paths, moving: Moving, share: f64) -> f64 {
        self.shoot(weights, paths, moving);
        let (range, dt, count, size) = (self.range, self.range.dt(), self.range.count, paths.initial.len());
        let (noisy, split, is_coupled) = (
            range.problem.noisy_states(),
            range.networks[0].size(),
            moving == Moving::Both,
        );
        let (mut stages, weight) = (
            self.stages.iter().rev(),
            share / (size as f64 * range.loss_scale.powi(2)),
        );
        // Frozen states pass nothing back.
        let pull_back = |formulas: &super::Coupled, stage: Option<&Stage>, extras: &[f64], weights: &[f64]| {
            let (mut pairs, extras) = formulas.pull_back(
                stage.expect("the shot made a stage for each use"),
                extras,
                weights,
                is_coupled,
            );
            pairs[..if is_coupled { 0 } else { size }].fill(0.0);
            (pairs, extras)
        };
        let misses = range.miss.evaluate(&self.stages[self.stages.len() - 1], &[]);
        let mut pulls = pull_back(
            &range.miss,
            stages.next(),
            &[],
            &misses.iter().map(|miss| 2.0 * weight * miss).collect::<Vec<_>>(),
        )
        .0;
        for (step, noise) in paths.noise.iter().enumerate().rev() {
            let (diagonal, mut on_rates) = (&self.diagonals[step], vec![0.0; 2 * size + noise.len()]);
            let mut on_diagonal = vec![0.0; diagonal.len()];
            if range.settings.scheme == Scheme::Heun {
                add(&mut on_rates, &pulls, dt / 2.0);
                let through_prediction;
                (through_prediction, on_diagonal) = pull_back(&range.motion, stages.next(), diagonal, &on_rates);
                add(&mut on_rates, &through_prediction, dt);
                add(&mut pulls, &through_prediction, 1.0);
            } else {
                add(&mut on_rates, &pulls, dt);
            }
            for (&state, (on_sigmas, noise)) in noisy.iter().zip(
                on_rates[2 * size..]
                    .chunks_exact_mut(count)
                    .zip(noise.chunks_exact(count)),
            ) {
                on_sigmas
                    .iter_mut()
                    .zip(pulls[state * count..].iter().zip(noise))
                    .for_each(|(on_sigma, (pull, noise))| *on_sigma = pull * noise);
            }
            let (through_rates, more) = pull_back(&range.motion, stages.next(), diagonal, &on_rates);
            add(&mut on_diagonal, &more, 1.0);
            if let Some(pass) = self.passes.get_mut(step) {
                for (output, scale) in range.volatility_scales.iter().enumerate() {
                    let (adjoint, source) = (output / noisy.len(), output % noisy.len());
                    let (own, causes) = (
                        f64::from(noisy[source] == adjoint),
                        pulls[size + adjoint * count..]
                            .iter()
                            .zip(&noise[source * count..])
                            .zip(&on_diagonal[source * count..]),
                    );
                    pass.seed_mut(output, 0)
                        .iter_mut()
                        .zip(causes)
                        .for_each(|(seed, ((pull, noise), direct))| {
                            *seed = (scale * (pull * noise + own * direct)) as f32
                        });
                }
                pass.backward(&weights[split..], &mut self.gradient[split..]);
                for (axis, [_, scale]) in range.frames[step].iter().enumerate().filter(|_| is_coupled) {
                    let inverse = 1.0 / scale;
                    pulls[axis * count..]
                        .iter_mut()
                        .zip(pass.input_adjoint(1 + axis))
                        .for_each(|(pull, &more)| *pull += f64::from(more) * inverse);
                }
            }
            add(&mut pulls, &through_rates, 1.0);
        }
        for (axis, [_, scale]) in range.adjoints.iter().enumerate() {
            self.first
                .seed_mut(axis, 0)
                .iter_mut()
                .zip(&pulls[size + axis * count..])
                .for_each(|(seed, pull)| *seed = (scale * pull) as f32);
        }
        self.first.backward(&weights[..split], &mut self.gradient[..split]);
        weight * misses.iter().map(|miss| miss * miss).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use mfg_core::Streams;
    use mfg_models::{Game, ModelFile};

    use super::*;
    use crate::Shooting;

    /// Volatility that reads the state and a mean, a mean inside a mean, and a control that reads its own mean and has no closed form.
    const TANGLED: &str = r#"{"kind": "diffusion", "T": 0.5, "controls": {"a": {}},
        "states": {"x": {"initial": {"mean": 1, "variance": 0.1}, "drift": "a - y", "volatility": "0.3 + 0.2 * sin(x) * mean(y)"},
                   "y": {"initial": {"mean": 0.5, "variance": 0.2}, "drift": "mean(x) - y", "volatility": 0.2}},
        "running_cost": "a^2 / 2 + a^4 / 8 + 0.5 * a * mean(a) + x^2 * (1 + mean((x - mean(x))^2))", "terminal_cost": "(x - y)^2 + x * mean(x)"}"#;

    #[test]
    fn the_gradient_matches_finite_differences() {
        let Game::Continuous(problem) = ModelFile::parse("tangled", TANGLED).unwrap().build().unwrap().game else {
            unreachable!()
        };
        for (scheme, moving) in [
            (Scheme::Euler, Moving::Both),
            (Scheme::Heun, Moving::Both),
            (Scheme::Heun, Moving::Adjoints),
        ] {
            let range = Range::new(
                &problem,
                &Shooting {
                    particles: 256,
                    steps: 5,
                    scheme,
                    hidden: vec![4],
                    ..Shooting::default()
                },
                &(),
            )
            .unwrap();
            let (mut swarm, mut weights) = (Swarm::new(&range), range.initial_weights(Streams::new(1)));
            weights
                .iter_mut()
                .enumerate()
                .for_each(|(index, weight)| *weight += 0.2 * (index as f32).sin());
            let mut paths = Paths::draw(&range, &mut Streams::new(2).stream(0));
            swarm.learn(&weights, &paths, Moving::Both, 0.0);
            paths.stages = swarm.stages.clone();
            swarm.learn(&weights, &paths, moving, 1.0);
            let gradient = swarm.gradient.clone();
            let largest = gradient.iter().fold(0.0_f32, |largest, slope| largest.max(slope.abs()));
            for (index, &slope) in gradient.iter().enumerate() {
                let [above, below] = [0.004, -0.004].map(|nudge| {
                    let mut nudged = weights.clone();
                    nudged[index] += nudge;
                    swarm.learn(&nudged, &paths, moving, 1.0)
                });
                approx::assert_relative_eq!(
                    slope,
                    ((above - below) / 0.008) as f32,
                    epsilon = 5e-5 * largest,
                    max_relative = 2e-3
                );
            }
        }
    }
}
