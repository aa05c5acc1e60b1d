//! How the players of a game with variables divide over the values of each.

use std::ops::Range;

use mfg_core::discrete::{Flow, Layout, Policy};
use mfg_models::{Variable, VariableGame};

/// A solved game.
#[derive(Clone, Copy)]
pub(crate) struct Play<'a> {
    pub(crate) layout: &'a Layout,
    pub(crate) flow: &'a Flow,
    pub(crate) policy: &'a Policy,
}

/// Whom a figure is about.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Players {
    All,
    Population(usize),
}

impl Play<'_> {
    pub(crate) fn steps(self) -> usize {
        self.flow.shape()[0]
    }

    /// The states of each population that `players` covers. All are equally many.
    pub(crate) fn states_of(self, players: Players) -> Vec<Range<usize>> {
        let all = self.layout.populations();
        let chosen = match players {
            Players::All => all,
            Players::Population(index) => &all[index..=index],
        };
        chosen.iter().map(|population| population.states.clone()).collect()
    }

    /// The share of `players` in each combination of the state's variables.
    pub(crate) fn shares(self, players: Players, step: usize) -> Vec<f64> {
        let ranges = self.states_of(players);
        let mut shares = vec![0.0; ranges[0].len()];
        for states in ranges {
            for (share, mass) in shares.iter_mut().zip(&self.flow.at(step)[states]) {
                *share += mass;
            }
        }
        scaled_to_one(shares)
    }

    /// The share of `players` who take each action.
    fn action_shares(self, players: Players, step: usize) -> Vec<f64> {
        let ranges = self.states_of(players);
        let masses = self.flow.at(step);
        let taking = |chances: &[f64]| {
            let within = |states: &Range<usize>| mfg_core::simd::dot(&masses[states.clone()], &chances[states.clone()]);
            ranges.iter().map(within).sum()
        };
        scaled_to_one(self.policy.at(step).chunks_exact(masses.len()).map(taking).collect())
    }
}

fn scaled_to_one(mut masses: Vec<f64>) -> Vec<f64> {
    let total: f64 = masses.iter().sum();
    masses.iter_mut().for_each(|mass| *mass /= total);
    masses
}

/// For each combination of `variables` in turn, the place of its value of the one numbered `index`.
pub(crate) fn places(variables: &[Variable], index: usize) -> impl Iterator<Item = usize> + Clone + use<> {
    let stride: usize = variables[index + 1..]
        .iter()
        .map(|later| later.values().len())
        .product();
    let each_place = (0..variables[index].values().len()).flat_map(move |place| std::iter::repeat_n(place, stride));
    each_place.cycle()
}

/// One variable, and the share of the players at each of its values.
pub(crate) struct Marginal<'a> {
    pub(crate) variable: &'a Variable,
    /// By step and value.
    pub(crate) shares: Vec<Vec<f64>>,
}

impl Marginal<'_> {
    fn mean_of(&self, step: usize, of: impl Fn(f64) -> f64) -> f64 {
        let terms = self.shares[step].iter().zip(self.variable.values());
        terms.map(|(share, &value)| share * of(value)).sum()
    }

    pub(crate) fn mean(&self, step: usize) -> f64 {
        self.mean_of(step, |value| value)
    }

    pub(crate) fn variance(&self, step: usize) -> f64 {
        let mean = self.mean(step);
        self.mean_of(step, |value| (value - mean).powi(2))
    }
}

pub(crate) struct Marginals<'a> {
    pub(crate) states: Vec<Marginal<'a>>,
    pub(crate) actions: Vec<Marginal<'a>>,
}

impl<'a> Marginals<'a> {
    pub(crate) fn new(game: &'a VariableGame, play: Play, players: Players) -> Self {
        Self {
            states: of_each(game.state_variables(), play.steps(), |step| play.shares(players, step)),
            actions: of_each(game.action_variables(), play.steps(), |step| {
                play.action_shares(players, step)
            }),
        }
    }
}

/// From each step's `shares` of all combinations of `variables`.
fn of_each(variables: &[Variable], steps: usize, shares: impl Fn(usize) -> Vec<f64>) -> Vec<Marginal<'_>> {
    let empty = |variable| Marginal {
        variable,
        shares: Vec::new(),
    };
    let mut marginals: Vec<Marginal> = variables.iter().map(empty).collect();
    for shares in (0..steps).map(shares) {
        for (index, marginal) in marginals.iter_mut().enumerate() {
            let mut sums = vec![0.0; marginal.variable.values().len()];
            for (share, place) in shares.iter().zip(places(variables, index)) {
                sums[place] += share;
            }
            marginal.shares.push(sums);
        }
    }
    marginals
}
