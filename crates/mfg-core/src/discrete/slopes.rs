//! How one step of a game changes with the crowd.

/// The derivatives of one step's *outputs*: each pair's action value, and then the mass that arrives in each state.
/// They are in the crowd that the game reads; the players who move, and the later values, are held fixed.
#[doc(hidden)]
#[derive(Debug, Clone)]
pub struct Slopes {
    states: usize,
    pairs: usize,
    /// A row of outputs for each state's mass, and then for each pair's chance.
    rows: Vec<f64>,
    is_touched: Vec<bool>,
}

impl Slopes {
    /// All 0.
    pub fn new(states: usize, pairs: usize) -> Self {
        Self {
            states,
            pairs,
            rows: vec![0.0; (states + pairs) * (pairs + states)],
            is_touched: vec![false; states + pairs],
        }
    }

    /// Makes them all 0 again.
    pub fn clear(&mut self) {
        for (row, is_touched) in self.rows.chunks_mut(self.pairs + self.states).zip(&mut self.is_touched) {
            if std::mem::take(is_touched) {
                row.fill(0.0);
            }
        }
    }

    fn row(&self, index: usize) -> Option<&[f64]> {
        let outputs = self.pairs + self.states;
        self.is_touched[index].then(|| &self.rows[index * outputs..][..outputs])
    }

    fn row_mut(&mut self, index: usize) -> &mut [f64] {
        let outputs = self.pairs + self.states;
        self.is_touched[index] = true;
        &mut self.rows[index * outputs..][..outputs]
    }

    /// Those in the mass of `state`, at a fixed policy; `None` if all are 0.
    pub fn in_mass(&self, state: usize) -> Option<&[f64]> {
        self.row(state)
    }

    /// The same, to add to.
    pub fn in_mass_mut(&mut self, state: usize) -> &mut [f64] {
        self.row_mut(state)
    }

    /// Those in the chance of `pair`, at fixed masses; `None` if all are 0.
    pub fn in_chance(&self, pair: usize) -> Option<&[f64]> {
        self.row(self.states + pair)
    }

    /// The same, to add to.
    pub fn in_chance_mut(&mut self, pair: usize) -> &mut [f64] {
        self.row_mut(self.states + pair)
    }
}
