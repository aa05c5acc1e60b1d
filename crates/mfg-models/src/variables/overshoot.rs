//! The moves that would leave the grid.

use super::moves::Moves;
use super::tensors::Values;

/// One end of one variable's grid, and the chance at each pair that `next` passes it.
#[derive(Debug, Clone)]
pub(super) struct Overshoot {
    /// The variable's place among those of the state.
    pub(super) variable: usize,
    pub(super) end: f64,
    /// The pairs that may pass it, with their chances.
    pub(super) chances: Vec<(usize, f64)>,
}

/// Those of the `legal` pairs.
pub(super) fn find(moves: &Moves, values: &Values, legal: &[bool]) -> Vec<Overshoot> {
    let mut found: Vec<Overshoot> = Vec::new();
    for (variable, next) in moves.nexts.iter().enumerate() {
        let operand = &next.value.operand;
        let end_passed = |value: f64| next.variable.end_passed(value);
        if values
            .of(operand.tensor)
            .iter()
            .all(|&value| end_passed(value).is_none())
        {
            continue;
        }
        let grid = next.variable.values();
        let mut by_end = [grid[0], grid[grid.len() - 1]].map(|end| (end, vec![0.0; moves.pairs]));
        moves.for_each_draw(values, legal, operand, |draw| {
            let passed = end_passed(draw.entry);
            if let Some((_, chances)) = by_end.iter_mut().find(|(end, _)| Some(*end) == passed) {
                chances[draw.pair] += draw.chance;
            }
        });
        found.extend(by_end.map(|(end, chances)| {
            Overshoot {
                variable,
                end,
                chances: chances
                    .into_iter()
                    .enumerate()
                    .filter(|(_, chance)| *chance > 0.0)
                    .collect(),
            }
        }));
    }
    found
}
