//! Warns where a policy pushes much of the crowd against the end of a grid.

use mfg_core::discrete::{Flow, MeanField, Policy};

use super::VariableGame;
use super::overshoot::{self, Overshoot};
use super::tensors::{Moment, Values};

/// A warning is due if a step pushes more than this share of a population against the end of a grid.
const MUCH_MASS: f64 = 0.05;

/// On a ring, those who are held at the seam never come round. That adds up over the steps, so any share is too much.
const MUCH_MASS_ON_A_RING: f64 = 1e-9;

/// The step at which most of a population passes one end of a grid.
struct Worst {
    path: String,
    variable: usize,
    period: Option<f64>,
    end: f64,
    step: usize,
    share: f64,
}

impl VariableGame {
    /// A warning for each end of a grid that `policy`, whose flow is `flow`, pushes much of a population against.
    #[doc(hidden)]
    pub fn warnings_under(&self, policy: &Policy, flow: &Flow) -> Vec<String> {
        let mut values = Values::new(&self.plan);
        let mut worst = Vec::new();
        for step in (0..self.layout.steps()).filter(|&step| self.layout.continues_after(step)) {
            let crowd = MeanField::new(flow.at(step), policy.at(step));
            let moment = Moment { step, crowd };
            values.update(&self.agendas.moves, moment);
            for group in 0..self.groups.len() {
                self.note_overshoots(&values, group, moment, &mut worst);
            }
        }
        worst.iter().map(|worst| self.overshoot_warning(worst)).collect()
    }

    fn note_overshoots(&self, values: &Values, group: usize, Moment { step, crowd }: Moment, worst: &mut Vec<Worst>) {
        let rules = &self.groups[group];
        let overshoots = match &rules.tabulated {
            Some(tabulated) => &tabulated.overshoots,
            None => &overshoot::find(&rules.moves, values, rules.legality.at(step)),
        };
        let masses = &crowd.masses()[self.grid.states_of(group)];
        let joint = |pair: usize| masses[pair % masses.len()] * crowd.policy()[self.common_pair(group, pair)];
        for &Overshoot {
            variable,
            end,
            ref chances,
        } in overshoots
        {
            let passing: f64 = chances.iter().map(|&(pair, chance)| joint(pair) * chance).sum();
            let next = &rules.moves.nexts[variable];
            let much = if next.period.is_some() {
                MUCH_MASS_ON_A_RING
            } else {
                MUCH_MASS
            };
            let found = Worst {
                path: next.value.path.clone(),
                period: next.period,
                variable,
                end,
                step,
                share: passing / masses.iter().sum::<f64>(),
            };
            match worst
                .iter_mut()
                .find(|known| known.path == found.path && known.end == end)
            {
                Some(known) if found.share > known.share => *known = found,
                None if found.share > much => worst.push(found),
                _ => {}
            }
        }
    }

    fn overshoot_warning(&self, worst: &Worst) -> String {
        let Worst { path, end, step, .. } = worst;
        let variable = &self.grid.states[worst.variable];
        let name = variable.name();
        let percent = match 100.0 * worst.share {
            ..1.0 => "under 1".into(),
            percent => format!("{percent:.0}"),
        };
        let bound = if *end == variable.values()[0] { "max" } else { "min" };
        let when = if self.layout.is_stationary() {
            "each step".into()
        } else {
            format!("step {step}")
        };
        let mend = match worst.period {
            Some(period) => format!(
                "a ring's grid must run from 0 to {period}, both included, if `next` can land between its values"
            ),
            None => format!("widen `states.{name}`, or write {bound}(..., {end}) if the end is a real wall"),
        };
        format!(
            "At {when}, `{path}` pushes {percent}% of the players past the end of the grid, and they are held at {name} = {end}; {mend}."
        )
    }
}
