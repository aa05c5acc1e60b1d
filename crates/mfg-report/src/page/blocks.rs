//! A page's body: pictures in rows, and the whole within its limit.

use super::figure::{self, Anchors};
use crate::picture::{Picture, Width};

/// With the style and the script, a page then stays under 5 MB.
const MOST_BYTES: usize = 4_850_000;

/// The bytes for each picture's numbers. Each is tried until the page fits.
const ALLOWANCES: [usize; 4] = [3_600_000, 1_600_000, 400_000, 50_000];

#[derive(Debug, Clone)]
pub(super) enum Block {
    Html(String),
    Pictures(Vec<Picture>),
}

/// The pictures in pairs where both fit in half a page, and otherwise alone.
fn rows(mut pictures: &[Picture]) -> Vec<&[Picture]> {
    let mut rows = Vec::new();
    while !pictures.is_empty() {
        let is_pair = matches!(pictures, [one, other, ..] if !one.needs_whole_page() && !other.needs_whole_page());
        let (row, rest) = pictures.split_at(if is_pair { 2 } else { 1 });
        rows.push(row);
        pictures = rest;
    }
    rows
}

fn row_html(row: &[Picture], allowance: usize, anchors: &mut Anchors) -> String {
    let width = if row.len() == 1 {
        Width::WholePage
    } else {
        Width::HalfPage
    };
    let height = row.iter().map(|picture| picture.height(width)).fold(0.0, f64::max);
    let mut html = String::from("<div class=\"row\">\n");
    for picture in row {
        html += &figure::html(picture, picture.exhibit(width, height, allowance), anchors);
    }
    html + "</div>\n"
}

fn parts(blocks: &[Block], allowance: usize) -> Vec<String> {
    let mut anchors = Anchors::default();
    let mut parts = Vec::new();
    for block in blocks {
        match block {
            Block::Html(html) => parts.push(html.clone()),
            Block::Pictures(pictures) => {
                parts.extend(
                    rows(pictures)
                        .into_iter()
                        .map(|row| row_html(row, allowance, &mut anchors)),
                );
            }
        }
    }
    parts
}

pub(super) fn body(blocks: &[Block]) -> String {
    let mut smallest = Vec::new();
    for allowance in ALLOWANCES {
        smallest = parts(blocks, allowance);
        if smallest.iter().map(String::len).sum::<usize>() <= MOST_BYTES {
            return smallest.concat();
        }
    }
    let mut kept = String::new();
    let mut left_out = 0;
    for part in smallest {
        if kept.len() + part.len() <= MOST_BYTES {
            kept += &part;
        } else {
            left_out += 1;
        }
    }
    format!(
        "<p class=\"verdict warning\">To stay under 5 MB, this page leaves out {left_out} of its parts.</p>\n{kept}"
    )
}
