//! The `mfg` command as one function, for programs that ship it. All of its work is done by the crate `mfg`.
//!
//! ```
//! assert_eq!(mfg_cli::run(["mfg", "check", "four-rooms"]), 0);
//! assert_eq!(mfg_cli::run(["mfg", "check", "no-such-model"]), 2);
//! ```

mod arguments;
mod commands;
mod failure;
mod interrupts;
mod progress;
mod terminal;

use std::ffi::OsString;

use clap::Parser;

use arguments::Arguments;
use failure::Failure;

/// Runs the command with these arguments, of which the first is its own name, and returns its exit code.
///
/// It prints to standard output and error. A solve takes over Ctrl-C for the rest of the process, and a second signal ends that.
pub fn run(arguments: impl IntoIterator<Item = impl Into<OsString> + Clone>) -> u8 {
    #[cfg(unix)]
    interrupts::respect_nohup();
    let arguments = match Arguments::try_parse_from(arguments) {
        Ok(arguments) => arguments,
        // Help and the version come this way too.
        Err(message) => {
            let _ = message.print();
            return if message.use_stderr() { failure::BAD_INPUT } else { 0 };
        }
    };
    let outcome = mfg::with_threads(arguments.threads.map(usize::from), || commands::run(&arguments.command));
    match outcome.map_err(Failure::from).flatten() {
        Ok(()) => 0,
        Err(failure) => {
            terminal::warn("error", &failure.message);
            failure.code
        }
    }
}
