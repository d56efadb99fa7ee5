//! The proxy's flags.

use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_daemon::{CommonArgs, Share};
use cliffless_link::{Link, Rate};

use crate::emulation::{Conditions, Deliver, parse_channel, parse_queue, parse_time};
use crate::schedule_args::ScheduleArgs;

/// Forward packets through an emulated link
#[derive(Clone, Debug, clap::Args)]
pub struct Args {
    /// Where packets come from
    #[arg(long, value_name = "LINK")]
    pub(crate) from: Link,

    /// Where the survivors go
    #[arg(long, value_name = "LINK")]
    pub(crate) to: Link,

    /// How packets are lost or damaged; several are met one after another [default: clean]
    #[arg(long, num_args = 1.., value_parser = parse_channel)]
    channel: Vec<Channel>,

    /// The same seed gives the same losses [default: drawn at random, and logged]
    #[arg(long, value_name = "N")]
    pub(crate) seed: Option<u64>,

    /// What becomes of a packet with bit errors
    #[arg(long, value_enum, default_value_t)]
    deliver: Deliver,

    /// Where to cut an input that has no frames, such as a file
    #[arg(long, value_name = "BYTES", default_value_t = 1200, value_parser = clap::value_parser!(u16).range(1..))]
    pub(crate) packet_size: u16,

    /// The time that each packet travels, such as 250ms
    #[arg(long, value_name = "TIME", default_value = "0", value_parser = parse_time)]
    delay: Duration,

    /// Each packet's delay varies evenly by up to this either way, which can reorder them
    #[arg(long, value_name = "TIME", default_value = "0", value_parser = parse_time)]
    jitter: Duration,

    /// The share of packets that one to three later ones overtake
    #[arg(long, value_name = "PERCENT", default_value = "0", value_parser = Share::chance)]
    reorder: Share,

    /// The share of packets that arrive twice
    #[arg(long, value_name = "PERCENT", default_value = "0", value_parser = Share::chance)]
    duplicate: Share,

    /// The link's bit rate, such as 9600 or 10Mbit
    #[arg(long, default_value = "unlimited")]
    rate: Rate,

    /// How many packets can wait for the rate limit; more are dropped
    #[arg(long, value_name = "PACKETS", default_value = "1000", value_parser = parse_queue)]
    queue: usize,

    #[command(flatten)]
    pub(crate) schedule: ScheduleArgs,

    /// Open a return path with this channel. It carries UDP replies, unless given links of its own
    #[arg(long, value_name = "CHANNEL", num_args = 1.., value_parser = parse_channel)]
    return_channel: Vec<Channel>,

    /// The return path's bit rate
    #[arg(long, value_name = "RATE")]
    return_rate: Option<Rate>,

    /// Where returning packets come from
    #[arg(long, value_name = "LINK", requires = "return_to")]
    pub(crate) return_from: Option<Link>,

    /// Where returning packets go
    #[arg(long, value_name = "LINK", requires = "return_from")]
    pub(crate) return_to: Option<Link>,

    #[command(flatten)]
    pub(crate) common: CommonArgs,
}

impl Args {
    pub(crate) fn has_return_path(&self) -> bool {
        !self.return_channel.is_empty() || self.return_rate.is_some() || self.return_from.is_some()
    }

    pub(crate) fn conditions(&self) -> Conditions {
        Conditions {
            channel: Channel::chain(&self.channel),
            deliver: self.deliver,
            outage: false,
            delay: self.delay,
            jitter: self.jitter,
            reorder: self.reorder,
            duplicate: self.duplicate,
            rate: self.rate,
            queue: self.queue,
            return_channel: Channel::chain(&self.return_channel),
            return_rate: self.return_rate.unwrap_or(Rate::UNLIMITED),
        }
    }
}
