//! The room that a picture gets. It is laid out anew for each, so that its text keeps its size.

use super::canvas::{Area, MARGIN};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Width {
    Phone,
    HalfPage,
    WholePage,
}

impl Width {
    pub(super) fn pixels(self) -> f64 {
        match self {
            Self::Phone => 380.0,
            Self::HalfPage => 560.0,
            Self::WholePage => 1140.0,
        }
    }

    /// Between the margins.
    pub(super) fn room(self) -> f64 {
        self.pixels() - 2.0 * MARGIN
    }

    /// The most that something may take whose height grows with its width, as a map's does.
    pub(super) fn largest_room(self) -> Area {
        let height = match self {
            Self::Phone => 480.0,
            Self::HalfPage => 440.0,
            Self::WholePage => 760.0,
        };
        Area {
            left: MARGIN,
            top: 0.0,
            width: self.room(),
            height,
        }
    }
}
