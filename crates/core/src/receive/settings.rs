//! What a receiver is told.

use std::io;
use std::num::NonZeroUsize;
use std::sync::Arc;
use std::time::Duration;

use cliffless_protocol::inner::{Choice, DEFAULT_LIST, InnerCodeError, Soft};
use cliffless_protocol::prsb::Processor;
use cliffless_protocol::wire::{Framing, Header, Key};

/// The deadline of a stream or of video, unless the user gives one.
pub(crate) const USUAL_LIVE_DEADLINE: Duration = Duration::from_millis(100);
/// Delivered prefixes get one part in this many of a durable spool.
const HISTORY_SHARE: u64 = 16;
const MOST_LIST: usize = 1000;

/// A receiver's settings. Each is the flag of `cliffless recv` with the same name, unless it says
/// otherwise, and has that flag's default.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReceiveSettings {
    /// A packet's size on the link. With the full header and no inner code, others are found too.
    pub packet_size: usize,
    /// The envelope that the sender uses.
    pub header: Header,
    /// With one, only packets that are authenticated with it are taken, encrypted or not.
    pub key: Option<Key>,
    /// Whether only encrypted packets are taken. It needs a `key`.
    pub encrypt: bool,
    /// The sender's code within each packet.
    pub inner: Option<Choice>,
    /// How the input holds one symbol for each bit, if it does.
    pub soft: Option<Soft>,
    /// The most messages to try for a damaged packet under an inner code.
    pub list: usize,
    /// An object is delivered when none of its packets has come for this long.
    pub quiet: Duration,
    /// The delay of a stream under the block code (100 ms without it), which is held for most of
    /// that to keep its pace. Also the most delay from a picture's first packet.
    pub deadline: Option<Duration>,
    /// The most bytes of memory for the packets of unfinished objects.
    pub memory: usize,
    /// The most bytes of storage, and so the largest file. The oldest objects are dropped.
    pub spool_size: u64,
    /// The largest picture to decode. Without it, that grows with the bytes heard.
    pub max_samples: Option<u64>,
    /// All but this many of the newest pictures are removed from the destination.
    pub keep: Option<NonZeroUsize>,
    /// Whether live streams and progressive video are played, as with `--stream-to`.
    pub streams: bool,
    /// How many of a sender's streams are played, as with so many `--stream-to`. Any more are
    /// dropped with a warning.
    pub stream_count: usize,
    /// Whether a stream under the block code is passed on as soon as it is whole, and not held.
    pub prompt: bool,
    /// Whether a tunnel's connections are passed on, as with `--tunnel-to`.
    pub tunnel: bool,
    /// The heartbeat to expect from the start. Without it, that is learnt when a sender is heard.
    pub heartbeat: Option<Duration>,
    /// Whether the input is a recording, whose streams are played in full whatever the times.
    pub replay: bool,
    /// The time between reports to the sender. Without it there are none.
    pub feedback_interval: Option<Duration>,
    /// The clocks on which the cost of repair is measured. Without them, every repair runs at once.
    /// Its `now` must be the clock whose times the receiver is given.
    pub processor: Option<Arc<dyn Processor>>,
    /// The share of one core for repair, from 0 to 1. It needs a `processor`.
    pub cpu_share: Option<f64>,
    /// Whether repairs that would miss a deadline or pass that share are skipped.
    pub bypass: bool,
}

impl Default for ReceiveSettings {
    fn default() -> Self {
        Self {
            packet_size: 1200,
            header: Header::Full,
            key: None,
            encrypt: false,
            inner: None,
            soft: None,
            list: DEFAULT_LIST,
            quiet: Duration::from_secs(1),
            deadline: None,
            memory: 256_000_000,
            spool_size: 64_000_000_000,
            max_samples: None,
            keep: None,
            streams: false,
            stream_count: 1,
            prompt: false,
            tunnel: false,
            heartbeat: None,
            replay: false,
            feedback_interval: None,
            processor: None,
            cpu_share: None,
            bypass: true,
        }
    }
}

impl ReceiveSettings {
    pub(crate) fn framing(&self) -> Result<Framing, ReceiveSetupError> {
        Framing::new(self.header, self.key.clone()).map_err(|_| ReceiveSetupError::CompactKey)
    }

    pub(crate) fn history_size(&self) -> u64 {
        self.spool_size / HISTORY_SHARE
    }

    /// Refuses settings that no receiver could start with, before any storage is opened.
    #[doc(hidden)]
    pub fn check(&self) -> Result<(), ReceiveSetupError> {
        self.framing()?;
        if self.encrypt && self.key.is_none() {
            return Err(ReceiveSetupError::EncryptionWithoutKey);
        }
        if let Some(choice) = self.inner {
            choice.inner_codes(self.header, self.packet_size)?;
        }
        if self.feedback_interval.is_some() && self.header == Header::Compact {
            return Err(ReceiveSetupError::CompactFeedback);
        }
        if self.cpu_share.is_some_and(|share| !(share > 0.0 && share <= 1.0)) {
            return Err(ReceiveSetupError::OutOfRange(
                "the CPU share is above 0% and at most 100%",
            ));
        }
        if self.heartbeat == Some(Duration::ZERO) {
            return Err(ReceiveSetupError::OutOfRange("the time between heartbeats is above 0"));
        }
        if !(1..=MOST_LIST).contains(&self.list) {
            return Err(ReceiveSetupError::OutOfRange("a list has 1 to 1000 messages"));
        }
        Ok(())
    }
}

/// Why a receiver cannot start.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReceiveSetupError {
    /// The compact header has no room for a key's tag.
    #[error("the compact header has no room for a key's tag; use the full header")]
    CompactKey,
    /// There is nothing to decrypt with.
    #[error("--encrypt needs a --key-file")]
    EncryptionWithoutKey,
    /// The compact header has no kind for reports.
    #[error("feedback needs the full header")]
    CompactFeedback,
    /// The inner code does not suit the packet size.
    #[error(transparent)]
    InnerCode(#[from] InnerCodeError),
    /// A setting is outside the range that this names.
    #[error("{0}")]
    OutOfRange(&'static str),
    /// What an earlier receiver left in the storage cannot be listed.
    #[error(transparent)]
    Storage(#[from] io::Error),
}
