//! Games in continuous time with finitely many states, between which players jump at rates that they control.

/// The population at one moment.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Crowd<'a> {
    /// The share in each state.
    pub masses: &'a [f64],
    /// The control that is played in each state.
    pub controls: &'a [f64],
}

impl<'a> Crowd<'a> {
    /// Gathers the two.
    pub fn new(masses: &'a [f64], controls: &'a [f64]) -> Self {
        Self { masses, controls }
    }
}

/// A game of jumps with one control. Players minimise their running cost; there is none at the end.
pub trait JumpGame: Sync {
    /// The states' names.
    fn states(&self) -> Vec<String>;

    /// The game runs from time 0 to this.
    fn duration(&self) -> f64;

    /// The share in each state at time 0.
    fn initial(&self) -> Vec<f64>;

    /// The times at which the rules change abruptly. Solvers never step across one.
    fn breaks(&self) -> Vec<f64> {
        Vec::new()
    }

    /// The rate of jumping `from` one state `to` another under `control`.
    fn rate(&self, time: f64, from: usize, to: usize, control: f64, crowd: &Crowd) -> f64;

    /// The cost per unit of time.
    fn cost(&self, time: f64, state: usize, control: f64, crowd: &Crowd) -> f64;

    /// The control that minimises the cost plus each rate times the change in `values` that its jump brings.
    fn best_control(&self, time: f64, state: usize, values: &[f64], crowd: &Crowd) -> f64;
}
