//! Games with a table of states and actions: crowds, finite games, and those written in Rust.

use std::sync::Arc;

use mfg_core::Observer;
use mfg_core::discrete::{Certificate, DiscreteGame, Flow, Policy};
use mfg_discrete::{Homotopy, Simulation, SimulationReport};
use mfg_models::{Crowd, FiniteGame, Objective, VariableGame};
use mfg_report::StoredResult;

use super::axes::Axis;
use super::exact::{self, Solved};
use super::kind::Kind;
use super::moments::MOMENTS;
use super::policy_files::{self, NASH_POLICY, POLICY, Policies};
use super::{learners, social, variable_moments};
use crate::drawing;
use crate::error::Result;
use crate::figures::CHECKSUM;
use crate::findings::{Accuracy, Findings, Readings, Recomputed};
use crate::marginals::Play;
use crate::method::{Family, Method};
use crate::outcome::{Drawing, Outcome};
use crate::request::Request;
use crate::shelf::Shelf;
use crate::strategy::{Profile, Strategy};
use crate::tables::Table;

const FLOW: &str = "flow.npy";

/// What the states stand for, with the game again where that says more.
#[derive(Clone)]
enum States {
    Named,
    OnAMap(Arc<Crowd>),
    Variables(Arc<VariableGame>),
}

pub(super) struct Discrete {
    game: Arc<dyn DiscreteGame + Send>,
    states: States,
    formula_bytes: f64,
    objective: Objective,
}

impl Discrete {
    pub(super) fn new(game: Arc<dyn DiscreteGame + Send>, objective: Objective) -> Self {
        Self {
            game,
            states: States::Named,
            formula_bytes: 0.0,
            objective,
        }
    }

    pub(super) fn on_a_map(crowd: Crowd, objective: Objective) -> Self {
        let crowd = Arc::new(crowd);
        Self {
            states: States::OnAMap(crowd.clone()),
            ..Self::new(crowd, objective)
        }
    }

    pub(super) fn of_rules(game: FiniteGame, objective: Objective) -> Self {
        Self {
            formula_bytes: game.formula_bytes(),
            ..Self::new(Arc::new(game), objective)
        }
    }

    pub(super) fn of_variables(game: VariableGame, objective: Objective) -> Self {
        let game = Arc::new(game);
        Self {
            states: States::Variables(game.clone()),
            formula_bytes: game.formula_bytes(),
            ..Self::new(game, objective)
        }
    }

    fn readings_of_named_states(&self, flow: &Flow) -> Readings {
        let mut readings = Readings::default();
        let layout = self.game.layout();
        let weights = vec![1.0; layout.steps()];
        for state in 0..layout.states().size() {
            let masses = (0..layout.steps()).map(|step| flow.at(step)[state]);
            readings.add(&layout.states().name(state), &weights, masses);
        }
        readings
    }

    fn findings(&self, policy: &Policy, certificate: &Certificate, flow: Arc<Flow>) -> Findings {
        let layout = self.game.layout();
        let mut figures = exact::certificate_figures(&layout, certificate);
        figures.insert(CHECKSUM.into(), policy_files::checksum(policy.as_slice()));
        let mut tables = vec![Table::flow(FLOW, flow.clone())];
        let readings = match &self.states {
            States::Named => self.readings_of_named_states(&flow),
            // A map's cells have no names that a formula could read.
            States::OnAMap(_) => Readings::default(),
            States::Variables(game) => {
                let play = Play {
                    layout: &layout,
                    flow: &flow,
                    policy,
                };
                let (moments, readings) = variable_moments::measure(game, play);
                tables.push(moments);
                readings
            }
        };
        Findings {
            figures,
            readings,
            tables,
        }
    }

    fn drawing(&self, solved: &Solved) -> Drawing {
        let flow = solved.flow.clone();
        let policy = solved.policy.clone();
        let layout = self.game.layout();
        let states = self.states.clone();
        Box::new(move |page, _| {
            let play = Play {
                layout: &layout,
                flow: &flow,
                policy: &policy,
            };
            match &states {
                States::Named => drawing::discrete::states(page, play),
                States::OnAMap(crowd) => drawing::discrete::crowd(page, crowd, play),
                States::Variables(game) => drawing::variables::draw(page, game, play),
            }
        })
    }

    fn outcome(&self, solved: Solved, optimum: Option<social::Optimum>) -> Outcome {
        let findings = self.findings(&solved.policy, &solved.certificate, solved.flow.clone());
        let drawing = self.drawing(&solved);
        let policies = social::policies(&solved, optimum.as_ref());
        let strategy = Tabular {
            game: self.game.clone(),
            policies,
        };
        let cautions = match &self.states {
            States::Variables(game) => game.warnings_under(&solved.policy, &solved.flow),
            _ => Vec::new(),
        };
        let mut outcome = solved.into_outcome(Box::new(strategy), findings, drawing);
        outcome.warnings.extend(cautions);
        if let Some(optimum) = optimum {
            optimum.describe(&mut outcome);
        }
        outcome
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
        let scores = match &self.states {
            States::OnAMap(crowd) => crowd.score_count(),
            States::Variables(game) => game.score_count(),
            States::Named => None,
        };
        exact::memory(&self.game.layout(), method, self.objective, scores) + 2.0 * self.formula_bytes
    }

    fn files(&self) -> &'static [&'static str] {
        match (self.objective, &self.states) {
            (Objective::Social, States::Variables(_)) => &[FLOW, POLICY, NASH_POLICY, MOMENTS],
            (Objective::Social, _) => &[FLOW, POLICY, NASH_POLICY],
            (_, States::Variables(_)) => &[FLOW, POLICY, MOMENTS],
            _ => &[FLOW, POLICY],
        }
    }

    fn axes(&self) -> Vec<Axis> {
        let layout = self.game.layout();
        let state_label = |place: usize| match &self.states {
            States::OnAMap(crowd) => {
                let [row, column] = crowd.cell(place);
                format!("row={row}, column={column}")
            }
            _ => layout.states().name(place),
        };
        let action_label = |place: usize| layout.actions().name(place);
        let [step, state, action] = Axis::of_a_policy();
        vec![
            step,
            Axis::labelled(state.name, layout.states().size(), state_label),
            Axis::labelled(action.name, layout.actions().size(), action_label),
        ]
    }

    /// Plays the uniform policy and the best response to it: a spread-out population, and a bunched one.
    fn probe(&self) -> Result<()> {
        if !matches!(self.states, States::OnAMap(_)) {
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
        Ok(self.outcome(solved, optimum))
    }

    fn equilibria(&self, request: &Request, count: usize, observer: &mut dyn Observer) -> Result<Vec<Outcome>> {
        let found = exact::equilibria(self.game.as_ref(), request, count, observer)?;
        Ok(found.into_iter().map(|solved| self.outcome(solved, None)).collect())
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
    fn store(&self, shelf: &mut Shelf) -> Result<()> {
        self.policies.store(shelf)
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

    fn simulate(&self, simulation: &Simulation, observer: &(dyn Observer + Sync)) -> Result<SimulationReport> {
        Ok(simulation.run_observed(self.game.as_ref(), &self.policies.own, observer)?)
    }

    fn policy(&self) -> Result<&Policy> {
        Ok(&self.policies.own)
    }

    fn flow(&self) -> Result<Flow> {
        Ok(mfg_discrete::flow(self.game.as_ref(), &self.policies.own)?)
    }
}
