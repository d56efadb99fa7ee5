//! Forwards any packets through an emulated link.
//!
//! ```text
//! --from ─▶ queue ─▶ rate ─▶ channel ─▶ duplication ─▶ reordering ─▶ delay, jitter ─▶ --to
//! ```
//!
//! The emulation has no sockets and no clock. One relay for each direction drives it, and the
//! HTTP routes change its conditions.

#![warn(missing_docs)]

mod args;
mod control;
mod emulation;
mod relay;
mod report;
mod schedule_args;

use std::sync::Arc;

pub use args::Args;
use cliffless_daemon::{Context, Failure};
use cliffless_link::{LinkReadOptions, LinkWriteOptions, Reader, Writer};
use emulation::{Direction, Network};
use rand::TryRngCore;
use relay::{ProxyState, Relay};
use report::StatusReporter;
pub use schedule_args::ScheduleArgs;

/// Runs the proxy until its input ends or it is told to stop.
pub fn run(args: Args) -> Result<(), Failure> {
    refuse_clashes(&args)?;
    let seed = match args.seed {
        Some(seed) => seed,
        None => rand::rngs::OsRng.try_next_u32()?.into(),
    };
    let network =
        Network::new(args.conditions(), args.schedule.schedule()?, seed).map_err(Failure::usage)?;
    cliffless_daemon::run(&args.common, |context| serve(&args, network, seed, context))
}

fn refuse_clashes(args: &Args) -> Result<(), Failure> {
    let inputs = || [&args.from].into_iter().chain(&args.return_from);
    for output in [&args.to].into_iter().chain(&args.return_to) {
        if args.common.json && output.is_standard_stream() {
            return Err(Failure::usage("--json and the link '-' cannot share standard output"));
        }
        if inputs().any(|input| input.is_same_file(output)) {
            return Err(Failure::usage(format!("{output} is the input too, and would be erased")));
        }
        if output.is_udp() && inputs().any(|input| input == output) {
            return Err(Failure::usage(format!(
                "packets sent to {output} would come back for ever"
            )));
        }
    }
    let answers = args.return_from.is_none() && args.has_return_path();
    if answers && !(args.from.is_udp() && args.to.is_udp()) {
        return Err(Failure::usage("only UDP has replies; give --return-from and --return-to"));
    }
    Ok(())
}

async fn serve(args: &Args, network: Network, seed: u64, context: Context) -> Result<(), Failure> {
    let (reading, writing) = (LinkReadOptions::default(), LinkWriteOptions::default());
    let mut reader = Reader::open(&args.from, &reading).await?;
    let writer = Writer::open(&args.to, &writing).await?;
    let return_path = match (&args.return_from, &args.return_to) {
        (Some(from), Some(to)) => {
            Some((Reader::open(from, &reading).await?, Writer::open(to, &writing).await?))
        }
        _ if args.has_return_path() => writer.replies()?.zip(reader.replies()?),
        _ => None,
    };
    tracing::info!(
        "{} to {} through {}, seed {seed}",
        args.from,
        args.to,
        network.conditions().channel
    );
    let returning = return_path.as_ref().filter(|_| args.return_from.is_some());
    for listener in [&reader].into_iter().chain(returning.map(|(reader, _)| reader)) {
        listener.local_address().inspect(|&address| context.events.listening(address));
    }

    let simulates_time =
        args.from.is_regular_file() && args.to.is_regular_file() && return_path.is_none();
    let shared = Arc::new(ProxyState::new(network, simulates_time, context.events.clone()));
    let report = StatusReporter::new(&context, shared.clone(), return_path.is_some(), seed);
    context.serve_http(control::routes(shared.clone(), report.clone()));

    let start = |direction, reader, writer| {
        let relay = Relay::new(direction, reader, writer, args.packet_size.into(), shared.clone());
        tokio::spawn(relay.run(context.shutdown.clone()))
    };
    let backward = return_path.map(|(reader, writer)| start(Direction::Return, reader, writer));
    let forward = start(Direction::Forward, reader, writer);
    let outcome = tokio::select! {
        outcome = forward => outcome?,
        never = report.follow() => match never {},
    };
    context.shutdown.cancel();
    let backward = if let Some(relay) = backward { relay.await? } else { Ok(()) };
    report.summarise();
    Ok(outcome.and(backward)?)
}
