//! Finds what there is to send: once, in rounds, or as it comes into a watched folder.

mod listing;
mod requested;
mod rounds;
mod watched;

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};

use cliffless_core::send::{Item, Region, Repair, Sender};
use cliffless_daemon::{Failure, ResultExt};
use cliffless_disk::{FileContents, PipedContents};
use cliffless_link::is_same_file;
use cliffless_media::ReadOptions;
use cliffless_plan::Curve;
use listing::{NamedPath, list_all, list_paths};
use rounds::Rounds;
use watched::Watched;

use crate::args::{Args, is_standard_input};
use crate::flags::CodingArgs;

/// Files for bundles are given so many at a time, as waking a thread costs more than a small file.
const BUNDLE_BATCH: usize = 256;

enum Finder {
    Listed(VecDeque<Result<Item, Failure>>),
    Repeated(Box<Rounds>),
    Watched(Box<Watched>),
    /// Standard input under this name, until it has been read.
    Piped(Option<String>),
}

/// Gives each file as an item.
pub(crate) struct Sources {
    finder: Finder,
    treatment: Treatment,
    most_in_batch: usize,
}

/// What the flags say of every item.
struct Treatment {
    options: ReadOptions,
    is_exact: bool,
    curve: Option<Curve>,
    regions: Vec<Region>,
}

impl Treatment {
    fn of(coding: &CodingArgs, is_exact: bool) -> Result<Self, Failure> {
        let (options, regions) = (coding.picture.read_options(), coding.regions.clone());
        Ok(Self { options, is_exact, curve: coding.read_curve()?, regions })
    }

    fn file(&self, found: NamedPath, watched: Option<Vec<PathBuf>>) -> Item {
        let contents = FileContents { path: found.path, options: self.options.clone(), watched };
        self.apply(Item::from_contents(found.name, contents))
    }

    fn apply(&self, mut item: Item) -> Item {
        if self.is_exact {
            item = item.exact();
        }
        if let Some(curve) = &self.curve {
            item = item.with_curve(curve.clone());
        }
        item.favouring(self.regions.iter().copied())
    }
}

/// The items that `send` would make of these paths.
pub fn items_at(paths: &[PathBuf], coding: &CodingArgs) -> Result<Vec<Item>, Failure> {
    let treatment = Treatment::of(coding, false)?;
    for path in paths {
        path.metadata().with_context(|| format!("cannot read {}", path.display()))?;
    }
    let listed = list_paths(paths, &[], false).into_iter();
    listed.map(|found| Ok(treatment.file(found?, None))).collect()
}

impl Sources {
    /// A watcher asks `sender` which files an earlier run has sent, and a request which it means.
    pub fn open(args: &Args, sender: &mut Sender) -> Result<Self, Failure> {
        let treatment = Treatment::of(&args.coding, args.exact)?;
        let piped_name = piped_name(args)?;
        if piped_name.is_none() {
            check_paths(args)?;
        }
        let finder = if let Some(request) = requested::read(args)? {
            let found = match piped_name {
                Some(name) => vec![standard_input(name, &treatment)],
                None if args.paths.is_empty() => {
                    let files = requested::in_state(args, sender, &request)?;
                    files.map(|found| Ok(treatment.file(found, None))).collect()
                }
                None => listed(args, &treatment)?,
            };
            Finder::Listed(requested::select(args, sender, &request, found)?.into())
        } else if piped_name.is_some() {
            Finder::Piped(piped_name)
        } else if args.watch {
            Finder::Watched(Box::new(Watched::open(args, sender)?))
        } else if let Some(period) = args.every {
            if args.protection.repair == Some(Repair::Forever) {
                return Err(Failure::usage("--every starts anew, so it cannot repair forever"));
            }
            Finder::Repeated(Box::new(Rounds::new(args, period)))
        } else if args.paths.is_empty() {
            // There are only streams, or a tunnel.
            Finder::Listed(VecDeque::new())
        } else {
            Finder::Listed(listed(args, &treatment)?.into())
        };
        Ok(Self {
            finder,
            treatment,
            most_in_batch: if args.diode.bundle { BUNDLE_BATCH } else { 1 },
        })
    }

    /// The next things to send, or none at the end. Rounds and watchers wait for the first.
    pub fn next_batch(&mut self) -> Vec<Result<Item, Failure>> {
        (0..self.most_in_batch).map_while(|found| self.next(found == 0)).collect()
    }

    fn next(&mut self, may_wait: bool) -> Option<Result<Item, Failure>> {
        let treatment = &self.treatment;
        Some(match &mut self.finder {
            Finder::Listed(listed) => listed.pop_front()?,
            Finder::Repeated(rounds) => rounds.next(may_wait)?.map(|it| treatment.file(it, None)),
            Finder::Watched(watched) => {
                let (found, members) = watched.next(may_wait)?;
                Ok(treatment.file(found, Some(members)))
            }
            Finder::Piped(name) => standard_input(name.take()?, treatment),
        })
    }
}

fn listed(args: &Args, treatment: &Treatment) -> Result<Vec<Result<Item, Failure>>, Failure> {
    let listed = list_all(args);
    if listed.is_empty() {
        return Err(Failure::new("there is nothing to send in that folder"));
    }
    Ok(listed.into_iter().map(|found| Ok(treatment.file(found?, None))).collect())
}

fn standard_input(name: String, treatment: &Treatment) -> Result<Item, Failure> {
    let contents = PipedContents::read(io::stdin().lock(), &name, treatment.options.clone())
        .context("cannot keep standard input")?;
    if contents.is_empty() {
        tracing::warn!("nothing came on standard input");
    }
    Ok(treatment.apply(Item::from_contents(name, contents)))
}

/// The name for standard input, if that is what is to be sent.
fn piped_name(args: &Args) -> Result<Option<String>, Failure> {
    let is_piped = args.paths.iter().any(|path| is_standard_input(path));
    let cause = match &args.name {
        // Without a name, a file that is called `-` is sent as any other.
        None if is_piped && !Path::new("-").exists() => {
            "standard input needs a --name, such as still.jpg"
        }
        None => return Ok(None),
        Some(_) if !is_piped => "--name is for standard input; give - as the PATH",
        Some(_) if args.paths.len() > 1 => "standard input goes alone, with no other PATH",
        Some(name) if name.is_empty() || name.ends_with('/') => "--name takes the name of a file",
        Some(name) => return Ok(Some(name.clone())),
    };
    Err(Failure::usage(cause))
}

fn check_paths(args: &Args) -> Result<(), Failure> {
    for path in &args.paths {
        let shown = path.display();
        let facts = path.metadata().with_context(|| format!("cannot read {shown}"))?;
        if args.watch && !facts.is_dir() {
            return Err(Failure::usage(format!("--watch takes folders, and {shown} is not one")));
        }
        if args.to.path().is_some_and(|to| is_same_file(to, path)) {
            return Err(Failure::usage(format!("--to would overwrite {shown}")));
        }
    }
    Ok(())
}
