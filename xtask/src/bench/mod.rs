//! `cargo xtask bench`. Each section prints a Markdown table.

mod accuracy;
mod peers;
mod solves;
mod steps;

use std::path::PathBuf;

use mfg_report::short;

use crate::Result;
use peers::Peers;

#[derive(clap::Args)]
pub(crate) struct Options {
    /// Keep only the rows whose name contains this
    filter: Option<String>,
    /// A Python with the packages of xtask/peers/requirements.txt
    #[arg(long, default_value = "python3")]
    python: PathBuf,
    /// A folder with the Sioux Falls and Anaheim files of the Transportation Networks for Research collection
    #[arg(long, value_name = "DIR")]
    tntp: Option<PathBuf>,
    /// How often each side runs, in turns; the median counts
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u8).range(1..))]
    rounds: u8,
    /// Also write the tables to this file
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
}

struct Bench<'a> {
    options: &'a Options,
    peers: Peers,
    text: String,
}

impl Bench<'_> {
    fn wants(&self, name: &str) -> bool {
        self.options
            .filter
            .as_ref()
            .is_none_or(|filter| name.to_lowercase().contains(&filter.to_lowercase()))
    }

    fn say(&mut self, line: &str) {
        println!("{line}");
        self.text += &format!("{line}\n");
    }

    fn row(&mut self, cells: &[&str]) {
        self.say(&format!("| {} |", cells.join(" | ")));
    }

    fn section(&mut self, title: &str, header: &[&str]) {
        self.say(&format!("\n### {title}\n"));
        self.row(header);
        self.row(&vec!["---"; header.len()]);
    }

    /// A row that sets our time against a peer's, if the peer could run.
    fn contest(&mut self, name: &str, ours: f64, peer: &str, theirs: Option<f64>) {
        let [time, ratio] = theirs.map_or(["skipped".into(), String::new()], |theirs| {
            [duration(theirs), format!("{}×", short(theirs / ours, 2))]
        });
        self.row(&[name, &duration(ours), peer, &time, &ratio]);
    }

    fn median_of(&self, mut measure: impl FnMut() -> Result<f64>) -> Result<f64> {
        Ok(median(
            (0..self.options.rounds).map(|_| measure()).collect::<Result<_>>()?,
        ))
    }
}

fn median(mut samples: Vec<f64>) -> f64 {
    samples.sort_by(f64::total_cmp);
    samples[samples.len() / 2]
}

fn duration(seconds: f64) -> String {
    let (scale, unit) = [(1.0, "s"), (1e-3, "ms")]
        .into_iter()
        .find(|&(scale, _)| seconds >= scale)
        .unwrap_or((1e-6, "µs"));
    format!("{} {unit}", short(seconds / scale, 3))
}

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut bench = Bench {
        options,
        peers: Peers::new(&options.python),
        text: String::new(),
    };
    steps::run(&mut bench)?;
    accuracy::run(&mut bench)?;
    solves::run(&mut bench)?;
    options
        .out
        .iter()
        .try_for_each(|path| mfg_report::write_whole(path, bench.text.trim_start().as_bytes()))?;
    Ok(())
}
