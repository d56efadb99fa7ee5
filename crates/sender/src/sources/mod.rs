//! Finds what there is to send: once, in rounds, or as it comes into a watched folder.

mod listing;
mod rounds;
mod watched;

use std::collections::VecDeque;

use cliffless_core::send::{Item, Repair, Sender};
use cliffless_daemon::{Failure, ResultExt};
use cliffless_disk::FileContents;
use cliffless_media::ReadOptions;
use cliffless_plan::Curve;
use cliffless_protocol::refine::Bookmark;
use listing::{NamedPath, is_same_file, list_all};
use rounds::Rounds;
use watched::Watched;

use crate::args::Args;

enum Finder {
    Listed(VecDeque<Result<NamedPath, Failure>>),
    Repeated(Box<Rounds>),
    Watched(Box<Watched>),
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
        check_paths(args)?;
        let finder = if args.watch {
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
        let (found, watched) = match &mut self.finder {
            Finder::Listed(listed) => (listed.pop_front()?, None),
            Finder::Repeated(rounds) => (rounds.next(), None),
            Finder::Watched(watched) => {
                let (found, members) = watched.next();
                (Ok(found), Some(members))
            }
        };
        Some(found.map(|NamedPath { path, name }| {
            let contents = FileContents { path, options: self.options.clone(), watched };
            let mut item = Item::from_contents(name, contents);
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
