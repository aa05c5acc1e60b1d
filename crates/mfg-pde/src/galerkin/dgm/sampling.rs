//! The fresh points of each gradient step.

use mfg_core::Stream;

use crate::galerkin::ansatz::Ansatz;
use crate::galerkin::slice::{Place, Slice, point_count};

pub(super) struct Sampling<'a> {
    ansatz: &'a Ansatz,
    /// Slices between the two ends.
    pub(super) times: usize,
    /// Points in each slice.
    pub(super) points: usize,
    /// It draws the first weights, too.
    pub(super) stream: Stream,
}

impl<'a> Sampling<'a> {
    pub(super) fn new(ansatz: &'a Ansatz, times: usize, wanted_points: usize, stream: Stream) -> Self {
        Self {
            ansatz,
            times,
            points: point_count(ansatz.problem.dimension(), wanted_points),
            stream,
        }
    }

    /// A slice at each end, and evenly spaced ones between them, all shifted by one random amount.
    pub(super) fn draw_slices(&mut self) -> Vec<Slice> {
        let duration = self.ansatz.problem.setup().duration;
        let shift = self.stream.uniform();
        let mut draw = |place, time| Slice::draw(self.ansatz, place, time, self.points, &mut self.stream);
        let mut slices = Vec::with_capacity(self.times + 2);
        slices.push(draw(Place::Start, 0.0));
        for index in 0..self.times {
            let time = duration * (index as f64 + shift) / self.times as f64;
            slices.push(draw(Place::Interior, time));
        }
        slices.push(draw(Place::End, duration));
        slices
    }
}
