//! The report's pictures of a game with variables: one as a picture over time, and two as a map.

use mfg_models::{Variable, VariableGame};
use mfg_report::{Chart, Page, Player, Series};

use super::colours::ORANGE;
use super::shares::{MOST_LINES, Shares};
use crate::marginals::{Marginal, Marginals, Play, Players, places};

/// Up to this many populations get pictures of their own. More are drawn together.
const MOST_POPULATIONS: usize = 4;

/// The most cells along a side of a picture, and the most frames of a map.
const MOST_CELLS: usize = 300;
const MOST_FRAMES: usize = 200;

/// A picture of the policy leaves out the places that hold less than this share of the players, where it need not be right.
const DESERTED: f64 = 1e-9;

/// One side of a picture: equal cells, each of which shows one value of a variable, or one step.
struct Side {
    range: (f64, f64),
    is_uneven: bool,
    /// By cell, the places of its values. There are several only if the cells are fewer.
    cells: Vec<std::ops::Range<usize>>,
}

impl Side {
    fn new(values: &[f64]) -> Self {
        let span = values[values.len() - 1] - values[0];
        let narrowest = values
            .windows(2)
            .map(|pair| pair[1] - pair[0])
            .reduce(f64::min)
            .unwrap_or(1.0);
        let count = ((span / narrowest).round() as usize).saturating_add(1).min(MOST_CELLS);
        let width = if count == 1 { 1.0 } else { span / (count - 1) as f64 };
        let start = values[0] - width / 2.0;
        let cell = |index: usize| {
            let edge = |edge: usize| values.partition_point(|&value| value < start + edge as f64 * width);
            let (first, end) = (edge(index), edge(index + 1));
            if first < end {
                return first..end;
            }
            // Between the values of an uneven grid, a cell shows the nearer.
            let middle = start + (index as f64 + 0.5) * width;
            let above = first.clamp(1, values.len() - 1);
            let nearer = above - usize::from(middle - values[above - 1] < values[above] - middle);
            nearer..nearer + 1
        };
        Self {
            range: (start, start + count as f64 * width),
            is_uneven: span > (values.len() as f64 - 0.5) * narrowest,
            cells: (0..count).map(cell).collect(),
        }
    }

    fn of_steps(steps: usize) -> Self {
        Self::new(&(0..steps).map(|step| step as f64).collect::<Vec<_>>())
    }
}

/// `chart` shaded by `number(place across, place up)`. A cell of several places shows their mean, without the NaNs.
fn shaded(chart: Chart, label: &str, across: &Side, up: &Side, number: impl Fn(usize, usize) -> f64) -> Chart {
    let row = |ups: &std::ops::Range<usize>| {
        let cell = |acrosses: &std::ops::Range<usize>| {
            let numbers = acrosses
                .clone()
                .flat_map(|across| ups.clone().map(move |up| (across, up)));
            let numbers = numbers
                .map(|(across, up)| number(across, up))
                .filter(|number| !number.is_nan());
            let (sum, count) = numbers.fold((0.0, 0.0), |(sum, count), number| (sum + number, count + 1.0));
            sum / count
        };
        across.cells.iter().map(cell).collect()
    };
    let chart = if across.is_uneven || up.is_uneven {
        chart.with_note("The grid is uneven, and each value's number colours all that is nearest to it.")
    } else {
        chart
    };
    chart
        .with_field(label, across.range, up.range, up.cells.iter().map(row).collect())
        .in_cells()
}

/// The pictures of some of the players.
struct Album<'a> {
    game: &'a VariableGame,
    play: Play<'a>,
    players: Players,
    /// What ends each title.
    whose: String,
}

impl Album<'_> {
    fn draw(&self, page: &mut Page) {
        let marginals = Marginals::new(self.game, self.play, self.players);
        if let [across, up, ..] = self.game.state_variables() {
            let title = format!("Where the players are{}", self.whose);
            let shares = |step: usize| self.by_place(&self.play.shares(self.players, step));
            page.player(&self.map(&title, "share of the players", [across, up], shares));
        }
        for marginal in &marginals.states {
            page.chart(&self.distribution("state", marginal));
        }
        for (index, marginal) in marginals.actions.iter().enumerate() {
            page.chart(&self.distribution("action", marginal));
            self.draw_policy(page, index);
        }
    }

    /// The sums of `numbers`, one for each state, over all variables but the first two.
    fn by_place(&self, numbers: &[f64]) -> Vec<f64> {
        let others = self.game.state_variables().iter().skip(2);
        let hidden: usize = others.map(|variable| variable.values().len()).product();
        numbers.chunks(hidden).map(|same| same.iter().sum()).collect()
    }

    /// How the players divide over the values of one variable of this `sort`.
    fn distribution(&self, sort: &str, marginal: &Marginal) -> Chart {
        const MEASURE: &str = "share of the players";
        let name = marginal.variable.name();
        let values = marginal.variable.values();
        let title = format!("The {sort} {name}{}", self.whose);
        let steps = self.play.steps();
        if steps == 1 {
            let points = values.iter().copied().zip(marginal.shares[0].iter().copied());
            let series = Series::new(MEASURE, points);
            let series = if values.len() <= MOST_LINES {
                series.scattered()
            } else {
                series
            };
            return Chart::new(title, name, MEASURE).with(series);
        }
        if values.len() <= MOST_LINES {
            let shares = Shares {
                thing: name,
                count: values.len(),
                steps,
                name: &|place| format!("{name} = {}", mfg_report::short(values[place], 6)),
                share: &|step, place| marginal.shares[step][place],
            };
            return shares.chart(&title, MEASURE);
        }
        let means = (0..steps).map(|step| (step as f64, marginal.mean(step)));
        let chart = Chart::new(title, "step", name)
            .over_time()
            .with(Series::new("mean", means).with_colour(ORANGE));
        let share = |step: usize, place: usize| marginal.shares[step][place];
        shaded(chart, MEASURE, &Side::of_steps(steps), &Side::new(values), share)
    }

    /// The mean of the action variable numbered `index` at each place, or NaN where there is no one.
    fn mean_actions(&self, index: usize, step: usize) -> Vec<f64> {
        let variables = self.game.action_variables();
        let masses = self.play.flow.at(step);
        let ranges = self.play.states_of(self.players);
        let mut sums = vec![0.0; ranges[0].len()];
        let mut total = 0.0;
        for states in ranges {
            total += masses[states.clone()].iter().sum::<f64>();
            for (chances, place) in self
                .play
                .policy
                .at(step)
                .chunks(masses.len())
                .zip(places(variables, index))
            {
                let value = variables[index].values()[place];
                for (sum, state) in sums.iter_mut().zip(states.clone()) {
                    *sum += masses[state] * chances[state] * value;
                }
            }
        }
        let shares = self.by_place(&self.play.shares(self.players, step));
        let mean = |(sum, share): (f64, f64)| {
            if share < DESERTED {
                f64::NAN
            } else {
                sum / (share * total)
            }
        };
        self.by_place(&sums).into_iter().zip(shares).map(mean).collect()
    }

    fn draw_policy(&self, page: &mut Page, index: usize) {
        const NOTE: &str = "Grey marks the places where no one is.";
        let label = format!("mean {}", self.game.action_variables()[index].name());
        let title = format!(
            "The policy for {}{}",
            self.game.action_variables()[index].name(),
            self.whose
        );
        let steps = self.play.steps();
        match self.game.state_variables() {
            [across, up, ..] => {
                let map = self.map(&title, &label, [across, up], |step| self.mean_actions(index, step));
                page.player(&map.with_note(NOTE));
            }
            [only] if steps == 1 => {
                let points = only.values().iter().copied().zip(self.mean_actions(index, 0));
                let series = Series::new(&label, points.filter(|(_, mean)| !mean.is_nan()));
                page.chart(&Chart::new(title, only.name(), &label).with(series.scattered()));
            }
            [only] => {
                let means: Vec<Vec<f64>> = (0..steps).map(|step| self.mean_actions(index, step)).collect();
                let chart = Chart::new(title, "step", only.name()).over_time().with_note(NOTE);
                let sides = [Side::of_steps(steps), Side::new(only.values())];
                page.chart(&shaded(chart, &label, &sides[0], &sides[1], |step, place| {
                    means[step][place]
                }));
            }
            [] => {}
        }
    }

    /// A map of each step's `numbers`, one for each pair of values of two variables.
    fn map(
        &self,
        title: &str,
        label: &str,
        [across, up]: [&Variable; 2],
        numbers: impl Fn(usize) -> Vec<f64>,
    ) -> Player {
        let sides = [Side::new(across.values()), Side::new(up.values())];
        let steps = self.play.steps();
        let frames = steps.min(MOST_FRAMES);
        let frame = |frame: usize| {
            let step = frame * (steps - 1) / (frames - 1).max(1);
            let numbers = numbers(step);
            let chart = Chart::new(title, across.name(), up.name());
            let number = |column: usize, row: usize| numbers[column * up.values().len() + row];
            (step as f64, shaded(chart, label, &sides[0], &sides[1], number))
        };
        let map = Player::charts("step", &(0..frames).map(frame).collect::<Vec<_>>());
        if self.game.state_variables().len() == 2 {
            return map;
        }
        map.with_note("Each cell takes together the players who differ only in the other variables.")
    }
}

pub(crate) fn draw(page: &mut Page, game: &VariableGame, play: Play) {
    let populations = play.layout.populations();
    let album = |players: Players, whose: String| Album {
        game,
        play,
        players,
        whose,
    };
    if !(2..=MOST_POPULATIONS).contains(&populations.len()) {
        page.heading("The population and its policy");
        return album(Players::All, String::new()).draw(page);
    }
    for (index, population) in populations.iter().enumerate() {
        page.heading(&format!("The population {} and its policy", population.name));
        album(Players::Population(index), format!(": {}", population.name)).draw(page);
    }
}
