//! The flags of live streams, and what they go with.

use std::time::Duration;

use cliffless_core::send::{SendSettings, SendSettingsError, StreamInput};
use cliffless_daemon::{Failure, Share};
use cliffless_link::Link;

use crate::args::Args;

#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Live streams")]
pub(crate) struct StreamArgs {
    /// Send what comes from here: RTP, MPEG-TS, other datagrams, or Y4M video. With --delay, give
    /// it again for more streams, the most important first
    #[arg(long, value_name = "LINK", conflicts_with = "time")]
    pub stream: Vec<Link>,

    /// Send streams at once with parity behind them, and let no datagram take longer than this,
    /// such as 100ms. Any PATHs get the time that the streams leave
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    #[arg(requires = "stream", conflicts_with_all = ["time", "window"])]
    pub delay: Option<Duration>,

    /// What the link may carry beyond the streams' own bytes, headers included [default: 25%, or
    /// with --delay and --rate, all that is left]
    #[arg(long, value_name = "PERCENT")]
    pub overhead: Option<Share>,

    /// Without --delay, how long packets wait to be protected together; longer is stronger, and later
    #[arg(long, value_name = "TIME", default_value = "40ms", value_parser = humantime::parse_duration)]
    pub window: Duration,
}

impl StreamArgs {
    pub fn apply(&self, settings: &mut SendSettings) {
        let mut inputs = self.stream.iter().map(kind_of);
        settings.stream = inputs.next();
        settings.more_streams = inputs.collect();
        settings.input_is_framed = self.stream.first().is_some_and(Link::is_framed);
        settings.delay = self.delay;
        settings.window = self.window;
        set_overhead(settings, self.overhead);
    }
}

/// Without an overhead, parity fills a link that has a rate.
pub(super) fn set_overhead(settings: &mut SendSettings, overhead: Option<Share>) {
    settings.overhead = overhead.map_or(SendSettings::default().overhead, |Share(share)| share);
    settings.fill_link = overhead.is_none();
}

pub(super) fn kind_of(link: &Link) -> StreamInput {
    if link.is_live() {
        StreamInput::Live
    } else if link.is_regular_file() {
        StreamInput::Recording
    } else {
        StreamInput::Pipe
    }
}

/// Refuses flags that do not go with the streams, and an output that would spoil one.
pub(crate) fn check(args: &Args) -> Result<(), Failure> {
    let streams = &args.stream.stream;
    if streams.is_empty() {
        return Ok(());
    }
    if streams.iter().any(|input| input.is_same_file(&args.to)) {
        return Err(Failure::usage("--to names the file that --stream reads"));
    }
    if let Some(link) = Link::shared_file(streams) {
        return Err(Failure::usage(format!("two streams cannot share {link}")));
    }
    match first_flag_for_items(args) {
        Some(flag) if args.stream.delay.is_none() => {
            let needs = SendSettingsError::NeedsDelay(flag);
            Err(Failure::usage(format!("beside --stream, {needs}")))
        }
        _ => Ok(()),
    }
}

/// The first that is given, of the flags in the group `items`.
fn first_flag_for_items(args: &Args) -> Option<&'static str> {
    let flags = [
        ("a PATH", !args.paths.is_empty()),
        ("--watch", args.watch),
        ("--every", args.every.is_some()),
        ("--exact", args.exact),
        ("--state", args.state.is_some()),
        ("--continue", !args.bookmarks.is_empty()),
        ("--feedback-from", args.feedback_from.is_some()),
        ("--psnr", args.budget.psnr.is_some()),
        ("--lossless", args.budget.lossless),
        ("--repair", args.protection.repair.is_some()),
        ("--curve", args.coding.curve.is_some()),
        ("--bayer", args.coding.picture.bayer.is_some()),
        ("--request", args.request.is_some()),
        ("--max-error", args.coding.max_error.is_some()),
        ("--region", !args.coding.regions.is_empty()),
        ("--bundle", args.diode.bundle),
        ("--preserve", args.diode.preserve),
        ("--remove-sent", args.diode.remove_sent),
        ("--heartbeat", args.diode.heartbeat.is_some()),
        ("--tunnel", args.diode.tunnel.is_some()),
    ];
    flags.into_iter().find(|&(_, is_given)| is_given).map(|(flag, _)| flag)
}
