//! The flags of `recv`.

use std::path::PathBuf;
use std::time::Duration;

use cliffless_daemon::{CommonArgs, FramingArgs, Size};
use cliffless_link::Link;
use cliffless_media::Format;

use crate::deadline::BypassArgs;
use crate::radio::RadioArgs;

/// What the receiver is told.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct Args {
    /// Where packets come from; several links and captures feed one decoder
    #[arg(long, value_name = "LINK", required = true, num_args = 1..)]
    pub(crate) from: Vec<Link>,

    /// The folder for what arrives
    #[arg(long, value_name = "DIR", default_value = "received")]
    pub(crate) out: PathBuf,

    /// Remove all but the newest N pictures of this run; exact files and edited ones stay
    #[arg(long, value_name = "N")]
    pub(crate) keep: Option<std::num::NonZeroUsize>,

    /// The format of pictures, where it holds all their depth [default: png, and envi for cubes]
    #[arg(long)]
    pub(crate) format: Option<Format>,

    /// Where a live stream or Y4M video goes, such as a player's port or - for a pipe
    #[arg(long, value_name = "LINK")]
    pub(crate) stream_to: Option<Link>,

    /// The most delay for a stream, or from a picture's first packet [default: 100ms for streams]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub(crate) deadline: Option<Duration>,

    #[command(flatten)]
    pub(crate) bypass: BypassArgs,

    /// Deliver an object when none of its packets has come for this long
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = humantime::parse_duration)]
    pub(crate) quiet: Duration,

    #[command(flatten)]
    pub(crate) framing: FramingArgs,

    /// Keep unfinished objects here, so that a later run or a later pass can add to them
    #[arg(long, value_name = "DIR")]
    pub(crate) spool: Option<PathBuf>,

    /// The most disk for unfinished objects, and so the largest file; the oldest are dropped
    #[arg(long, value_name = "SIZE", default_value = "64GB")]
    pub(crate) spool_size: Size,

    /// The most memory for the packets of unfinished objects
    #[arg(long, value_name = "SIZE", default_value = "256MB")]
    pub(crate) memory: Size,

    /// The largest picture to decode, in samples [default: 2^24, and 4096 more for each byte heard]
    #[arg(long, value_name = "N")]
    pub(crate) max_samples: Option<u64>,

    /// Record everything heard in a capture, for replay with --from
    #[arg(long, value_name = "PATH", value_parser = Link::or_capture)]
    pub(crate) record: Option<Link>,

    /// Report loss and finished objects to the sender's --feedback-from
    #[arg(long, value_name = "LINK")]
    pub(crate) feedback_to: Option<Link>,

    /// The time between reports while packets come
    #[arg(long, value_name = "TIME", default_value = "500ms", value_parser = humantime::parse_duration)]
    pub(crate) feedback_interval: Duration,

    #[command(flatten)]
    pub(crate) radio: RadioArgs,

    #[command(flatten)]
    pub(crate) common: CommonArgs,
}
