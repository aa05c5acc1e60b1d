//! Methods that repeat "respond to the population, then move the population toward the response".
//! The loop is written once; the world, the response and the way of moving are plugged in.

mod best_response;
mod fictitious_play;
mod fixed_point;
mod iteration;

pub(crate) use best_response::BestResponse;
pub use fictitious_play::FictitiousPlay;
pub use fixed_point::{FixedPoint, Smoothing};
pub(crate) use iteration::{ResponseIteration, Weight};
