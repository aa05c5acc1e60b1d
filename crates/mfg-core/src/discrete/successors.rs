//! Where one transition may lead.

/// The states that a player may reach in one transition.
#[derive(Debug, Clone, Default)]
pub struct Successors(Vec<(usize, f64)>);

impl Successors {
    /// Adds `probability` to that of reaching `state`.
    #[inline]
    pub fn add(&mut self, state: usize, probability: f64) {
        if probability != 0.0 {
            self.0.push((state, probability));
        }
    }

    /// The states and probabilities added so far. A state may appear more than once.
    #[inline]
    pub fn as_slice(&self) -> &[(usize, f64)] {
        &self.0
    }

    /// Empties the list, to use it again.
    #[inline]
    pub fn clear(&mut self) {
        self.0.clear();
    }
}
