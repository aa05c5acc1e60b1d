//! Places in the charts' palette.

pub(crate) const BLUE: usize = 0;
pub(crate) const ORANGE: usize = 1;
pub(crate) const PALE_BLUE: usize = 5;
pub(crate) const BLACK: usize = 6;
