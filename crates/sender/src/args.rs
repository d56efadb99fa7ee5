//! The flags of `send`.

use std::path::PathBuf;
use std::str::FromStr;

use cliffless_channel::Channel;
use cliffless_daemon::{CommonArgs, FramingArgs, Share};
use cliffless_link::{Link, WriteOptions};
use cliffless_plan::{Floor, Objective, Optimiser};
use cliffless_protocol::refine::Bookmark;
use cliffless_spiht::Effort;

use crate::prepare::RadioArgs;

/// What the sender is told.
#[derive(Clone, Debug, clap::Args)]
#[group(skip)]
pub struct Args {
    /// Pictures, cubes, other files (sent exactly) or folders; `DIR/` sends only what is in DIR
    #[arg(value_name = "PATH", required_unless_present = "stream")]
    pub(crate) paths: Vec<PathBuf>,

    /// Where packets go
    #[arg(long, value_name = "LINK")]
    pub(crate) to: Link,

    /// Keep running, and send each new file in the folders once it is completely written
    #[arg(long)]
    pub(crate) watch: bool,

    /// Keep running, and send whatever is at each PATH anew this often, such as 30s
    #[arg(long, value_name = "TIME", value_parser = crate::rounds::parse_period)]
    #[arg(conflicts_with_all = ["watch", "state", "bookmark"])]
    pub(crate) every: Option<std::time::Duration>,

    /// Send pictures and cubes as exact files, bit for bit
    #[arg(long, conflicts_with_all = ["curve", "bookmark"])]
    pub(crate) exact: bool,

    /// Keep what has been sent here, so that the next run goes on with new packets
    #[arg(long, value_name = "DIR")]
    pub(crate) state: Option<PathBuf>,

    /// Send only what follows the receiver's copy, from the `continue` value that it reported
    #[arg(long = "continue", value_name = "ID:BYTE", conflicts_with = "watch")]
    pub(crate) bookmark: Option<Bookmark>,

    /// Hear the receiver's --feedback-to, to plan for its loss and stop when it has an object
    #[arg(long, value_name = "LINK")]
    pub(crate) feedback_from: Option<Link>,

    #[command(flatten)]
    pub(crate) framing: FramingArgs,

    #[command(flatten)]
    pub(crate) pacing: WriteOptions,

    #[command(flatten)]
    pub(crate) budget: BudgetArgs,

    #[command(flatten)]
    pub(crate) protection: ProtectionArgs,

    #[command(flatten)]
    pub(crate) radio: RadioArgs,

    #[command(flatten)]
    pub(crate) coding: CodingArgs,

    #[command(flatten)]
    pub(crate) stream: crate::stream::StreamArgs,

    #[command(flatten)]
    pub(crate) common: CommonArgs,
}

impl Args {
    /// Whether more can always come, so that one failure ends nothing.
    pub(crate) fn is_endless(&self) -> bool {
        self.watch || self.every.is_some()
    }

    pub(crate) fn has_one_file(&self) -> bool {
        matches!(&self.paths[..], [path] if !path.is_dir())
    }
}

#[derive(Clone, Debug, clap::Args)]
#[group(multiple = false)]
#[command(next_help_heading = "Each picture's budget (one of these; the default is --bpp 2)")]
pub(crate) struct BudgetArgs {
    /// Packets in all, with headers and parity
    #[arg(long, value_name = "N")]
    pub packets: Option<usize>,

    /// Bits a pixel in all, or bits a sample for a cube
    #[arg(long, value_name = "X", value_parser = positive)]
    pub bpp: Option<f64>,

    /// Send this quality, with parity for a 99% chance that all of it arrives
    #[arg(long, value_name = "DB", value_parser = positive)]
    pub psnr: Option<f64>,

    /// Send every sample exactly, with parity for a 99% chance that all of it arrives
    #[arg(long)]
    pub lossless: bool,
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Protection")]
pub(crate) struct ProtectionArgs {
    /// The channel to plan for
    #[arg(long, value_name = "CHANNEL", default_value = "exponential:mean=15%")]
    pub expect: Channel,

    /// The chance that the real loss is anything from 0 to 100% instead
    #[arg(long, value_name = "PERCENT", default_value = "1%", value_parser = Share::chance)]
    pub doubt: Share,

    /// More packets after the budget [default: 0 for pictures; for files, enough for --expect]
    #[arg(long, value_name = "N|PERCENT|forever")]
    pub repair: Option<Repair>,

    /// How parity is shared among a picture's bytes
    #[arg(long, value_enum, default_value_t)]
    pub scheme: Scheme,

    /// What plans ULP: lagrangian, exact, mohr or linear
    #[arg(long, value_name = "NAME", default_value_t)]
    pub optimiser: Optimiser,

    /// What to make best on average: mse or psnr
    #[arg(long, value_name = "NAME", default_value_t)]
    pub objective: Objective,

    /// A share of pictures that must reach a PSNR, such as 95%:19
    #[arg(long, value_name = "SHARE:DB")]
    pub floor: Option<Floor>,

    /// Use a profile from `cliffless train`, and plan nothing for each picture
    #[arg(long, value_name = "FILE", conflicts_with_all = ["scheme", "optimiser", "floor"])]
    pub profile: Option<PathBuf>,
}

#[derive(Clone, Debug, clap::Args)]
#[command(next_help_heading = "Coding")]
pub(crate) struct CodingArgs {
    /// fast, normal or best [default: best if --rate leaves time for it, or else normal]
    #[arg(long)]
    pub effort: Option<Effort>,

    /// Code each band as it is, with no transform across bands
    #[arg(long)]
    pub band_by_band: bool,

    /// Leave out the capture time, the position and all other metadata
    #[arg(long)]
    pub strip_metadata: bool,

    /// A .npy cube is bands x rows x columns
    #[arg(long)]
    pub bands_first: bool,

    /// The largest picture to read, in samples
    #[arg(long, value_name = "N", default_value_t = cliffless_media::ReadOptions::DEFAULT_MAX_SAMPLES)]
    pub max_samples: u64,

    /// PATH is from an embedded codec of your own, and this CSV gives its error against its bytes
    #[arg(long, value_name = "FILE", conflicts_with = "bpp")]
    pub curve: Option<PathBuf>,

    /// The largest sample value, which relates --curve's PSNR to its error
    #[arg(long, value_name = "VALUE", default_value_t = 255.0, value_parser = positive)]
    pub peak: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Scheme {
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Repair {
    Packets(u64),
    Share(f64),
    Forever,
}

impl Repair {
    /// The repair packets that follow `packets` others, before any carousel begins.
    pub fn after(self, packets: u64) -> u64 {
        const MOST: u64 = 1 << 40;
        match self {
            Self::Packets(count) => count.min(MOST),
            // The slack keeps 7% of 100 from rounding up to 8.
            Self::Share(share) => ((packets as f64 * share - 1e-9).ceil() as u64).min(MOST),
            Self::Forever => 0,
        }
    }
}

impl FromStr for Repair {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "forever" {
            return Ok(Self::Forever);
        }
        let share = || text.parse().map(|Share(share)| Self::Share(share));
        let repair = text.parse().map(Self::Packets).or_else(|_| share());
        repair.map_err(|_| "expected a number of packets, a share such as 30%, or forever")
    }
}

fn positive(text: &str) -> Result<f64, &'static str> {
    let value = text.parse().ok().filter(|value: &f64| value.is_finite() && *value > 0.0);
    value.ok_or("expected a number above 0")
}
