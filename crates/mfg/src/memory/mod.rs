//! Refusing work that would not fit in memory, before any of it is allocated.

mod cgroup;

use std::path::Path;

use mfg_report::short;
use sysinfo::System;

use crate::error::{Error, Result};

pub(crate) fn describe(bytes: f64) -> String {
    let (size, unit) = [(1e12, "TB"), (1e9, "GB"), (1e6, "MB")]
        .into_iter()
        .find(|&(size, _)| bytes >= size)
        .unwrap_or((1e3, "kB"));
    format!("{} {unit}", short(bytes / size, 2))
}

/// The least of the machine's free memory, the limit of its container or job, and the process's.
pub(crate) fn available() -> f64 {
    let mut limits = Vec::from_iter(cgroup::limit(Path::new("/")));
    if let Ok(mut system) = System::new() {
        system.refresh_memory();
        limits.push(system.available_memory());
        limits.extend(system.cgroup_limits().map(|limits| limits.total_memory));
    }
    #[cfg(unix)]
    {
        // The program and each thread's stack and heap take address space before any table does.
        let reserved = (100 + 70 * rayon::current_num_threads() as u64) << 20;
        limits.extend(
            rlimit::Resource::AS
                .get_soft()
                .map(|limit| limit.saturating_sub(reserved).max(limit / 8)),
        );
    }
    limits
        .into_iter()
        .filter(|&limit| limit > 0)
        .min()
        .map_or(f64::INFINITY, |limit| limit as f64)
}

pub(crate) fn require(bytes: f64) -> Result<()> {
    // Asking the system takes longer than a small solve.
    let available = if bytes < 1e7 { f64::INFINITY } else { available() };
    if bytes <= available {
        return Ok(());
    }
    Err(Error::input(format!(
        "this needs about {} of memory, but {} is available; lower the `horizon`, the number of states or the solver's sizes, or use a larger machine",
        describe(bytes),
        describe(available)
    )))
}
