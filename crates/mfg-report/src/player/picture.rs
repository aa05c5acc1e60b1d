//! The type of all moving pictures, and the two that need little work: charts, and a table of states.

use crate::Chart;
use crate::picture::{Bars, Picture, Reel, View};

/// A picture of the game at each time, with a play button and a slider, for a [`Page`](crate::Page).
#[derive(Debug, Clone)]
pub struct Player(pub(crate) Picture);

impl Player {
    /// A chart for each time, where `clock` is what the time is called. The axes and the colours keep one scale at all times.
    /// The first chart gives the title, the labels and a field's ranges. Lines are matched by their order.
    ///
    /// ```
    /// use mfg_report::{Chart, Page, Player, Series};
    ///
    /// let wave = |time: f64| {
    ///     let points = (0..=60).map(|tenth| f64::from(tenth) / 10.0).map(|x| (x, (x - time).sin()));
    ///     (time, Chart::new("A wave", "x", "height").with(Series::new("height", points)))
    /// };
    /// let mut page = Page::new("Waves");
    /// page.player(&Player::charts("t", &[0.0, 0.5, 1.0].map(wave)));
    /// assert!(page.html().contains("Play"));
    /// ```
    pub fn charts(clock: &str, charts: &[(f64, Chart)]) -> Self {
        if charts.is_empty() {
            return Self(Picture::of_chart(&Chart::new("", "", "")));
        }
        let borrowed: Vec<(f64, &Chart)> = charts.iter().map(|(time, chart)| (*time, chart)).collect();
        Self(Picture::of_charts(clock, &borrowed))
    }

    /// The states of a finite game as bars. `mass(step, state)` and `chance(step, state, action)` index these names.
    pub fn states(
        states: &[String],
        actions: &[String],
        steps: usize,
        mass: impl Fn(usize, usize) -> f64,
        chance: impl Fn(usize, usize, usize) -> f64,
    ) -> Self {
        let row_length = 1 + actions.len();
        let frame = |step: usize| {
            let mut numbers = Vec::new();
            for state in 0..states.len() {
                numbers.push(mass(step, state));
                numbers.extend((0..actions.len()).map(|action| chance(step, state, action)));
            }
            numbers
        };
        let reel = Reel::record("step", steps, states.len() * row_length, |step| step as f64, frame);
        let masses = reel.frames().iter().flat_map(|frame| frame.iter().step_by(row_length));
        let bars = Bars::new(states, actions, masses.copied().fold(f64::MIN_POSITIVE, f64::max));
        Self(Picture::new("The policy", Vec::new(), View::Bars(bars), reel))
    }

    /// Adds a sentence under the picture.
    #[must_use]
    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }
}
