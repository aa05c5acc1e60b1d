//! A simulator alone: the flow is that of particles, and the certificate is estimated.

use mfg_core::discrete::{Certificate, Flow, Layout, MeanField, Policy, Simulator};
use mfg_core::{Error, Result, Stream, Streams};

use super::environment::Environment;
use crate::engine;
use crate::oversight::Line;
use crate::rows;
use crate::world::{PlanVisitor, RewardVisitor, World};

/// Asking for a cancel after this many samples costs nothing beside them.
const SAMPLES_PER_CHECK: usize = 4096;

/// One step's action values take this many samples for each particle, shared equally among the pairs.
const SAMPLES_PER_PARTICLE: usize = 4;
const LEAST_SAMPLES_PER_PAIR: usize = 32;

pub(super) struct ParticleWorld<'a> {
    simulator: &'a dyn Simulator,
    layout: Layout,
    particles: usize,
    streams: Streams,
    flow: Flow,
    /// The policy last played.
    policy: Policy,
    line: Line<'a>,
    /// How many have been drawn.
    samples: usize,
}

impl<'a> ParticleWorld<'a> {
    pub(super) fn new(
        simulator: &'a dyn Simulator,
        particles: usize,
        streams: Streams,
        line: Line<'a>,
    ) -> Result<Self> {
        let layout = simulator.layout();
        layout.check()?;
        Error::require_count(particles, "particles", 1, 100_000_000)?;
        if layout.is_stationary() || layout.is_open() {
            return Err(Error::Unsupported(
                "a simulator needs a finite horizon, with all players there from the start".into(),
            ));
        }
        Ok(Self {
            simulator,
            particles,
            streams,
            flow: Flow::zeros(&layout),
            policy: Policy::zeros(&layout),
            layout,
            line,
            samples: 0,
        })
    }

    /// One step's action values for each of the `later` values, all from the same samples.
    fn action_values<const COUNT: usize>(
        &mut self,
        step: usize,
        later: [&[f64]; COUNT],
        stream: &mut Stream,
    ) -> Result<[Vec<f64>; COUNT]> {
        let states = self.layout.states().size();
        let pairs = self.layout.pairs();
        let samples = (SAMPLES_PER_PARTICLE * self.particles / pairs).max(LEAST_SAMPLES_PER_PAIR);
        let mut tables: [Vec<f64>; COUNT] = std::array::from_fn(|_| vec![0.0; pairs]);
        for pair in 0..pairs {
            let state = pair % states;
            let action = pair / states;
            if !self.layout.is_legal(step, state, action) {
                continue;
            }
            for _ in 0..samples {
                let (reward, next) = self.sample(step, state, action, stream)?;
                for (table, later) in tables.iter_mut().zip(&later) {
                    table[pair] += (reward + self.layout.discount() * later[next]) / samples as f64;
                }
            }
        }
        Ok(tables)
    }
}

impl World for ParticleWorld<'_> {
    fn layout(&self) -> &Layout {
        &self.layout
    }

    fn line(&self) -> Line<'_> {
        self.line
    }

    /// Every play uses the same random numbers, so that a policy has one flow.
    fn play(&mut self, policy: &Policy) -> Result<()> {
        let mut stream = self.streams.stream(0);
        self.policy.clone_from(policy);
        engine::start(&self.layout, &mut self.flow);
        let mut places: Vec<usize> = (0..self.particles).map(|_| self.start(&mut stream)).collect();
        for step in 0..self.layout.steps() - 1 {
            for place in &mut places {
                let action = stream.choose(policy.choices(step, *place));
                let (_, next) = self.sample(step, *place, action, &mut stream)?;
                *place = next;
                self.flow.at_mut(step + 1)[next] += 1.0 / self.particles as f64;
            }
        }
        Ok(())
    }

    fn flow(&self) -> &Flow {
        &self.flow
    }

    /// One set of samples picks a reply and another values it, since a maximum of noisy values is too high.
    fn certify(&mut self, policy: &Policy) -> Result<Certificate> {
        let mut stream = self.streams.stream(1);
        let states = self.layout.states().size();
        let mut planned_values = vec![0.0; states];
        let mut own_values = vec![0.0; states];
        let mut reply_values = vec![0.0; states];
        let mut reply = vec![0.0; self.layout.pairs()];
        for step in (0..self.layout.steps()).rev() {
            let [mut plan] = self.action_values(step, [&planned_values], &mut stream)?;
            rows::best_legal(&mut plan, self.layout.legal(step), &mut planned_values);
            rows::greedy(&plan, &planned_values, &mut reply);
            let [own, replying] = self.action_values(step, [&own_values, &reply_values], &mut stream)?;
            rows::expectation(policy.at(step), &own, &mut own_values);
            rows::expectation(&reply, &replying, &mut reply_values);
        }
        let masses = self.flow.at(0);
        let mut certificate = Certificate::new(self.layout.populations().iter().map(|population| {
            let share: f64 = masses[population.states.clone()].iter().sum();
            let mean = |values: &[f64]| {
                let total: f64 = population
                    .states
                    .clone()
                    .map(|state| masses[state] * values[state])
                    .sum();
                total / share.max(f64::MIN_POSITIVE)
            };
            [share, mean(&own_values), mean(&reply_values)]
        }));
        certificate.is_estimate = true;
        Ok(certificate)
    }

    fn plan(&mut self, visit: &mut PlanVisitor) -> Result<()> {
        let mut stream = self.streams.stream(1);
        let mut values = vec![0.0; self.layout.states().size()];
        for step in (0..self.layout.steps()).rev() {
            let [mut action_values] = self.action_values(step, [&values], &mut stream)?;
            rows::best_legal(&mut action_values, self.layout.legal(step), &mut values);
            visit(step, &mut action_values, &values);
        }
        Ok(())
    }

    fn rewards(&mut self, visit: &mut RewardVisitor) -> Result<()> {
        let mut stream = self.streams.stream(1);
        let nothing = vec![0.0; self.layout.states().size()];
        for step in 0..self.layout.steps() {
            let [rewards] = self.action_values(step, [&nothing], &mut stream)?;
            visit(step, &rewards);
        }
        Ok(())
    }
}

impl Environment for ParticleWorld<'_> {
    fn oversight(&self) -> Line<'_> {
        self.line
    }

    fn rules(&self) -> &Layout {
        &self.layout
    }

    fn start(&self, stream: &mut Stream) -> usize {
        stream.choose(self.flow.at(0).iter().copied())
    }

    fn sample(&mut self, step: usize, state: usize, action: usize, stream: &mut Stream) -> Result<(f64, usize)> {
        self.samples += 1;
        if self.samples.is_multiple_of(SAMPLES_PER_CHECK) {
            self.line.check_with_grace()?;
        }
        let population = MeanField::new(self.flow.at(step), self.policy.at(step));
        let (reward, next) = self.simulator.sample(step, state, action, &population, stream);
        let next = if self.layout.continues_after(step) { next } else { state };
        if reward.is_finite() && next < self.layout.states().size() {
            return Ok((reward, next));
        }
        let place = self.layout.describe(step, state, action);
        Err(Error::InvalidGame(format!(
            "at {place}: the simulator gave the reward {reward} and the state {next}; give a finite reward and one of its states"
        )))
    }
}
