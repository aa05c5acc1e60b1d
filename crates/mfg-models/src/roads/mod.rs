//! Traffic on a road network (Cabannes and others, 2022), from inline links or from TNTP files.

mod charges;
mod keys;
mod levy;
mod read;
mod tntp;

pub(crate) use keys::KEYS;
pub(crate) use levy::factors_in_header;
pub(crate) use read::{Traffic, read};
