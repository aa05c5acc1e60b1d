//! A simulator alone: the flow is that of particles, and the certificate is estimated.

use mfg_core::discrete::{Certificate, Flow, Layout, MeanField, Policy, Simulator};
use mfg_core::{Error, Result, Stream, Streams};

use super::environment::Environment;
use crate::oversight::Line;
use crate::rows;
use crate::world::{PlanVisitor, RewardVisitor, World};

/// Asking for a cancel after this many samples costs nothing beside them.
const SAMPLES_PER_CHECK: usize = 4096;

pub(super) struct ParticleWorld<'a> {
    simulator: &'a dyn Simulator,
    layout: Layout,
    particles: usize,
    streams: Streams,
    flow: Flow,
    /// The policy last played.
    policy: Policy,
    line: Line<'a>,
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
        later: &[Vec<f64>; COUNT],
        stream: &mut Stream,
    ) -> Result<[Vec<f64>; COUNT]> {
        let (states, samples) = (
            self.layout.states().size(),
            (4 * self.particles / self.layout.pairs()).max(32),
        );
        let mut tables = std::array::from_fn(|_| vec![0.0; self.layout.pairs()]);
        for pair in 0..self.layout.pairs() {
            for _ in 0..if self.layout.is_legal(step, pair % states, pair / states) {
                samples
            } else {
                0
            } {
                let (reward, next) = self.sample(step, pair % states, pair / states, stream)?;
                for (table, later) in tables.iter_mut().zip(later) {
                    let table: &mut Vec<f64> = table;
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
        crate::engine::start(&self.layout, &mut self.flow);
        let mut places: Vec<usize> = (0..self.particles).map(|_| self.start(&mut stream)).collect();
        for step in 0..self.layout.steps() - 1 {
            for place in &mut places {
                let action = stream.choose(policy.choices(step, *place));
                *place = self.sample(step, *place, action, &mut stream)?.1;
                self.flow.at_mut(step + 1)[*place] += 1.0 / self.particles as f64;
            }
        }
        Ok(())
    }

    fn flow(&self) -> &Flow {
        &self.flow
    }

    /// One set of samples picks a reply and another values it, since a maximum of noisy values is too high.
    fn certify(&mut self, policy: &Policy) -> Result<Certificate> {
        let (mut stream, zeros) = (self.streams.stream(1), vec![0.0; self.layout.states().size()]);
        let (mut planned, mut values, mut reply) =
            ([zeros.clone()], [zeros.clone(), zeros], vec![0.0; self.layout.pairs()]);
        for step in (0..self.layout.steps()).rev() {
            let [mut plan] = self.action_values(step, &planned, &mut stream)?;
            rows::best_legal(&mut plan, self.layout.legal(step), &mut planned[0]);
            rows::greedy(&plan, &planned[0], &mut reply);
            let [own, replying] = self.action_values(step, &values, &mut stream)?;
            rows::expectation(policy.at(step), &own, &mut values[0]);
            rows::expectation(&reply, &replying, &mut values[1]);
        }
        let masses = self.flow.at(0);
        let mut certificate = Certificate::new(self.layout.populations().iter().map(|population| {
            let share: f64 = masses[population.states.clone()].iter().sum();
            let mean = |values: &[f64]| {
                population
                    .states
                    .clone()
                    .map(|state| masses[state] * values[state])
                    .sum::<f64>()
                    / share.max(f64::MIN_POSITIVE)
            };
            [share, mean(&values[0]), mean(&values[1])]
        }));
        certificate.is_estimate = true;
        Ok(certificate)
    }

    fn plan(&mut self, visit: &mut PlanVisitor) -> Result<()> {
        let mut stream = self.streams.stream(1);
        let mut values = [vec![0.0; self.layout.states().size()]];
        for step in (0..self.layout.steps()).rev() {
            let [mut action_values] = self.action_values(step, &values, &mut stream)?;
            rows::best_legal(&mut action_values, self.layout.legal(step), &mut values[0]);
            visit(step, &mut action_values, &values[0]);
        }
        Ok(())
    }

    fn rewards(&mut self, visit: &mut RewardVisitor) -> Result<()> {
        let mut stream = self.streams.stream(1);
        let nothing = [vec![0.0; self.layout.states().size()]];
        for step in 0..self.layout.steps() {
            let [rewards] = self.action_values(step, &nothing, &mut stream)?;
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
        let (reward, next) = self.simulator.sample(
            step,
            state,
            action,
            &MeanField::new(self.flow.at(step), self.policy.at(step)),
            stream,
        );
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
