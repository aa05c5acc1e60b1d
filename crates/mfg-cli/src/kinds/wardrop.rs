//! Traffic without time.

use std::time::Instant;

use mfg_core::Observer;
use mfg_discrete::Auto;
use mfg_discrete::routing::{AssignmentCertificate, StaticRouting};
use mfg_models::Objective;
use mfg_report::{StoredResult, short};
use serde_json::{Value, json};

use super::links::{self, LINKS};
use super::social::{GAP, Welfare};
use super::{Problem, Recomputed, exact, policy_files};
use crate::failure::Result;
use crate::outcome::{Figures, Outcome, figures};
use crate::request::Request;

pub(super) const FLOWS: &str = "destination-flows.npy";

pub(super) struct Static<'a>(pub(super) &'a StaticRouting, pub(super) Objective);

fn certificate_figures(flows: &[f64], certificate: &AssignmentCertificate) -> Figures {
    let AssignmentCertificate { value, exploitability, travel_time, relative_gap, .. } = certificate;
    figures(json!({
        "value": value,
        "exploitability": exploitability,
        "travel_time": travel_time,
        "stranded": 0.0,
        "relative_gap": relative_gap,
        "policy_checksum": policy_files::checksum(flows),
    }))
}

impl Static<'_> {
    fn load(&self, stored: &StoredResult) -> Result<(Vec<f64>, AssignmentCertificate)> {
        let flows = stored.read_array(FLOWS, &self.0.shape())?;
        let certificate = self.0.certify(&flows).map_err(|error| stored.damaged(FLOWS, error))?;
        Ok((flows, certificate))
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
        &[LINKS, FLOWS]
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
            played.solve_by(|routes| solver(routes, observer))?
        };
        let (certificate, gap) = (game.certify(&assignment.flows)?, assignment.certificate.relative_gap);
        let nash = marginal.map(|_| game.solve(Default::default(), &mut ())).transpose()?.map(|nash| nash.certificate);
        let welfare = nash.map(|nash| Welfare {
            gap: assignment.certificate.exploitability,
            value: certificate.value,
            nash_value: nash.value,
            nash_exploitability: nash.exploitability,
        });
        let poor = format!(
            "This is a poor answer, with a relative gap of {}; try `--method auto`, or more iterations.",
            short(gap, 3)
        );
        let mut outcome = Outcome {
            readings: Figures::new(),
            method: request.method.clone(),
            settings,
            run: assignment.run.clone(),
            seconds: started.elapsed().as_secs_f64(),
            measure: "exploitability",
            figures: certificate_figures(&assignment.flows, &certificate),
            meaning: format!(
                "A driver who alone changes route saves at most {} on average.",
                short(certificate.exploitability, 2)
            ),
            warnings: (gap > 0.01).then_some(poor).into_iter().collect(),
            artefacts: Box::new(move |draft, page| {
                let flows = &certificate.link_flows;
                let times: Vec<f64> =
                    game.network().links.iter().zip(flows).map(|(link, &flow)| link.time(flow)).collect();
                links::write(draft, page, game.network(), 0.0, [flows, flows, &times])?;
                Ok(draft.write_array(FLOWS, &game.shape(), assignment.flows.iter().copied())?)
            }),
        };
        welfare.inspect(|welfare| welfare.describe(&mut outcome, true));
        Ok(outcome)
    }

    fn verify(&self, stored: &StoredResult) -> Result<Recomputed> {
        let (flows, certificate) = self.load(stored)?;
        let mut figures = certificate_figures(&flows, &certificate);
        if self.1 == Objective::Social {
            figures.insert(GAP.into(), self.0.with_marginal_costs().certify(&flows)?.exploitability.into());
        }
        Ok(Recomputed { figures, readings: Figures::new(), precision: 1e-10, disagreements: Vec::new() })
    }

    fn profile(&self, stored: &StoredResult, _first: &StoredResult) -> Result<[Vec<f64>; 2]> {
        self.load(stored).map(|(flows, certificate)| [certificate.link_flows, flows])
    }
}
