//! The Cliffless receiving daemon: links, threads and flags around the core's receiver.
//!
//! ```text
//! input (a task a link) ─▶ worker (a thread) ─▶ jobs (a thread a kind) ─▶ --out
//!   reads, records          drives the receiver ─▶ player (a task) ─▶ --stream-to
//!   and diagnoses                               ─▶ feedback (a task) ─▶ --feedback-to
//!                                               ─▶ tunnel (a task a connection) ─▶ --tunnel-to
//!                                               ─▶ hook (a few threads) ─▶ --on-delivery
//!                                               ─▶ report: logs, events, metrics, view
//! ```
//!
//! Every queue is bounded, so a slow disk costs packets at the socket and never memory.

#![warn(missing_docs)]

mod args;
mod clock;
mod diagnosis;
mod feedback;
mod flags;
mod folders;
mod hook;
mod input;
mod jobs;
mod player;
mod report;
mod system;
mod tally;
mod tunnel;
mod view;
mod worker;

use std::sync::{Arc, mpsc};

pub use args::Args;
use cliffless_core::receive::{ReceiveSetupError, Receiver};
use cliffless_daemon::{Context, Failure};
use cliffless_view::Follower;
use clock::Clock;
pub use diagnosis::Diagnosis;
use feedback::ReturnPath;
pub use flags::DemodulatorArgs;
use folders::Folders;
use hook::DeliveryHook;
use input::Inputs;
use jobs::JobThreads;
use player::Player;
use report::ReceiveReporter;
use tunnel::TunnelOutlet;
use view::View;
pub use view::{asset, shared_assets};
use worker::Worker;

/// Receives until the input ends or a signal comes.
pub fn run(args: Args) -> Result<(), Failure> {
    cliffless_daemon::run(&args.common, |context| receive(&args, context))
}

/// A receiver's refusal to start, with the exit status that it calls for.
pub fn setup_failure(error: ReceiveSetupError) -> Failure {
    match error {
        ReceiveSetupError::Storage(error) => error.into(),
        _ => Failure::usage(error),
    }
}

async fn receive(args: &Args, context: Context) -> Result<(), Failure> {
    let clock = Clock::new(context.shutdown.clone());
    let settings = args.settings(Arc::new(clock.clone()))?;
    settings.check().map_err(setup_failure)?;
    args.check_links()?;
    let hook = args
        .diode
        .on_delivery
        .as_deref()
        .map(|it| DeliveryHook::start(it, &context))
        .transpose()?;
    let inputs = Inputs::open(args, &settings).await?;
    let return_path = match &args.feedback_to {
        Some(link) => Some(ReturnPath::open(link).await?),
        None => None,
    };
    let folders = Folders::open(args)?;
    let receiver =
        Receiver::new(settings, rand::random(), folders.storage.clone(), folders.out.clone());
    let receiver = receiver.map_err(setup_failure)?;
    let mut players = Vec::new();
    for link in &args.stream_to {
        let pace = (!args.is_replay()).then(|| player::LiveClock {
            clock: clock.clone(),
            governor: receiver.governor().clone(),
        });
        players.push(Player::open(link, &context, pace).await?);
    }
    let view = View::start(args, &context, &receiver, clock.start);
    let (mailbox, messages) = mpsc::channel();
    let worker = Worker {
        reporter: ReceiveReporter::new(args, &context, receiver.governor(), view.clone()),
        receiver,
        start: clock.start,
        messages,
        jobs: JobThreads::new(mailbox.clone()),
        players,
        tunnel: args
            .diode
            .tunnel_to
            .clone()
            .map(|to| TunnelOutlet::new(to, &context, args.is_replay())),
        hook,
        return_path,
        follower: view.is_on().then(Follower::default),
        view: view.clone(),
    };

    let reading = inputs.start(&context, mailbox);
    context.serve_http(view.routes());
    let shutdown = context.shutdown.clone().drop_guard();
    let saved = tokio::task::spawn_blocking(move || worker.run()).await?;
    drop(shutdown);
    saved.map_err(|failure| folders.keep_after(failure)).and(reading.await?)
}
