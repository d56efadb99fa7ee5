//! Drives the sender with one stream that has no `--delay`: MPEG-TS, other datagrams, or Y4M frames.
//!
//! ```text
//! input ─▶ Sender ─▶ dispatch (a task) ─▶ --to
//!                    sends each batch when it is due
//! ```
//!
//! A recording is sent at its own pace, unless it goes to a file.

use std::time::Duration;

use cliffless_core::send::{SendEvent, Sender, StreamInput, StreamSummary};
use cliffless_daemon::http::axum::Router;
use cliffless_daemon::{Context, Failure, WarningLog};
use cliffless_link::Link;
use serde_json::json;
use tokio::task::block_in_place;
use tokio::time::sleep;

use super::dispatch::Dispatch;
use super::failure_of;
use super::input::Input;
use crate::args::Args;
use crate::settings::{settings, start_sender};

/// After so small a batch of datagrams, a pause lets the next ones gather and saves wake-ups.
const SMALL_BATCH: usize = 16;
const PAUSE: Duration = Duration::from_micros(100);

/// Sends until the input ends or a signal comes.
pub(crate) async fn send(args: &Args, from: &Link, context: Context) -> Result<(), Failure> {
    let sender = start_sender(args, &settings(args)?)?;
    let input = Input::open(from, &context).await?;
    let dispatch = Dispatch::open(args, &context, &input).await?;
    input.address().inspect(|&address| context.events.listening(address));
    context.serve_http(Router::new());

    let outcome = drive(sender, input, &dispatch).await;
    let sent = dispatch.finish().await;
    let (summary, sent) = (outcome?, sent?);
    let stream = match summary.transport {
        Some(transport) => json!(transport),
        None => json!({"frames": summary.frames}),
    };
    tracing::info!("sent {} packets, {} bytes", sent.packets, sent.bytes);
    context.events.emit(&json!({
        "event": "summary", "id": summary.id.to_string(), "packets": sent.packets,
        "bytes": sent.bytes, "dropped": sent.dropped, "stream": stream,
    }));
    Ok(())
}

async fn drive(
    mut sender: Sender,
    mut input: Input,
    dispatch: &Dispatch,
) -> Result<StreamSummary, Failure> {
    let mut warnings = WarningLog::default();
    let mut is_video = false;
    let mut should_pause = false;
    loop {
        while let Some(batch) = sender.poll_transmit(input.now()) {
            // Nothing is saved of a stream, so it does not matter when, or whether, they leave.
            sender.handle_sent(batch.len());
            dispatch.push(batch).await;
        }
        match sender.poll_event() {
            Some(SendEvent::Work(_)) if input.is_stopped() => sender.stop(input.now()),
            Some(SendEvent::Work(job)) => {
                is_video = true;
                sender.handle_result(block_in_place(|| job.run()));
            }
            Some(SendEvent::StreamEnded(outcome)) => {
                return outcome.map_err(|error| failure_of(error, input.link()));
            }
            Some(SendEvent::Notice(notice)) => tracing::info!("{notice}"),
            Some(SendEvent::Warning(warning)) => warnings.warn(&warning),
            Some(other) => tracing::debug!("{other:?}"),
            None => {
                if should_pause && !is_video {
                    sleep(PAUSE).await;
                }
                let count = read(&mut sender, &mut input).await?;
                should_pause = input.kind == StreamInput::Live && (1..SMALL_BATCH).contains(&count);
            }
        }
    }
}

/// Gives the sender the next batch, or its time-out, or the end, and says how many chunks came.
async fn read(sender: &mut Sender, input: &mut Input) -> Result<usize, Failure> {
    let chunks = input.read_until(sender.poll_timeout()).await?;
    let now = input.now();
    match &chunks {
        None if input.is_stopped() => sender.stop(now),
        None => sender.finish(now),
        Some(chunks) if chunks.is_empty() => sender.handle_timeout(now),
        Some(chunks) => {
            chunks.iter().for_each(|chunk| sender.handle_stream(now, &chunk.bytes, chunk.framed));
        }
    }
    Ok(chunks.map_or(0, |chunks| chunks.len()))
}
