//! Completion scripts for shells.

use std::io::Write;

use clap::CommandFactory;
use clap_complete::Shell;
use cliffless_daemon::{Failure, ResultExt};

#[derive(clap::Args)]
pub struct Args {
    /// The shell that will read the script
    shell: Shell,

    /// The program to complete
    #[arg(long, default_value = "cliffless")]
    #[arg(value_parser = ["cliffless", "cliffless-send", "cliffless-proxy", "cliffless-recv"])]
    program: String,
}

pub fn run(Args { shell, program }: Args) -> Result<(), Failure> {
    let all = super::Command::command();
    let daemon = program.strip_prefix("cliffless-").and_then(|name| all.find_subcommand(name));
    let mut command = daemon.unwrap_or(&all).clone().version(env!("CARGO_PKG_VERSION"));
    // The generator panics if a write fails, so it gets a buffer.
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut command, program, &mut script);
    std::io::stdout().write_all(&script).context("standard output")
}
