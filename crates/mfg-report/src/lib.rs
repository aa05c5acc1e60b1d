//! Result folders that are replaced whole or not at all, SVG charts, and self-contained HTML pages.
//!
//! ```
//! use mfg_report::{Chart, Page, Series};
//!
//! let curve = Series::new("fictitious play", (1..100).map(|k| (f64::from(k), 1.0 / f64::from(k))));
//! let mut page = Page::new("Four rooms");
//! page.chart(&Chart::new("Convergence", "iteration", "exploitability").log_y().with(curve));
//! assert!(page.html().contains("<svg"));
//! ```

mod chart;
mod checksums;
mod error;
mod files;
mod folder;
mod format;
mod inner;
mod markup;
mod number;
mod ownership;
mod page;
mod palette;
mod picture;
mod placement;
mod player;
mod sketch;
mod stored;
mod table;

pub use chart::{Chart, Series};
#[doc(hidden)]
pub use checksums::of_file as checksum_of_file;
pub use error::ReportError;
pub use files::{read_json, write_whole};
pub use folder::Draft;
pub use format::FORMAT_VERSION;
pub use markup::escape;
pub use number::{duration, short};
#[doc(hidden)]
pub use page::still_picture;
pub use page::{Page, Tone};
pub use palette::{line_colour, shade};
pub use placement::place_nodes;
pub use player::Player;
#[doc(hidden)]
pub use sketch::sketches;
pub use stored::StoredResult;
pub use table::{Cell, CsvReader, CsvWriter};
