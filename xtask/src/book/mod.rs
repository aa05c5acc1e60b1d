//! `cargo xtask book`: runs every listing, and builds the book with what they print and draw.

mod desk;
mod font;
mod links;
mod markdown;
mod math;
mod page;
mod programs;
mod rules;
mod transcript;

use std::cell::RefCell;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use mdbook_driver::MDBook;
use mdbook_preprocessor::book::{Book, Chapter};
use mdbook_preprocessor::errors::Error as BookError;
use mdbook_preprocessor::{Preprocessor, PreprocessorContext};
use mfg_report::write_whole;

use crate::common::{Result, root};
use desk::Desk;
use page::{Asset, RunPage};
use programs::Programs;

/// The README is read without being built, so its picture is kept in a file: this figure, of this report of its own.
const README_PICTURE: &str = "book/src/figures/readme.svg";
const README_FIGURE: (&str, &str) = ("result/report", "where-the-players-are");

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Fail if a listing no longer prints what its page records
    #[arg(long)]
    check: bool,
    /// Write what the listings print into the pages' sources
    #[arg(long, conflicts_with = "check")]
    record: bool,
    /// Run the listings with this mfg program, not the workspace's own
    #[arg(long, value_name = "MFG")]
    run_with: Option<PathBuf>,
}

struct Listings {
    options: Options,
    programs: Programs,
    /// mdBook clears its folder before it writes, so these wait until it is done.
    assets: Rc<RefCell<Vec<Asset>>>,
}

impl Listings {
    /// Runs the page at `path`, which is `text` once its files are included.
    fn run_page(&self, path: &Path, text: &str) -> Result<RunPage> {
        let name = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        // Git may have checked the page out with Windows line ends.
        let source = fs::read_to_string(path)?.replace('\r', "");
        rules::check(&source)?;
        if name == "gallery" {
            rules::check_gallery(&source)?;
        }
        let desk = Desk {
            folder: root().join("target/book-runs").join(&name),
            programs: &self.programs,
        };
        let page = RunPage {
            runs: desk.run(text)?,
            folder: desk.folder,
            name,
        };
        if self.options.record {
            let recorded = page.record(&source)?;
            write_whole(path, recorded.as_bytes())?;
            page.compare(&recorded, false)?;
        } else {
            page.compare(&source, self.options.check)?;
        }
        Ok(page)
    }

    fn chapter(&self, path: &Path, chapter: &mut Chapter) -> Result<()> {
        let text = chapter.content.replace('\r', "");
        let page = self.run_page(path, &text)?;
        chapter.content = math::convert(&page.show(&text, &mut self.assets.borrow_mut())?)?;
        Ok(())
    }

    fn readme(&self) -> Result<()> {
        let path = root().join("README.md");
        let page = self.run_page(&path, &fs::read_to_string(&path)?.replace('\r', ""))?;
        let picture = page.picture(README_FIGURE.0, README_FIGURE.1)?;
        if self.options.record {
            write_whole(&root().join(README_PICTURE), picture.svg.as_bytes())?;
        }
        Ok(())
    }
}

impl Preprocessor for Listings {
    fn name(&self) -> &str {
        "listings"
    }

    fn run(&self, context: &PreprocessorContext, mut book: Book) -> std::result::Result<Book, BookError> {
        let mut faults = Vec::from_iter(self.readme().err().map(|error| format!("README.md: {error}")));
        book.for_each_chapter_mut(|chapter| {
            let Some(file) = chapter.source_path.clone() else {
                return;
            };
            let path = context.root.join(&context.config.book.src).join(file);
            if let Err(error) = self.chapter(&path, chapter) {
                faults.push(format!("{}: {error}", path.display()));
            }
        });
        if faults.is_empty() {
            Ok(book)
        } else {
            Err(BookError::msg(faults.join("\n\n")))
        }
    }
}

pub(crate) fn run(options: Options) -> Result<()> {
    let programs = Programs::build(options.run_with.as_deref())?;
    if (options.check || options.record) && programs.python.is_none() {
        return Err("--check and --record run every listing, and some need Python".into());
    }
    let assets = Rc::default();
    let mut book = MDBook::load(root().join("book")).map_err(|error| format!("{error:#}"))?;
    book.with_preprocessor(Listings {
        options,
        programs,
        assets: Rc::clone(&assets),
    });
    eprintln!("running the listings; a page that has not changed is not run again");
    book.build().map_err(|error| format!("{error:#}"))?;
    let built = root().join("target/book");
    for Asset { path, content } in assets.take() {
        write_whole(&built.join(path), content.as_bytes())?;
    }
    font::install(&built)?;
    links::check(&built)?;
    println!("The book is {}", built.join("index.html").display());
    Ok(())
}
