//! Traffic without time.

use std::sync::Arc;
use std::time::Instant;

use mfg_core::{Observer, StopReason};
use mfg_discrete::Auto;
use mfg_discrete::routing::{Assignment, AssignmentCertificate, StaticRouting};
use mfg_models::Objective;
use mfg_report::{Page, StoredResult};
use serde_json::{Value, json};

use super::axes::Axis;
use super::kind::Kind;
use super::links::{self, LINKS};
use super::social::{Nash, Welfare};
use super::{exact, policy_files};
use crate::drawing::{self, roads::Loads};
use crate::error::Result;
use crate::figures::{CHECKSUM, figures};
use crate::findings::{Accuracy, Findings, Recomputed};
use crate::method::{Family, Method};
use crate::outcome::{Outcome, Work};
use crate::request::{Configured, Request};
use crate::shelf::Shelf;
use crate::strategy::{Profile, Strategy};

const FLOWS: &str = "destination-flows.npy";

/// The equilibrium beside a social optimum, from which an audit works out the price of anarchy.
const NASH_FLOWS: &str = "nash-destination-flows.npy";

pub(super) struct StaticRoads {
    pub(super) roads: Arc<StaticRouting>,
    pub(super) objective: Objective,
}

fn nash(certificate: &AssignmentCertificate) -> Nash {
    Nash {
        value: certificate.value,
        exploitability: certificate.exploitability,
    }
}

fn link_times(roads: &StaticRouting, link_flows: &[f64]) -> Vec<f64> {
    roads
        .network()
        .links
        .iter()
        .zip(link_flows)
        .map(|(link, &flow)| link.time(flow))
        .collect()
}

fn draw(page: &mut Page, roads: &StaticRouting, link_flows: &[f64]) {
    let loads = Loads {
        entering: link_flows,
        on_link: link_flows,
        times: &link_times(roads, link_flows),
    };
    drawing::roads::draw(page, roads.network(), 0.0, loads);
}

/// The equilibrium of `roads` by the method of `request`, and that method's settings.
fn assign(roads: &StaticRouting, request: &Request, observer: &mut dyn Observer) -> Result<(Assignment, Value)> {
    if request.method == Method::Auto {
        let settings = request.configure(Auto::default())?.record;
        return Ok((roads.solve(request.stop, observer)?, settings));
    }
    let Configured { solver, record } = exact::solver(request)?;
    Ok((roads.solve_with(observer, solver)?, record))
}

impl StaticRoads {
    fn read(&self, stored: &StoredResult, name: &str) -> Result<(Vec<f64>, AssignmentCertificate)> {
        let flows = stored.read_array(name, &self.roads.shape())?;
        let certificate = self
            .roads
            .certify(&flows)
            .map_err(|error| stored.damaged(name, error))?;
        Ok((flows, certificate))
    }

    /// The equilibrium that an optimum is compared with, unless the run is stopped first.
    fn equilibrium(&self, observer: &mut dyn Observer) -> Result<Option<Assignment>> {
        if observer.is_cancelled() {
            return Ok(None);
        }
        match self.roads.solve(Default::default(), observer) {
            Err(_) if observer.is_cancelled() => Ok(None),
            found => Ok(Some(found?).filter(|found| found.run.stop != StopReason::Cancelled)),
        }
    }

    fn findings(&self, flows: &[f64], certificate: &AssignmentCertificate) -> Findings {
        let figures = figures(json!({
            "value": certificate.value,
            "exploitability": certificate.exploitability,
            "travel_time": certificate.travel_time,
            "stranded": 0.0,
            "relative_gap": certificate.relative_gap,
            CHECKSUM: policy_files::checksum(flows),
        }));
        let link_flows = &certificate.link_flows;
        let loads = Loads {
            entering: link_flows,
            on_link: link_flows,
            times: &link_times(&self.roads, link_flows),
        };
        Findings {
            figures,
            tables: vec![links::table(self.roads.network(), loads)],
            ..Findings::default()
        }
    }
}

impl Kind for StaticRoads {
    fn families(&self) -> &'static [Family] {
        &[Family::Tables]
    }

    fn sizes(&self) -> Vec<(&'static str, String)> {
        links::sizes(self.roads.network(), self.roads.trips())
    }

    fn memory(&self, _method: Method) -> f64 {
        let [destinations, links] = self.roads.shape().map(|count| count as f64);
        let nodes = self.roads.network().nodes.len() as f64;
        let flows_and_trees = destinations * (8.0 * links + 40.0 * nodes);
        // A route crosses about the root of the nodes.
        let routes = self.roads.trips().len() as f64 * (300.0 + 16.0 * nodes.sqrt());
        flows_and_trees + routes
    }

    fn files(&self) -> &'static [&'static str] {
        match self.objective {
            Objective::Social => &[LINKS, FLOWS, NASH_FLOWS],
            _ => &[LINKS, FLOWS],
        }
    }

    fn axes(&self) -> Vec<Axis> {
        ["destination", "link"].map(Axis::numbered).into()
    }

    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome> {
        let started = Instant::now();
        let is_social = self.objective == Objective::Social;
        // The social optimum is the equilibrium under marginal costs.
        let marginal = is_social.then(|| self.roads.with_marginal_costs());
        let (assignment, settings) = assign(marginal.as_ref().unwrap_or(&self.roads), request, observer)?;
        let verdict = assignment.verdict();
        let Assignment {
            flows,
            mut certificate,
            run,
            ..
        } = assignment;
        let mut welfare = None;
        let mut nash_flows = None;
        if is_social {
            let gap = certificate.exploitability;
            certificate = self.roads.certify(&flows)?;
            let equilibrium = self.equilibrium(observer)?;
            let nash = equilibrium.as_ref().map(|found| nash(&found.certificate));
            welfare = Some(Welfare {
                gap,
                value: certificate.value,
                nash,
            });
            nash_flows = equilibrium.map(|found| found.flows);
        }
        let seconds = started.elapsed().as_secs_f64();
        let findings = self.findings(&flows, &certificate);
        let roads = self.roads.clone();
        let link_flows = certificate.link_flows;
        let strategy = Flows {
            shape: roads.shape(),
            flows,
            link_flows: link_flows.clone(),
            nash_flows,
        };
        let mut outcome = Outcome {
            work: Work {
                method: request.method,
                settings,
                run,
                seconds,
                measure: "exploitability",
            },
            strategy: Box::new(strategy),
            findings,
            verdict: Some(verdict),
            advice: "try `--method auto`, or more iterations",
            remarks: Vec::new(),
            warnings: Vec::new(),
            drawings: vec![Box::new(move |page, _| draw(page, &roads, &link_flows))],
        };
        if let Some(welfare) = welfare {
            welfare.describe(&mut outcome, "The problem is concave, so the optimum is global.");
        }
        Ok(outcome)
    }

    fn load(&self, stored: &StoredResult) -> Result<Box<dyn Strategy>> {
        let (flows, certificate) = self.read(stored, FLOWS)?;
        Ok(Box::new(Flows {
            shape: self.roads.shape(),
            flows,
            link_flows: certificate.link_flows,
            nash_flows: None,
        }))
    }

    fn recompute(&self, stored: &StoredResult) -> Result<Recomputed> {
        let (flows, certificate) = self.read(stored, FLOWS)?;
        let mut findings = self.findings(&flows, &certificate);
        let mut notes = Vec::new();
        if self.objective == Objective::Social {
            let gap = self.roads.with_marginal_costs().certify(&flows)?.exploitability;
            let certify = || Ok(nash(&self.read(stored, NASH_FLOWS)?.1));
            let solve = || Ok(nash(&self.roads.solve(Default::default(), &mut ())?.certificate));
            let nash = Nash::recover(stored, NASH_FLOWS, certify, solve, &mut notes)?;
            findings.figures.extend(
                Welfare {
                    gap,
                    value: certificate.value,
                    nash,
                }
                .figures(),
            );
        }
        Ok(Recomputed {
            findings,
            accuracy: Accuracy::Exact,
            notes,
        })
    }
}

struct Flows {
    shape: [usize; 2],
    /// By destination and link.
    flows: Vec<f64>,
    link_flows: Vec<f64>,
    /// The equilibrium that a fresh optimum is compared with.
    nash_flows: Option<Vec<f64>>,
}

impl Strategy for Flows {
    fn store(&self, shelf: &mut Shelf) -> Result<()> {
        if let Some(nash_flows) = &self.nash_flows {
            shelf.array(NASH_FLOWS, &self.shape, nash_flows.iter().copied())?;
        }
        shelf.array(FLOWS, &self.shape, self.flows.iter().copied())
    }

    fn profile(&self, _places: &[f64]) -> Result<Profile> {
        Ok(Profile {
            population: self.link_flows.clone(),
            policy: self.flows.clone(),
        })
    }
}
