//! The Cliffless receiving daemon.
//!
//! ```text
//! input (a task a link) ─▶ worker (a thread) ─▶ save (a thread) ─▶ --out
//!   reads and records        finds packets,       decodes pictures,
//!                            repairs, keeps time  checks files
//!                                 └──────▶ spool ◀──────┘
//! ```
//!
//! A live stream leaves the worker for `--stream-to` instead.
//!
//! Both queues are bounded, so a slow disk costs packets at the socket and never memory.

mod args;
mod clock;
mod deadline;
mod feedback;
mod input;
mod radio;
mod save;
mod scratch;
mod spool;
mod station;
mod stream;
mod tally;
mod view;
mod worker;

use cliffless_daemon::{Context, Failure};

pub use args::Args;
use deadline::Timing;
use input::Inputs;
use radio::Front;
use save::Saver;
use spool::Spool;
use station::Station;
use tally::Tally;
use view::View;
pub use view::{asset, shared_assets};
use worker::{Parts, Worker};

/// Receives until the input ends or a signal comes.
pub fn run(args: Args) -> Result<(), Failure> {
    cliffless_daemon::run(&args.common, |context| receive(&args, context))
}

async fn receive(args: &Args, context: Context) -> Result<(), Failure> {
    let framing = args.framing.framing()?;
    let timing = Timing::new(args, &context);
    let front = Front::new(args, &framing, &timing.governor)?;
    let stations = args
        .from
        .iter()
        .map(|link| Station::new(link, framing.clone(), args.framing.packet_size, front.clone()))
        .collect();
    let inputs = Inputs::open(args).await?;
    let feedback = feedback::Reporter::open(args, &framing).await?;
    scratch::prepare(&args.out)?;
    let spool = Spool::open(args)?;
    let tally = Tally::new(&context.metrics);
    let feed = stream::Feed::open(args, &context, &framing, &timing).await?;
    let view = View::start(args, &context);
    let saver = Saver::start(args, &context, &timing, spool.clone(), tally.clone(), view.clone())?;
    let follower = view.follower();
    let parts =
        Parts { stations, timing, feed, spool: spool.clone(), saver, feedback, follower, tally };
    let worker = Worker::new(args, &context, parts);

    let (batches, reading) = inputs.start(&context);
    context.serve_http(view.routes());
    let shutdown = context.shutdown.clone().drop_guard();
    let saved = tokio::task::spawn_blocking(move || worker.run(batches)).await?;
    drop(shutdown);
    spool.close(saved).and(reading.await?)
}
