//! The report's pictures of a crowd, and of a game of named states and actions.

use mfg_core::discrete::Population;
use mfg_models::Crowd;
use mfg_report::{Chart, Page, Player};

use super::shares::Shares;
use crate::marginals::Play;

/// The most states and actions that the picture of the policy shows.
const MOST_BARS: usize = 60;
const MOST_COLUMNS: usize = 21;

/// Up to this many populations get a chart each. Of more, up to this many states do.
const MOST_CHARTS: usize = 4;

impl Play<'_> {
    fn mass(self, step: usize, state: usize) -> f64 {
        self.flow.at(step)[state]
    }

    /// The share of all players who take `action`.
    fn use_of(self, step: usize, action: usize) -> f64 {
        let masses = self.flow.at(step);
        let chances = &self.policy.at(step)[action * masses.len()..];
        masses.iter().zip(chances).map(|(mass, chance)| mass * chance).sum()
    }

    fn with_states<T>(self, read: impl FnOnce(Shares) -> T) -> T {
        read(Shares {
            thing: "state",
            count: self.layout.states().size(),
            steps: self.steps(),
            name: &|state| self.layout.states().name(state),
            share: &|step, state| self.mass(step, state),
        })
    }

    fn with_actions<T>(self, read: impl FnOnce(Shares) -> T) -> T {
        read(Shares {
            thing: "action",
            count: self.layout.actions().size(),
            steps: self.steps(),
            name: &|action| self.layout.actions().name(action),
            share: &|step, action| self.use_of(step, action),
        })
    }

    fn actions_chart(self) -> Chart {
        self.with_actions(|actions| actions.chart("What the players do", "share of all players"))
    }

    /// The name of the state at `place` in `population`, without the population's.
    fn own_name(self, population: &Population, place: usize) -> String {
        let name = self.layout.states().name(population.states.start + place);
        name.strip_prefix(&format!("{}: ", population.name))
            .unwrap_or(&name)
            .into()
    }

    /// The share of `population` that is in its state at `place`.
    fn own_share(self, step: usize, population: &Population, place: usize) -> f64 {
        let masses = &self.flow.at(step)[population.states.clone()];
        masses[place] / masses.iter().sum::<f64>()
    }

    fn population_chart(self, population: &Population) -> Chart {
        let states = Shares {
            thing: "state",
            count: population.states.len(),
            steps: self.steps(),
            name: &|place| self.own_name(population, place),
            share: &|step, place| self.own_share(step, population, place),
        };
        states.chart(
            &format!("Where they are: {}", population.name),
            "share of the population",
        )
    }

    /// For many populations that have the same states, as a graphon's classes do.
    fn state_chart(self, place: usize) -> Chart {
        let populations = self.layout.populations();
        let name = self.own_name(&populations[0], place);
        let classes = Shares {
            thing: "population",
            count: populations.len(),
            steps: self.steps(),
            name: &|index| populations[index].name.clone(),
            share: &|step, index| self.own_share(step, &populations[index], place),
        };
        classes.chart(&format!("Who is in the state {name}"), "share of the population")
    }

    fn state_charts(self) -> Vec<Chart> {
        /// Adding up a larger population for each of its states would take too long.
        const MOST_STATES: usize = 200;
        let populations = self.layout.populations();
        let own_states = populations.first().map_or(0, |first| first.states.len());
        let are_alike = populations.iter().all(|one| one.states.len() == own_states);
        match populations.len() {
            2..=MOST_CHARTS if populations.iter().all(|one| one.states.len() <= MOST_STATES) => {
                populations.iter().map(|one| self.population_chart(one)).collect()
            }
            2.. if are_alike && own_states <= MOST_CHARTS => (0..own_states).map(|at| self.state_chart(at)).collect(),
            _ => vec![self.with_states(|states| states.chart("Where the players are", "share of all players"))],
        }
    }

    fn policy_bars(self) -> Player {
        let [_, states, actions] = self.policy.shape();
        let rows = self.with_states(|all| all.most_common(MOST_BARS));
        let columns = self.with_actions(|all| all.most_common(MOST_COLUMNS));
        let state_names: Vec<_> = rows.iter().map(|&state| self.layout.states().name(state)).collect();
        let action_names: Vec<_> = columns
            .iter()
            .map(|&action| self.layout.actions().name(action))
            .collect();
        let bars = Player::states(
            &state_names,
            &action_names,
            self.steps(),
            |step, row| self.mass(step, rows[row]),
            |step, row, column| self.policy.probability(step, rows[row], columns[column]),
        );
        if rows.len() == states && columns.len() == actions {
            return bars;
        }
        bars.with_note(format!(
            "The {} most common of {states} states, and {} of {actions} actions; the arrays beside this page hold all.",
            rows.len(),
            columns.len()
        ))
    }
}

pub(crate) fn crowd(page: &mut Page, crowd: &Crowd, play: Play) {
    let [steps, states] = play.flow.shape();
    let cells: Vec<_> = (0..states).map(|state| crowd.cell(state)).collect();
    page.heading("The crowd and its policy");
    page.player(&Player::map(
        crowd.map_size(),
        &cells,
        steps,
        |step| play.flow.at(step),
        |step| play.policy.at(step),
    ));
    if steps > 1 {
        page.chart(&play.actions_chart());
    }
}

pub(crate) fn states(page: &mut Page, play: Play) {
    page.heading("The population and its policy");
    if play.steps() > 1 {
        play.state_charts().iter().for_each(|chart| page.chart(chart));
        page.chart(&play.actions_chart());
    }
    page.player(&play.policy_bars());
}
