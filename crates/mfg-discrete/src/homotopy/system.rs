//! The equations of the logit equilibrium at one temperature.
//!
//! A step's unknowns are a [`Choice`]'s z for each legal pair, then the masses μ, then the soft values V.
//! Values and temperatures are in units of the `scale`. A step's rows are, in order:
//!
//! - for each state, μ is what arrives from the step before;
//! - for each legal pair, V − Q is its regret;
//! - for each state, the chances sum to 1.

use std::ops::Range;

use mfg_core::Result;
use mfg_core::discrete::{Flow, Kernel, Layout, MeanField, Policy};

use super::choice::Choice;
use crate::engine::{self, Engine};
use crate::rows;

/// A smaller mass may be rounding where the truth is 0. The game is shown 0, since under a logarithm the two are far apart.
const LEAST_MASS: f64 = 1e-15;

/// Keeps the scale above 0 where no choice matters.
const LEAST_SCALE: f64 = 1e-200;

/// The first temperature is this many times the largest difference between actions' values.
const HEAD_START: f64 = 10.0;

/// In a stationary game, this times t / (t + 1) of the players start afresh at each step. That leaves the flow one steady state.
pub(super) const MOST_RESTART: f64 = 1e-3;

/// A point on or near the path, or a direction.
#[derive(Debug, Clone)]
pub(super) struct Point {
    pub(super) unknowns: Vec<f64>,
    /// The logarithm of the temperature.
    pub(super) level: f64,
}

impl Point {
    pub(super) fn add(&mut self, weight: f64, other: &Self) {
        for (own, other) in self.unknowns.iter_mut().zip(&other.unknowns) {
            *own += weight * other;
        }
        self.level += weight * other.level;
    }

    pub(super) fn multiply(&mut self, factor: f64) {
        self.unknowns.iter_mut().for_each(|own| *own *= factor);
        self.level *= factor;
    }
}

/// Where one step's unknowns lie. Its rows start at the same place.
pub(super) struct Step {
    /// Its legal pairs, state by state.
    pub(super) pairs: Vec<usize>,
    /// The logarithms of their chances under the prior.
    log_priors: Vec<f64>,
    pub(super) choices: Range<usize>,
    pub(super) masses: Range<usize>,
    values: Range<usize>,
}

/// One step of a point, in the game's terms.
pub(super) struct View {
    /// By legal pair.
    pub(super) choices: Vec<Choice>,
    /// By state, the sum of their chances.
    pub(super) totals: Vec<f64>,
    /// Those chances over their sums, by pair.
    pub(super) policy: Vec<f64>,
    /// The masses that the game is shown. Off the path, the unknowns may be no distribution.
    pub(super) crowd: Vec<f64>,
    /// The discounted values of the next step; empty at the last.
    pub(super) later: Vec<f64>,
}

pub(super) struct System {
    pub(super) layout: Layout,
    pub(super) steps: Vec<Step>,
    /// The players where they start, and nowhere else.
    pub(super) entries: Flow,
    /// The typical difference between actions' values.
    pub(super) scale: f64,
}

impl System {
    /// The system whose path begins at `prior`, and a point near that beginning.
    pub(super) fn new(engine: &mut Engine, prior: &Policy) -> Result<(Self, Point)> {
        let layout = engine.layout.clone();
        let states = layout.states().size();
        let mut advantages = Vec::new();
        let mut values = vec![Vec::new(); layout.steps()];
        engine.play(prior)?;
        engine.evaluate(prior, |step, action_values, own| {
            rows::subtract(action_values, own);
            let chances = action_values.iter().zip(prior.at(step));
            advantages.extend(chances.filter(|(_, chance)| **chance > 0.0).map(|(gain, _)| gain.abs()));
            values[step] = own.to_vec();
        })?;
        let scale = (advantages.iter().sum::<f64>() / advantages.len() as f64).max(LEAST_SCALE);
        let largest = advantages.into_iter().fold(scale, f64::max);

        let mut steps = Vec::new();
        let mut unknowns = Vec::new();
        for (step, values) in values.iter().enumerate() {
            let by_state = (0..states).flat_map(|state| (state..layout.pairs()).step_by(states));
            let pairs: Vec<usize> = by_state
                .filter(|pair| layout.is_legal(step, pair % states, pair / states))
                .collect();
            let mut append = |numbers: Vec<f64>| {
                unknowns.extend(&numbers);
                unknowns.len() - numbers.len()..unknowns.len()
            };
            steps.push(Step {
                choices: append(pairs.iter().map(|&pair| prior.at(step)[pair]).collect()),
                masses: append(engine.flow.at(step).to_vec()),
                values: append(values.iter().map(|value| value / scale).collect()),
                log_priors: pairs.iter().map(|&pair| prior.at(step)[pair].ln()).collect(),
                pairs,
            });
        }
        let mut entries = Flow::zeros(&layout);
        engine::start(&layout, &mut entries);
        let system = Self {
            layout,
            steps,
            entries,
            scale,
        };
        let level = (HEAD_START * largest / scale).ln();
        Ok((system, Point { unknowns, level }))
    }

    /// A point near the path that ends at `equilibrium`, at a low `level`.
    pub(super) fn point_near(&self, engine: &mut Engine, equilibrium: &Policy, level: f64) -> Result<Point> {
        let states = self.states();
        let mut unknowns = vec![0.0; self.steps.last().map_or(0, |step| step.values.end)];
        engine.play(equilibrium)?;
        engine.optimise(|step, action_values, values| {
            let own = &self.steps[step];
            let regret = |pair: usize| (values[pair % states] - action_values[pair]) / self.scale;
            // In an empty state, an equilibrium need not give the best action any chance.
            let mut chances = vec![0.0; self.layout.pairs()];
            for &pair in &own.pairs {
                chances[pair] = (equilibrium.at(step)[pair] + level.exp()) * (-regret(pair) / level.exp()).exp();
            }
            rows::normalise(&mut chances, states);
            for (z, &pair) in unknowns[own.choices.clone()].iter_mut().zip(&own.pairs) {
                *z = chances[pair] - regret(pair);
            }
            for (unknown, value) in unknowns[own.values.clone()].iter_mut().zip(values) {
                *unknown = value / self.scale;
            }
        })?;
        for (step, own) in self.steps.iter().enumerate() {
            unknowns[own.masses.clone()].copy_from_slice(engine.flow.at(step));
        }
        Ok(Point { unknowns, level })
    }

    pub(super) fn states(&self) -> usize {
        self.layout.states().size()
    }

    /// The step that follows `step`. A stationary one follows itself.
    fn next(&self, step: usize) -> Option<&Step> {
        self.steps
            .get(if self.layout.is_stationary() { step } else { step + 1 })
    }

    pub(super) fn view(&self, point: &Point, step: usize) -> View {
        let states = self.states();
        let own = &self.steps[step];
        let choices = Choice::all(&point.unknowns[own.choices.clone()], &own.log_priors, point.level);
        let mut totals = vec![0.0; states];
        for (pair, choice) in own.pairs.iter().zip(&choices) {
            totals[pair % states] += choice.chance;
        }
        let mut policy = vec![0.0; self.layout.pairs()];
        for (&pair, choice) in own.pairs.iter().zip(&choices) {
            policy[pair] = choice.chance / totals[pair % states];
        }
        let masses = &point.unknowns[own.masses.clone()];
        let mut crowd: Vec<f64> = masses
            .iter()
            .map(|&mass| if mass < LEAST_MASS { 0.0 } else { mass })
            .collect();
        let total = crowd.iter().sum::<f64>().max(1.0);
        crowd.iter_mut().for_each(|mass| *mass /= total);
        let values = self
            .next(step)
            .map_or(&[][..], |next| &point.unknowns[next.values.clone()]);
        View {
            later: values
                .iter()
                .map(|value| self.layout.discount() * self.scale * value)
                .collect(),
            choices,
            totals,
            policy,
            crowd,
        }
    }

    pub(super) fn write_policy(&self, point: &Point, policy: &mut Policy) {
        for step in 0..self.steps.len() {
            policy.at_mut(step).copy_from_slice(&self.view(point, step).policy);
        }
    }

    /// The share of the players who start afresh at each step; 0 unless the game is stationary.
    pub(super) fn restart(&self, point: &Point) -> f64 {
        let temperature = point.level.exp();
        f64::from(self.layout.is_stationary()) * MOST_RESTART * temperature / (temperature + 1.0)
    }

    /// How far `point` misses each equation.
    pub(super) fn residuals(&self, kernel: &mut dyn Kernel, point: &Point) -> Result<Vec<f64>> {
        let states = self.states();
        let restart = self.restart(point);
        let entering = if self.layout.is_stationary() { restart } else { 1.0 };
        let mut residuals = vec![0.0; point.unknowns.len()];
        let mut action_values = vec![0.0; self.layout.pairs()];
        for (step, own) in self.steps.iter().enumerate() {
            let view = self.view(point, step);
            let masses = &point.unknowns[own.masses.clone()];
            let values = &point.unknowns[own.values.clone()];
            kernel.observe(step, &MeanField::new(&view.crowd, &view.policy))?;
            kernel.pull(step, &view.later, &mut action_values);

            let (mass_rows, rest) = residuals[own.choices.start..].split_at_mut(states);
            let (regret_rows, total_rows) = rest.split_at_mut(own.pairs.len());
            for (state, entry) in self.entries.at(step).iter().enumerate() {
                mass_rows[state] += masses[state] - entering * entry;
                total_rows[state] = view.totals[state] - 1.0;
            }
            for (row, (&pair, choice)) in regret_rows.iter_mut().zip(own.pairs.iter().zip(&view.choices)) {
                *row = values[pair % states] - action_values[pair] / self.scale - choice.regret;
            }
            if let Some(next) = self.next(step) {
                let mut arrivals = vec![0.0; states];
                kernel.push(step, &MeanField::new(masses, &view.policy), &mut arrivals);
                for (row, arrival) in residuals[next.choices.start..].iter_mut().zip(arrivals) {
                    *row -= (1.0 - restart) * arrival;
                }
            }
        }
        if self.layout.is_stationary() {
            self.pin_shares(point, &mut residuals);
        }
        Ok(residuals)
    }

    /// Without restarts, a steady flow would stay steady at any size. This term is 0 when each population has its share.
    fn pin_shares(&self, point: &Point, residuals: &mut [f64]) {
        let masses = &point.unknowns[self.steps[0].masses.clone()];
        let entries = self.entries.at(0);
        for population in self.layout.populations() {
            let excess: f64 = population
                .states
                .clone()
                .map(|state| masses[state] - entries[state])
                .sum();
            for state in population.states.clone() {
                residuals[state] += excess * entries[state];
            }
        }
    }
}
