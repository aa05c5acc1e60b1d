//! A continuous solution's numbers in a result folder.

use mfg_nn::Arrays;
use mfg_report::StoredResult;
use serde_json::Value;

use crate::failure::Result;

pub(super) const SOLUTION: &str = "solution.safetensors";
pub(super) const CHECKSUM: &str = "policy_checksum";

fn checksum(bytes: &[u8]) -> Value {
    format!("{:08x}", crc32fast::hash(bytes)).into()
}

/// The file's bytes, and their checksum.
pub(super) fn pack(arrays: &Arrays) -> Result<(Vec<u8>, Value)> {
    let bytes = arrays.to_bytes()?;
    let checksum = checksum(&bytes);
    Ok((bytes, checksum))
}

pub(super) fn read(stored: &StoredResult) -> Result<(Arrays, Value)> {
    let bytes = stored.read(SOLUTION)?;
    Ok((Arrays::from_bytes(&bytes).map_err(|error| stored.damaged(SOLUTION, error))?, checksum(&bytes)))
}
