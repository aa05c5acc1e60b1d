//! Judges and tabulates what never changes in a group's formulas.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use mfg_core::discrete::Layout;

use super::audit::{Formula, Site};
use super::fixed_moves::{FixedMoves, MOST_LINKS};
use super::formulas::Formulas;
use super::game::{Rules, Tabulated};
use super::grid::Grid;
use super::legality::Legality;
use super::moves::Moves;
use super::payment::Payment;
use super::tensors::{Plan, Values};
use super::{Variable, overshoot};
use crate::file::{Fault, Read};
use crate::groups::Group;

pub(super) struct Compiler<'a> {
    values: Values<'a>,
    grid: &'a Grid,
    layout: &'a Layout,
    /// By the tensors that they are made from, so that groups which move alike share one table.
    tabulated: HashMap<Vec<usize>, Arc<Tabulated>>,
}

impl<'a> Compiler<'a> {
    pub(super) fn new(plan: &'a Plan, grid: &'a Grid, layout: &'a Layout) -> Self {
        Self {
            values: Values::new(plan),
            grid,
            layout,
            tabulated: HashMap::new(),
        }
    }

    pub(super) fn compile(&mut self, formulas: Formulas, group: &Group) -> Read<Rules> {
        let Self {
            values, grid, layout, ..
        } = &*self;
        let groups = layout.populations().len();
        let name = if groups > 1 { group.name.clone() } else { String::new() };
        let noises: Vec<Variable> = formulas
            .moves
            .noises
            .iter()
            .map(|noise| noise.variable.clone())
            .collect();
        let every_pair = vec![true; grid.pair_count()];
        let anywhere = Site {
            values,
            grid,
            noises: &noises,
            group: &name,
            step: (!layout.is_stationary()).then_some(0),
            legal: &every_pair,
        };
        let legality = Legality::new(formulas.legal.as_ref(), anywhere, layout.steps(), groups)?;
        let sites = |steps: Range<usize>| {
            legality.distinct(steps).map(|step| Site {
                step: anywhere.step.map(|_| step),
                legal: legality.at(step),
                ..anywhere
            })
        };
        let pay = |rewards: &[Formula], steps: Range<usize>| {
            for reward in rewards
                .iter()
                .filter(|reward| !values.plan.varies(reward.operand.tensor))
            {
                sites(steps.clone()).try_for_each(|site| site.require_finite(reward))?;
            }
            Read::Ok(Payment::new(rewards, values, grid.pair_count()))
        };
        let moving = 0..layout.steps() - usize::from(!layout.is_stationary());
        let payment = pay(&formulas.rewards, moving.clone())?;
        let final_payment = pay(&formulas.final_rewards, moving.end..layout.steps())?;

        let moves = formulas.moves;
        let is_fixed = !moving.is_empty() && moves.roots().all(|tensor| !values.plan.varies(tensor));
        let identity: Vec<usize> = moves
            .roots()
            .chain(formulas.legal.map(|legal| legal.operand.tensor))
            .collect();
        let mut tabulated = self.tabulated.get(&identity).cloned();
        if is_fixed && tabulated.is_none() {
            sites(moving.clone()).try_for_each(|site| moves.audit(site))?;
            let new = Arc::new(tabulate(&moves, values, &legality.ever(moving), grid)?);
            tabulated = Some(self.tabulated.entry(identity).or_insert(new).clone());
        }
        Ok(Rules {
            name,
            noises,
            legality,
            payment,
            final_payment,
            moves,
            tabulated,
        })
    }
}

fn tabulate(moves: &Moves, values: &Values, legal: &[bool], grid: &Grid) -> Read<Tabulated> {
    let too_many = || {
        let message =
            format!("the moves have over {MOST_LINKS} different links between states; use less noise or coarser grids");
        Fault::new("next", message)
    };
    Ok(Tabulated {
        moves: FixedMoves::new(moves, values, legal, grid.state_count).ok_or_else(too_many)?,
        overshoots: overshoot::find(moves, values, legal),
    })
}
