//! The papers' experiments, one to a file. Each prints the paper's figures beside ours.
//!
//! A new one is a file with an [`Experiment`], and a line in [`ALL`].

mod cho;
mod fading_best;
mod lists;
mod owen;
mod sachs;
mod stankovic;
mod zhang;

use std::path::{Path, PathBuf};

use crate::Report;

/// Why an experiment could not run, in one line.
pub type Error = Box<dyn std::error::Error + Send + Sync>;

/// One of a paper's results, which `cliffless reproduce` measures again.
pub struct Experiment {
    /// What the user calls it by.
    pub name: &'static str,
    /// The paper, its table or figure, and the data that it needs.
    pub summary: &'static str,
    /// Runs it.
    pub run: fn(&Setup) -> Result<Report, Error>,
}

/// Every experiment, in the order in which they are listed.
pub const ALL: &[Experiment] = &[
    owen::EXPERIMENT,
    zhang::EXPERIMENT,
    cho::EXPERIMENT,
    sachs::EXPERIMENT,
    stankovic::EXPERIMENT,
    fading_best::EXPERIMENT,
    lists::EXPERIMENT,
];

/// What the user chose.
#[derive(Clone, Debug)]
pub struct Setup {
    /// Files, and folders of them, that hold the test data.
    pub data: Vec<PathBuf>,
    /// Replaces the experiment's own number of trials.
    pub trials: Option<usize>,
    /// Each trial's seed is derived from this and its index.
    pub seed: u64,
    /// The most threads to use, on which no figure depends.
    pub threads: usize,
}

impl Setup {
    /// Every file in the data, in order of path.
    pub fn files(&self) -> Vec<PathBuf> {
        let mut files = Vec::new();
        self.data.iter().for_each(|path| collect(path, 4, &mut files));
        files
    }

    /// The picture in the data that has this name, with any extension.
    pub fn picture(&self, name: &str) -> Result<PathBuf, Error> {
        let is_it = |path: &PathBuf| {
            path.file_stem().is_some_and(|stem| stem.eq_ignore_ascii_case(name))
                && cliffless_media::recognise(path).is_ok_and(|format| format.is_some())
        };
        let missing = || format!("no picture is named `{name}`: give --data a folder that has it");
        Ok(self.files().into_iter().find(is_it).ok_or_else(missing)?)
    }
}

fn collect(path: &Path, depth: usize, files: &mut Vec<PathBuf>) {
    if path.is_file() {
        files.push(path.into());
    } else if depth > 0 {
        let entries = path.read_dir().into_iter().flatten().flatten();
        let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
        paths.sort();
        paths.iter().for_each(|path| collect(path, depth - 1, files));
    }
}
