//! Formulas as a list of tensors. Each has an axis only for the variables that it reads, so `abs(a)` costs as much as
//! there are actions, whatever the states. One that reads neither the step nor the crowd is worked out once.

mod axes;
mod blame;
mod builder;
mod evaluation;
mod gradient;
mod plan;
mod spread;

pub(super) use axes::{Axes, Axis, Point, Sort};
pub(super) use blame::Blame;
pub(super) use builder::{Builder, Grain, Value};
pub(super) use evaluation::{Moment, Values};
pub(super) use gradient::{CrowdSlopes, Gradient};
pub(super) use plan::{Operand, Plan};
