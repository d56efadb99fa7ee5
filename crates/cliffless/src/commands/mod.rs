//! The command line. Each command is one file, or one daemon's crate.

mod keygen;

use cliffless_daemon::Failure;

/// Pictures, cubes, files and video over a lossy one-way link, without the FEC cliff
#[derive(clap::Parser)]
#[command(name = "cliffless", version, propagate_version = true)]
pub enum Command {
    /// Make a key for --key-file
    Keygen(keygen::Args),
}

impl Command {
    pub fn run(self) -> Result<(), Failure> {
        match self {
            Self::Keygen(args) => keygen::run(args),
        }
    }
}
