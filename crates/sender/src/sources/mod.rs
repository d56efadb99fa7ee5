//! Finds what there is to send: once, in rounds, or as it comes into a watched folder.

mod listing;
mod rounds;
mod watched;

use std::collections::VecDeque;
use std::io;
use std::path::{Path, PathBuf};

use cliffless_core::send::{Item, Repair, Sender};
use cliffless_daemon::{Failure, ResultExt};
use cliffless_disk::{FileContents, PipedContents};
use cliffless_media::ReadOptions;
use cliffless_plan::Curve;
use cliffless_protocol::refine::Bookmark;
use listing::{NamedPath, is_same_file, list_all};
use rounds::Rounds;
use watched::Watched;

use crate::args::{Args, is_standard_input};

enum Finder {
    Listed(VecDeque<Result<NamedPath, Failure>>),
    Repeated(Box<Rounds>),
    Watched(Box<Watched>),
    /// Standard input under this name, until it has been read.
    Piped(Option<String>),
}

/// Gives each file as an item, to be treated as the flags say.
pub(crate) struct Sources {
    finder: Finder,
    options: ReadOptions,
    is_exact: bool,
    curve: Option<Curve>,
    bookmark: Option<Bookmark>,
}

impl Sources {
    /// A watcher asks `sender` which files an earlier run has sent.
    pub fn open(args: &Args, sender: &mut Sender) -> Result<Self, Failure> {
        let curve = args.coding.read_curve()?;
        let piped_name = piped_name(args)?;
        if piped_name.is_none() {
            check_paths(args)?;
        }
        let finder = if piped_name.is_some() {
            Finder::Piped(piped_name)
        } else if args.watch {
            Finder::Watched(Box::new(Watched::open(args, sender)?))
        } else if let Some(period) = args.every {
            if args.protection.repair == Some(Repair::Forever) {
                return Err(Failure::usage("--every starts anew, so it cannot repair forever"));
            }
            Finder::Repeated(Box::new(Rounds::new(args, period)))
        } else {
            let listed = list_all(args);
            if listed.is_empty() {
                return Err(Failure::new("there is nothing to send in that folder"));
            }
            Finder::Listed(listed.into())
        };
        let options = args.coding.picture.read_options();
        Ok(Self { finder, options, is_exact: args.exact, curve, bookmark: args.bookmark })
    }

    /// The next thing to send. Rounds and watchers wait for one.
    pub fn next(&mut self) -> Option<Result<Item, Failure>> {
        let options = self.options.clone();
        let item = match &mut self.finder {
            Finder::Listed(listed) => listed.pop_front()?.map(|found| file(found, options, None)),
            Finder::Repeated(rounds) => rounds.next().map(|found| file(found, options, None)),
            Finder::Watched(watched) => {
                let (found, members) = watched.next();
                Ok(file(found, options, Some(members)))
            }
            Finder::Piped(name) => standard_input(name.take()?, options),
        };
        Some(item.map(|mut item| {
            if self.is_exact {
                item = item.exact();
            }
            if let Some(curve) = &self.curve {
                item = item.with_curve(curve.clone());
            }
            if let Some(bookmark) = self.bookmark {
                item = item.continuing(bookmark);
            }
            item
        }))
    }
}

fn file(found: NamedPath, options: ReadOptions, watched: Option<Vec<PathBuf>>) -> Item {
    Item::from_contents(found.name, FileContents { path: found.path, options, watched })
}

fn standard_input(name: String, options: ReadOptions) -> Result<Item, Failure> {
    let contents = PipedContents::read(io::stdin().lock(), &name, options)
        .context("cannot keep standard input")?;
    if contents.is_empty() {
        tracing::warn!("nothing came on standard input");
    }
    Ok(Item::from_contents(name, contents))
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
    if args.bookmark.is_some() && !args.has_one_file() {
        return Err(Failure::usage("--continue takes the one picture that it continues"));
    }
    Ok(())
}
