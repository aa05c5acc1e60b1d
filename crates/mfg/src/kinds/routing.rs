//! Traffic over time.

use std::sync::Arc;

use mfg_core::Observer;
use mfg_core::discrete::{Certificate, Flow, Policy};
use mfg_discrete::routing::{Routing, Traffic};
use mfg_discrete::{Simulation, SimulationReport};
use mfg_models::Objective;
use mfg_report::{StoredResult, short};

use super::kind::Kind;
use super::links::{self, LINKS};
use super::policy_files::{self, NASH_POLICY, POLICY, Policies};
use super::{exact, social};
use crate::drawing::{self, roads::Loads};
use crate::error::Result;
use crate::figures::CHECKSUM;
use crate::findings::{Accuracy, Findings, Recomputed};
use crate::method::{Family, Method};
use crate::outcome::{Drawing, Outcome};
use crate::request::Request;
use crate::shelf::Shelf;
use crate::strategy::{Profile, Strategy};

/// What the loads, the times and their copies take.
const BYTES_PER_LINK_AND_STEP: f64 = 104.0;

/// The share of vehicles that may be left on the roads without a warning.
const MOST_STRANDED: f64 = 1e-3;

pub(super) struct DynamicRoads {
    pub(super) roads: Arc<Routing>,
    pub(super) objective: Objective,
}

fn loads(traffic: &Traffic) -> Loads<'_> {
    Loads {
        entering: &traffic.entering,
        on_link: &traffic.on_link,
        times: &traffic.travel_time,
    }
}

impl DynamicRoads {
    fn findings(&self, policy: &Policy, certificate: &Certificate, traffic: &Traffic) -> Findings {
        let mut figures = exact::certificate_figures(self.roads.layout(), certificate);
        figures.insert("travel_time".into(), (-certificate.value - traffic.mean_toll).into());
        figures.insert("stranded".into(), traffic.stranded.into());
        figures.insert(CHECKSUM.into(), policy_files::checksum(policy.as_slice()));
        let table = links::table(self.roads.network(), loads(traffic));
        Findings {
            figures,
            tables: vec![table],
            ..Findings::default()
        }
    }
}

impl Kind for DynamicRoads {
    fn families(&self) -> &'static [Family] {
        &[Family::Tables]
    }

    fn sizes(&self) -> Vec<(&'static str, String)> {
        let mut sizes = links::sizes(self.roads.network(), self.roads.trips());
        sizes.push(("horizon", (self.roads.layout().steps() - 1).to_string()));
        sizes
    }

    fn memory(&self, method: Method) -> f64 {
        let layout = self.roads.layout();
        let links = self.roads.network().links.len() as f64;
        exact::memory(layout, method, self.objective, None) + BYTES_PER_LINK_AND_STEP * layout.steps() as f64 * links
    }

    fn files(&self) -> &'static [&'static str] {
        match self.objective {
            Objective::Social => &[LINKS, POLICY, NASH_POLICY],
            _ => &[LINKS, POLICY],
        }
    }

    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome> {
        let roads = self.roads.clone();
        let (solved, optimum) = match self.objective {
            Objective::Social => social::solve(roads.as_ref(), request, observer)?,
            _ => (exact::solve(roads.as_ref(), request, observer)?, None),
        };
        let traffic = roads.traffic(&solved.policy)?;
        let stranded = traffic.stranded;
        let findings = self.findings(&solved.policy, &solved.certificate, &traffic);
        let strategy = Routes {
            roads: roads.clone(),
            policies: social::policies(&solved, optimum.as_ref()),
        };
        let drawing: Drawing =
            Box::new(move |page, _| drawing::roads::draw(page, roads.network(), roads.dt(), loads(&traffic)));
        let mut outcome = solved.into_outcome(Box::new(strategy), findings, drawing);
        if let Some(optimum) = optimum {
            optimum.describe(&mut outcome);
        }
        if stranded > MOST_STRANDED {
            outcome.warnings.push(format!(
                "{}% of the vehicles have not arrived at the horizon, so the travel time is too low; lengthen the `horizon`.",
                short(100.0 * stranded, 2)
            ));
        }
        Ok(outcome)
    }

    fn load(&self, stored: &StoredResult) -> Result<Box<dyn Strategy>> {
        let policies = Policies::load(stored, self.roads.layout())?;
        Ok(Box::new(Routes {
            roads: self.roads.clone(),
            policies,
        }))
    }

    fn recompute(&self, stored: &StoredResult) -> Result<Recomputed> {
        let roads = self.roads.as_ref();
        let policy = policy_files::read(stored, POLICY, roads.layout())?;
        let certificate = mfg_discrete::certify(roads, &policy)?;
        let mut findings = self.findings(&policy, &certificate, &roads.traffic(&policy)?);
        let mut notes = Vec::new();
        if self.objective == Objective::Social {
            findings
                .figures
                .extend(social::recompute(roads, roads.layout(), &policy, stored, &mut notes)?);
        }
        Ok(Recomputed {
            findings,
            accuracy: Accuracy::Exact,
            notes,
        })
    }

    fn roads(&self) -> Option<&Routing> {
        Some(&self.roads)
    }
}

struct Routes {
    roads: Arc<Routing>,
    policies: Policies,
}

impl Strategy for Routes {
    fn store(&self, shelf: &mut Shelf) -> Result<()> {
        self.policies.store(shelf)
    }

    fn places(&self) -> Result<Vec<f64>> {
        Ok(self.flow()?.as_slice().to_vec())
    }

    fn profile(&self, places: &[f64]) -> Result<Profile> {
        let traffic = self.roads.traffic(&self.policies.own)?;
        Ok(Profile {
            population: traffic.on_link,
            policy: self.policies.weighted(places),
        })
    }

    fn simulate(&self, simulation: &Simulation, observer: &(dyn Observer + Sync)) -> Result<SimulationReport> {
        Ok(simulation.run_on_roads_observed(&self.roads, &self.policies.own, observer)?)
    }

    fn policy(&self) -> Result<&Policy> {
        Ok(&self.policies.own)
    }

    fn flow(&self) -> Result<Flow> {
        Ok(mfg_discrete::flow(self.roads.as_ref(), &self.policies.own)?)
    }
}
