//! `cargo xtask reproduce`: every figure of the tutorial by Dayanıklı and Laurière, from real runs.

mod crowd;
mod diagrams;
mod drawing;
mod epidemic;
mod figure;
mod lab;
mod routing;
mod trading;

use std::path::PathBuf;

use mfg_report::{Page, Tone, write_whole};

use crate::{Result, root};
use figure::Figure;
use lab::Lab;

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
    #[arg(long, conflicts_with_all = ["quick", "name"])]
    publish: bool,
}

type Recipe = (&'static str, &'static str, fn(&Lab) -> Result<Figure>);

const FIGURES: [Recipe; 11] = [
    ("players", "From N players to the mean field", |_| {
        Ok(diagrams::players())
    }),
    (
        "braess",
        "Braess's network at steps 0, 1, 8, 10 and 16",
        routing::braess,
    ),
    (
        "cfr-time",
        "The time of CFR and of mirror descent against N",
        routing::cfr_time,
    ),
    (
        "crowd-exploitability",
        "Four rooms: the exploitability of four kinds of fictitious play",
        crowd::exploitability,
    ),
    (
        "crowd-distributions",
        "Four rooms: the crowd under each of them",
        crowd::distributions,
    ),
    ("sir-diagram", "The SIR model", |_| Ok(diagrams::sir())),
    (
        "sir-controls",
        "The epidemic's controls, explicit and learnt, and the loss",
        epidemic::controls,
    ),
    ("sell-density", "Trading, first case: the density", |lab| {
        trading::density(lab, 0)
    }),
    (
        "sell-control",
        "Trading, first case: the control at three times",
        |lab| trading::control(lab, 0),
    ),
    ("buy-density", "Trading, second case: the density", |lab| {
        trading::density(lab, 1)
    }),
    (
        "buy-control",
        "Trading, second case: the control at three times",
        |lab| trading::control(lab, 1),
    ),
];

pub(crate) fn run(options: &Options) -> Result<()> {
    if options.list {
        FIGURES.iter().for_each(|(name, title, _)| println!("{name:22}{title}"));
        return Ok(());
    }
    let chosen: Vec<&Recipe> = FIGURES
        .iter()
        .filter(|(name, ..)| options.name.as_ref().is_none_or(|wanted| wanted == name))
        .collect();
    if chosen.is_empty() {
        return Err(format!(
            "there is no such figure; use one of {}",
            FIGURES.map(|(name, ..)| name).join(", ")
        )
        .into());
    }
    let folder = options.out.clone().unwrap_or_else(|| {
        root().join(if options.quick {
            "target/figures-quick"
        } else {
            "target/figures"
        })
    });
    let (lab, mut page) = (
        Lab::new(&folder, options.quick, options.fresh),
        Page::new("The tutorial's figures, reproduced"),
    );
    page.paragraph("The figures are those of Dayanıklı and Laurière, \"Machine Learning Methods for Large Population Games with Applications in Operations Research\", made again by mfg.");
    if options.quick {
        page.verdict(Tone::Warning, "Quick run: few seeds and iterations. It shows that everything runs, and is no evidence for or against any claim.");
    }
    for (index, &&(name, title, make)) in chosen.iter().enumerate() {
        eprintln!("[{}/{}] {name}", index + 1, chosen.len());
        let mut figure = make(&lab)?;
        if options.quick {
            figure.mark_as_quick();
        }
        figure
            .files(name)?
            .into_iter()
            .try_for_each(|(file, content)| write_whole(&folder.join(file), &content))?;
        figure.describe(&mut page, name, title);
        if options.publish {
            let book = root().join("book/src/figures");
            figure
                .files(name)?
                .into_iter()
                .filter(|(file, _)| file.ends_with(".svg"))
                .try_for_each(|(file, content)| write_whole(&book.join(file), &content))?;
            write_whole(
                &book.join(format!("{name}.md")),
                figure.markdown(name, title).as_bytes(),
            )?;
        }
    }
    let index = folder.join(format!("{}.html", options.name.as_deref().unwrap_or("index")));
    page.write(&index)?;
    println!("The figures are in {}", index.display());
    Ok(())
}
