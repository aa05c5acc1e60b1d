//! The FBSDE of a game of jumps, by shooting (Aurell, Carmona, Dayanıklı and Laurière, 2022).
//!
//! Y is a player's cost still to come. Networks give Y₀ in each state, and Z(t), whose differences are
//! the jumps of Y; the controls are those best for Z. Along each sampled path
//! dY = −(cost + Σ_j q_j (Z_j − Z_X)) dt + (Z_{X⁺} − Z_X), and the loss is the mean of Y_T², which is 0 at an equilibrium.
//! The control is optimal, so its own dependence on Z drops out of the gradient.

use mfg_continuous::internal::{Conduct, Sweeps, hamiltonian, mass_slopes, myopic_plan, settled_controls};
use mfg_continuous::jump::{JumpSolution, Plan};
use mfg_core::jump::{Crowd, JumpGame};
use mfg_core::{Error, Observer, Result, StopRule, Stream, Streams};
use mfg_nn::{Activation, Derivatives, Network, Pass, Trainer};
use serde::{Deserialize, Serialize};

use crate::training::{Lesson, train};

/// The deep solver for games of jumps. An iteration is one gradient step; by default there are 3000.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct JumpFbsde {
    /// Paths in each gradient step.
    pub particles: usize,
    /// The fewest time steps.
    pub steps: usize,
    /// The network's hidden widths.
    pub hidden: Vec<usize>,
    /// The peak learning rate.
    pub rate: f64,
    /// The seed of all random numbers.
    pub seed: u64,
}

impl Default for JumpFbsde {
    fn default() -> Self {
        Self {
            particles: 1024,
            steps: 400,
            hidden: vec![32, 32],
            rate: 0.01,
            seed: 0,
        }
    }
}

impl JumpFbsde {
    /// Runs the method on `game`. A tolerance in `stop` is one on the loss.
    pub fn solve(&self, game: &dyn JumpGame, stop: StopRule, observer: &mut dyn Observer) -> Result<JumpSolution> {
        Error::require_count(self.particles, "particles", 1, 1 << 22)?;
        Error::require_count(self.steps, "steps", 1, 200_000)?;
        Error::require(
            self.hidden.len() <= 16 && self.hidden.iter().all(|width| (1..=1024).contains(width)),
            "hidden",
            "at most 16 widths, each from 1 to 1024",
        )?;
        let (plan, states) = (myopic_plan(game, self.steps)?, game.states().len());
        let scale = Sweeps::new(game, &plan)?.values(Conduct::Planned)[0]
            .iter()
            .fold(1e-12_f64, |scale, value| scale.max(value.abs()));
        let (network, mut stream) = (
            Network::mlp(1, &self.hidden, states, Activation::Tanh),
            Streams::new(self.seed).named("jumps").stream(0),
        );
        let mut pass = Pass::new(&network, plan.steps(), Derivatives::none());
        pass.input_mut(0)
            .iter_mut()
            .enumerate()
            .for_each(|(step, input)| *input = (4.0 * plan.moments(step)[1] / game.duration() - 2.0) as f32);
        // Y₀ takes the last weights: on finitely many states its network is a table.
        let weights = [network.initial_weights(&mut stream), vec![0.0; states]].concat();
        let mut shots = Shots {
            game,
            plan,
            pass,
            scale,
            particles: self.particles,
            stream,
        };
        let (weights, run) = train(&mut shots, Trainer::new(weights)?, self.rate, [3000, 1], stop, observer)?;
        shots.steer(&weights);
        Ok(JumpSolution::new(shots.plan, run))
    }
}

struct Shots<'a> {
    game: &'a dyn JumpGame,
    /// Constant on each step.
    plan: Plan,
    pass: Pass<f32>,
    /// The size of the values.
    scale: f64,
    particles: usize,
    stream: Stream,
}

/// What the current network implies, by step.
#[derive(Default)]
struct Tables {
    z: Vec<Vec<f64>>,
    /// By state left and state reached.
    rates: Vec<Vec<f64>>,
    /// By state, the sums up to each step's start of the rate of leaving, and of Y's drift.
    hazards: Vec<Vec<f64>>,
    drifts: Vec<Vec<f64>>,
}

impl Shots<'_> {
    /// Runs the population forward, by the midpoint rule, under the controls of `weights`.
    fn steer(&mut self, weights: &[f32]) -> Tables {
        self.pass.forward(weights);
        let (game, mut masses) = (self.game, self.game.initial());
        let states = masses.len();
        let (mut tables, mut slopes) = (
            Tables {
                hazards: vec![vec![0.0]; states],
                drifts: vec![vec![0.0]; states],
                ..Tables::default()
            },
            vec![0.0; states],
        );
        for step in 0..self.plan.steps() {
            let (time, length) = (self.plan.moments(step)[1], self.plan.length(step));
            let z: Vec<f64> = (0..states)
                .map(|state| self.scale * f64::from(self.pass.output(state, 0)[step]))
                .collect();
            let middle: Vec<f64> = masses
                .iter()
                .zip(&slopes)
                .map(|(mass, slope)| mass + slope * length / 2.0)
                .collect();
            let controls = settled_controls(game, time, &middle, &z);
            let crowd = Crowd::new(&middle, &controls);
            let rates: Vec<f64> = (0..states * states)
                .map(|at| {
                    if at / states == at % states {
                        0.0
                    } else {
                        game.rate(time, at / states, at % states, controls[at / states], &crowd)
                    }
                })
                .collect();
            for (state, (hazards, drifts)) in tables.hazards.iter_mut().zip(&mut tables.drifts).enumerate() {
                hazards.push(hazards[step] + length * rates[state * states..][..states].iter().sum::<f64>());
                drifts.push(drifts[step] - length * hamiltonian(game, time, state, controls[state], &z, &crowd));
            }
            slopes = mass_slopes(game, time, &crowd);
            masses
                .iter_mut()
                .zip(&slopes)
                .for_each(|(mass, slope)| *mass += slope * length);
            self.plan.hold(step, &controls);
            tables.z.push(z);
            tables.rates.push(rates);
        }
        tables
    }
}

/// A stay in one state, between two times given in steps, and the jump that ends it.
struct Stay {
    state: usize,
    span: [f64; 2],
    next: Option<usize>,
}

/// A running sum at a time given in steps.
fn sum_at(sums: &[f64], time: f64) -> f64 {
    let step = (time as usize).min(sums.len() - 2);
    sums[step] + (time - step as f64) * (sums[step + 1] - sums[step])
}

impl Tables {
    /// Draws a path by exponential clocks, so that it costs only its jumps.
    fn draw(&self, first: usize, stream: &mut Stream, stays: &mut Vec<Stay>) {
        let (states, mut now, mut next) = (self.hazards.len(), 0.0, Some(first));
        stays.clear();
        while let Some(state) = next {
            let hazards = &self.hazards[state];
            let due = sum_at(hazards, now) - (1.0 - stream.uniform()).ln();
            let (step, start) = (hazards.partition_point(|&hazard| hazard <= due).max(1) - 1, now);
            (now, next) = match self.rates.get(step).filter(|_| due < hazards[hazards.len() - 1]) {
                None => (self.rates.len() as f64, None),
                Some(rates) => {
                    let (rates, total) = (
                        &rates[state * states..][..states],
                        rates[state * states..][..states].iter().sum::<f64>(),
                    );
                    (
                        step as f64 + (due - hazards[step]) / (hazards[step + 1] - hazards[step]),
                        Some(stream.choose(rates.iter().map(|rate| rate / total))),
                    )
                }
            };
            stays.push(Stay {
                state,
                span: [start, now],
                next,
            });
        }
    }
}

impl Lesson for Shots<'_> {
    fn loss(&mut self, weights: &[f32], gradient: &mut [f32]) -> f64 {
        let tables = self.steer(weights);
        let (states, steps) = (tables.hazards.len(), tables.z.len());
        let (starts, mut stays, mut loss) = (weights.len() - states, Vec::new(), 0.0);
        // The loss's derivative in Z at jumps; and in time spent, as changes from step to step.
        let (mut on_z, mut presence) = (vec![vec![0.0; states]; steps], vec![vec![0.0; steps + 2]; states]);
        // Paths start evenly in all states, so that Z is learnt also where few players are.
        for first in (0..states).cycle().take(self.particles) {
            tables.draw(first, &mut self.stream, &mut stays);
            let jump_step = |stay: &Stay| (stay.span[1] as usize).min(steps - 1);
            let change = |stay: &Stay| {
                let jump = stay.next.map_or(0.0, |next| {
                    tables.z[jump_step(stay)][next] - tables.z[jump_step(stay)][stay.state]
                });
                sum_at(&tables.drifts[stay.state], stay.span[1]) - sum_at(&tables.drifts[stay.state], stay.span[0])
                    + jump
            };
            let miss = f64::from(weights[starts + first]) + stays.iter().map(change).sum::<f64>() / self.scale;
            let pull = 2.0 * miss / self.particles as f64;
            (loss, gradient[starts + first]) = (loss + pull * miss / 2.0, gradient[starts + first] + pull as f32);
            for stay in &stays {
                for (time, sign) in stay.span.into_iter().zip([pull, -pull]) {
                    presence[stay.state][time as usize] += sign * (1.0 - time.fract());
                    presence[stay.state][time as usize + 1] += sign * time.fract();
                }
                if let Some(next) = stay.next {
                    on_z[jump_step(stay)][next] += pull;
                    on_z[jump_step(stay)][stay.state] -= pull;
                }
            }
        }
        for (from, changes) in presence.iter().enumerate() {
            let mut present = 0.0;
            for (step, on_z) in on_z.iter_mut().enumerate() {
                present += changes[step];
                for (to, rate) in tables.rates[step][from * states..][..states].iter().enumerate() {
                    let expected = present * self.plan.length(step) * rate;
                    on_z[to] -= expected;
                    on_z[from] += expected;
                }
            }
        }
        (0..states).for_each(|state| {
            self.pass
                .seed_mut(state, 0)
                .iter_mut()
                .zip(&on_z)
                .for_each(|(seed, on_z)| *seed = on_z[state] as f32)
        });
        self.pass.backward(weights, gradient);
        loss
    }
}
