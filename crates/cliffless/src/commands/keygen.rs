//! `keygen`: a new secret for both ends of a link.

use std::io::Write;
use std::path::PathBuf;

use cliffless_daemon::{Failure, ResultExt};
use rand::TryRngCore;
use rand::rngs::OsRng;

use super::{system, terminal};

#[derive(clap::Args)]
pub struct Args {
    /// The new file, which only you can read; without it the key is printed
    path: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<(), Failure> {
    let mut key = [0; 32];
    OsRng.try_fill_bytes(&mut key).context("the system has no random numbers")?;
    let line = hex::encode(key) + "\n";
    let Some(path) = args.path else { return Ok(std::io::stdout().write_all(line.as_bytes())?) };
    terminal::show_warnings();
    // Replacing a key would lock out the far end, which may be in orbit.
    let file = system::create_private(&path);
    file.and_then(|mut file| file.write_all(line.as_bytes()))
        .with_context(|| format!("cannot create {}", path.display()))
}
