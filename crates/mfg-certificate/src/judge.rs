//! Refining the time step and the grids until the cost and the exploitability hold still.

use mfg_core::continuous::Feedback;
use mfg_core::continuous::batch::gather;
use mfg_core::{Claim, Error, Observer, Result, Streams};
use mfg_formula::Graph;

use crate::certificate::Certificate;
use crate::estimate::{CHANCE, Estimate};
use crate::flow::{Flow, Form};
use crate::grid::GridSearch;
use crate::play::{Played, Trial};
use crate::response::{Basis, Finding};
use crate::rules::{Rules, between};
use crate::stake::Stakes;
use crate::symbols::Symbols;
use crate::{many, quadratic};

/// Each level has twice the steps of the one before.
const FEWEST_STEPS: usize = 25;
const LEVELS: usize = 7;

/// A mesh of two states stops at this many, since its nodes grow with its steps.
const PLANE_MESH_LEVELS: usize = 5;

/// The level from which on a flow may give the cost and the moments.
const ACCURATE: usize = 2;

/// Halving the step may move the cost by this share of the costs' size.
const SETTLED_COST: f64 = 2e-3;

/// A flow whose cost is off by more than this share of that size is too coarse to respond to.
const USABLE_COST: f64 = 0.1;

/// Halving the step may move the exploitability by the first share of the stake, or by the second of itself.
const SETTLED_STAKE: f64 = 2e-3;
const SETTLED_SAVING: f64 = 0.01;

/// No finer search is begun after one that tried this many moves: some seconds' work.
const MOST_WORK: f64 = 1.5e8;

/// The finest level at which a mesh checks a sample's cost, with one state and with two.
const FINEST_SECOND_OPINION: [usize; 2] = [4, ACCURATE];

/// A cost in the tails that is over this share of the costs' size counts even if the mesh is unsure of it.
const GRAVE_GAP: f64 = 0.02;

/// A sample has too few of its rarest players if one has this share of the costs' variance.
const LOUD: f64 = 0.2;

/// Moments are reported at this many equal intervals.
const INTERVALS: usize = 100;
const PATHS: usize = 8;

pub(crate) struct Judge<'a> {
    rules: &'a Rules<'a>,
    feedback: &'a dyn Feedback,
    streams: Streams,
    observer: &'a dyn Observer,
    form: Form,
    /// By level. Fast dynamics can make the first ones fail.
    flows: Vec<Result<Flow>>,
}

/// How the best response is sought.
enum Method {
    Quadratic,
    /// `None` until the game has been scouted.
    Grid(Option<Box<GridSearch>>),
    Many,
}

impl<'a> Judge<'a> {
    pub(crate) fn new(rules: &'a Rules<'a>, feedback: &'a dyn Feedback, seed: u64, observer: &'a dyn Observer) -> Self {
        let form = if rules.problem.reads_density() {
            Form::Mesh
        } else {
            Form::Particles
        };
        Self {
            rules,
            feedback,
            streams: Streams::new(seed).named("certificate"),
            observer,
            form,
            flows: Vec::new(),
        }
    }

    fn induce_as(&self, form: Form, level: usize) -> Result<Flow> {
        Flow::induce(
            form,
            self.rules,
            self.feedback,
            FEWEST_STEPS << level,
            self.streams,
            self.observer,
        )
    }

    /// Works out the flows up to `level`.
    fn induce(&mut self, level: usize) -> Result<()> {
        while self.flows.len() <= level {
            match self.induce_as(self.form, self.flows.len()) {
                Err(Error::Cancelled) => return Err(Error::Cancelled),
                flow => self.flows.push(flow),
            }
        }
        Ok(())
    }

    fn flow(&self, level: usize) -> Result<&Flow> {
        self.flows[level].as_ref().map_err(Error::clone)
    }

    fn trial(&self, level: usize) -> Result<Trial<'_>> {
        let players = if self.rules.dimension() == 1 { 2048 } else { 1024 };
        Ok(Trial {
            rules: self.rules,
            flow: self.flow(level)?,
            players,
            streams: self.streams,
            observer: self.observer,
        })
    }

    /// The first level whose cost agrees with that of the one before, or else the last; and the stakes there.
    fn settle_cost(&mut self) -> Result<(usize, Stakes)> {
        let last = if self.rules.problem.reads_density() && self.rules.dimension() == 2 {
            PLANE_MESH_LEVELS - 1
        } else {
            LEVELS - 1
        };
        let mut level = ACCURATE;
        loop {
            self.induce(level)?;
            match self.stakes_if_settled(level, level == last) {
                Ok(Some(stakes)) => return Ok((level, stakes)),
                Err(error) if level == last || error == Error::Cancelled => return Err(error),
                _ => level += 1,
            }
        }
    }

    fn stakes_if_settled(&self, level: usize, is_last: bool) -> Result<Option<Stakes>> {
        let coarse = self.flow(level - 1)?;
        let trial = self.trial(level)?;
        let stakes = Stakes::new(&trial, &trial.follow(self.feedback)?)?;
        let is_settled = trial.flow.cost.agrees_with(coarse.cost, SETTLED_COST * stakes.size());
        Ok((is_settled || is_last).then_some(stakes))
    }

    fn is_quadratic(&self) -> bool {
        Symbols::new(&Graph::new(), self.rules.problem).is_quadratic()
    }

    fn respond(&self, method: &mut Method, level: usize, size: f64) -> Result<Finding> {
        let trial = self.trial(level)?;
        let own = trial.follow(self.feedback)?;
        let finding = match method {
            Method::Quadratic => {
                let saving = quadratic::saving(&trial, &own)?;
                Finding {
                    saving,
                    unseen: 0.0,
                    basis: Basis::Quadratic,
                    is_global: true,
                    work: 0.0,
                }
            }
            Method::Grid(Some(search)) => search.respond(&trial, &own)?,
            Method::Grid(unscouted) => unscouted
                .insert(Box::new(GridSearch::new(&trial, &own, size)?))
                .respond(&trial, &own)?,
            Method::Many => many::respond(&trial, &own, size)?,
        };
        if finding.saving.error.is_finite() {
            return Ok(finding);
        }
        let message = "no finite best response was found, so the answer cannot be certified; the cost may have no lower bound: shorten `T`, or make the costs more convex";
        Err(Error::Diverged(message.into()))
    }

    /// The finding at the first level that agrees with the one before, made uncertain by their difference; and that level.
    fn settle_saving(&mut self, cost_level: usize, stakes: &Stakes) -> Result<(Finding, usize)> {
        let mut method = match self.rules.dimension() {
            _ if self.is_quadratic() => Method::Quadratic,
            1 | 2 => Method::Grid(None),
            _ => Method::Many,
        };
        let cost = self.flow(cost_level)?.cost;
        let is_usable = |&level: &usize| {
            self.flow(level)
                .is_ok_and(|flow| flow.cost.agrees_with(cost, USABLE_COST * stakes.size()))
        };
        let is_cheap = self.rules.dimension() == 1 || matches!(method, Method::Quadratic);
        let coarsest = if is_cheap { 1 } else { 0 };
        let first = (coarsest..cost_level).find(is_usable).unwrap_or(cost_level - 1);
        let mut coarser: Option<Estimate> = None;
        for level in first..LEVELS {
            self.induce(level)?;
            let is_last = level + 1 == LEVELS;
            let finding = match self.respond(&mut method, level, stakes.size()) {
                Ok(finding) => finding,
                Err(error) if is_last || error == Error::Cancelled => return Err(error),
                Err(_) => continue,
            };
            if finding.basis == Basis::Runaway {
                return Ok((finding, level));
            }
            let saving = finding.saving;
            let allowed = (SETTLED_STAKE * stakes.stake(saving.value)).max(SETTLED_SAVING * saving.value);
            let is_settled = coarser.is_some_and(|coarser| saving.agrees_with(coarser, allowed));
            let is_too_dear = coarser.is_some() && finding.work > MOST_WORK;
            if is_last || is_settled || is_too_dear {
                // With nothing to compare it with, all of the saving is in doubt.
                let saving = saving.doubted_by(coarser.unwrap_or(Estimate::ZERO));
                return Ok((Finding { saving, ..finding }, level));
            }
            coarser = Some(saving);
        }
        unreachable!("the last level returns")
    }

    /// The cost on a mesh at `level`, if that shows that the `sampled` cost has missed something rare.
    fn cost_with_rare_events(&self, level: usize, sampled: Estimate, size: f64) -> Result<Option<Estimate>> {
        if self.form == Form::Mesh || self.rules.dimension() > 2 || self.is_quadratic() {
            return Ok(None);
        }
        let mesh_at = |level: usize| match self.induce_as(Form::Mesh, level) {
            Err(Error::Cancelled) => Err(Error::Cancelled),
            flow => Ok(flow.ok()),
        };
        let level = level.min(FINEST_SECOND_OPINION[self.rules.dimension() - 1]);
        let Some(fine) = mesh_at(level)? else { return Ok(None) };
        let gap = (fine.cost.value - sampled.value).abs();
        // Among the players, the sample is the better of the two.
        let lies_in_the_tails = fine.tail_cost.abs() > gap / 2.0;
        if !lies_in_the_tails || gap <= (SETTLED_COST * size).max(CHANCE * sampled.error) {
            return Ok(None);
        }
        let meshed = mesh_at(level - 1)?.map(|coarse| fine.cost.doubted_by(coarse.cost));
        Ok(meshed.filter(|meshed| gap > GRAVE_GAP * size || !meshed.agrees_with(sampled, 0.0)))
    }

    pub(crate) fn certify(mut self) -> Result<Certificate> {
        let (cost_level, stakes) = self.settle_cost()?;
        let (finding, saving_level) = self.settle_saving(cost_level, &stakes)?;
        let is_finer = saving_level > cost_level && self.flow(saving_level - 1).is_ok();
        let level = if is_finer { saving_level } else { cost_level };
        let few = Trial {
            players: 2 * PATHS,
            ..self.trial(level)?
        };
        let flow = few.flow;
        let sampled = flow.cost.doubted_by(self.flow(level - 1)?.cost);
        let meshed = self.cost_with_rare_events(level, sampled, stakes.size())?;
        let cost = meshed.unwrap_or(sampled);
        // The response was judged on a sample too, so it may save all that a sample does not see.
        let unsampled = (cost.value - sampled.value).abs();
        let is_noticeable = cost.error > SETTLED_COST * stakes.size();
        let times: Vec<f64> = (0..=INTERVALS)
            .map(|index| flow.end.time * index as f64 / INTERVALS as f64)
            .collect();
        let shown = few.follow(self.feedback)?;
        let exploitability = finding.saving.value.max(0.0);
        Ok(Certificate {
            cost: cost.value,
            cost_error: cost.error,
            exploitability,
            exploitability_error: finding.saving.error + finding.unseen + unsampled,
            rests_on_rare_events: meshed.is_some() || is_noticeable && flow.loudest_share > LOUD,
            claim: if finding.is_global {
                Claim::Global
            } else {
                Claim::LowerBound
            },
            basis: finding.basis,
            steps: FEWEST_STEPS << saving_level,
            stake: stakes.stake(exploitability),
            cost_scale: cost.value.abs().max(stakes.spread),
            moments: times.iter().map(|&time| flow.moments_at(time)).collect(),
            paths: (0..PATHS)
                .map(|player| times.iter().map(|&time| state_at(flow, &shown, player, time)).collect())
                .collect(),
        })
    }
}

/// Where `player` is at `time`, on a straight line through each step.
fn state_at(flow: &Flow, played: &Played, player: usize, time: f64) -> Vec<f64> {
    let step = flow.stages.partition_point(|stage| stage.start.time <= time).max(1) - 1;
    let [early, late] = [step, step + 1].map(|step| gather(played.before(step), played.costs.len(), &[player]));
    let stage = &flow.stages[step];
    between(&early, &late, (time - stage.start.time) / stage.dt)
}
