//! The flags of `send`.

use std::path::{Path, PathBuf};
use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_core::send::{HEARTBEATS, Repair, Scheme};
use cliffless_daemon::{CommonArgs, FramingArgs, Share};
use cliffless_link::{Endpoint, Link, LinkWriteOptions};
use cliffless_plan::Optimiser;
use cliffless_protocol::refine::Bookmark;

use crate::flags::{BudgetArgs, CodingArgs, PlanningArgs, RadioArgs, optimiser_help};
use crate::short_help;
use crate::stream::StreamArgs;

/// What the sender is told.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
#[command(mut_args = short_help::shorten, after_help = short_help::EXAMPLE, after_long_help = "")]
#[command(group = clap::ArgGroup::new("items").multiple(true).args([
    "paths", "watch", "every", "exact", "state", "bookmark", "feedback_from", "psnr", "lossless",
    "repair", "curve", "bayer", "request", "max_error", "regions", "bundle", "preserve",
    "remove_sent", "heartbeat", "tunnel",
]))]
pub struct Args {
    /// Pictures, cubes, other files (sent exactly) or folders; `DIR/` sends only what is in DIR,
    /// and `-` what comes on standard input
    #[arg(value_name = "PATH", required_unless_present_any = ["stream", "request", "bookmark", "tunnel"])]
    pub(crate) paths: Vec<PathBuf>,

    /// Where packets go
    #[arg(long, value_name = "LINK")]
    pub(crate) to: Link,

    /// The name under which standard input travels; its extension says if it is a picture
    #[arg(long, value_name = "NAME", conflicts_with_all = ["watch", "every", "stream"])]
    pub(crate) name: Option<String>,

    /// Keep running, and send each new file in the folders once it is completely written
    #[arg(long)]
    pub(crate) watch: bool,

    /// Keep running, and send whatever is at each PATH anew this often, such as 30s
    #[arg(long, value_name = "TIME", value_parser = parse_period)]
    #[arg(conflicts_with_all = ["watch", "state", "bookmark"])]
    pub(crate) every: Option<Duration>,

    /// One pass of this length, such as 7min, which all the files share; a budget flag is then each
    /// picture's ceiling
    #[arg(long, value_name = "TIME", value_parser = parse_period, requires = "rate")]
    #[arg(conflicts_with_all = ["every", "repair"])]
    pub(crate) time: Option<Duration>,

    /// Send pictures and cubes as exact files, bit for bit
    #[arg(long, conflicts_with_all = ["curve", "bookmark", "max_error", "regions"])]
    pub(crate) exact: bool,

    /// Keep what has been sent here, so that the next run goes on with new packets
    #[arg(long, value_name = "DIR")]
    pub(crate) state: Option<PathBuf>,

    /// Send only what follows the receiver's copy, from the `continue` value that it reported.
    /// Give it again for more pictures; each is found among the PATHs, or else from --state
    #[arg(
        id = "bookmark",
        long = "continue",
        value_name = "ID:BYTE:CHECK",
        conflicts_with = "watch"
    )]
    pub(crate) bookmarks: Vec<Bookmark>,

    /// Send only what the ground asks for in this text, which `cliffless status --request` wrote
    #[arg(long, value_name = "FILE", conflicts_with_all = ["watch", "every", "bookmark"])]
    pub(crate) request: Option<PathBuf>,

    /// Hear the receiver's --feedback-to, to plan for its loss and stop when it has an object
    #[arg(long, value_name = "LINK")]
    pub(crate) feedback_from: Option<Link>,

    /// Fix the ids, so that a run can be repeated byte for byte. A receiver takes packets with one
    /// id for one object, so never reuse a seed on the air. It fixes no nonce
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,

    #[command(flatten)]
    pub(crate) framing: FramingArgs,

    /// Hide names and contents with the key. Amateur bands forbid this
    #[arg(long, requires = "key_file")]
    pub(crate) encrypt: bool,

    #[command(flatten)]
    pub(crate) pacing: LinkWriteOptions,

    #[command(flatten)]
    pub(crate) budget: BudgetArgs,

    #[command(flatten)]
    pub(crate) protection: ProtectionArgs,

    #[command(flatten)]
    pub(crate) radio: RadioArgs,

    #[command(flatten)]
    pub(crate) coding: CodingArgs,

    #[command(flatten)]
    pub(crate) diode: DiodeArgs,

    #[command(flatten)]
    pub(crate) stream: StreamArgs,

    #[command(flatten)]
    pub(crate) common: CommonArgs,
}

pub(crate) fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

impl Args {
    /// Whether more can always come, so that one failure ends nothing.
    pub(crate) fn is_endless(&self) -> bool {
        self.watch || self.every.is_some() || self.diode.tunnel.is_some()
    }

    /// Whether there is anything to send but streams and a tunnel.
    pub(crate) fn has_items(&self) -> bool {
        !self.paths.is_empty() || self.request.is_some() || !self.bookmarks.is_empty()
    }

    pub(crate) fn has_one_file(&self) -> bool {
        matches!(&self.paths[..], [path] if is_standard_input(path) || !path.is_dir())
    }
}

#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
#[command(next_help_heading = "Data diodes")]
pub(crate) struct DiodeArgs {
    /// Code small files together, so that they share their repair; each still arrives alone
    #[arg(long)]
    pub bundle: bool,

    /// Send exact files' times and permission bits too; never setuid or an owner
    #[arg(long)]
    pub preserve: bool,

    /// Remove each file once all its packets have left. It cannot be requested again
    #[arg(long, conflicts_with = "every")]
    pub remove_sent: bool,

    /// Be heard at least this often, such as 1s, so that the receiver can tell idle from dead
    #[arg(long, value_name = "TIME", value_parser = parse_heartbeat)]
    pub heartbeat: Option<Duration>,

    /// Keep running, and carry the connections that come to tcp://HOST:PORT or unix:PATH
    #[arg(long, value_name = "ADDRESS", conflicts_with = "request")]
    pub tunnel: Option<Endpoint>,
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Protection")]
pub(crate) struct ProtectionArgs {
    /// The channel to plan for
    #[arg(long, value_name = "CHANNEL", default_value = Channel::DEFAULT)]
    pub expect: Channel,

    #[command(flatten)]
    pub planning: PlanningArgs,

    /// More packets after the budget [default: 0 for pictures; for files, enough for --expect]
    #[arg(long, value_name = "N|PERCENT|forever", value_parser = parse_repair)]
    pub repair: Option<Repair>,

    /// How parity is shared among a picture's bytes
    #[arg(long, value_enum, default_value_t)]
    pub scheme: SchemeFlag,

    #[arg(long, value_name = "NAME", default_value_t, help = optimiser_help())]
    pub optimiser: Optimiser,

    /// Use a profile from `cliffless train`, or the built-in mild, general or harsh, and plan nothing for each picture
    #[arg(long, value_name = "FILE", conflicts_with_all = ["scheme", "optimiser", "floor"])]
    pub profile: Option<PathBuf>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum SchemeFlag {
    /// Most for the earliest
    #[default]
    Ulp,
    /// The same for all, as ordinary FEC has it
    Equal,
    /// No parity
    None,
    /// No parity, in packets that each decode alone
    Independent,
}

impl From<SchemeFlag> for Scheme {
    fn from(flag: SchemeFlag) -> Self {
        match flag {
            SchemeFlag::Ulp => Self::Ulp,
            SchemeFlag::Equal => Self::Equal,
            SchemeFlag::None => Self::None,
            SchemeFlag::Independent => Self::Independent,
        }
    }
}

fn parse_repair(text: &str) -> Result<Repair, &'static str> {
    if text == "forever" {
        return Ok(Repair::Forever);
    }
    let share = || text.parse().map(|Share(share)| Repair::Share(share));
    let repair = text.parse().map(Repair::Packets).or_else(|_| share());
    repair.map_err(|_| "expected a number of packets, a share such as 30%, or forever")
}

fn parse_heartbeat(text: &str) -> Result<Duration, String> {
    let time = Some(parse_period(text)?).filter(|time| HEARTBEATS.contains(time));
    time.ok_or_else(|| "expected a time from 10ms to 24h".into())
}

fn parse_period(text: &str) -> Result<Duration, String> {
    match humantime::parse_duration(text) {
        Ok(Duration::ZERO) => Err("expected a time above 0".into()),
        parsed => parsed.map_err(|error| error.to_string()),
    }
}
