//! `cargo xtask bench`. Each section prints a Markdown table.

mod accuracy;
mod mfglib;
mod networks;
mod peak;
mod peers;
mod session;
mod solves;
mod steps;
mod times;
mod variables;

use std::path::PathBuf;

use crate::common::Result;
use peers::Peers;
use session::Bench;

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

pub(crate) fn run(options: &Options) -> Result<()> {
    let mut bench = Bench::new(options.filter.as_deref(), options.rounds, Peers::new(&options.python));
    steps::run(&mut bench)?;
    variables::run(&mut bench)?;
    networks::run(&mut bench)?;
    accuracy::run(&mut bench)?;
    solves::run(&mut bench, options.tntp.as_deref())?;
    mfglib::run(&mut bench)?;
    if let Some(path) = &options.out {
        mfg_report::write_whole(path, bench.text().as_bytes())?;
    }
    Ok(())
}
