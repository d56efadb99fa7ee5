//! The Cliffless sending daemon: the flags, files, threads and links around the core's
//! [`Sender`](cliffless_core::send::Sender).
//!
//! ```text
//! workers (threads) ◀─ jobs ── driver (a thread)─▶ outlet (a task) ─▶ --to
//! find files, and ── mailbox ▶ drives the Sender   paces
//! run slow jobs         ▲                            │
//!                       ├──────── what has left ─────┘
//!                       ├──────── feedback (a task)
//!                       ├──────── a tunnel's clients (a task each)
//!                       └──────── streams under --delay (a thread each), and HTTP
//! ```
//!
//! With a `--stream` and no `--delay` there are no files or threads, and `stream` drives the Sender.

mod allowance;
mod args;
mod driver;
mod feedback;
pub mod flags;
mod mailbox;
mod outlet;
mod reporting;
mod settings;
mod short_help;
mod sources;
mod stream;
mod system;
mod tunnel;
mod watch;
mod worker;

pub use args::Args;
use cliffless_daemon::Failure;
pub use sources::items_at;

/// Sends everything that it is given, or until a signal if it watches or repairs forever.
pub fn run(args: Args) -> Result<(), Failure> {
    stream::check(&args)?;
    if (args.watch || args.every.is_some()) && !args.has_items() {
        return Err(Failure::usage("--watch and --every need a PATH"));
    }
    cliffless_daemon::run(&args.common, async |context| match args.stream.stream.first() {
        Some(from) if args.stream.delay.is_none() => stream::send(&args, from, context).await,
        _ => driver::send(&args, context).await,
    })
}
