//! What a sender tells of each item, and of a stream.

use std::fmt;
use std::path::{Path, PathBuf};

use cliffless_plan::Curve;
use cliffless_protocol::inner::Choice;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::stream::CLASSES;
use cliffless_protocol::wire::Id;
use cliffless_protocol::{Content, Level};
use serde::{Deserialize, Serialize};

use super::error::ItemError;

/// Says which item an event is about. It is shown as its path, or else its name.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Submitted {
    /// What [`Sender::submit`](super::Sender::submit) returned: how many items came before it.
    pub number: u64,
    /// The name that it was given.
    pub name: String,
    /// Where it is, unless it is in memory.
    pub path: Option<PathBuf>,
}

impl Submitted {
    /// For a message that quotes it.
    pub(super) fn path_or_name(&self) -> &Path {
        self.path.as_deref().unwrap_or(Path::new(&self.name))
    }
}

impl fmt::Display for Submitted {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.path {
            Some(path) => path.display().fmt(f),
            None => f.write_str(&self.name),
        }
    }
}

/// How an item travels.
// Saved state holds the place of a variant in this list, so a new one goes at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SendKind {
    /// A picture or cube, of which any prefix is useful.
    Picture,
    /// The same from the user's own codec.
    Payload,
    /// What follows the receiver's copy of a picture or payload.
    Continuation,
    /// A picture in packets that each decode alone.
    Independent,
    /// A file that is to arrive bit for bit.
    File,
}

impl SendKind {
    /// What the stream of an embedded object of this kind says that it holds.
    pub(super) fn content(self) -> Option<Content> {
        match self {
            Self::Picture => Some(Content::Picture),
            Self::Payload => Some(Content::Payload),
            Self::Continuation => Some(Content::Continuation),
            Self::Independent | Self::File => None,
        }
    }
}

/// An item's first packets are next.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sending {
    /// Which item.
    pub item: Submitted,
    /// The id in its packets, under which the receiver reports it.
    pub id: Id,
    /// How it travels.
    pub kind: SendKind,
    /// How many of its bytes the packets hold, once it is coded.
    pub bytes: u64,
    /// The packets that are to go, with their repair. In a carousel, those of the first turn.
    pub packets: u64,
    /// Whether it goes on from an earlier sender's state.
    pub resumed: bool,
    /// The PSNR in dB of the expected error, where this sender has planned for one.
    pub expected_psnr: Option<f64>,
    /// The inner code of its packets, which is never [`Choice::Auto`].
    pub inner: Option<Choice>,
    /// More for the daemon's event.
    #[doc(hidden)]
    pub details: SendingDetails,
}

/// The facts that only some kinds of object have.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct SendingDetails {
    /// The channel that it was planned for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub expect: Option<String>,
    /// An embedded object's Reed-Solomon groups.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub groups: Option<usize>,
    /// An embedded object's plan.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub levels: Option<Vec<Level>>,
    /// How many stages it has instead, for a link that ends early.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stages: Option<usize>,
    /// The effort with which a picture was coded.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub effort: Option<&'static str>,
    /// A picture's width.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub width: Option<usize>,
    /// A picture's height.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub height: Option<usize>,
    /// The packets that hold a file or an object in stages, without parity.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub source_packets: Option<u64>,
    /// The id of the bundle that a file is in. Its `packets` are then its share of the bundle's.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub bundle: Option<String>,
    /// In a pass, the error at each prefix of a picture's bytes, from its very first.
    #[serde(skip)]
    pub curve: Option<Curve>,
    /// In a pass, where a continuation begins.
    #[serde(skip)]
    pub from: Option<Bookmark>,
}

/// An item's packets have left. A carousel says so after an item's first turn, and again when the
/// receiver confirms it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sent {
    /// Which item.
    pub item: Submitted,
    /// The id in its packets.
    pub id: Id,
    /// How many left. In a carousel, those of the last turn.
    pub packets: u64,
    /// Whether it ended because the receiver reported that it has the item.
    pub confirmed: bool,
}

/// An item was not sent, or not all of it. The others go on.
#[derive(Debug)]
#[non_exhaustive]
pub struct FailedItem {
    /// Which item.
    pub item: Submitted,
    /// Why.
    pub error: ItemError,
}

impl fmt::Display for FailedItem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.error {
            // These name the file in which the fault is.
            ItemError::Picture(_) | ItemError::Resume(_) | ItemError::Save(_) => self.error.fmt(f),
            error => write!(f, "{}: {error}", self.item),
        }
    }
}

impl std::error::Error for FailedItem {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.error.source()
    }
}

/// What a stream carried.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct StreamSummary {
    /// The id in its packets.
    pub id: Id,
    /// The frames that were sent, if it was Y4M video.
    pub frames: Option<u64>,
    /// The counts of any other stream.
    #[doc(hidden)]
    pub transport: Option<TransportSummary>,
}

/// The counts of a transport stream, or of other datagrams. Arrays go by class, from the most
/// important.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TransportSummary {
    /// The stream's own bytes.
    pub bytes: u64,
    /// The windows in which they were protected.
    pub windows: u64,
    /// MPEG-TS packets.
    pub transport_packets: [u64; CLASSES],
    /// Datagrams that were not MPEG-TS.
    pub datagrams: u64,
    /// Packets on the link that hold the stream's bytes.
    pub data_packets: [u64; CLASSES],
    /// Packets on the link that hold parity.
    pub parity_packets: [u64; CLASSES],
}
