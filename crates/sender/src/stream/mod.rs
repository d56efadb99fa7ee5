//! `--stream`: a transport stream, other datagrams, or Y4M frames, live.
//!
//! ```text
//! input ─▶ transport: classes and windows ─▶ dispatch (a task) ─▶ --to
//!     └──▶ frames: SPIHT and ULP (a thread) ─┘  sends each burst at its time
//! ```
//!
//! A recording is sent at its own pace, unless it goes to a file.

mod dispatch;
mod frames;
mod inner;
mod input;
mod transport;

use std::time::Duration;

use cliffless_daemon::http::axum::Router;
use cliffless_daemon::{Context, Failure, Share};
use cliffless_link::Link;
use cliffless_protocol::wire::Id;
use serde_json::json;

use crate::Args;
use dispatch::Dispatch;
use input::Input;
use transport::Transport;

#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Live streams")]
pub(crate) struct StreamArgs {
    /// Send what comes from here, in place of PATH: MPEG-TS, other datagrams, or Y4M video
    #[arg(long, value_name = "LINK", conflicts_with_all = [
        "paths", "watch", "every", "exact", "state", "bookmark", "feedback_from", "psnr", "lossless", "repair", "curve",
    ])]
    pub stream: Option<Link>,

    /// What the link may carry beyond the stream's own bytes, headers included
    #[arg(long, value_name = "PERCENT", default_value = "25%")]
    overhead: Share,

    /// How long packets wait to be protected together; longer is stronger, and later
    #[arg(long, value_name = "TIME", default_value = "40ms", value_parser = humantime::parse_duration)]
    window: Duration,
}

/// Sends until the input ends or a signal comes.
pub(crate) async fn send(args: &Args, from: &Link, context: Context) -> Result<(), Failure> {
    let canonical = |link: &Link| link.path()?.canonicalize().ok();
    if canonical(from).is_some() && canonical(from) == canonical(&args.to) {
        return Err(Failure::usage("--to names the file that --stream reads"));
    }
    let (args, inner) = inner::within(args)?;
    let args = &args;
    let id = Id(rand::random());
    let transport = Transport::new(args, id)?;
    let mut input = Input::open(from, &context).await?;
    let dispatch = Dispatch::open(args, &context, &input, inner).await?;
    input.announce(&context);
    context.serve_http(Router::new());

    let (dispatch, outcome) = if input.is_y4m().await? {
        let args = args.clone();
        let code = move || {
            let outcome = frames::send(&args, id, input, &dispatch);
            (dispatch, outcome)
        };
        tokio::task::spawn_blocking(code).await?
    } else {
        let outcome = transport.send(input, &dispatch).await;
        (dispatch, outcome)
    };
    let sent = dispatch.finish().await;
    let (stream, sent) = (outcome?, sent?);
    tracing::info!("sent {} packets, {} bytes", sent.packets, sent.bytes);
    context.events.emit(&json!({
        "event": "summary", "id": id.to_string(), "packets": sent.packets, "bytes": sent.bytes,
        "dropped": sent.dropped, "stream": stream,
    }));
    Ok(())
}
