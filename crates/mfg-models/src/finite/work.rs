//! A bound on what a file's rules may come to, so that a short file cannot ask for endless work.

use crate::file::{Field, Read};

const MOST_WORK: usize = 20_000_000;

/// The table entries and formula characters so far.
#[derive(Default)]
pub(super) struct Work(usize);

impl Work {
    /// Adds the work of the rule in `field`, which is refused if that passes the bound.
    pub(super) fn spend(&mut self, more: usize, field: &Field) -> Read<()> {
        self.0 = self.0.saturating_add(more);
        if self.0 <= MOST_WORK {
            return Ok(());
        }
        Err(field.fault(format!(
        "with this rule, the rules come to over {MOST_WORK} entries over all states and actions; narrow their filters"
    )))
    }
}
