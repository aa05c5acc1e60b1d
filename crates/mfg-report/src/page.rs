//! A page that needs no other file.

use std::io::Read;
use std::path::Path;

use crate::{Chart, Player, ReportError, escape, write_whole};

/// Marks a page as ours.
const GENERATOR: &str = "<meta name=\"generator\" content=\"mfg\">";

/// The mark lies within this many bytes of the start.
const HEAD_BYTES: u64 = 400;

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
#[derive(Debug, Clone)]
pub struct Page {
    title: String,
    body: String,
    has_player: bool,
}

impl Page {
    /// A page with only its title.
    pub fn new(title: &str) -> Self {
        Self {
            title: escape(title),
            body: String::new(),
            has_player: false,
        }
    }

    /// Adds a heading.
    pub fn heading(&mut self, text: &str) {
        self.body += &format!("<h2>{}</h2>\n", escape(text));
    }

    /// Adds a paragraph.
    pub fn paragraph(&mut self, text: &str) {
        self.body += &format!("<p>{}</p>\n", escape(text));
    }

    /// Adds a paragraph that stands out.
    pub fn verdict(&mut self, tone: Tone, text: &str) {
        let class = if tone == Tone::Good { "good" } else { "warning" };
        self.body += &format!("<p class=\"verdict {class}\">{}</p>\n", escape(text));
    }

    /// Adds a link to a file beside the page.
    pub fn link(&mut self, text: &str, file: &str) {
        self.body += &format!("<p><a href=\"./{}\">{}</a></p>\n", escape(file), escape(text));
    }

    /// Adds a table; an empty header is left out.
    pub fn table(&mut self, header: &[impl AsRef<str>], rows: impl IntoIterator<Item = Vec<String>>) {
        self.body += "<div class=\"wide\"><table>\n";
        if !header.is_empty() {
            self.body += &table_row("th", header);
        }
        for row in rows {
            self.body += &table_row("td", &row);
        }
        self.body += "</table></div>\n";
    }

    /// Adds a chart. Charts that follow each other sit side by side.
    pub fn chart(&mut self, chart: &Chart) {
        self.body += &format!("<figure>{}</figure>", chart.svg());
    }

    /// Adds an SVG file that lies beside the page.
    pub fn image(&mut self, description: &str, file: &str) {
        self.body += &format!(
            "<figure><img src=\"./{}\" alt=\"{}\"></figure>",
            escape(file),
            escape(description)
        );
    }

    /// Adds a picture with a time slider.
    pub fn player(&mut self, player: &Player) {
        self.body += player.html();
        self.has_player = true;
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
        let Self {
            title,
            body,
            has_player,
        } = self;
        let script = if *has_player {
            concat!("<script>\n", include_str!("players/player.js"), "</script>\n")
        } else {
            ""
        };
        format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
             <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n{GENERATOR}\n<title>{title}</title>\n\
             <style>\n{}</style>\n</head>\n<body>\n<h1>{title}</h1>\n{body}{script}</body>\n</html>\n",
            include_str!("page.css")
        )
    }
}

fn table_row(tag: &str, texts: &[impl AsRef<str>]) -> String {
    let cells: String = texts
        .iter()
        .map(|text| format!("<{tag}>{}</{tag}>", escape(text.as_ref())))
        .collect();
    format!("<tr>{cells}</tr>\n")
}

fn is_ours(path: &Path) -> bool {
    let mut head = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(HEAD_BYTES).read_to_end(&mut head));
    read.is_ok() && String::from_utf8_lossy(&head).contains(GENERATOR)
}
