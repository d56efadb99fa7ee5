use std::process::ExitCode;

use cliffless_daemon::{exit_code, parse};

/// Receive pictures, cubes, files and streams
#[derive(clap::Parser)]
#[command(name = "cliffless-recv", version)]
struct Command {
    #[command(flatten)]
    args: cliffless_receiver::Args,
}

fn main() -> ExitCode {
    exit_code(cliffless_receiver::run(parse::<Command>().args))
}
