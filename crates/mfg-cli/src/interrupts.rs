//! Ctrl-C, `kill` and hang-ups.

use std::sync::OnceLock;
use std::thread;
use std::time::{Duration, Instant};

use crate::failure::INTERRUPTED;
use crate::terminal::warn;

/// A closing terminal and `timeout` send their signal twice. One that follows this soon is such an echo.
const ECHO: Duration = Duration::from_millis(200);

/// The time that work with nothing to save gets to stop by itself, so that an interrupt takes under a second.
const GRACE: Duration = Duration::from_millis(600);

/// How often a waiting thread looks for an interrupt.
const POLL: Duration = Duration::from_millis(50);

static FIRST: OnceLock<Instant> = OnceLock::new();

pub(crate) fn is_interrupted() -> bool {
    FIRST.get().is_some()
}

/// Makes the first signal stop the solver cleanly, and the second end the program.
pub(crate) fn catch() {
    let handler = || {
        if FIRST.get_or_init(Instant::now).elapsed() > ECHO {
            std::process::exit(INTERRUPTED.into());
        }
    };
    if let Err(error) = ctrlc::set_handler(handler) {
        warn(
            "warning",
            &format!("Ctrl-C will stop the run without saving it: {error}"),
        );
    }
}

/// Like [`catch`], for work that writes no file: if it does not stop soon by itself, the program ends.
pub(crate) fn catch_briefly() {
    catch();
    thread::spawn(|| {
        while FIRST.get().is_none_or(|first| first.elapsed() < GRACE) {
            thread::sleep(POLL);
        }
        warn("error", "interrupted");
        std::process::exit(INTERRUPTED.into());
    });
}

/// Blocks hang-ups if they are ignored, as under `nohup`, since [`catch`] would take them all the same.
/// Threads inherit this, so it must come before any is started.
#[cfg(unix)]
#[expect(unsafe_code, reason = "no safe interface tells whether a signal is ignored")]
pub(crate) fn respect_nohup() {
    // SAFETY: both structs are valid as zeros and outlive the calls, and a null action changes no handler.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        if libc::sigaction(libc::SIGHUP, std::ptr::null(), &mut action) == 0 && action.sa_sigaction == libc::SIG_IGN {
            let mut signals: libc::sigset_t = std::mem::zeroed();
            libc::sigemptyset(&mut signals);
            libc::sigaddset(&mut signals, libc::SIGHUP);
            libc::pthread_sigmask(libc::SIG_BLOCK, &signals, std::ptr::null_mut());
        }
    }
}
