//! One page whose commands have run: how it is shown, and how its source stands to the runs.

use std::fs;
use std::path::PathBuf;

use mfg_report::{escape, still_picture};

use super::markdown::{self, Output, Piece, Role, fenced};
use super::transcript::{self, Exchange};
use crate::common::Result;

/// A file for the built book, by its path there.
pub(super) struct Asset {
    pub(super) path: String,
    pub(super) content: String,
}

pub(super) struct RunPage {
    /// Its file's name, without `.md`.
    pub(super) name: String,
    /// Where its commands ran.
    pub(super) folder: PathBuf,
    /// For each block of commands.
    pub(super) runs: Vec<Vec<Exchange>>,
}

impl RunPage {
    /// `text` with each piece replaced. Blocks of commands come with their runs.
    fn map(&self, text: &str, mut replace: impl FnMut(Piece, &[Exchange]) -> Result<String>) -> Result<String> {
        let mut runs = self.runs.iter();
        let mut replaced = String::new();
        for piece in markdown::pieces(text) {
            let run = match piece {
                Piece::Block(block) if matches!(block.role(), Role::Commands(_)) => runs.next(),
                _ => None,
            };
            replaced += &replace(piece, run.map_or(&[], Vec::as_slice))?;
        }
        Ok(replaced)
    }

    /// Fails if a command ended otherwise than `source` records, or `is_strict` and it printed otherwise.
    pub(super) fn compare(&self, source: &str, is_strict: bool) -> Result<()> {
        let blocks = markdown::blocks(source).filter(|block| matches!(block.role(), Role::Commands(_)));
        for (block, run) in blocks.zip(&self.runs) {
            let is_held = is_strict && block.role() == Role::Commands(Output::Steady);
            for (recorded, fresh) in transcript::read(block.body).iter().zip(run) {
                if recorded.failure() != fresh.failure() || (is_held && !recorded.agrees_with(fresh)) {
                    return Err(format!(
                        "`{}` now prints\n{}\nand the page has\n{}\nIf that is right, run `cargo xtask book --record`, \
                         and mend the prose around it.",
                        fresh.command, fresh.output, recorded.output
                    )
                    .into());
                }
            }
        }
        Ok(())
    }

    /// `source` with these runs' outputs in place of the recorded ones. Those that still agree are left alone.
    pub(super) fn record(&self, source: &str) -> Result<String> {
        self.map(source, |piece, run| {
            Ok(match piece {
                Piece::Prose(prose) => prose.into(),
                Piece::Block(block) if !matches!(block.role(), Role::Commands(Output::Steady | Output::Varying)) => {
                    fenced(block.info, block.body)
                }
                Piece::Block(block) => {
                    let newer = |(old, new): (Exchange, &Exchange)| {
                        let is_current = !old.output.is_empty() && old.agrees_with(new);
                        if is_current { old } else { new.clone() }
                    };
                    let exchanges: Vec<Exchange> =
                        transcript::read(block.body).into_iter().zip(run).map(newer).collect();
                    fenced(block.info, &transcript::write(&exchanges))
                }
            })
        })
    }

    /// `text` as the book shows it: with these runs' outputs, named files, and pictures from the reports.
    pub(super) fn show(&self, text: &str, assets: &mut Vec<Asset>) -> Result<String> {
        self.map(text, |piece, run| match piece {
            Piece::Prose(prose) => {
                let lines = prose.split_inclusive('\n').map(|line| self.show_picture(line, assets));
                lines.collect()
            }
            Piece::Block(block) => Ok(match block.role() {
                Role::Commands(output) => run.iter().map(|exchange| show_exchange(exchange, output)).collect(),
                Role::File(name) => {
                    let listing = fenced(block.language(), block.body);
                    format!("<p class=\"file\">{}</p>\n\n{listing}", escape(name))
                }
                Role::Other => fenced(block.info, block.body),
            }),
        })
    }

    /// A line `![words](result/report.html#figure)` becomes that figure, and a link to its report. Other lines stay.
    fn show_picture(&self, line: &str, assets: &mut Vec<Asset>) -> Result<String> {
        let image = line
            .trim_end()
            .strip_prefix("![")
            .and_then(|rest| rest.strip_suffix(')')?.split_once("]("));
        let Some((words, (report, id))) = image.and_then(|(words, target)| Some((words, target.split_once(".html#")?)))
        else {
            return Ok(line.into());
        };
        let Drawn { html, svg } = self.picture(report, id)?;
        let stem = format!("runs/{}/{}", self.name, report.replace('/', "-"));
        let [page_path, svg_path] = [format!("{stem}.html"), format!("{stem}-{id}.svg")];
        let shown = format!(
            "<a class=\"picture\" href=\"{page_path}#{id}\" title=\"Open the report\"><img src=\"{svg_path}\" alt=\"{}\"></a>\n",
            escape(words)
        );
        assets.extend([(page_path, html), (svg_path, svg)].map(|(path, content)| Asset { path, content }));
        Ok(shown)
    }

    /// The figure `id` of the page `report`, which is named without `.html`.
    pub(super) fn picture(&self, report: &str, id: &str) -> Result<Drawn> {
        let html = fs::read_to_string(self.folder.join(format!("{report}.html")))
            .map_err(|error| format!("no command wrote {report}.html: {error}"))?;
        let Some(svg) = still_picture(&html, id).map(String::from) else {
            let ids = html
                .split("<figure id=\"")
                .skip(1)
                .filter_map(|rest| rest.split('"').next());
            let ids = ids.collect::<Vec<_>>().join(", ");
            return Err(format!("{report}.html has no figure {id}; it has {ids}").into());
        };
        Ok(Drawn { html, svg })
    }
}

/// A figure, and the report that it is from.
pub(super) struct Drawn {
    html: String,
    pub(super) svg: String,
}

/// The command stands alone, so that it can be copied.
fn show_exchange(Exchange { command, output }: &Exchange, shown: Output) -> String {
    let command = fenced("sh", &format!("{command}\n"));
    if output.is_empty() || shown == Output::Hidden {
        return format!("{command}\n");
    }
    // Sentences wrap, and a wide table scrolls.
    let is_wide_table = command.contains("mfg compare");
    format!(
        "{command}\n{}\n",
        fenced(if is_wide_table { "output,table" } else { "output" }, output)
    )
}
