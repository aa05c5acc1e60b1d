//! Controls that must be chosen together, because terms of H join them.

use std::ops::Range;

use mfg_formula::Expr;
use mfg_formula::analysis::{degree, first_kink, terms};

use crate::continuous::game::FIRST_STATE;
use crate::continuous::{Control, Setup};

/// Each kink doubles the pieces. Past this many they are not listed.
const MOST_PIECES: usize = 256;

/// How far to each side of a jump a control is tried, as a share of its size.
const NUDGE: f64 = 1e-10;

/// A control this large is taken to lie past every kink.
const FAR: f64 = 1e6;

pub(super) struct Group<'g> {
    /// The controls' numbers among all controls.
    pub(super) members: Vec<usize>,
    pub(super) bounds: Vec<Control>,
    /// The controls as inputs.
    pub(super) symbols: Vec<Expr<'g>>,
    /// All the game's controls' numbers among the inputs.
    pub(super) inputs: Range<usize>,
    /// The terms of H that read them.
    pub(super) value: Expr<'g>,
}

/// The controls with `normal` · controls = `level`. The normal's first entry that is not 0 is 1.
#[derive(Clone, PartialEq)]
pub(super) struct Plane<'g> {
    pub(super) normal: Vec<f64>,
    pub(super) level: Expr<'g>,
}

/// An expression without kinks that H equals somewhere, and the planes at which that may end.
pub(super) struct Piece<'g> {
    pub(super) value: Expr<'g>,
    pub(super) planes: Vec<Plane<'g>>,
}

/// `control`, kept within `bounds`.
pub(super) fn within<'g>(control: Expr<'g>, bounds: &Control) -> Expr<'g> {
    let graph = control.graph();
    control.max(graph.constant(bounds.min)).min(graph.constant(bounds.max))
}

impl<'g> Group<'g> {
    /// The smallest groups of the `controls`, which are the inputs numbered `inputs`.
    pub(super) fn split(hamiltonian: Expr<'g>, inputs: &Range<usize>, controls: &[Control]) -> Vec<Self> {
        let graph = hamiltonian.graph();
        let read_by = |formula: Expr| -> Vec<usize> {
            formula
                .inputs()
                .into_iter()
                .filter(|input| inputs.contains(input))
                .map(|at| at - inputs.start)
                .collect()
        };
        let terms = terms(hamiltonian, inputs);
        // Controls of one group share a label. A term merges the groups of all that it reads.
        let mut labels: Vec<usize> = (0..controls.len()).collect();
        for term in &terms {
            let joined: Vec<usize> = read_by(term.core).into_iter().map(|control| labels[control]).collect();
            for label in &mut labels {
                if joined.contains(label) {
                    *label = joined[0];
                }
            }
        }
        let group = |label: usize| {
            let members: Vec<usize> = (0..controls.len())
                .filter(|&control| labels[control] == label)
                .collect();
            let own = terms
                .iter()
                .filter(|term| read_by(term.core).first().is_some_and(|first| members.contains(first)));
            Self {
                bounds: members.iter().map(|&member| controls[member].clone()).collect(),
                symbols: members
                    .iter()
                    .map(|&member| graph.input(inputs.start + member))
                    .collect(),
                inputs: inputs.clone(),
                value: graph.sum(own.map(|term| term.factor * term.core)),
                members,
            }
        };
        (0..controls.len())
            .filter(|label| labels.contains(label))
            .map(group)
            .collect()
    }

    /// The controls' names, for a message.
    pub(super) fn names(&self) -> String {
        self.bounds
            .iter()
            .map(|control| format!("`{}`", control.name))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// The place among the members of the input numbered `input`, if it is one of them.
    pub(super) fn place_of(&self, input: usize) -> Option<usize> {
        self.members
            .iter()
            .position(|member| self.inputs.start + member == input)
    }

    /// `formulas` where the group's controls are `controls`.
    pub(super) fn at(&self, formulas: &[Expr<'g>], controls: &[Expr<'g>]) -> Vec<Expr<'g>> {
        let graph = self.value.graph();
        graph
            .compile(formulas)
            .substitute_with(graph, |input| match self.place_of(input) {
                Some(place) => controls[place],
                None => graph.input(input),
            })
    }

    /// H's pieces; `None` if a kink does not lie on a plane of fixed direction, or there are too many.
    pub(super) fn pieces(&self) -> Option<Vec<Piece<'g>>> {
        let mut pending = vec![Piece {
            value: self.value,
            planes: Vec::new(),
        }];
        let mut pieces = Vec::new();
        while let Some(mut piece) = pending.pop() {
            let Some(kink) = first_kink(piece.value, &self.inputs) else {
                if piece.value.has_kink_in(&self.inputs) {
                    return None;
                }
                pieces.push(piece);
                continue;
            };
            for plane in self.planes_of(kink.switch, kink.is_jump)? {
                if !piece.planes.contains(&plane) {
                    piece.planes.push(plane);
                }
            }
            pending.extend(kink.sides.map(|value| Piece {
                value,
                planes: piece.planes.clone(),
            }));
            if pieces.len() + pending.len() > MOST_PIECES {
                return None;
            }
        }
        Some(pieces)
    }

    /// The plane on which `switch` is 0, and for a jump one just to each side of it.
    fn planes_of(&self, switch: Expr<'g>, is_jump: bool) -> Option<Vec<Plane<'g>>> {
        degree(switch, &self.inputs).filter(|&degree| degree <= 1)?;
        let slopes = switch.gradient(&self.symbols);
        let Some(&leading) = slopes.iter().find(|slope| slope.as_constant() != Some(0.0)) else {
            return Some(Vec::new());
        };
        let ratio = |&slope: &Expr<'g>| match slope.as_constant() {
            _ if slope == leading => Some(1.0),
            Some(0.0) => Some(0.0),
            constant => Some(constant? / leading.as_constant()?),
        };
        let normal: Vec<f64> = slopes.iter().map(ratio).collect::<Option<_>>()?;
        let origin = vec![switch.graph().constant(0.0); self.members.len()];
        let level = leading.gate(-self.at(&[switch], &origin)[0] / leading);
        let nudge = NUDGE * (1.0 + level.abs());
        let levels = if is_jump {
            vec![level, level - nudge, level + nudge]
        } else {
            vec![level]
        };
        Some(
            levels
                .into_iter()
                .map(|level| Plane {
                    normal: normal.clone(),
                    level,
                })
                .collect(),
        )
    }

    /// Why there may be no minimum, if kinks leave the cost flat or falling towards a missing bound.
    pub(super) fn lack_of_growth(&self, setup: &Setup, first_adjoint: usize) -> Option<String> {
        if !self.value.has_kink_in(&self.inputs) {
            return None;
        }
        let program = self.value.graph().compile(&[self.value]);
        // Near the start, with no adjoint, and with the time, the density and the means at 0.5.
        let cost = |member: usize, control: f64| {
            let input = |index: usize| {
                if index >= first_adjoint {
                    0.0
                } else if index == self.inputs.start + member {
                    control
                } else if self.inputs.contains(&index) {
                    setup.controls[index - self.inputs.start].rest()
                } else if (FIRST_STATE..self.inputs.start).contains(&index) {
                    setup.states[index - FIRST_STATE].mean + 0.5
                } else {
                    0.5
                }
            };
            let mut found = [0.0];
            program.evaluate_into(input, &mut found);
            found[0]
        };
        for (&member, control) in self.members.iter().zip(&self.bounds) {
            for (bound, key) in [(control.min, "min"), (control.max, "max")] {
                let far = FAR * bound.signum();
                if bound.is_infinite() && cost(member, 2.0 * far) - cost(member, far) <= 0.0 {
                    let name = &control.name;
                    return Some(format!(
                        "the `running_cost` stops growing in the unbounded control `{name}`, so it may have no minimum; add a term such as {name}^2, or give `{name}` a `{key}`"
                    ));
                }
            }
        }
        None
    }
}
