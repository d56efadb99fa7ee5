//! The Cliffless sending daemon.
//!
//! ```text
//! sources ─▶ prepare (a thread) ─▶ transmit (a thread) ─▶ outlet (a task) ─▶ --to
//!            reads, codes, plans    makes packets,         paces
//!                  ▲                keeps the state
//!                  └── feedback (a task) ──┘
//! ```
//!
//! The next object is prepared while the last is on the air.

mod args;
mod feedback;
pub mod flags;
mod job;
mod outlet;
mod prepare;
mod rounds;
mod sources;
mod state;
mod stream;
mod transmit;
mod watch;

use cliffless_daemon::http::axum::Router;
use cliffless_daemon::{Context, Failure};
use tokio::sync::mpsc;

pub use args::Args;
use feedback::Reports;
use outlet::Outlet;
use prepare::Preparer;
use sources::Sources;
use transmit::Transmitter;

/// Sends everything that it is given, or until a signal if it watches or repairs forever.
pub fn run(args: Args) -> Result<(), Failure> {
    cliffless_daemon::run(&args.common, |context| send(&args, context))
}

async fn send(args: &Args, context: Context) -> Result<(), Failure> {
    if let Some(from) = &args.stream.stream {
        return stream::send(args, from, context).await;
    }
    let reports = Reports::listen(args, &context).await?;
    let mut preparer = Preparer::new(args, reports.clone())?;
    let (sources, receipts) = Sources::open(args)?;
    let (jobs, mut queue) = mpsc::channel(1);
    // It is never joined, so that a signal need not wait for a large picture to be coded.
    std::thread::Builder::new()
        .name("prepare".into())
        .spawn(move || preparer.run(sources, &jobs))?;

    // Opening a capture empties it, so a lone object that cannot be sent must fail before that.
    let mut first = None;
    if !args.is_endless() {
        first = context.shutdown.run_until_cancelled(queue.recv()).await.flatten();
        if let Some(Err(failure)) = first.take_if(|first| first.is_err() && args.has_one_file()) {
            return Err(failure);
        }
    }
    let (outlet, sending) = Outlet::open(args, &context).await?;
    context.serve_http(Router::new());
    let transmitter = Transmitter::new(args, &context, outlet, reports, receipts);
    let outcome = tokio::task::spawn_blocking(move || transmitter.run(first, queue)).await?;
    sending.await?.and(outcome)
}
