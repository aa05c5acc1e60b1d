//! The `mfg` command.

fn main() -> std::process::ExitCode {
    mfg_cli::run(std::env::args_os()).into()
}
