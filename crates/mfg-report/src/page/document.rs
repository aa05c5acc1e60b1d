//! What every page has around its body: the head, the style and the script.

use serde_json::json;

use crate::palette::{DELAYS, SHADES, WALL};

/// Marks a page as ours.
pub(super) const GENERATOR: &str = "<meta name=\"generator\" content=\"mfg\">";

const SCRIPT: &str = concat!(
    include_str!("script/numbers.js"),
    include_str!("script/scales.js"),
    include_str!("script/lines.js"),
    include_str!("script/shading.js"),
    include_str!("script/plot.js"),
    include_str!("script/bars.js"),
    include_str!("script/roads.js"),
    include_str!("script/downloads.js"),
    include_str!("script/hover.js"),
    include_str!("script/clock.js"),
    include_str!("script/page.js"),
);

/// Both arguments are HTML.
pub(super) fn around(title: &str, body: &str) -> String {
    let style = include_str!("page.css");
    let palette = json!({ "shades": SHADES, "delays": DELAYS, "wall": WALL });
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n{GENERATOR}\n<title>{title}</title>\n\
         <link rel=\"icon\" href=\"data:,\">\n<style>\n{style}</style>\n</head>\n<body>\n\
         <header><h1>{title}</h1><button type=\"button\" hidden></button></header>\n{body}\
         <script>\n\"use strict\";\nconst PALETTE = {palette};\n{SCRIPT}</script>\n</body>\n</html>\n"
    )
}
