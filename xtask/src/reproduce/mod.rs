//! `cargo xtask reproduce`: every figure of the paper by Dayanıklı and Laurière, from real runs.

mod braess;
mod cfr;
mod crowd;
mod data;
mod diagrams;
mod drawing;
mod epidemic;
mod figure;
mod lab;
mod surface;
mod trading;

use std::path::{Path, PathBuf};

use mfg_report::{Page, Tone, write_whole};

use crate::common::{Result, root};
use figure::{Figure, File};
use lab::Lab;
use trading::Case;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// One figure; by default all
    name: Option<String>,
    /// Name the figures, and make none
    #[arg(long)]
    list: bool,
    /// Use few seeds and iterations, only to see that everything runs
    #[arg(long)]
    quick: bool,
    /// Forget the runs that are stored from earlier, rather than resume
    #[arg(long)]
    fresh: bool,
    /// The folder for the figures [default: target/figures, or target/figures-quick]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Also copy the figures and their findings into the book
    #[arg(long, conflicts_with = "quick")]
    publish: bool,
}

struct Recipe {
    name: &'static str,
    title: &'static str,
    make: fn(&Lab) -> Result<Figure>,
}

const FIGURES: [Recipe; 11] = [
    Recipe {
        name: "players",
        title: "From N players to the mean field",
        make: |_| Ok(diagrams::players()),
    },
    Recipe {
        name: "braess",
        title: "Braess's network at steps 0, 1, 8, 10 and 16",
        make: |_| braess::traffic(),
    },
    Recipe {
        name: "cfr-time",
        title: "The time of CFR and of mirror descent against N",
        make: cfr::time,
    },
    Recipe {
        name: "crowd-exploitability",
        title: "Four rooms: the exploitability of four kinds of fictitious play",
        make: crowd::exploitability,
    },
    Recipe {
        name: "crowd-distributions",
        title: "Four rooms: the crowd under each of them",
        make: crowd::distributions,
    },
    Recipe {
        name: "sir-diagram",
        title: "The SIR model",
        make: |_| Ok(diagrams::sir()),
    },
    Recipe {
        name: "sir-controls",
        title: "The epidemic's controls, explicit and learnt, and the loss",
        make: epidemic::controls,
    },
    Recipe {
        name: "sell-density",
        title: "Trading, first case: the density",
        make: |lab| trading::density(lab, Case::Sell),
    },
    Recipe {
        name: "sell-control",
        title: "Trading, first case: the control at three times",
        make: |lab| trading::control(lab, Case::Sell),
    },
    Recipe {
        name: "buy-density",
        title: "Trading, second case: the density",
        make: |lab| trading::density(lab, Case::Buy),
    },
    Recipe {
        name: "buy-control",
        title: "Trading, second case: the control at three times",
        make: |lab| trading::control(lab, Case::Buy),
    },
];

const CREDIT: &str = "The figures are those of Dayanıklı and Laurière, \"Machine Learning Methods for Large Population \
    Games with Applications in Operations Research\", made again by mfg.";

const QUICK: &str =
    "Quick run: few seeds and iterations. It shows that everything runs, and is no evidence for or against any claim.";

impl Options {
    fn chosen(&self) -> Result<Vec<Recipe>> {
        let is_wanted = |recipe: &Recipe| self.name.as_ref().is_none_or(|name| name == recipe.name);
        let chosen: Vec<Recipe> = FIGURES.into_iter().filter(is_wanted).collect();
        if chosen.is_empty() {
            let names = FIGURES.map(|recipe| recipe.name).join(", ");
            return Err(format!("there is no such figure; use one of {names}").into());
        }
        Ok(chosen)
    }

    fn folder(&self) -> PathBuf {
        match &self.out {
            Some(folder) => folder.clone(),
            None if self.quick => root().join("target/figures-quick"),
            None => root().join("target/figures"),
        }
    }
}

fn write(folder: &Path, files: impl IntoIterator<Item = File>) -> Result<()> {
    for file in files {
        write_whole(&folder.join(file.name), &file.content)?;
    }
    Ok(())
}

pub(crate) fn run(options: &Options) -> Result<()> {
    if options.list {
        for Recipe { name, title, .. } in FIGURES {
            println!("{name:22}{title}");
        }
        return Ok(());
    }
    let chosen = options.chosen()?;
    let folder = options.folder();
    let lab = Lab::new(&folder, options.quick, options.fresh);
    let mut page = Page::new("The paper's figures, reproduced");
    page.paragraph(CREDIT);
    if options.quick {
        page.verdict(Tone::Warning, QUICK);
    }
    for (index, &Recipe { name, title, make }) in chosen.iter().enumerate() {
        eprintln!("[{}/{}] {name}", index + 1, chosen.len());
        let mut figure = make(&lab)?;
        if options.quick {
            figure.mark_as_quick();
        }
        write(&folder, figure.pictures(name))?;
        write(&folder, figure.table(name)?)?;
        figure.describe(&mut page, name, title);
        if options.publish {
            let book = root().join("book/src/figures");
            write(&book, figure.pictures(name))?;
            write(&book, [figure.markdown(name, title)])?;
        }
    }
    let index = folder.join(format!("{}.html", options.name.as_deref().unwrap_or("index")));
    page.write(&index)?;
    println!("The figures are in {}", index.display());
    Ok(())
}
