//! Games with a table of states and actions: crowds, finite games, and those written in Rust.

use std::sync::Arc;

use mfg_core::Observer;
use mfg_core::discrete::{Certificate, DiscreteGame, Flow, Policy};
use mfg_discrete::{Homotopy, Simulation, SimulationReport};
use mfg_models::{Crowd, FiniteGame, Objective};
use mfg_report::{Draft, StoredResult};

use super::exact::{self, Solved};
use super::kind::Kind;
use super::policy_files::{self, NASH_POLICY, POLICY, Policies};
use super::{learners, social};
use crate::drawing::discrete::{self as pictures, Play};
use crate::error::Result;
use crate::figures::CHECKSUM;
use crate::findings::{Accuracy, Findings, Readings, Recomputed};
use crate::method::{Family, Method};
use crate::outcome::{Drawing, Outcome};
use crate::request::Request;
use crate::strategy::{Profile, Strategy};
use crate::tables::Table;

const FLOW: &str = "flow.npy";

pub(super) struct Discrete {
    game: Arc<dyn DiscreteGame + Send>,
    /// The same game, if it is on a map.
    crowd: Option<Arc<Crowd>>,
    formula_bytes: f64,
    objective: Objective,
}

impl Discrete {
    pub(super) fn new(game: Arc<dyn DiscreteGame + Send>, objective: Objective) -> Self {
        Self {
            game,
            crowd: None,
            formula_bytes: 0.0,
            objective,
        }
    }

    pub(super) fn on_a_map(crowd: Crowd, objective: Objective) -> Self {
        let crowd = Arc::new(crowd);
        Self {
            crowd: Some(crowd.clone()),
            ..Self::new(crowd, objective)
        }
    }

    pub(super) fn of_rules(game: FiniteGame, objective: Objective) -> Self {
        Self {
            formula_bytes: game.formula_bytes(),
            ..Self::new(Arc::new(game), objective)
        }
    }

    fn readings(&self, flow: &Flow) -> Readings {
        let mut readings = Readings::default();
        // A map's cells have no names that a formula could read.
        if self.crowd.is_some() {
            return readings;
        }
        let layout = self.game.layout();
        let weights = vec![1.0; layout.steps()];
        for state in 0..layout.states().size() {
            let masses = (0..layout.steps()).map(|step| flow.at(step)[state]);
            readings.add(&layout.states().name(state), &weights, masses);
        }
        readings
    }

    fn findings(&self, policy: &Policy, certificate: &Certificate, flow: Arc<Flow>) -> Findings {
        let mut figures = exact::certificate_figures(&self.game.layout(), certificate);
        figures.insert(CHECKSUM.into(), policy_files::checksum(policy.as_slice()));
        Findings {
            figures,
            readings: self.readings(&flow),
            tables: vec![Table::flow(FLOW, flow)],
        }
    }

    fn drawing(&self, solved: &Solved) -> Drawing {
        let flow = solved.flow.clone();
        let policy = solved.policy.clone();
        let layout = self.game.layout();
        let crowd = self.crowd.clone();
        Box::new(move |page, _| {
            let play = Play {
                layout: &layout,
                flow: &flow,
                policy: &policy,
            };
            match &crowd {
                Some(crowd) => pictures::crowd(page, crowd, play),
                None => pictures::states(page, play),
            }
        })
    }
}

impl Kind for Discrete {
    fn families(&self) -> &'static [Family] {
        match self.objective {
            Objective::Social => &[Family::Tables],
            _ => &[Family::Tables, Family::Steps, Family::Samples],
        }
    }

    fn obstacle(&self, method: Method) -> Option<String> {
        let is_too_large = method == Method::Homotopy && !Homotopy::can_take(&self.game.layout());
        is_too_large.then(|| "its work grows with the cube of the states, and these are too many".into())
    }

    fn sizes(&self) -> Vec<(&'static str, String)> {
        let layout = self.game.layout();
        let horizon = if layout.is_stationary() {
            "infinite".into()
        } else {
            (layout.steps() - 1).to_string()
        };
        vec![
            ("states", layout.states().size().to_string()),
            ("actions", layout.actions().size().to_string()),
            ("horizon", horizon),
        ]
    }

    fn memory(&self, method: Method) -> f64 {
        let scores = self.crowd.as_deref().and_then(Crowd::score_count);
        exact::memory(&self.game.layout(), method, self.objective, scores) + 2.0 * self.formula_bytes
    }

    fn files(&self) -> &'static [&'static str] {
        match self.objective {
            Objective::Social => &[FLOW, POLICY, NASH_POLICY],
            _ => &[FLOW, POLICY],
        }
    }

    /// Plays the uniform policy and the best response to it: a spread-out population, and a bunched one.
    fn probe(&self) -> Result<()> {
        if self.crowd.is_none() {
            let game = self.game.as_ref();
            let response = mfg_discrete::best_response(game, &Policy::uniform(&game.layout()))?;
            mfg_discrete::certify(game, &response.policy)?;
        }
        Ok(())
    }

    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome> {
        let game = self.game.as_ref();
        let (solved, optimum) = match self.objective {
            Objective::Social => social::solve(game, request, observer)?,
            _ if request.method.takes(Family::Samples) => (learners::solve(game, request, observer)?, None),
            _ => (exact::solve(game, request, observer)?, None),
        };
        let findings = self.findings(&solved.policy, &solved.certificate, solved.flow.clone());
        let drawing = self.drawing(&solved);
        let policies = social::policies(&solved, optimum.as_ref());
        let strategy = Tabular {
            game: self.game.clone(),
            policies,
        };
        let mut outcome = solved.into_outcome(Box::new(strategy), findings, drawing);
        if let Some(optimum) = optimum {
            optimum.describe(&mut outcome);
        }
        Ok(outcome)
    }

    fn load(&self, stored: &StoredResult) -> Result<Box<dyn Strategy>> {
        let policies = Policies::load(stored, &self.game.layout())?;
        Ok(Box::new(Tabular {
            game: self.game.clone(),
            policies,
        }))
    }

    fn recompute(&self, stored: &StoredResult) -> Result<Recomputed> {
        let game = self.game.as_ref();
        let layout = game.layout();
        let policy = policy_files::read(stored, POLICY, &layout)?;
        let certificate = mfg_discrete::certify(game, &policy)?;
        let flow = mfg_discrete::flow(game, &policy)?;
        let mut findings = self.findings(&policy, &certificate, flow.into());
        let mut notes = Vec::new();
        if self.objective == Objective::Social {
            findings
                .figures
                .extend(social::recompute(game, &layout, &policy, stored, &mut notes)?);
        }
        Ok(Recomputed {
            findings,
            accuracy: Accuracy::Exact,
            notes,
        })
    }
}

struct Tabular {
    game: Arc<dyn DiscreteGame + Send>,
    policies: Policies,
}

impl Strategy for Tabular {
    fn store(&self, draft: &mut Draft) -> Result<()> {
        self.policies.store(draft)
    }

    fn places(&self) -> Result<Vec<f64>> {
        Ok(self.flow()?.as_slice().to_vec())
    }

    fn profile(&self, places: &[f64]) -> Result<Profile> {
        Ok(Profile {
            population: self.places()?,
            policy: self.policies.weighted(places),
        })
    }

    fn simulate(&self, simulation: &Simulation) -> Result<SimulationReport> {
        Ok(simulation.run(self.game.as_ref(), &self.policies.own)?)
    }

    fn policy(&self) -> Result<&Policy> {
        Ok(&self.policies.own)
    }

    fn flow(&self) -> Result<Flow> {
        Ok(mfg_discrete::flow(self.game.as_ref(), &self.policies.own)?)
    }
}
