//! Manual pages, made from the same text as `--help`.

use std::path::PathBuf;

use clap::CommandFactory;
use cliffless_daemon::{Failure, ResultExt};

#[derive(clap::Args)]
pub struct Args {
    /// The folder for the pages, such as ~/.local/share/man/man1
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(Args { folder }: Args) -> Result<(), Failure> {
    std::fs::create_dir_all(&folder)
        .and_then(|()| clap_mangen::generate_to(super::Command::command(), &folder))
        .with_context(|| format!("cannot write to {}", folder.display()))
}
