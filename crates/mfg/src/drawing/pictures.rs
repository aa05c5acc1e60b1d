//! The report's pictures of a discrete solution.

use mfg_core::discrete::{FiniteSpace, Flow, Layout, Policy};
use mfg_models::Crowd;
use mfg_report::{Chart, Page, Player, Series};

/// The palette has this many colours.
const MOST_LINES: usize = 7;

/// The most states and actions that the picture of the policy shows.
const MOST_BARS: usize = 60;
const MOST_COLUMNS: usize = 21;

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

/// A game of named states and actions.
pub(crate) fn states(page: &mut Page, layout: &Layout, flow: &Flow, policy: &Policy) {
    let [steps, states, actions] = policy.shape();
    let mass = |step: usize, state: usize| flow.at(step)[state];
    let use_of = |step: usize, action: usize| {
        let chances = &policy.at(step)[action * states..];
        flow.at(step)
            .iter()
            .zip(chances)
            .map(|(mass, chance)| mass * chance)
            .sum::<f64>()
    };
    let by_state = Shares {
        what: "states",
        names: layout.states(),
        steps,
        share: &mass,
    };
    let by_action = Shares {
        what: "actions",
        names: layout.actions(),
        steps,
        share: &use_of,
    };
    page.heading("The population and its policy");
    if steps > 1 {
        page.chart(&by_state.chart());
        page.chart(&by_action.chart());
    }
    let rows = by_state.most_common(MOST_BARS);
    let columns = by_action.most_common(MOST_COLUMNS);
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
        |step, row| mass(step, rows[row]),
        |step, row, column| policy.probability(step, rows[row], columns[column]),
    ));
}

/// The share of all players in each state, or who take each action.
struct Shares<'a> {
    what: &'static str,
    names: &'a FiniteSpace,
    steps: usize,
    /// By step, and by state or action.
    share: &'a dyn Fn(usize, usize) -> f64,
}

impl Shares<'_> {
    fn most_common(&self, most: usize) -> Vec<usize> {
        let total = |index: usize| (0..self.steps).map(|step| (self.share)(step, index)).sum();
        let totals: Vec<f64> = (0..self.names.size()).map(total).collect();
        heaviest(&totals, most)
    }

    fn chart(&self) -> Chart {
        let title = if self.names.size() > MOST_LINES {
            format!("The {MOST_LINES} most common {}", self.what)
        } else {
            format!("All {}", self.what)
        };
        let mut chart = Chart::new(title, "step", "share of all players");
        for index in self.most_common(MOST_LINES) {
            let points = (0..self.steps).map(|step| (step as f64, (self.share)(step, index)));
            chart = chart.with(Series::new(self.names.name(index), points));
        }
        chart
    }
}
