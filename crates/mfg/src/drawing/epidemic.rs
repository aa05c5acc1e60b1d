//! The report's pictures of an epidemic.

use mfg_continuous::jump::{JumpCertificate, Moment};
use mfg_core::jump::JumpGame;
use mfg_models::Epidemic;
use mfg_report::{Chart, Page, Series};

use super::colours::BLACK;

const SUSCEPTIBLE: usize = 0;

pub(crate) fn draw(page: &mut Page, game: &Epidemic, found: &JumpCertificate, reference: Option<&JumpCertificate>) {
    let states = game.states();
    let chart = |title: &str, label: &str, by_state: fn(&Moment) -> &[f64]| {
        let mut chart = Chart::new(title, "t", label).over_time();
        for (state, name) in states.iter().enumerate() {
            let curve = |name: &str, of: &JumpCertificate| {
                Series::new(name, of.moments.iter().map(|at| (at.time, by_state(at)[state])))
            };
            chart = chart.with(curve(name, found).with_colour(state));
            if let Some(reference) = reference {
                let exact = curve(&format!("{name}, reference"), reference);
                chart = chart.with(exact.dashed().with_colour(BLACK).in_group("reference"));
            }
        }
        chart
    };
    let times = found.moments.iter().map(|at| at.time);
    let advice = Series::new("advice to S", times.map(|time| (time, game.advice(time, SUSCEPTIBLE))));
    let controls = chart("The contact that each state chooses", "contact level", |at| {
        &at.controls
    });
    page.heading("The epidemic");
    page.chart(&chart("The population", "share of all people", |at| &at.masses));
    page.chart(&controls.with(advice.dashed().with_colour(SUSCEPTIBLE)));
    page.chart(&chart("The cost still to come", "cost", |at| &at.values));
}
