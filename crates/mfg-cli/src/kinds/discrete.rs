//! Games with a table of states and actions: crowds and finite games.

use mfg_core::Observer;
use mfg_core::discrete::{Certificate, DiscreteGame, Flow, Policy};
use mfg_discrete::{Simulation, SimulationReport};
use mfg_models::{Crowd, Objective};
use mfg_report::StoredResult;

use super::policy_files::{self, POLICY};
use super::{Problem, Recomputed, exact, learners, pictures, social};
use crate::failure::Result;
use crate::outcome::{Figures, Outcome};
use crate::request::Request;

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
    fn figures(&self, policy: &Policy, certificate: &Certificate) -> Figures {
        let mut figures = exact::certificate_figures(&self.game.layout(), certificate);
        figures.insert("policy_checksum".into(), policy_files::checksum(policy.as_slice()));
        figures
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
        &[FLOW, POLICY]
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
        let readings = self.readings(&solved.solution.flow);
        let figures = self.figures(&solved.solution.policy, &solved.solution.certificate);
        let Self { game, crowd, .. } = *self;
        let outcome = exact::outcome(request, solved, figures, |solution| {
            Box::new(move |draft, page| {
                draft.write_array(FLOW, &solution.flow.shape(), solution.flow.as_slice().iter().copied())?;
                match crowd {
                    Some(crowd) => pictures::crowd(page, crowd, &solution),
                    None => pictures::states(page, &game.layout(), &solution),
                }
                policy_files::write(draft, &solution.policy)
            })
        });
        Ok(Outcome { readings, ..outcome })
    }

    fn simulate(&self, stored: &StoredResult, simulation: &Simulation) -> Result<SimulationReport> {
        Ok(simulation.run(self.game, &policy_files::read(stored, &self.game.layout())?)?)
    }

    fn verify(&self, stored: &StoredResult) -> Result<Recomputed> {
        let policy = policy_files::read(stored, &self.game.layout())?;
        let mut figures = self.figures(&policy, &mfg_discrete::certify(self.game, &policy)?);
        figures.extend(social::verify(self.game, self.objective, &policy)?);
        let flow = mfg_discrete::flow(self.game, &policy)?;
        let follows = stored
            .read_array(FLOW, &flow.shape())?
            .iter()
            .zip(flow.as_slice())
            .all(|(kept, fresh)| (kept - fresh).abs() <= 1e-9);
        let disagreements = (!follows).then(|| format!("{FLOW} is not the flow of {POLICY}")).into_iter().collect();
        Ok(Recomputed { figures, readings: self.readings(&flow), precision: 1e-10, disagreements })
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
