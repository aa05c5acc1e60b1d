//! The report's pictures of an epidemic.

use mfg_continuous::jump::{JumpCertificate, Moment};
use mfg_core::jump::JumpGame;
use mfg_models::Epidemic;
use mfg_report::{Chart, Page, Series};

use super::colours::{BLACK, PALE_BLUE};

const SUSCEPTIBLE: usize = 0;

pub(crate) fn draw(page: &mut Page, game: &Epidemic, found: &JumpCertificate, reference: Option<&JumpCertificate>) {
    let states = game.states();
    let chart = |title: &str, label: &str, by_state: fn(&Moment) -> &[f64]| {
        let mut chart = Chart::new(title, "t", label);
        for (state, name) in states.iter().enumerate() {
            let curve = |name: &str, of: &JumpCertificate| {
                Series::new(name, of.moments.iter().map(|at| (at.time, by_state(at)[state])))
            };
            chart = chart.with(curve(name, found).with_colour(state));
            if let Some(reference) = reference {
                // One entry in the legend serves for all.
                let name = if state + 1 == states.len() { "reference" } else { "" };
                chart = chart.with(curve(name, reference).dashed().with_colour(BLACK));
            }
        }
        chart
    };
    let advice = found
        .moments
        .iter()
        .map(|at| (at.time, game.advice(at.time, SUSCEPTIBLE)));
    let advice = Series::new("advice to S", advice).dashed().with_colour(PALE_BLUE);
    page.heading("The epidemic");
    page.chart(&chart("The population", "share", |at| &at.masses));
    page.chart(&chart("The control", "contact level", |at| &at.controls).with(advice));
    page.chart(&chart("The cost still to come", "value", |at| &at.values));
}
