//! Which actions a group may take.

use std::ops::Range;

use super::audit::{Formula, Site};
use super::tensors::{Moment, Sort, Values};
use crate::file::{Fault, Read};

/// A `legal` that reads the step is tabulated for each, up to this many pairs in all.
const MOST_TABULATED: usize = 500_000_000;

#[derive(Debug, Clone)]
pub(super) struct Legality {
    /// By pair, for each step or for one that stands for all.
    tables: Vec<Vec<bool>>,
}

impl Legality {
    /// What `formula` allows in each of the `steps`. The `site` has every pair legal.
    pub(super) fn new(formula: Option<&Formula>, site: Site, steps: usize, groups: usize) -> Read<Self> {
        let Some(formula) = formula else {
            let tables = vec![site.legal.into()];
            return Ok(Self { tables });
        };
        let plan = site.values.plan;
        let agenda = plan.agenda([formula.operand.tensor]);
        let steps = if agenda.is_empty() { 1 } else { steps };
        if steps.saturating_mul(groups * site.legal.len()) > MOST_TABULATED {
            let message = format!(
                "over all steps, this has more than {MOST_TABULATED} state-action pairs to judge; let it not read `n`"
            );
            return Err(Fault::new(&formula.path, message));
        }
        let mut values = Values::new(plan);
        let mut tables = Vec::new();
        for step in 0..steps {
            values.update(&agenda, Moment::without_crowd(step));
            let site = Site {
                values: &values,
                step: site.step.map(|_| step),
                ..site
            };
            tables.push(tabulate(formula, site)?);
        }
        Ok(Self { tables })
    }

    pub(super) fn varies(&self) -> bool {
        self.tables.len() > 1
    }

    #[inline]
    pub(super) fn at(&self, step: usize) -> &[bool] {
        &self.tables[step.min(self.tables.len() - 1)]
    }

    /// Enough of `steps` to meet every table that holds in one of them.
    pub(super) fn distinct(&self, steps: Range<usize>) -> impl Iterator<Item = usize> + use<> {
        steps.take(self.tables.len())
    }

    /// By pair, whether it is legal in one of `steps`.
    pub(super) fn ever(&self, steps: Range<usize>) -> Vec<bool> {
        let mut ever = vec![false; self.tables[0].len()];
        for step in self.distinct(steps) {
            ever.iter_mut().zip(self.at(step)).for_each(|(ever, now)| *ever |= now);
        }
        ever
    }
}

fn tabulate(formula: &Formula, site: Site) -> Read<Vec<bool>> {
    site.require_finite(formula)?;
    let mut numbers = vec![0.0; site.legal.len()];
    site.values.fill(&formula.operand, 0, &mut numbers);
    let table: Vec<bool> = numbers.into_iter().map(|number| number != 0.0).collect();
    let states = site.grid.state_count;
    let Some(stuck) = (0..states).find(|&state| !table[state..].iter().step_by(states).any(|&is_legal| is_legal))
    else {
        return Ok(table);
    };
    let mut point = site.pair_point(stuck);
    point.retain(|(axis, _)| axis.sort == Sort::State);
    let message = "there is no legal action; allow at least one in every state, also in those that no one reaches";
    Err(site.fault(&formula.path, &point, message))
}
