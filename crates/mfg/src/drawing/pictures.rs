//! The report's pictures of a discrete solution.

use mfg_core::discrete::{Flow, Layout, Policy};
use mfg_models::Crowd;
use mfg_report::{Chart, Page, Player, Series};

/// The palette has this many colours.
const MOST_LINES: usize = 7;
const MOST_BARS: usize = 60;

pub(crate) fn crowd(page: &mut Page, crowd: &Crowd, flow: &Flow, policy: &Policy) {
    let [steps, states] = flow.shape();
    let cells: Vec<_> = (0..states).map(|state| crowd.cell(state)).collect();
    page.heading("The crowd and its policy");
    page.player(&Player::map(
        crowd.map_size(),
        &cells,
        steps,
        |step| flow.at(step),
        |step| policy.at(step),
    ));
}

/// The `most` indices with the largest `weights`, in rising order.
fn heaviest(weights: &[f64], most: usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..weights.len()).collect();
    order.sort_by(|&a, &b| weights[b].total_cmp(&weights[a]));
    order.truncate(most);
    order.sort_unstable();
    order
}

pub(crate) fn states(page: &mut Page, layout: &Layout, flow: &Flow, policy: &Policy) {
    let [steps, states, actions] = policy.shape();
    let use_of = |step: usize, action: usize| {
        flow.at(step)
            .iter()
            .zip(&policy.at(step)[action * states..])
            .map(|(mass, chance)| mass * chance)
            .sum::<f64>()
    };
    let visits: Vec<f64> = (0..states)
        .map(|state| (0..steps).map(|step| flow.at(step)[state]).sum())
        .collect();
    let uses: Vec<f64> = (0..actions)
        .map(|action| (0..steps).map(|step| use_of(step, action)).sum())
        .collect();
    page.heading("The population and its policy");
    if steps > 1 {
        let over_time = |name: String, value: &dyn Fn(usize) -> f64| {
            Series::new(name, (0..steps).map(|step| (step as f64, value(step))))
        };
        let title = |what: &str, count: usize| {
            if count > MOST_LINES {
                format!("The {MOST_LINES} most common {what}")
            } else {
                format!("All {what}")
            }
        };
        let masses = heaviest(&visits, MOST_LINES)
            .into_iter()
            .map(|state| over_time(layout.states().name(state), &|step| flow.at(step)[state]));
        page.chart(&masses.fold(
            Chart::new(title("states", states), "step", "share of all players"),
            Chart::with,
        ));
        let choices = heaviest(&uses, MOST_LINES)
            .into_iter()
            .map(|action| over_time(layout.actions().name(action), &|step| use_of(step, action)));
        page.chart(&choices.fold(
            Chart::new(title("actions", actions), "step", "share of all players"),
            Chart::with,
        ));
    }
    let (rows, columns) = (heaviest(&visits, MOST_BARS), heaviest(&uses, 3 * MOST_LINES));
    if rows.len() < states || columns.len() < actions {
        page.paragraph(&format!(
            "The {} most common of {states} states, and {} of {actions} actions; the arrays beside this page hold all.",
            rows.len(),
            columns.len()
        ));
    }
    let state_names: Vec<_> = rows.iter().map(|&state| layout.states().name(state)).collect();
    let action_names: Vec<_> = columns.iter().map(|&action| layout.actions().name(action)).collect();
    page.player(&Player::states(
        &state_names,
        &action_names,
        steps,
        |step, row| flow.at(step)[rows[row]],
        |step, row, column| policy.probability(step, rows[row], columns[column]),
    ));
}
