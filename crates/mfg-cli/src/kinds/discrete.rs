//! Games with a table of states and actions: crowds and finite games.

use std::rc::Rc;

use mfg_core::Observer;
use mfg_core::discrete::{Certificate, DiscreteGame, Flow, Policy};
use mfg_discrete::{Simulation, SimulationReport};
use mfg_models::{Crowd, Objective};
use mfg_report::StoredResult;

use super::policy_files::{self, NASH_POLICY, POLICY};
use super::{Problem, exact, learners, pictures, social};
use crate::audit::{Accuracy, Recomputed};
use crate::failure::Result;
use crate::figures::Figures;
use crate::outcome::{Findings, Outcome};
use crate::request::Request;
use crate::tables::Table;

const FLOW: &str = "flow.npy";

#[derive(Clone, Copy)]
pub(super) struct Discrete<'a> {
    pub(super) game: &'a dyn DiscreteGame,
    /// The same game, if it is on a map.
    pub(super) crowd: Option<&'a Crowd>,
    pub(super) formula_bytes: f64,
    pub(super) objective: Objective,
}

impl Discrete<'_> {
    fn readings(&self, flow: &Flow) -> Figures {
        let (layout, mut readings) = (self.game.layout(), Figures::new());
        for state in 0..if self.crowd.is_some() { 0 } else { layout.states().size() } {
            crate::principal::add_readings(
                &mut readings,
                &layout.states().name(state),
                (0..layout.steps()).map(|step| (1.0, flow.at(step)[state])),
            );
        }
        readings
    }

    fn findings<'a>(&self, policy: &Policy, certificate: &Certificate, flow: Rc<Flow>) -> Findings<'a> {
        let mut figures = exact::certificate_figures(&self.game.layout(), certificate);
        figures.insert("policy_checksum".into(), policy_files::checksum(policy.as_slice()));
        let readings = self.readings(&flow);
        let table = Table::shares(FLOW, &flow.shape(), move |place| flow.as_slice()[place]);
        Findings { figures, readings, tables: vec![table] }
    }
}

impl<'a> Problem<'a> for Discrete<'a> {
    fn methods(&self) -> Vec<&'static str> {
        [&exact::METHODS[..], if self.objective == Objective::Social { &[] } else { learners::METHODS }].concat()
    }

    fn sizes(&self) -> Vec<(&'static str, String)> {
        let layout = self.game.layout();
        let horizon = if layout.is_stationary() { "infinite".into() } else { (layout.steps() - 1).to_string() };
        vec![
            ("states", layout.states().size().to_string()),
            ("actions", layout.actions().size().to_string()),
            ("horizon", horizon),
        ]
    }

    fn memory(&self, method: &str) -> f64 {
        exact::memory(&self.game.layout(), method, self.objective, self.crowd.and_then(Crowd::score_count))
            + 2.0 * self.formula_bytes
    }

    fn files(&self) -> &'static [&'static str] {
        if self.objective == Objective::Social { &[FLOW, POLICY, NASH_POLICY] } else { &[FLOW, POLICY] }
    }

    /// Plays the uniform policy and the best response to it: a spread-out population, and a bunched one.
    fn probe(&self) -> Result<()> {
        if self.crowd.is_none() {
            let response = mfg_discrete::best_response(self.game, &Policy::uniform(&self.game.layout()))?;
            mfg_discrete::certify(self.game, &response.policy)?;
        }
        Ok(())
    }

    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome<'a>> {
        let solved = match self.objective {
            Objective::Social => social::solve(self.game, request, observer)?,
            _ if learners::METHODS.contains(&request.method.as_str()) => learners::solve(self.game, request, observer)?,
            _ => exact::solve(self.game, request, observer)?,
        };
        let findings = self.findings(&solved.policy, &solved.certificate, solved.flow.clone());
        let Self { game, crowd, .. } = *self;
        Ok(solved.outcome(request, findings, move |page, flow, policy| match crowd {
            Some(crowd) => pictures::crowd(page, crowd, flow, policy),
            None => pictures::states(page, &game.layout(), flow, policy),
        }))
    }

    fn simulate(&self, stored: &StoredResult, simulation: &Simulation) -> Result<SimulationReport> {
        Ok(simulation.run(self.game, &policy_files::read(stored, &self.game.layout())?)?)
    }

    fn verify(&self, stored: &StoredResult) -> Result<Recomputed<'a>> {
        let layout = self.game.layout();
        let policy = policy_files::read(stored, &layout)?;
        let certificate = mfg_discrete::certify(self.game, &policy)?;
        let mut findings = self.findings(&policy, &certificate, mfg_discrete::flow(self.game, &policy)?.into());
        let mut notes = Vec::new();
        if self.objective == Objective::Social {
            findings.figures.extend(social::verify(self.game, &layout, &policy, stored, &mut notes)?);
        }
        Ok(Recomputed { findings, accuracy: Accuracy::Exact, notes })
    }

    fn profile(&self, stored: &StoredResult, first: &StoredResult) -> Result<[Vec<f64>; 2]> {
        let layout = self.game.layout();
        let policy = policy_files::read(stored, &layout)?;
        Ok([
            mfg_discrete::flow(self.game, &policy)?.as_slice().to_vec(),
            policy_files::weighted(self.game, &policy, first, &layout)?,
        ])
    }
}
