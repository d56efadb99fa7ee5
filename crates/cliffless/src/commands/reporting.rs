//! The flags and the output that `plan`, `sim`, `train`, `fit` and `reproduce` share.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use cliffless_daemon::{Failure, ResultExt};
use cliffless_sim::Report;

use super::terminal;

#[derive(clap::Args)]
pub struct ReportArgs {
    /// Print one JSON object instead of tables
    #[arg(long)]
    json: bool,
    /// Also write each table as CSV, each plot as SVG, and any sample pictures, into this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Read flags from a TOML file. A flag on the command line wins
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

#[derive(clap::Args)]
pub struct TrialArgs {
    /// How many transmissions to simulate for each figure
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=10_000_000))]
    trials: Option<u32>,
    /// The same seed gives the same results, at any number of threads
    #[arg(long, value_name = "N", default_value_t = 0)]
    pub seed: u64,
    /// [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

impl TrialArgs {
    pub fn trials(&self) -> Option<usize> {
        self.trials.map(|trials| trials as usize)
    }

    pub fn threads(&self) -> usize {
        let cores = || std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
        self.threads.map_or_else(cores, usize::from)
    }
}

impl ReportArgs {
    /// Makes the output folder, so that a bad one fails before a long run and not after it.
    pub fn prepare(&self) -> Result<(), Failure> {
        let Some(out) = &self.out else { return Ok(()) };
        std::fs::create_dir_all(out).with_context(|| format!("cannot create {}", out.display()))
    }

    pub fn publish(&self, report: &Report) -> Result<(), Failure> {
        self.publish_as(report, None)
    }

    /// Prints `text`, if given, instead of the tables.
    pub fn publish_as(&self, report: &Report, text: Option<String>) -> Result<(), Failure> {
        let usual =
            || if self.json { format!("{}\n", report.to_json()) } else { report.to_string() };
        let text = text.unwrap_or_else(usual);
        terminal::print(&text)?;
        self.prepare()?;
        let Some(out) = &self.out else { return Ok(()) };
        for (name, content) in report.files() {
            let path = out.join(name);
            std::fs::write(&path, content)
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        Ok(())
    }
}
