//! The exact derivatives of a game of rules in the crowd.

use mfg_core::discrete::{MeanField, Slopes};
use mfg_formula::{Graph, Program};

use super::{FiniteGame, Source};

/// A link whose chance a slot adds to.
#[derive(Clone, Copy)]
struct Link {
    pair: usize,
    target: usize,
}

pub(super) struct SlotSlopes {
    /// Gives each of `entries`.
    program: Program,
    /// A slot, and an input that it reads.
    entries: Vec<(usize, Source)>,
    values: Vec<f64>,
    /// By slot, the pairs whose reward it adds to, and the links.
    rewarded: Vec<Vec<usize>>,
    links: Vec<Vec<Link>>,
}

impl SlotSlopes {
    pub(super) fn new(game: &FiniteGame) -> Self {
        let graph = Graph::new();
        let mut entries = Vec::new();
        let mut derivatives = Vec::new();
        for (slot, formula) in game
            .program
            .substitute_with(&graph, |index| graph.input(index))
            .into_iter()
            .enumerate()
        {
            let mut read = formula.inputs();
            read.retain(|&input| game.sources[input].is_crowd());
            entries.extend(read.iter().map(|&input| (slot, game.sources[input])));
            derivatives.extend(formula.gradient(&read.iter().map(|&input| graph.input(input)).collect::<Vec<_>>()));
        }
        let mut rewarded = vec![Vec::new(); game.program.outputs()];
        for term in &game.reward_terms {
            rewarded[term.slot].push(term.place);
        }
        let moves = &game.moves;
        let mut links = vec![Vec::new(); game.program.outputs()];
        for term in &moves.terms {
            links[term.slot].push(Link {
                pair: moves.starts.partition_point(|&start| start <= term.place) - 1,
                target: moves.targets[term.place] as usize,
            });
        }
        Self {
            program: graph.compile(&derivatives),
            values: vec![0.0; entries.len()],
            entries,
            rewarded,
            links,
        }
    }

    /// The moves must be chances, not rates, or else not read the crowd.
    pub(super) fn add(
        &mut self,
        game: &FiniteGame,
        step: usize,
        others: &MeanField,
        later: &[f64],
        slopes: &mut Slopes,
    ) {
        let states = game.moves.states;
        let pairs = game.layout.pairs();
        self.program
            .evaluate_into(|index| game.input(index, step, others), &mut self.values);
        for (&(slot, source), &slope) in self.entries.iter().zip(&self.values) {
            let add_to = |outputs: &mut [f64], slope: f64| {
                for &pair in &self.rewarded[slot] {
                    outputs[pair] += slope;
                }
                // What a link gains, staying loses.
                for &Link { pair, target } in self.links[slot].iter().filter(|_| !later.is_empty()) {
                    let state = pair % states;
                    let moved = slope * others.masses()[state] * others.policy()[pair];
                    outputs[pair] += slope * (later[target] - later[state]);
                    outputs[pairs + target] += moved;
                    outputs[pairs + state] -= moved;
                }
            };
            match source {
                Source::Step | Source::Scheduled(_) => {}
                Source::Mass(state) => add_to(slopes.in_mass_mut(state), slope),
                Source::Joint(state, action) => {
                    let pair = action * states + state;
                    add_to(slopes.in_mass_mut(state), slope * others.policy()[pair]);
                    add_to(slopes.in_chance_mut(pair), slope * others.mass(state));
                }
            }
        }
    }
}
