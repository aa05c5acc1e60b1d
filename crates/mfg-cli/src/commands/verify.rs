//! `mfg verify`.

use mfg::Solution;

use crate::arguments::Verify;
use crate::failure::Result;
use crate::terminal::{print, print_columns};

pub(super) fn run(arguments: &Verify) -> Result<()> {
    let audit = Solution::open(&arguments.dir)?.audit()?;
    if arguments.json {
        print(&audit.summary().to_string())?;
        return Ok(audit.require_agreement()?);
    }
    print_columns(&audit.rows())?;
    audit.notes.iter().try_for_each(|note| print(note))?;
    audit.require_agreement()?;
    print("Verified: the stored figures and tables are those of the stored model and policy.")
}
