//! A page that needs no other file.

mod blocks;
mod document;
mod figure;

use std::io::Read;
use std::path::Path;

use crate::markup::abridge;
use crate::picture::Picture;
use crate::{Chart, Player, ReportError, escape, write_whole};
use blocks::Block;
pub(crate) use figure::data_of_figures;
pub use figure::still_picture;

/// The mark that a page is ours lies within this many bytes of its start.
const HEAD_BYTES: u64 = 400;

// The most characters of each sort of text. A name in a model may be as long as its file.
const LONGEST_HEADING: usize = 300;
const LONGEST_PARAGRAPH: usize = 3000;
const LONGEST_CELL: usize = 600;
const LONGEST_LISTING: usize = 60_000;

/// How a verdict should strike the reader.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Tone {
    /// The answer can be used.
    Good,
    /// The answer needs care.
    Warning,
}

/// An HTML page, built from the top down. All text given to it stays text.
///
/// It stays under 5 MB. Very long text loses its middle, and moving pictures keep fewer times.
/// If that is not enough, parts are left out, and the page says so.
#[derive(Debug, Clone)]
pub struct Page {
    title: String,
    blocks: Vec<Block>,
}

fn text(text: &str, longest: usize) -> String {
    escape(&abridge(text, longest))
}

/// Sentences, in which a name or a flag may stand between backticks.
fn prose(sentences: &str) -> String {
    let escaped = text(sentences, LONGEST_PARAGRAPH);
    let pieces: Vec<&str> = escaped.split('`').collect();
    if pieces.len().is_multiple_of(2) {
        return escaped;
    }
    let marked = |pair: &[&str]| match pair {
        [words, code] => format!("{words}<code>{code}</code>"),
        last => last.concat(),
    };
    pieces.chunks(2).map(marked).collect()
}

impl Page {
    /// A page with only its title.
    pub fn new(title: &str) -> Self {
        Self {
            title: text(title, LONGEST_HEADING),
            blocks: Vec::new(),
        }
    }

    fn add(&mut self, html: String) {
        self.blocks.push(Block::Html(html + "\n"));
    }

    /// Adds a heading.
    pub fn heading(&mut self, heading: &str) {
        self.add(format!("<h2>{}</h2>", text(heading, LONGEST_HEADING)));
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, paragraph: &str) {
        self.add(format!("<p>{}</p>", prose(paragraph)));
    }

    /// Adds a paragraph that stands out.
    pub fn verdict(&mut self, tone: Tone, verdict: &str) {
        let class = if tone == Tone::Good { "good" } else { "warning" };
        let verdict = prose(verdict);
        self.add(format!("<p class=\"verdict {class}\">{verdict}</p>"));
    }

    /// Adds a link to a file beside the page.
    pub fn link(&mut self, words: &str, file: &str) {
        let words = text(words, LONGEST_PARAGRAPH);
        self.add(format!("<p><a href=\"./{}\">{words}</a></p>", escape(file)));
    }

    /// Adds named figures, side by side.
    pub fn facts(&mut self, facts: impl IntoIterator<Item = (impl AsRef<str>, impl AsRef<str>)>) {
        let mut html = String::from("<dl>");
        for (name, value) in facts {
            let [name, value] = [name.as_ref(), value.as_ref()].map(|own| text(own, LONGEST_HEADING));
            html += &format!("<div><dt>{name}</dt><dd>{value}</dd></div>");
        }
        self.add(html + "</dl>");
    }

    /// Adds text whose lines and spaces matter, such as a file's.
    pub fn listing(&mut self, listing: &str) {
        self.add(format!("<pre tabindex=\"0\">{}</pre>", text(listing, LONGEST_LISTING)));
    }

    /// Adds a table; an empty header is left out.
    pub fn table(&mut self, header: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<String>>) {
        let mut html = String::from("<div class=\"scrolls\"><table>\n");
        if !header.is_empty() {
            html += &table_row("th", header);
        }
        for row in rows {
            html += &table_row("td", &row);
        }
        self.add(html + "</table></div>");
    }

    /// Adds a chart. Pictures that follow each other sit side by side, and a lone one takes the whole width.
    pub fn chart(&mut self, chart: &Chart) {
        self.add_picture(Picture::of_chart(chart));
    }

    /// Adds a picture with a time slider.
    pub fn player(&mut self, player: &Player) {
        self.add_picture(player.0.clone());
    }

    fn add_picture(&mut self, picture: Picture) {
        match self.blocks.last_mut() {
            Some(Block::Pictures(pictures)) => pictures.push(picture),
            _ => self.blocks.push(Block::Pictures(vec![picture])),
        }
    }

    /// Adds an SVG file that lies beside the page.
    pub fn image(&mut self, description: &str, file: &str) {
        let description = text(description, LONGEST_HEADING);
        self.add(format!("<img src=\"./{}\" alt=\"{description}\">", escape(file)));
    }

    /// Writes the page whole. It replaces only a page that was written this way.
    pub fn write(&self, path: &Path) -> Result<(), ReportError> {
        if path.exists() && !is_ours(path) {
            return Err(ReportError::wrong_folder(
                path,
                "mfg did not write this file and will not replace it; move it, or choose another name",
            ));
        }
        write_whole(path, self.html().as_bytes())
    }

    /// The whole document.
    pub fn html(&self) -> String {
        document::around(&self.title, &blocks::body(&self.blocks))
    }
}

fn table_row(tag: &str, texts: &[impl AsRef<str>]) -> String {
    /// A longer cell is a sentence, and needs a wide column.
    const LONGEST_NARROW: usize = 60;
    let mut cells = String::new();
    for cell in texts.iter().map(AsRef::as_ref) {
        let class = if cell.len() > LONGEST_NARROW {
            " class=\"long\""
        } else {
            ""
        };
        cells += &format!("<{tag}{class}>{}</{tag}>", text(cell, LONGEST_CELL));
    }
    format!("<tr>{cells}</tr>\n")
}

fn is_ours(path: &Path) -> bool {
    let mut head = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head));
    read.is_ok() && String::from_utf8_lossy(&head).contains(document::GENERATOR)
}
