//! The proxy on its own.

use std::process::ExitCode;

/// Forward packets through an emulated link
#[derive(clap::Parser)]
#[command(version)]
struct Command {
    #[command(flatten)]
    args: cliffless_proxy::Args,
}

fn main() -> ExitCode {
    cliffless_daemon::exit_code(cliffless_proxy::run(cliffless_daemon::parse::<Command>().args))
}
