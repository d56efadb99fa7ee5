use std::process::ExitCode;

use cliffless_daemon::{exit_code, parse};

/// Send pictures, cubes, files and streams
#[derive(clap::Parser)]
#[command(name = "cliffless-send", version)]
struct Command {
    #[command(flatten)]
    args: cliffless_sender::Args,
}

fn main() -> ExitCode {
    exit_code(cliffless_sender::run(parse::<Command>().args))
}
