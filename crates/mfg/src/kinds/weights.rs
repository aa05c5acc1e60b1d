//! A continuous solution's numbers in a result folder.

use mfg_arrays::Arrays;
use mfg_report::StoredResult;
use serde_json::Value;

use crate::error::Result;
use crate::shelf::Shelf;

pub(super) const SOLUTION: &str = "solution.safetensors";

/// The bytes of that file.
pub(super) struct Weights(Vec<u8>);

impl Weights {
    pub(super) fn pack(arrays: &Arrays) -> Result<Self> {
        Ok(Self(arrays.to_bytes()?))
    }

    /// The stored file, and what `unpack` makes of its arrays.
    pub(super) fn load<T>(
        stored: &StoredResult,
        unpack: impl FnOnce(&Arrays) -> mfg_core::Result<T>,
    ) -> Result<(Self, T)> {
        let bytes = stored.read(SOLUTION)?;
        let unpacked = Arrays::from_bytes(&bytes).and_then(|arrays| unpack(&arrays));
        Ok((Self(bytes), unpacked.map_err(|error| stored.damaged(SOLUTION, error))?))
    }

    pub(super) fn store(&self, shelf: &mut Shelf) -> Result<()> {
        shelf.file(SOLUTION, &self.0)
    }

    pub(super) fn checksum(&self) -> Value {
        format!("{:08x}", crc32fast::hash(&self.0)).into()
    }
}
