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
use mfg_nn::internal::Descent;
use mfg_nn::{Activation, Derivatives, Network, Pass, Trainer};
use serde::{Deserialize, Serialize};

use super::tables::{Stay, Tables};
use crate::training::{Lesson, train};

const DEFAULT_ITERATIONS: usize = 3000;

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
        let plan = myopic_plan(game, self.steps)?;
        let states = game.states().len();
        let myopic_values = Sweeps::new(game, &plan)?.values(Conduct::Planned);
        let scale = myopic_values[0]
            .iter()
            .fold(1e-12_f64, |scale, value| scale.max(value.abs()));
        let network = Network::mlp(1, &self.hidden, states, Activation::Tanh);
        let mut stream = Streams::new(self.seed).named("jumps").stream(0);
        let mut pass = Pass::new(&network, plan.steps(), Derivatives::none());
        // The network reads each step's middle, with the duration mapped to [−2, 2].
        for (step, input) in pass.input_mut(0).iter_mut().enumerate() {
            let [_, middle, _] = plan.moments(step);
            *input = (4.0 * middle / game.duration() - 2.0) as f32;
        }
        // Y₀ takes the last weights: on finitely many states its network is a table.
        let weights = [network.initial_weights(&mut stream), vec![0.0; states]].concat();
        let shots = Shots {
            game,
            plan,
            pass,
            scale,
            particles: self.particles,
            stream,
        };
        let mut lesson = FreshPaths {
            shots,
            trainer: Trainer::new(weights)?,
        };
        let (weights, run) = train(&mut lesson, self.rate, [DEFAULT_ITERATIONS, 1], stop, observer)?;
        lesson.shots.steer(&weights);
        Ok(JumpSolution::new(lesson.shots.plan, run))
    }
}

struct FreshPaths<'a> {
    shots: Shots<'a>,
    trainer: Trainer,
}

impl Lesson for FreshPaths<'_> {
    fn find_gradient(&mut self) -> Result<f64> {
        Ok(self
            .trainer
            .find_gradient(|weights, gradient| self.shots.loss(weights, gradient)))
    }

    fn descent(&mut self) -> &mut dyn Descent {
        &mut self.trainer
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

impl Shots<'_> {
    /// Runs the population forward, by the midpoint rule, under the controls of `weights`.
    fn steer(&mut self, weights: &[f32]) -> Tables {
        self.pass.forward(weights);
        let game = self.game;
        let mut masses = game.initial();
        let states = masses.len();
        let mut tables = Tables::new(states);
        let mut slopes = vec![0.0; states];
        for step in 0..self.plan.steps() {
            let [_, time, _] = self.plan.moments(step);
            let length = self.plan.length(step);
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
            tables.rates.push(jump_rates(game, time, &crowd));
            for (state, &control) in controls.iter().enumerate() {
                let leaving: f64 = tables.rates_from(step, state).iter().sum();
                let hazards = &mut tables.hazards[state];
                hazards.push(hazards[step] + length * leaving);
                let drifts = &mut tables.drifts[state];
                drifts.push(drifts[step] - length * hamiltonian(game, time, state, control, &z, &crowd));
            }
            slopes = mass_slopes(game, time, &crowd);
            for (mass, slope) in masses.iter_mut().zip(&slopes) {
                *mass += slope * length;
            }
            self.plan.hold(step, &controls);
            tables.z.push(z);
        }
        tables
    }
}

/// By state left and state reached.
fn jump_rates(game: &dyn JumpGame, time: f64, crowd: &Crowd) -> Vec<f64> {
    let states = crowd.masses.len();
    let mut rates = Vec::with_capacity(states * states);
    for (from, &control) in crowd.controls.iter().enumerate() {
        rates.extend((0..states).map(|to| {
            if to == from {
                0.0
            } else {
                game.rate(time, from, to, control, crowd)
            }
        }));
    }
    rates
}

impl Shots<'_> {
    /// Adds to `gradient` that of the loss on fresh paths, and returns the loss.
    fn loss(&mut self, weights: &[f32], gradient: &mut [f32]) -> f64 {
        let tables = self.steer(weights);
        let states = tables.states();
        let first_start = weights.len() - states;
        let mut pulls = Pulls::new(&tables);
        let mut stays = Vec::new();
        let mut loss = 0.0;
        // Paths start evenly in all states, so that Z is learnt also where few players are.
        for first in (0..states).cycle().take(self.particles) {
            tables.draw(first, &mut self.stream, &mut stays);
            let change: f64 = stays.iter().map(|stay| tables.change_over(stay)).sum();
            let miss = f64::from(weights[first_start + first]) + change / self.scale;
            let pull = 2.0 * miss / self.particles as f64;
            loss += pull * miss / 2.0;
            gradient[first_start + first] += pull as f32;
            for stay in &stays {
                pulls.add(stay, pull);
            }
        }
        let on_z = pulls.finish(&self.plan);
        for state in 0..states {
            for (seed, on_z) in self.pass.seed_mut(state, 0).iter_mut().zip(&on_z) {
                *seed = on_z[state] as f32;
            }
        }
        self.pass.backward(weights, gradient);
        loss
    }
}

/// Gathers the loss's derivative in Z over many paths.
struct Pulls<'a> {
    tables: &'a Tables,
    /// By step and state. Until the finish it holds only what comes from jumps.
    on_z: Vec<Vec<f64>>,
    /// By state, the weighted time that paths spend there, as changes from step to step.
    presence: Vec<Vec<f64>>,
}

impl<'a> Pulls<'a> {
    fn new(tables: &'a Tables) -> Self {
        Self {
            tables,
            on_z: vec![vec![0.0; tables.states()]; tables.steps()],
            presence: vec![vec![0.0; tables.steps() + 2]; tables.states()],
        }
    }

    /// Books a stay of a path, where `pull` is the loss's derivative in that path's Y_T.
    fn add(&mut self, stay: &Stay, pull: f64) {
        let presence = &mut self.presence[stay.state];
        for (time, change) in [(stay.start, pull), (stay.end, -pull)] {
            presence[time as usize] += change * (1.0 - time.fract());
            presence[time as usize + 1] += change * time.fract();
        }
        if let Some(next) = stay.next {
            let on_z = &mut self.on_z[self.tables.last_step(stay)];
            on_z[next] += pull;
            on_z[stay.state] -= pull;
        }
    }

    /// The derivative by step and state: that from the jumps, less that from the jumps that Y's drift expects.
    fn finish(mut self, plan: &Plan) -> Vec<Vec<f64>> {
        for (from, changes) in self.presence.iter().enumerate() {
            let mut present = 0.0;
            for (step, on_z) in self.on_z.iter_mut().enumerate() {
                present += changes[step];
                for (to, rate) in self.tables.rates_from(step, from).iter().enumerate() {
                    let expected = present * plan.length(step) * rate;
                    on_z[to] -= expected;
                    on_z[from] += expected;
                }
            }
        }
        self.on_z
    }
}
