//! Traffic without time.

use std::time::Instant;

use mfg_core::{Observer, StopReason};
use mfg_discrete::Auto;
use mfg_discrete::routing::{Assignment, AssignmentCertificate, StaticRouting};
use mfg_models::Objective;
use mfg_report::StoredResult;
use serde_json::{Value, json};

use super::links::{self, LINKS, Loads};
use super::social::{Nash, Welfare};
use super::{Problem, exact, policy_files};
use crate::audit::{Accuracy, Recomputed};
use crate::failure::Result;
use crate::figures::figures;
use crate::outcome::{Findings, Outcome};
use crate::request::Request;

const FLOWS: &str = "destination-flows.npy";

/// The equilibrium beside a social optimum, from which `mfg verify` works out the price of anarchy.
const NASH_FLOWS: &str = "nash-destination-flows.npy";

pub(super) struct Static<'a>(pub(super) &'a StaticRouting, pub(super) Objective);

fn nash(certificate: &AssignmentCertificate) -> Nash {
    Nash { value: certificate.value, exploitability: certificate.exploitability }
}

fn link_times(game: &StaticRouting, link_flows: &[f64]) -> Vec<f64> {
    game.network().links.iter().zip(link_flows).map(|(link, &flow)| link.time(flow)).collect()
}

impl<'a> Static<'a> {
    fn load(&self, stored: &StoredResult, name: &str) -> Result<(Vec<f64>, AssignmentCertificate)> {
        let flows = stored.read_array(name, &self.0.shape())?;
        let certificate = self.0.certify(&flows).map_err(|error| stored.damaged(name, error))?;
        Ok((flows, certificate))
    }

    /// The equilibrium that an optimum is compared with, unless the run is stopped first.
    fn equilibrium(&self, observer: &mut dyn Observer) -> Result<Option<Assignment>> {
        if observer.is_cancelled() {
            return Ok(None);
        }
        match self.0.solve(Default::default(), observer) {
            Err(_) if observer.is_cancelled() => Ok(None),
            found => Ok(Some(found?).filter(|found| found.run.stop != StopReason::Cancelled)),
        }
    }

    fn findings(&self, flows: &[f64], certificate: &AssignmentCertificate) -> Findings<'a> {
        let AssignmentCertificate { value, exploitability, travel_time, relative_gap, link_flows, .. } = certificate;
        let figures = figures(json!({
            "value": value,
            "exploitability": exploitability,
            "travel_time": travel_time,
            "stranded": 0.0,
            "relative_gap": relative_gap,
            "policy_checksum": policy_files::checksum(flows),
        }));
        let loads = Loads { entering: link_flows, on_link: link_flows, times: &link_times(self.0, link_flows) };
        Findings { figures, tables: vec![links::table(self.0.network(), loads)], ..Findings::default() }
    }
}

impl<'a> Problem<'a> for Static<'a> {
    fn methods(&self) -> Vec<&'static str> {
        exact::METHODS.to_vec()
    }

    fn sizes(&self) -> Vec<(&'static str, String)> {
        links::sizes(self.0.network(), self.0.trips())
    }

    fn memory(&self, _method: &str) -> f64 {
        let ([destinations, links], nodes) = (self.0.shape(), self.0.network().nodes.len() as f64);
        destinations as f64 * (8.0 * links as f64 + 40.0 * nodes)
            + self.0.trips().len() as f64 * (300.0 + 16.0 * nodes.sqrt())
    }

    fn files(&self) -> &'static [&'static str] {
        if self.1 == Objective::Social { &[LINKS, FLOWS, NASH_FLOWS] } else { &[LINKS, FLOWS] }
    }

    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome<'a>> {
        let (game, started, mut settings) = (self.0, Instant::now(), Value::Null);
        let marginal = (self.1 == Objective::Social).then(|| game.with_marginal_costs());
        let played = marginal.as_ref().unwrap_or(game);
        let assignment = if request.method == "auto" {
            settings = request.settings(Auto::default())?.1;
            played.solve(request.stop, observer)?
        } else {
            let solver = exact::solver(request, &mut settings)?;
            played.solve_with(observer, solver)?
        };
        let certificate =
            if marginal.is_some() { game.certify(&assignment.flows)? } else { assignment.certificate.clone() };
        let equilibrium = if marginal.is_some() { self.equilibrium(observer)? } else { None };
        let welfare = marginal.map(|_| Welfare {
            gap: assignment.certificate.exploitability,
            value: certificate.value,
            nash: equilibrium.as_ref().map(|found| nash(&found.certificate)),
        });
        let mut outcome = Outcome {
            method: request.method.clone(),
            settings,
            run: assignment.run.clone(),
            seconds: started.elapsed().as_secs_f64(),
            measure: "exploitability",
            findings: self.findings(&assignment.flows, &certificate),
            verdict: Some(assignment.verdict()),
            advice: "try `--method auto`, or more iterations",
            remarks: Vec::new(),
            warnings: Vec::new(),
            artefacts: Box::new(move |draft, page| {
                let flows = &certificate.link_flows;
                let loads = Loads { entering: flows, on_link: flows, times: &link_times(game, flows) };
                links::draw(page, game.network(), 0.0, loads);
                if let Some(found) = &equilibrium {
                    draft.write_array(NASH_FLOWS, &game.shape(), found.flows.iter().copied())?;
                }
                Ok(draft.write_array(FLOWS, &game.shape(), assignment.flows.iter().copied())?)
            }),
        };
        welfare.inspect(|welfare| welfare.describe(&mut outcome, true));
        Ok(outcome)
    }

    fn verify(&self, stored: &StoredResult) -> Result<Recomputed<'a>> {
        let (flows, certificate) = self.load(stored, FLOWS)?;
        let mut findings = self.findings(&flows, &certificate);
        let mut notes = Vec::new();
        if self.1 == Objective::Social {
            let gap = self.0.with_marginal_costs().certify(&flows)?.exploitability;
            let nash = Nash::recover(
                stored,
                NASH_FLOWS,
                || Ok(nash(&self.load(stored, NASH_FLOWS)?.1)),
                || Ok(nash(&self.0.solve(Default::default(), &mut ())?.certificate)),
                &mut notes,
            )?;
            findings.figures.extend(Welfare { gap, value: certificate.value, nash }.figures());
        }
        Ok(Recomputed { findings, accuracy: Accuracy::Exact, notes })
    }

    fn profile(&self, stored: &StoredResult, _first: &StoredResult) -> Result<[Vec<f64>; 2]> {
        self.load(stored, FLOWS).map(|(flows, certificate)| [certificate.link_flows, flows])
    }
}
