//! The two passes behind every exact method: mass forward, values backward.
//!
//! With μ the population's flow, dynamic programming solves
//! Q_n(s, a) = r_n(s, a, μ_n) + γ Σ P_n(s' | s, a, μ_n) V_{n+1}(s') from the last step to the first.

mod steady;

use mfg_core::discrete::{Certificate, Flow, Kernel, Layout, MeanField, Policy, Stepwise};
use mfg_core::simd::{self, vectorised};
use mfg_core::{Error, Result};

use crate::oversight::Line;
use crate::rows;

/// Rounding and the slack in a model's probabilities may lose this much mass in a step.
const MASS_SLACK: f64 = 2e-9;

/// What a backward pass gives for one population.
#[derive(Clone, Copy)]
pub(crate) struct PopulationValue {
    /// Its share of all players.
    share: f64,
    /// A member's mean value.
    value: f64,
}

/// A game's kernel with the buffers that the passes need.
pub(crate) struct Engine<'a> {
    pub(crate) kernel: Box<dyn Kernel + 'a>,
    pub(crate) layout: Layout,
    /// The flow of the policy last played.
    pub(crate) flow: Flow,
    /// The state values of the last backward pass. Those that a kernel was shown are times the discount.
    pub(crate) values: Vec<f64>,
    action_values: Vec<f64>,
    /// By step, up to the last entry: the factor that discounts `values` there to step 0.
    entry_discounts: Vec<f64>,
    pub(crate) line: Line<'a>,
}

impl<'a> Engine<'a> {
    pub(crate) fn new(game: &'a dyn Stepwise, line: Line<'a>) -> Result<Self> {
        let kernel = game.new_kernel()?;
        let layout = kernel.layout().clone();
        layout.check()?;
        let flow = Flow::zeros(&layout);
        Ok(Self {
            values: vec![0.0; flow.as_slice().len()],
            action_values: vec![0.0; layout.pairs()],
            entry_discounts: entry_discounts(&layout),
            kernel,
            flow,
            layout,
            line,
        })
    }

    /// Lets the whole population play `policy`.
    pub(crate) fn play(&mut self, policy: &Policy) -> Result<()> {
        start(&self.layout, &mut self.flow);
        if self.layout.is_stationary() {
            let masses = self.flow.at_mut(0);
            steady::settle_flow(self.kernel.as_mut(), &self.layout, self.line, policy.at(0), masses)?;
        }
        for step in 0..self.layout.steps() {
            self.advance(step, policy.at(step))?;
        }
        Ok(())
    }

    /// Lets the population play one step, after the steps before it.
    pub(crate) fn advance(&mut self, step: usize, policy: &[f64]) -> Result<()> {
        let states = self.layout.states().size();
        let (masses, later) = self.flow.as_mut_slice()[step * states..].split_at_mut(states);
        let total = vectorised(
            #[inline(always)]
            || {
                masses.iter_mut().for_each(|mass| *mass = simd::flush(*mass));
                simd::sum(masses)
            },
        );
        let slack = MASS_SLACK * (step + 1) as f64;
        let is_conserved = total <= 1.0 + slack && (self.layout.is_open() || total >= 1.0 - slack);
        if !is_conserved {
            return Err(Error::Diverged(format!(
                "the population's mass is {total} at step {step}, not 1; lower the rate, or check the game's transitions"
            )));
        }
        let population = MeanField::new(masses, policy);
        self.kernel.observe(step, &population)?;
        if !later.is_empty() {
            self.kernel.push(step, &population, later);
        }
        Ok(())
    }

    /// One backward pass. `backup(step, action_values, values)` turns a step's action values into state
    /// values, and may be repeated; `visit` then sees both once.
    pub(crate) fn sweep(
        &mut self,
        mut backup: impl FnMut(usize, &mut [f64], &mut [f64]),
        mut visit: impl FnMut(usize, &mut [f64], &[f64]),
    ) -> Result<Vec<PopulationValue>> {
        if self.layout.is_stationary() {
            let values = steady::settle_values(
                self.kernel.as_mut(),
                &self.layout,
                self.line,
                &mut self.values,
                &mut self.action_values,
                &mut backup,
            )?;
            visit(0, &mut self.action_values, &values);
            let residents = self.flow.at(0).iter().zip(values).enumerate();
            return Ok(by_population(
                &self.layout,
                residents.map(|(state, (&mass, value))| Cohort { state, mass, value }),
            ));
        }
        let states = self.layout.states().size();
        let discount = self.layout.discount();
        for step in (0..self.layout.steps()).rev() {
            let (values, later) = self.values[step * states..].split_at_mut(states);
            if discount != 1.0 {
                later.iter_mut().take(states).for_each(|value| *value *= discount);
            }
            self.kernel.pull(step, later, &mut self.action_values);
            backup(step, &mut self.action_values, values);
            visit(step, &mut self.action_values, values);
        }
        let entrants = self.layout.entries().iter().map(|entry| Cohort {
            state: entry.state,
            mass: entry.mass,
            value: self.entry_discounts[entry.step] * self.values[entry.step * states + entry.state],
        });
        Ok(by_population(&self.layout, entrants))
    }

    /// The value of `policy` among the population last played. `visit` sees each step's action and state values.
    pub(crate) fn evaluate(
        &mut self,
        policy: &Policy,
        visit: impl FnMut(usize, &mut [f64], &[f64]),
    ) -> Result<Vec<PopulationValue>> {
        self.sweep(
            |step, action_values, values| rows::expectation(policy.at(step), action_values, values),
            visit,
        )
    }

    /// The best value among the population last played. `visit` sees each step's optimal action and
    /// state values, with minus infinity for illegal actions.
    pub(crate) fn optimise(&mut self, visit: impl FnMut(usize, &mut [f64], &[f64])) -> Result<Vec<PopulationValue>> {
        let layout = self.layout.clone();
        self.sweep(
            |step, action_values, values| rows::best_legal(action_values, layout.legal(step), values),
            visit,
        )
    }

    /// Writes a best response to the population last played.
    pub(crate) fn respond(&mut self, response: &mut Policy) -> Result<Vec<PopulationValue>> {
        self.optimise(|step, action_values, best| rows::greedy(action_values, best, response.at_mut(step)))
    }

    /// The certificate of `policy`, which must be the one last played.
    pub(crate) fn certify(&mut self, policy: &Policy) -> Result<Certificate> {
        let mut own_values = Vec::new();
        let mut worst_state_gap = None;
        let is_stationary = self.layout.is_stationary();
        let own = self.evaluate(policy, |_, _, values| {
            if is_stationary {
                own_values = values.to_vec();
            }
        })?;
        let best = self.optimise(|_, _, values| {
            if is_stationary {
                let gaps = values.iter().zip(&own_values).map(|(best, own)| best - own);
                worst_state_gap = Some(gaps.fold(0.0, f64::max));
            }
        })?;
        let populations = own
            .iter()
            .zip(&best)
            .map(|(own, best)| [own.share, own.value, best.value]);
        let mut certificate = Certificate::new(populations);
        certificate.worst_state_gap = worst_state_gap;
        if certificate.value.is_finite() && certificate.exploitability.is_finite() {
            return Ok(certificate);
        }
        Err(Error::Diverged(
            "the total reward is not finite; scale the rewards nearer to 1".into(),
        ))
    }
}

/// 1, 1, γ, γ², …: a backward pass has already discounted the values of every step but the first once.
fn entry_discounts(layout: &Layout) -> Vec<f64> {
    let last_entry = layout.entries().iter().map(|entry| entry.step).max().unwrap_or(0);
    let powers = std::iter::successors(Some(1.0), |power| Some(power * layout.discount()));
    std::iter::once(1.0).chain(powers).take(last_entry + 1).collect()
}

/// Players who start together, and the value of each.
struct Cohort {
    state: usize,
    mass: f64,
    value: f64,
}

fn by_population(layout: &Layout, cohorts: impl Iterator<Item = Cohort>) -> Vec<PopulationValue> {
    let populations = layout.populations();
    let mut means = vec![PopulationValue { share: 0.0, value: 0.0 }; populations.len()];
    for cohort in cohorts {
        let mean = &mut means[populations.partition_point(|one| one.states.end <= cohort.state)];
        mean.share += cohort.mass;
        mean.value += cohort.mass * cohort.value;
    }
    for mean in &mut means {
        mean.value = if mean.share > 0.0 { mean.value / mean.share } else { 0.0 };
    }
    means
}

/// The part of a table by step and state that a kernel sees from `step`.
pub(crate) fn later<'t>(layout: &Layout, table: &'t [f64], step: usize) -> &'t [f64] {
    if layout.is_stationary() {
        table
    } else {
        &table[(step + 1) * layout.states().size()..]
    }
}

/// Empties `flow` but for the players' entries.
pub(crate) fn start(layout: &Layout, flow: &mut Flow) {
    flow.as_mut_slice().fill(0.0);
    for entry in layout.entries() {
        flow.at_mut(entry.step)[entry.state] += entry.mass;
    }
}

/// The mean over all players of what [`Engine::sweep`] gives for each population.
pub(crate) fn mean_value(populations: &[PopulationValue]) -> f64 {
    populations.iter().map(|one| one.share * one.value).sum()
}
