//! The `mfg` command.

mod arguments;
mod audit;
mod commands;
mod destination;
mod failure;
mod figures;
mod interrupts;
mod judgement;
mod kinds;
mod memory;
mod outcome;
mod principal;
mod request;
mod solving;
mod tables;
mod terminal;

use std::process::ExitCode;

use clap::Parser;

use arguments::Arguments;
use failure::Failure;

fn main() -> ExitCode {
    #[cfg(unix)]
    interrupts::respect_nohup();
    let arguments = Arguments::parse();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(arguments.threads.map_or(0, usize::from)).build_global();
    let outcome =
        pool.map_err(|error| Failure::failed(format!("the threads could not start ({error}); try `--threads 1`")));
    // On a pool thread, handing work to the others takes a microsecond rather than a wake-up.
    match outcome.and_then(|()| rayon::scope(|_| commands::run(&arguments.command))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            terminal::warn("error", &failure.message);
            ExitCode::from(failure.code)
        }
    }
}
