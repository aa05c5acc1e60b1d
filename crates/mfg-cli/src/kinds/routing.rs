//! Traffic over time.

use mfg_core::Observer;
use mfg_core::discrete::{Certificate, Policy};
use mfg_discrete::routing::{Routing, Traffic};
use mfg_discrete::{Simulation, SimulationReport};
use mfg_models::Objective;
use mfg_report::{Chart, Series, StoredResult, short};

use super::links::{self, LINKS, Loads};
use super::policy_files::{self, NASH_POLICY, POLICY};
use super::{Problem, exact, social};
use crate::audit::{Accuracy, Recomputed};
use crate::failure::Result;
use crate::outcome::{Findings, Outcome};
use crate::request::Request;

pub(super) struct Dynamic<'a>(pub(super) &'a Routing, pub(super) Objective);

fn loads(traffic: &Traffic) -> Loads<'_> {
    Loads { entering: &traffic.entering, on_link: &traffic.on_link, times: &traffic.travel_time }
}

impl<'a> Dynamic<'a> {
    fn findings(&self, policy: &Policy, certificate: &Certificate, traffic: &Traffic) -> Findings<'a> {
        let mut figures = exact::certificate_figures(self.0.layout(), certificate);
        figures.insert("travel_time".into(), (-certificate.value - traffic.mean_toll).into());
        figures.insert("stranded".into(), traffic.stranded.into());
        figures.insert("policy_checksum".into(), policy_files::checksum(policy.as_slice()));
        Findings { figures, tables: vec![links::table(self.0.network(), loads(traffic))], ..Findings::default() }
    }
}

impl<'a> Problem<'a> for Dynamic<'a> {
    fn methods(&self) -> Vec<&'static str> {
        exact::METHODS.to_vec()
    }

    fn sizes(&self) -> Vec<(&'static str, String)> {
        let mut sizes = links::sizes(self.0.network(), self.0.trips());
        sizes.push(("horizon", (self.0.layout().steps() - 1).to_string()));
        sizes
    }

    fn memory(&self, method: &str) -> f64 {
        exact::memory(self.0.layout(), method, self.1, None)
            + 104.0 * self.0.layout().steps() as f64 * self.0.network().links.len() as f64
    }

    fn files(&self) -> &'static [&'static str] {
        if self.1 == Objective::Social { &[LINKS, POLICY, NASH_POLICY] } else { &[LINKS, POLICY] }
    }

    fn solve(&self, request: &Request, observer: &mut dyn Observer) -> Result<Outcome<'a>> {
        let game = self.0;
        let solved = if self.1 == Objective::Social {
            social::solve(game, request, observer)?
        } else {
            exact::solve(game, request, observer)?
        };
        let traffic = game.traffic(&solved.policy)?;
        let findings = self.findings(&solved.policy, &solved.certificate, &traffic);
        let stranded = traffic.stranded;
        let mut outcome = solved.outcome(request, findings, move |page, _, _| {
            links::draw(page, game.network(), game.dt(), loads(&traffic));
            let steps = traffic.on_link.chunks(game.network().links.len()).enumerate();
            let on_roads =
                Series::new("on the roads", steps.map(|(step, loads)| (step as f64 * game.dt(), loads.iter().sum())));
            page.chart(&Chart::new("Vehicles on the roads", "time", "vehicles").with(on_roads));
        });
        if stranded > 1e-3 {
            outcome.warnings.push(format!("{}% of the vehicles have not arrived at the horizon, so the travel time is too low; lengthen the `horizon`.", short(100.0 * stranded, 2)));
        }
        Ok(outcome)
    }

    fn simulate(&self, stored: &StoredResult, simulation: &Simulation) -> Result<SimulationReport> {
        Ok(simulation.run_on_roads(self.0, &policy_files::read(stored, self.0.layout())?)?)
    }

    fn verify(&self, stored: &StoredResult) -> Result<Recomputed<'a>> {
        let policy = policy_files::read(stored, self.0.layout())?;
        let mut findings = self.findings(&policy, &mfg_discrete::certify(self.0, &policy)?, &self.0.traffic(&policy)?);
        let mut notes = Vec::new();
        if self.1 == Objective::Social {
            findings.figures.extend(social::verify(self.0, self.0.layout(), &policy, stored, &mut notes)?);
        }
        Ok(Recomputed { findings, accuracy: Accuracy::Exact, notes })
    }

    fn profile(&self, stored: &StoredResult, first: &StoredResult) -> Result<[Vec<f64>; 2]> {
        let policy = policy_files::read(stored, self.0.layout())?;
        Ok([self.0.traffic(&policy)?.on_link, policy_files::weighted(self.0, &policy, first, self.0.layout())?])
    }
}
