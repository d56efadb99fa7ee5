//! `--request` and `--continue`: only what the ground asks for, found before anything is sent.

use cliffless_channel::table::read_text;
use cliffless_core::request::{Request, Wanted};
use cliffless_core::send::{Item, Sender};
use cliffless_daemon::{Failure, ResultExt};
use tracing::subscriber::NoSubscriber;

use super::listing::NamedPath;
use crate::args::Args;

/// What either flag asks for, if one is given.
pub fn read(args: &Args) -> Result<Option<Request>, Failure> {
    let Some(path) = &args.request else {
        let wanted: Vec<_> = args.bookmarks.iter().map(|&held| Wanted::after(held, None)).collect();
        return Ok((!wanted.is_empty()).then_some(Request { wanted }));
    };
    let text = read_text(path).with_context(|| format!("cannot read {}", path.display()))?;
    text.parse().map(Some).map_err(Failure::usage).with_context(|| path.display())
}

/// The files that earlier runs have noted, for a call that names none.
pub fn in_state(
    args: &Args,
    sender: &Sender,
    request: &Request,
) -> Result<impl Iterator<Item = NamedPath>, Failure> {
    if args.state.is_none() {
        return Err(Failure::usage("give a PATH in which to find the pictures, or their --state"));
    }
    Ok(sender.sent_before(request).into_iter().map(|(name, path)| NamedPath { path, name }))
}

/// The items that are asked for. A token that fits none is refused, as it may be mistyped. A
/// request has its own checksum, so there the picture is gone, and the others still go.
pub fn select(
    args: &Args,
    sender: &Sender,
    request: &Request,
    found: Vec<Result<Item, Failure>>,
) -> Result<Vec<Result<Item, Failure>>, Failure> {
    // A lone picture needs no search, and says for itself what is wrong with its token.
    if let [bookmark] = args.bookmarks[..]
        && args.has_one_file()
    {
        return Ok(found.into_iter().map(|item| Ok(item?.continuing(bookmark))).collect());
    }
    let (items, mut selected): (Vec<_>, Vec<_>) = found.into_iter().partition(Result::is_ok);
    let items: Vec<Item> = items.into_iter().flatten().collect();
    let present = items.len();
    let is_request = args.request.is_some();
    let search = || match is_request {
        true => sender.select(request, items),
        false => sender.select_only(request, items),
    };
    // What is odd about a file is told once, when it is read again to be sent.
    let selection = tracing::subscriber::with_default(NoSubscriber::new(), search);
    for copy in selection.unmatched {
        let failure = Failure::new(match copy.check {
            None => format!("{copy} has no checksum by which to find its picture; give all of it"),
            Some(_) if copy.offset == 0 => {
                format!("the file that was sent as {} is not here", copy.id)
            }
            Some(_) => format!(
                "{copy} is the end of no picture here: it is mistyped, its picture is gone or has \
                 changed, or its pass had other coding flags, such as --lossless"
            ),
        });
        if !is_request {
            return Err(failure);
        }
        selected.push(Err(failure));
    }
    if request.wanted.is_empty() {
        tracing::info!("the request asks for nothing more");
    }
    if let left @ 1.. = present - selection.items.len() {
        tracing::info!("{left} of the {present} files are not asked for, and are not sent");
    }
    selected.extend(selection.items.into_iter().map(Ok));
    Ok(selected)
}
