//! The Cliffless sending daemon: the flags, files, threads and links around the core's
//! [`Sender`](cliffless_core::send::Sender).
//!
//! ```text
//! workers (threads) ◀─ jobs ── items (a thread) ─▶ outlet (a task) ─▶ --to
//! find files, and ── mailbox ▶ drives the Sender   paces
//! run slow jobs         ▲                            │
//!                       ├──────── what has left ─────┘
//!                       └──────── feedback (a task)
//! ```
//!
//! With `--stream` there are no files or threads, and `stream` drives the Sender.

mod args;
mod feedback;
pub mod flags;
mod items;
mod mailbox;
mod outlet;
mod reporting;
mod settings;
mod sources;
mod stream;
mod watch;
mod worker;

pub use args::Args;
use cliffless_daemon::Failure;
pub use sources::items_at;

/// Sends everything that it is given, or until a signal if it watches or repairs forever.
pub fn run(args: Args) -> Result<(), Failure> {
    cliffless_daemon::run(&args.common, async |context| match &args.stream.stream {
        Some(from) => stream::send(&args, from, context).await,
        None => items::send(&args, context).await,
    })
}
