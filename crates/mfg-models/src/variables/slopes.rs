//! The exact derivatives of a step in the crowd, for the social optimum and the homotopy.

use mfg_core::discrete::Slopes;

use super::VariableGame;
use super::moves::{Corners, Moves};
use super::tensors::{CrowdSlopes, Gradient, Moment, Operand, Values};
use crate::file::{Fault, Read};

/// Weights are given to rewards and moves first, and then carried back to the crowd together.
pub(super) struct Differentiator<'a> {
    game: &'a VariableGame,
    gradient: Gradient,
    corners: Corners,
}

impl<'a> Differentiator<'a> {
    pub(super) fn new(game: &'a VariableGame) -> Self {
        Self {
            game,
            gradient: Gradient::new(&game.plan),
            corners: Corners::default(),
        }
    }

    /// Adds to `effects` the derivative of the whole crowd's value in the joint mass of each pair.
    pub(super) fn add_externality(
        &mut self,
        values: &Values,
        moment: Moment,
        later: &[f64],
        effects: &mut [f64],
    ) -> Read<()> {
        let game = self.game;
        for group in 0..game.groups.len() {
            let joint = game.joint(group, &moment.crowd);
            self.weigh_rewards(group, moment.step, 0, &joint);
            self.weigh_moves(values, group, 0, &joint, later);
        }
        let found = self.carry_back(values);
        let in_states = found.states.iter().cycle();
        let legal = game.layout.legal(moment.step);
        for (pair, (effect, (in_pair, in_state))) in
            effects.iter_mut().zip(found.pairs.iter().zip(in_states)).enumerate()
        {
            if legal.is_none_or(|legal| legal[pair]) {
                *effect += in_pair + in_state;
            }
        }
        match effects.iter().position(|effect| !effect.is_finite()) {
            Some(pair) => Err(self.blame(values, moment, pair)),
            None => Ok(()),
        }
    }

    /// The fault of the formulas that have no finite derivative in the joint mass of `pair`.
    fn blame(&mut self, values: &Values, moment: Moment, pair: usize) -> Fault {
        let game = self.game;
        let states = game.layout.states().size();
        let mut path = "next` or `noise";
        for group in 0..game.groups.len() {
            for formula in &game.payment(group, moment.step).varying {
                self.gradient
                    .weigh(&game.plan, &formula.operand, 0, &game.joint(group, &moment.crowd));
                let found = self.carry_back(values);
                if !(found.states[pair % states] + found.pairs[pair]).is_finite() {
                    path = &formula.path;
                }
            }
        }
        let (group, own) = game.own_pair(pair % states, pair / states);
        let site = game.site(values, group, moment.step);
        let message = "the social optimum needs the derivative in the mass of such players, and it is not finite; \
            smooth the formula, as in sqrt(mu(here) + 1e-9)";
        site.fault(path, &site.pair_point(own), message)
    }

    /// Adds the derivatives of each pair's action value, and of the mass that arrives in each state.
    pub(super) fn add_slopes(&mut self, values: &Values, moment: Moment, later: &[f64], slopes: &mut Slopes) {
        let game = self.game;
        let step = moment.step;
        for (group, rules) in game.groups.iter().enumerate() {
            for pair in (0..game.grid.pair_count()).filter(|&pair| rules.legality.at(step)[pair]) {
                self.weigh_rewards(group, step, pair, &[1.0]);
                self.weigh_moves(values, group, pair, &[1.0], later);
                self.write_output(values, moment, game.common_pair(group, pair), slopes);
            }
            if rules.tabulated.is_some() || later.is_empty() {
                continue;
            }
            // The mass that arrives in a state is what the crowd wins if only that state has a prize.
            let joint = game.joint(group, &moment.crowd);
            let mut prizes = vec![0.0; game.layout.states().size()];
            for state in game.grid.states_of(group) {
                prizes[state] = 1.0;
                self.weigh_moves(values, group, 0, &joint, &prizes);
                prizes[state] = 0.0;
                self.write_output(values, moment, game.layout.pairs() + state, slopes);
            }
        }
    }

    fn carry_back(&mut self, values: &Values) -> CrowdSlopes {
        let mut found = CrowdSlopes {
            states: vec![0.0; self.game.layout.states().size()],
            pairs: vec![0.0; self.game.layout.pairs()],
        };
        self.gradient.carry_back(values, &mut found);
        found
    }

    /// Makes the weights so far the derivatives of `output`.
    fn write_output(&mut self, values: &Values, Moment { step, crowd }: Moment, output: usize, slopes: &mut Slopes) {
        let found = self.carry_back(values);
        let states = found.states.len();
        for (state, slope) in found.states.iter().enumerate().filter(|(_, slope)| **slope != 0.0) {
            slopes.in_mass_mut(state)[output] += slope;
        }
        for (pair, slope) in found.pairs.iter().enumerate().filter(|(_, slope)| **slope != 0.0) {
            let state = pair % states;
            // No formula is judged where no one is.
            if self.game.layout.is_legal(step, state, pair / states) && slope.is_finite() {
                slopes.in_mass_mut(state)[output] += slope * crowd.policy()[pair];
                slopes.in_chance_mut(pair)[output] += slope * crowd.mass(state);
            }
        }
    }

    /// Gives `weights` to the rewards of `group`'s pairs from `start` on.
    fn weigh_rewards(&mut self, group: usize, step: usize, start: usize, weights: &[f64]) {
        for formula in &self.game.payment(group, step).varying {
            self.gradient.weigh(&self.game.plan, &formula.operand, start, weights);
        }
    }

    /// Gives `weights` to the expected values in `later` of `group`'s pairs from `start` on.
    fn weigh_moves(&mut self, values: &Values, group: usize, start: usize, weights: &[f64], later: &[f64]) {
        let rules = &self.game.groups[group];
        if rules.tabulated.is_some() || later.is_empty() {
            return;
        }
        let later = &later[self.game.grid.states_of(group)];
        let moves = &rules.moves;
        let mut places = Vec::new();
        for (pair, &weight) in (start..).zip(weights).filter(|(_, weight)| **weight != 0.0) {
            for outcome in 0..moves.outcomes {
                let entry = outcome * moves.pairs + pair;
                places.clear();
                places.extend(moves.nexts.iter().map(|next| values.at(&next.place, entry)));
                // Only an outcome without a chance can have no place.
                if places.iter().any(|place| place.is_nan()) {
                    continue;
                }
                let ahead = self.value_at(moves, &places, later);
                let chance = self.weigh_chances(values, moves.chances_of(outcome).collect(), pair, weight * ahead);
                self.weigh_places(moves, entry, &mut places, weight * chance, later);
            }
        }
    }

    fn value_at(&mut self, moves: &Moves, places: &[f64], later: &[f64]) -> f64 {
        let shares = self.corners.around(&moves.nexts, places.iter().copied());
        shares.iter().map(|&(state, share)| share * later[state]).sum()
    }

    /// Gives `weight` to the product of `chances` at `pair`, and returns that product.
    fn weigh_chances(&mut self, values: &Values, chances: Vec<&Operand>, pair: usize, weight: f64) -> f64 {
        let product_without = |left_out: Option<usize>| {
            let others = chances.iter().enumerate().filter(|(place, _)| Some(*place) != left_out);
            others.map(|(_, chance)| values.at(chance, pair)).product::<f64>()
        };
        for (place, chance) in chances.iter().enumerate() {
            self.gradient
                .weigh(values.plan, chance, pair, &[weight * product_without(Some(place))]);
        }
        product_without(None)
    }

    /// Gives `weight` to the value in `later` at `places`. Within a cell of the grid, it is linear in each place.
    fn weigh_places(&mut self, moves: &Moves, entry: usize, places: &mut [f64], weight: f64, later: &[f64]) {
        let plan = &self.game.plan;
        for (variable, next) in moves.nexts.iter().enumerate() {
            let count = next.variable.values().len();
            if !plan.varies(next.place.tensor) || count == 1 {
                continue;
            }
            let place = places[variable];
            let below = place.floor().min((count - 2) as f64);
            let [lower, upper] = [below, below + 1.0].map(|end| {
                places[variable] = end;
                self.value_at(moves, places, later)
            });
            places[variable] = place;
            self.gradient
                .weigh(plan, &next.place, entry, &[weight * (upper - lower)]);
        }
    }
}
