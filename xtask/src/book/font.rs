//! The font of the book's mathematics. Without a font that is made for it, browsers lose primes and misplace indices.

use std::path::Path;

use mfg_report::write_whole;

use crate::common::Result;

/// New Computer Modern Math, under the GUST Font License. `book.css` names the same file.
const NAME: &str = "NewCMMath-Book";

/// Puts it beside the `built` pages.
pub(super) fn install(built: &Path) -> Result<()> {
    let has_the_name = |font: &&[u8]| font.windows(NAME.len()).any(|bytes| bytes == NAME.as_bytes());
    let font = typst_assets::fonts()
        .find(has_the_name)
        .ok_or("typst-assets no longer has the mathematics font")?;
    Ok(write_whole(&built.join(format!("fonts/{NAME}.otf")), font)?)
}
