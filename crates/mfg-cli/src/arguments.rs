//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use mfg::{Model, ModelFile, Shard};

/// Find the equilibrium of a game with very many players, and measure how good it is.
#[derive(Debug, Parser)]
#[command(name = "mfg", version, after_help = "Start with: mfg solve four-rooms --out result")]
pub(crate) struct Arguments {
    #[command(subcommand)]
    pub(crate) command: Command,
    /// Threads to use; results do not depend on it [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub(crate) threads: Option<u16>,
}

#[derive(Debug, Subcommand)]
pub(crate) enum Command {
    /// Find an equilibrium and print its exploitability
    #[command(after_help = SOLVE_HELP)]
    Solve(Solve),
    /// Read and validate a model; print its size and the memory a solve needs
    Check(Source),
    /// Recompute a stored result from its model and policy, and check its files
    Verify(Verify),
    /// Give a stored continuous solution's controls at one time and state
    Eval(Eval),
    /// Let N players follow a stored policy, and measure how far they are from the mean field
    Simulate(Simulate),
    /// Solve a routing game of N drivers by counterfactual regret minimisation
    Cfr(Cfr),
    /// Show the distances between results of one model, with their exploitabilities and times
    Compare(Compare),
    /// Solve a grid of models or settings in parallel, into one table and one page of plots
    #[command(
        after_help = "Example:\n  mfg sweep four-rooms --vary reward.aversion=1,2,4 --vary method=auto,fp --out sweep"
    )]
    Sweep(Sweep),
    /// Join the shards of a sweep
    Merge(Merge),
    /// Print the JSON Schema of model files, for your editor
    Schema,
    /// List the bundled models, or print one to start your own from
    Models {
        /// The model to print
        name: Option<String>,
    },
    /// Print a completion script for your shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

const SOLVE_HELP: &str = "\
Methods (`mfg check MODEL` lists those that suit a model):
  auto                 picks and tunes a method; returns the best policy it met
  omd, fp, fixed-point mirror descent, fictitious play, fixed point
  homotopy             follows the equilibrium of a smoothed game; needs no monotonicity
  q-learning-fp, policy-gradient-fp, deep-fp, deep-omd
                       learn from samples (crowd, finite, cybersecurity)
  reference, fbsde-simultaneous, fbsde-iterative, finite-difference, dgm-newton, dgm
                       games in continuous time

Exit codes: 0 done, 1 the run failed, 2 bad model or arguments, 3 tolerance not reached, 130 interrupted.

Examples:
  mfg solve four-rooms --out result
  mfg solve my-game.json --method omd --rate 0.5 --iterations 200
  mfg solve four-rooms --set reward.aversion=2 --tolerance 1e-6 --json";

/// What to solve, and how.
#[derive(Debug, Clone, Args)]
pub(crate) struct Job {
    /// A model file, or the name of a bundled model
    pub(crate) model: PathBuf,
    /// The method [default: auto]
    #[arg(long, value_name = "M")]
    pub(crate) method: Option<String>,
    /// Run exactly K iterations; with --tolerance, at most K
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    pub(crate) iterations: Option<usize>,
    /// Stop at this exploitability, its error included; exit with 3 if it is not reached
    #[arg(long, value_name = "E", allow_hyphen_values = true)]
    pub(crate) tolerance: Option<f64>,
    /// The method's step size or learning rate
    #[arg(long, value_name = "R", allow_hyphen_values = true)]
    pub(crate) rate: Option<f64>,
    /// The seed of all random numbers [default: 0]
    #[arg(long, value_name = "S", allow_negative_numbers = true)]
    pub(crate) seed: Option<u64>,
    /// An equilibrium, or the population's optimum with the price of anarchy [default: the model's, or nash]
    #[arg(long, value_parser = ["nash", "social"], ignore_case = true)]
    pub(crate) objective: Option<String>,
    /// Change a solver setting (damping=0.9) or a model key (reward.aversion=2); may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = key_and_value)]
    pub(crate) changes: Vec<(String, String)>,
}

impl Job {
    pub(crate) fn open(&self) -> mfg::Result<mfg::Job> {
        let mut job = mfg::Job::new(ModelFile::open(&self.model)?);
        if let Some(objective) = &self.objective {
            job.file.set("objective", objective)?;
        }
        job.options.iterations = self.iterations;
        job.options.tolerance = self.tolerance;
        job.options.rate = self.rate;
        job.options.seed = self.seed.unwrap_or(0);
        for (key, value) in &self.changes {
            job.set(key, value);
        }
        if let Some(name) = &self.method {
            job.choose_method(name);
        }
        Ok(job)
    }
}

#[derive(Debug, Args)]
pub(crate) struct Solve {
    #[command(flatten)]
    pub(crate) job: Job,
    /// Also look for up to K different equilibria of a finite game, and list them
    #[arg(long, value_name = "K", allow_negative_numbers = true)]
    pub(crate) equilibria: Option<usize>,
    /// Write the result and its report.html to this folder
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub(crate) json: bool,
}

/// A model with its changes.
#[derive(Debug, Args)]
pub(crate) struct Source {
    /// A model file, or the name of a bundled model
    pub(crate) model: PathBuf,
    /// Change a model key first; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE", value_parser = key_and_value)]
    pub(crate) changes: Vec<(String, String)>,
}

impl Source {
    pub(crate) fn open(&self) -> mfg::Result<Model> {
        let mut file = ModelFile::open(&self.model)?;
        for (key, value) in &self.changes {
            file.set(key, value)?;
        }
        Model::new(file)
    }
}

#[derive(Debug, Args)]
pub(crate) struct Verify {
    /// A folder written by `mfg solve --out`
    pub(crate) dir: PathBuf,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Simulate {
    /// A folder written by `mfg solve --out` for a game in discrete time
    pub(crate) dir: PathBuf,
    /// The number of players
    #[arg(long, value_name = "N")]
    pub(crate) players: usize,
    /// How many times to play the game
    #[arg(long, value_name = "K", default_value_t = 400)]
    pub(crate) trials: usize,
    /// The seed of all random numbers
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub(crate) seed: u64,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Cfr {
    #[command(flatten)]
    pub(crate) model: Source,
    /// The number of drivers
    #[arg(long, value_name = "N")]
    pub(crate) players: usize,
    /// Passes over all drivers
    #[arg(long, value_name = "K", default_value_t = 1000)]
    pub(crate) iterations: usize,
    /// The seed of all random numbers
    #[arg(long, value_name = "S", default_value_t = 0)]
    pub(crate) seed: u64,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Eval {
    /// A folder written by `mfg solve --out` for a game in continuous time
    pub(crate) dir: PathBuf,
    /// The time and each state, as in t=0.5,x=1
    #[arg(long, value_name = "POINT", required = true, value_delimiter = ',', value_parser = name_and_number)]
    pub(crate) at: Vec<(String, f64)>,
    /// Print one JSON object in place of the summary
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Compare {
    /// Two or more folders written by `mfg solve --out`
    #[arg(required = true, num_args = 2.., value_name = "DIR")]
    pub(crate) dirs: Vec<PathBuf>,
    /// Write a page: this file if it ends in .html, or else compare.html in this folder
    #[arg(long, value_name = "PATH")]
    pub(crate) out: Option<PathBuf>,
    /// Print one JSON object in place of the tables
    #[arg(long)]
    pub(crate) json: bool,
}

#[derive(Debug, Args)]
pub(crate) struct Sweep {
    #[command(flatten)]
    pub(crate) job: Job,
    /// A model key or solver setting, and its values; may be repeated
    #[arg(long, value_name = "KEY=A,B,C", value_parser = key_and_value)]
    pub(crate) vary: Vec<(String, String)>,
    /// Run each combination with K seeds, counted from --seed
    #[arg(long, value_name = "K", default_value_t = 1)]
    pub(crate) seeds: usize,
    /// Do only share I of N of the runs, counted from 1
    #[arg(long, value_name = "I/N", value_parser = shard, requires = "out")]
    pub(crate) shard: Option<Shard>,
    /// Write sweep.csv and sweep.html to this folder, and resume the sweep that it holds
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
}

#[derive(Debug, Args)]
pub(crate) struct Merge {
    /// Folders written by `mfg sweep --shard`
    #[arg(required = true, value_name = "DIR")]
    pub(crate) dirs: Vec<PathBuf>,
    /// The folder for the whole sweep [default: the first DIR]
    #[arg(long, value_name = "DIR")]
    pub(crate) out: Option<PathBuf>,
}

fn shard(text: &str) -> Result<Shard, String> {
    let pair = text
        .split_once('/')
        .and_then(|(own, all)| own.parse().ok().zip(all.parse().ok()));
    pair.and_then(|(own, all)| Shard::new(own, all))
        .ok_or("write I/N with I from 1 to N, as in 2/8".into())
}

fn name_and_number(text: &str) -> Result<(String, f64), String> {
    let pair = key_and_value(text)
        .ok()
        .and_then(|(name, value)| Some((name, value.parse().ok().filter(|value: &f64| value.is_finite())?)));
    pair.ok_or("write NAME=NUMBER, with a decimal point, and commas between pairs".into())
}

fn key_and_value(text: &str) -> Result<(String, String), String> {
    let (key, value) = text
        .split_once('=')
        .filter(|(key, _)| !key.trim().is_empty())
        .ok_or("write KEY=VALUE")?;
    Ok((key.trim().into(), value.trim().into()))
}
