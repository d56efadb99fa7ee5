//! The papers' experiments, one to a file. Each prints the paper's figures beside ours.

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

pub struct Experiment {
    pub name: &'static str,
    /// The paper, its table or figure, and the data that it needs.
    pub summary: &'static str,
    pub run: fn(&Setup) -> Result<Report, Error>,
}

/// Every experiment, in the order in which they are listed.
pub const ALL: &[Experiment] = &[
    Experiment {
        name: "owen",
        summary: "Owen (2003), section 6.2: static against dynamic ULP. Needs a hyperspectral cube",
        run: owen::run,
    },
    Experiment {
        name: "zhang",
        summary: "Zhang et al. (2014), Figure 15: frame errors of a short LT code. Needs no data",
        run: zhang::run,
    },
    Experiment {
        name: "cho",
        summary: "Cho et al., Figure 8: video with and without bypass. Needs ffmpeg and a clip",
        run: cho::run,
    },
    Experiment {
        name: "sachs",
        summary: "Sachs (2000), Tables 4.1 and 4.2: the product code under slow fading. Needs lena and fingerprint",
        run: sachs::run,
    },
    Experiment {
        name: "stankovic",
        summary: "Stankovic et al., Tables I to IV: independent packets under fading. Needs lena and peppers",
        run: stankovic::run,
    },
    Experiment {
        name: "fading-best",
        summary: "Our best settings on the channels of those two papers. Needs lena",
        run: fading_best::run,
    },
    Experiment {
        name: "lists",
        summary: "What a list decoder saves, and how many wrong packets it accepts",
        run: lists::run,
    },
];

/// What the user chose.
#[derive(Clone, Debug)]
pub struct Setup {
    /// Files, and folders of them, that hold the test data.
    pub data: Vec<PathBuf>,
    /// Replaces the experiment's own number of trials.
    pub trials: Option<usize>,
    pub seed: u64,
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
