//! A picture in a page, with its controls.

use std::collections::HashMap;

use crate::escape;
use crate::markup::abridge;
use crate::picture::{Exhibit, Picture};

const LONGEST_NOTES: usize = 2000;
const LONGEST_ANCHOR: usize = 60;

const FOR_A_PHONE: &str = "<div class=\"on-phone\">";

const DATA_START: &str = "<script type=\"application/json\">";

const CLOCK: &str = "<button type=\"button\" class=\"play\">Play</button>\
    <input type=\"range\" min=\"0\" value=\"0\" aria-label=\"time\"><output></output>";

const DOWNLOADS: &str = "<button type=\"button\" class=\"svg\" title=\"Download this picture\">SVG</button>\
    <button type=\"button\" class=\"csv\" title=\"Download its data\">CSV</button>";

/// The figures' ids. Each names its figure in a link, and the files that are downloaded from it.
#[derive(Default)]
pub(super) struct Anchors(HashMap<String, usize>);

impl Anchors {
    /// The words of `title` with hyphens between them, and a number if that is taken.
    fn next(&mut self, title: &str) -> String {
        let words = title.split(|letter: char| !letter.is_alphanumeric());
        let words: Vec<&str> = words.filter(|word| !word.is_empty()).collect();
        let name: String = words.join("-").to_lowercase().chars().take(LONGEST_ANCHOR).collect();
        let name = if name.is_empty() { "picture".into() } else { name };
        let uses = self.0.entry(name.clone()).or_default();
        *uses += 1;
        if *uses == 1 { name } else { format!("{name}_{uses}") }
    }
}

pub(super) fn html(picture: &Picture, exhibit: Exhibit, anchors: &mut Anchors) -> String {
    let Exhibit {
        svg,
        phone_svg,
        data,
        notes,
    } = exhibit;
    let id = anchors.next(&picture.title);
    let clock = if picture.is_over_time() { CLOCK } else { "" };
    let notes = escape(&abridge(&notes.join(" "), LONGEST_NOTES));
    // Nothing in a script element may look like a tag.
    let data = data.replace('<', "\\u003c");
    format!(
        "<figure id=\"{id}\">\n<div class=\"on-desk\">{svg}</div>\n{FOR_A_PHONE}{phone_svg}</div>\n\
         <div class=\"controls\" hidden>{clock}{DOWNLOADS}</div>\n<p class=\"readout\" hidden></p>\n\
         <figcaption>{notes}</figcaption>\n{DATA_START}{data}</script>\n</figure>\n"
    )
}

/// The JSON of each figure of a page.
pub(crate) fn data_of_figures(page: &str) -> impl Iterator<Item = &str> {
    let rests = page.split(DATA_START).skip(1);
    rests.filter_map(|rest| Some(rest.split_once("</script>")?.0))
}

/// The figure `id` of a page, in its narrow layout, as an SVG file.
#[doc(hidden)]
pub fn still_picture<'a>(page: &'a str, id: &str) -> Option<&'a str> {
    let (_, figure) = page.split_once(&format!("<figure id=\"{id}\">"))?;
    let (_, narrow) = figure.split_once(FOR_A_PHONE)?;
    Some(narrow.split_once("</div>")?.0)
}
