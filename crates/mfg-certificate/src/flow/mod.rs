//! The population that a control induces, with its cost and moments.
//!
//! It is a cloud of weighted points: sampled [`particles`], or the nodes of a [`mesh`].

mod bill;
mod cloud;
mod mesh;
mod particles;

use mfg_core::continuous::{Feedback, Moments};
use mfg_core::simd::dot;
use mfg_core::{Error, Observer, Result, Streams};

use crate::estimate::Estimate;
use crate::rules::{Moved, Rules, Scene, Stage, between};
use cloud::Cloud;
pub(crate) use mesh::FLOOR;
use mesh::Mesh;
use particles::Particles;

/// Over this last share of the steps they shrink to nothing, since a jump in the terminal cost makes controls steep there.
const TAPER: f64 = 0.25;

pub(crate) struct Flow {
    pub(crate) stages: Vec<Stage>,
    pub(crate) end: Scene,
    /// A player's mean cost, with the error of the sample or the nodes.
    pub(crate) cost: Estimate,
    /// The largest share that one player has in the variance of the sampled costs.
    pub(crate) loudest_share: f64,
    /// On a mesh, what the cost owes to places where a sample has hardly a player.
    pub(crate) tail_cost: f64,
    /// At the start, at the middle of each step, and at the end.
    moments: Vec<Moments>,
}

/// What stands for the population.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Particles,
    /// It gives a density, and sees events that are too rare for a sample. It takes one or two states.
    Mesh,
}

/// The times between `steps` steps, from 0 to `duration`.
fn clock(duration: f64, steps: usize) -> Vec<f64> {
    let time = |step: usize| {
        let share = step as f64 / steps as f64;
        let tapered = (share - (1.0 - TAPER)).max(0.0);
        duration * (share - tapered * tapered / (2.0 * TAPER)) / (1.0 - TAPER / 2.0)
    };
    (0..steps).map(time).chain([duration]).collect()
}

/// The mean of `column`. Points at which a formula is undefined are left to [`Cloud::pay`].
fn mean(column: &[f64], weights: &[f64]) -> f64 {
    let mean = dot(column, weights);
    if mean.is_finite() {
        return mean;
    }
    let points = || column.iter().zip(weights);
    let undefined_share: f64 = points().filter(|(x, _)| !x.is_finite()).map(|(_, weight)| weight).sum();
    if undefined_share < mesh::NEGLIGIBLE {
        points()
            .filter(|(x, _)| x.is_finite())
            .map(|(x, weight)| x * weight)
            .sum()
    } else {
        f64::NAN
    }
}

fn means(columns: &[f64], weights: &[f64]) -> Vec<f64> {
    columns
        .chunks_exact(weights.len())
        .map(|column| mean(column, weights))
        .collect()
}

fn moments(cloud: &dyn Cloud, time: f64, states: &[f64], controls: &[f64]) -> Moments {
    let weights = cloud.weights();
    let centres = means(states, weights);
    let columns = states.chunks_exact(weights.len()).zip(&centres);
    let squares: Vec<f64> = columns
        .flat_map(|(column, mean)| column.iter().map(move |x| (x - mean).powi(2)))
        .collect();
    Moments::new(time, centres, means(&squares, weights), means(controls, weights))
}

/// The scene if the cloud's points stood at `states` and used `controls`.
fn scene(rules: &Rules, cloud: &dyn Cloud, time: f64, states: &[f64], controls: &[f64]) -> Scene {
    let mut scene = Scene {
        time,
        statistics: vec![0.0; rules.problem.statistics()],
        density: cloud.density(states),
    };
    for _ in 0..rules.problem.nesting() {
        scene.statistics = means(&rules.integrands.at(&scene, states, controls), cloud.weights());
    }
    scene
}

pub(crate) fn not_finite(time: f64) -> Error {
    Error::Diverged(format!(
        "the players' states or costs are NaN or infinite by t = {time:.3}; check that the formulas are finite wherever a player can be, or shorten `T`"
    ))
}

impl Flow {
    /// The flow over `steps` steps when everyone follows `feedback`. More steps bring more points too.
    pub(crate) fn induce(
        form: Form,
        rules: &Rules,
        feedback: &dyn Feedback,
        steps: usize,
        streams: Streams,
        observer: &dyn Observer,
    ) -> Result<Self> {
        let mut cloud: Box<dyn Cloud> = match form {
            Form::Mesh => Box::new(Mesh::new(rules.problem, steps)),
            Form::Particles => Box::new(Particles::new(
                rules.problem,
                steps,
                streams.named("population").stream(steps as u64),
            )),
        };
        let cloud = cloud.as_mut();
        let times = clock(rules.problem.setup().duration, steps);
        let controls = rules.ask(feedback, 0.0, cloud.states());
        let mut statistics = scene(rules, cloud, 0.0, cloud.states(), &controls).statistics;
        let mut history = vec![moments(cloud, 0.0, cloud.states(), &controls)];
        let mut stages: Vec<Stage> = Vec::with_capacity(steps);
        for (step, &[time, next_time]) in times.array_windows().enumerate() {
            observer.go_on()?;
            let dt = next_time - time;
            // No noise follows the last move, so that move meets the terminal cost itself, and not a blur of it.
            let own_share = if step + 1 == steps { dt } else { dt / 2.0 };
            let span = stages.last().map_or(0.0, |last| last.dt / 2.0) + own_share;
            let before = Scene {
                time,
                statistics,
                density: None,
            };
            cloud.shake(rules, &before, span);

            let states = cloud.states();
            let first = rules.ask(feedback, time, states);
            let start = scene(rules, cloud, time, states, &first);
            let controls = rules.held(feedback, &start, dt, states, &first);
            let halfway = rules.halfway(&start, dt, states, &controls);
            let middle = scene(rules, cloud, time + dt / 2.0, &halfway, &controls);
            history.push(moments(cloud, middle.time, &halfway, &controls));
            statistics = middle.statistics.clone();

            let stage = Stage {
                before,
                span,
                dt,
                start,
                middle,
            };
            if !cloud.pay(rules.make_move(&stage, states, &controls)) {
                return Err(not_finite(next_time));
            }
            stages.push(stage);
        }
        let states = cloud.states().to_vec();
        let controls = rules.ask(feedback, times[steps], &states);
        let end = scene(rules, cloud, times[steps], &states, &controls);
        history.push(moments(cloud, end.time, &states, &controls));
        let costs = rules.terminal_cost.at(&end, &states, &[]);
        if !cloud.pay(Moved { states, costs }) {
            return Err(not_finite(end.time));
        }
        Ok(Self {
            stages,
            end,
            cost: cloud.cost(),
            loudest_share: cloud.loudest_share(),
            tail_cost: cloud.tail_cost(),
            moments: history,
        })
    }

    /// The population at `time`.
    pub(crate) fn moments_at(&self, time: f64) -> Moments {
        let later = self
            .moments
            .partition_point(|at| at.time < time)
            .clamp(1, self.moments.len() - 1);
        let early = &self.moments[later - 1];
        let late = &self.moments[later];
        let share = (time - early.time) / (late.time - early.time);
        Moments::new(
            time,
            between(&early.means, &late.means, share),
            between(&early.variances, &late.variances, share),
            between(&early.controls, &late.controls, share),
        )
    }
}
