//! The flags of `recv`.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use cliffless_core::receive::{Processor, ReceiveSettings};
use cliffless_daemon::{CommonArgs, Failure, FramingArgs, Share, Size};
use cliffless_link::{Endpoint, Link};
use cliffless_media::Format;

use crate::flags::DemodulatorArgs;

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

    /// Where a live stream or Y4M video goes, such as a player's port or - for a pipe. Give it
    /// again for each further --stream of the sender, in the same order
    #[arg(long, value_name = "LINK")]
    pub(crate) stream_to: Vec<Link>,

    /// The most delay from a picture's first packet, or for a stream that is sent without --delay.
    /// Such a stream is held for 80% of it, to keep its pace [default: 100ms for streams]
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub(crate) deadline: Option<Duration>,

    /// Pass on each window of such a stream as soon as it is whole, and hold nothing back
    #[arg(long)]
    prompt: bool,

    /// The share of one core for repair. What has a deadline skips the excess, and the rest waits
    #[arg(long, value_name = "PERCENT", value_parser = cpu_share)]
    cpu_share: Option<Share>,

    /// Skip repairs that would miss the deadline or pass the CPU share; off is for comparison
    #[arg(long, value_name = "on|off", default_value = "on", hide_possible_values = true)]
    bypass: Switch,

    /// Deliver an object when none of its packets has come for this long
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = humantime::parse_duration)]
    pub(crate) quiet: Duration,

    #[command(flatten)]
    pub(crate) framing: FramingArgs,

    /// Accept only encrypted packets. With --key-file alone, signed ones are accepted too
    #[arg(long, requires = "key_file")]
    encrypt: bool,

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
    pub(crate) diode: DiodeArgs,

    #[command(flatten)]
    pub(crate) radio: DemodulatorArgs,

    #[command(flatten)]
    pub(crate) common: CommonArgs,
}

#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Data diodes")]
pub(crate) struct DiodeArgs {
    /// Let a newer version of a file have its name; an older one that arrives late goes beside it
    #[arg(long)]
    pub overwrite: bool,

    /// Run this program, through no shell, with the path of each delivery as its one argument
    #[arg(long, value_name = "PROGRAM")]
    pub on_delivery: Option<PathBuf>,

    /// Expect the sender's --heartbeat from the start, and not only once it has been heard
    #[arg(long, value_name = "TIME", value_parser = humantime::parse_duration)]
    pub heartbeat: Option<Duration>,

    /// Pass the connections of the sender's --tunnel on to tcp://HOST:PORT or unix:PATH
    #[arg(long, value_name = "ADDRESS")]
    pub tunnel_to: Option<Endpoint>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
enum Switch {
    On,
    Off,
}

fn cpu_share(text: &str) -> Result<Share, String> {
    Some(Share::chance(text)?).filter(|share| share.0 > 0.0).ok_or("expected more than 0%".into())
}

impl Args {
    pub(crate) fn settings(
        &self,
        processor: Arc<dyn Processor>,
    ) -> Result<ReceiveSettings, Failure> {
        let mut settings = self.radio.settings(&self.framing)?;
        settings.encrypt = self.encrypt;
        settings.quiet = self.quiet;
        settings.deadline = self.deadline;
        settings.memory = self.memory.as_usize();
        settings.spool_size = self.spool_size.0;
        settings.max_samples = self.max_samples;
        settings.keep = self.keep;
        settings.streams = !self.stream_to.is_empty();
        settings.stream_count = self.stream_to.len();
        settings.prompt = self.prompt;
        settings.tunnel = self.diode.tunnel_to.is_some();
        settings.heartbeat = self.diode.heartbeat;
        settings.replay = self.is_replay();
        settings.feedback_interval = self.feedback_to.as_ref().map(|_| self.feedback_interval);
        settings.processor = Some(processor);
        settings.cpu_share = self.cpu_share.map(|share| share.0);
        settings.bypass = self.bypass == Switch::On;
        Ok(settings)
    }

    /// Whether every input is a recording. That is played out in full, unless a deadline is asked for.
    pub(crate) fn is_replay(&self) -> bool {
        self.deadline.is_none() && self.from.iter().all(Link::is_regular_file)
    }

    /// Refuses outputs that would spoil an input, or each other.
    pub(crate) fn check_links(&self) -> Result<(), Failure> {
        let record = self.record.iter().map(|link| ("--record", link));
        let streams = self.stream_to.iter().map(|link| ("--stream-to", link));
        let feedback = self.feedback_to.iter().map(|link| ("--feedback-to", link));
        for (flag, link) in record.chain(streams).chain(feedback) {
            if self.from.iter().any(|input| input.is_same_file(link)) {
                return Err(Failure::usage(format!("{flag} names a file that --from reads")));
            }
        }
        if let Some(link) = Link::shared_file(&self.stream_to) {
            return Err(Failure::usage(format!("two streams cannot share {link}")));
        }
        if self.common.json && self.feedback_to.iter().any(Link::is_standard_stream) {
            return Err(Failure::usage("--feedback-to and --json cannot share standard output"));
        }
        if self.common.json && self.stream_to.iter().any(Link::is_standard_stream) {
            return Err(Failure::usage("--json and --stream-to - would share standard output"));
        }
        Ok(())
    }
}
