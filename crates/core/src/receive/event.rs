//! What a receiver tells its driver.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::tunnel::TunnelEvent;
use cliffless_protocol::wire::Id;

use super::job::{ReceiveWork, ReceiverMark};
use super::{
    Incomplete, Missing, ReceiveCounts, ReceiveError, ReceiveJob, ReceiveWarning, Recovered,
};

/// What [`Receiver::poll_event`](super::Receiver::poll_event) gives.
#[derive(Debug)]
#[non_exhaustive]
pub enum ReceiveEvent {
    /// Slow work. Run it on any thread, and give its result to the receiver.
    Work(ReceiveJob),
    /// An object is in the destination, for the first time or in a better version.
    Delivered(Delivered),
    /// The receiver has stopped waiting for an object of which nothing can be shown yet.
    Incomplete(Incomplete),
    /// A catalogue lists something that is not delivered, and its sender has moved on.
    Missing(Missing),
    /// Three heartbeats were missed, and no other packet came in their time.
    Silent,
    /// The link is heard again after [`Silent`](Self::Silent).
    Alive,
    /// News of a connection through a sender's tunnel.
    Tunnel(TunnelEvent),
    /// Something could not be stored, decoded or saved. The receiver goes on.
    #[non_exhaustive]
    Failed {
        /// The object's transmission.
        id: Id,
        /// The distinct packets heard of it.
        packets: u64,
        /// The cause.
        error: ReceiveError,
    },
    /// The next piece of a live stream, or of progressive video.
    Stream(StreamOutput),
    /// A packet to send back to the sender.
    Feedback(Vec<u8>),
    /// Something was dropped, or needs the user's attention.
    Warning(ReceiveWarning),
    /// The last event after `finish`. It is an error if something that arrived could not be kept.
    Finished(Result<(), ReceiveError>),
    /// The coded bytes of one transmission, for tools that look into it.
    #[doc(hidden)]
    Recovered(Arc<Recovered>),
    /// For the same tools: two objects with the compact header have proved to be one.
    #[doc(hidden)]
    Merged { from: Id, into: Id },
    /// And one has packets from both sides of a break, so each level waits for a spare shard.
    #[doc(hidden)]
    Joined(Id),
}

/// An object that is in the destination.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Delivered {
    /// The id of its first transmission, which its refinements share.
    pub id: Id,
    /// The sender's name for it, if that has arrived. It comes from the link: never trust it as a path.
    pub name: Option<String>,
    /// Where it is, if the destination is a folder.
    pub path: Option<PathBuf>,
    /// How much of it there is.
    pub status: Status,
    /// Why the receiver stopped waiting.
    pub reason: Reason,
    /// Whether it was decoded, and is not just the bytes from the link.
    pub is_picture: bool,
    /// A file's size, or the coded bytes behind a picture.
    pub bytes: u64,
    /// An estimate of a lossy picture's PSNR against its original, if its stream gives one.
    pub psnr: Option<f64>,
    /// The distinct packets of its latest transmission.
    pub packets: u64,
    /// Where a later pass could take up, as for `send --continue`.
    pub bookmark: Option<Bookmark>,
    /// An exact file's BLAKE3 hash.
    pub hash: Option<[u8; 32]>,
}

/// How much of an object has been delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Status {
    /// Less than was sent, or not known to be all of it, or a picture without its metadata.
    Partial,
    /// All that was sent, which may be less than the original.
    Complete,
    /// The original, as its hash proves.
    Exact,
}

impl Status {
    /// As the `delivered` event has it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Partial => "partial",
            Self::Complete => "complete",
            Self::Exact => "exact",
        }
    }
}

/// Why the receiver stopped waiting.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reason {
    /// Nothing more could improve the object.
    Complete,
    /// Its deadline is near.
    Deadline,
    /// None of its packets has come for a while.
    Quiet,
    /// The input ended.
    End,
    /// Its room was needed.
    Evicted,
    /// It was delivered already, and the catalogue has now given its name.
    Named,
    /// It was delivered in two parts, which have proved to be one.
    Merged,
}

impl Reason {
    /// As the daemon's events have it.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Complete => "complete",
            Self::Deadline => "deadline",
            Self::Quiet => "quiet",
            Self::End => "end",
            Self::Evicted => "evicted",
            Self::Named => "named",
            Self::Merged => "merged",
        }
    }
}

/// A datagram of a stream, or a frame of Y4M video. It may come ahead of its time.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StreamOutput {
    /// A frame that is repeated shares its bytes.
    pub(super) bytes: Arc<Vec<u8>>,
    pub(super) kind: OutputKind,
    /// Which of its sender's streams it is of, from 0. See
    /// [`ReceiveSettings::stream_count`](super::ReceiveSettings::stream_count).
    pub stream: usize,
    /// When to pass it on, so that the stream keeps its pace.
    pub release: Duration,
    /// Any later is a missed deadline.
    pub due: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum OutputKind {
    Datagram,
    Frame,
    RepeatedFrame,
}

impl StreamOutput {
    /// What the player is to get.
    pub fn bytes(&self) -> &[u8] {
        &self.bytes
    }
}

impl AsRef<[u8]> for StreamOutput {
    fn as_ref(&self) -> &[u8] {
        self.bytes()
    }
}

/// Where the parts of a receiver leave their events and counts.
#[derive(Default)]
pub(super) struct ReceiveLog {
    pub events: VecDeque<ReceiveEvent>,
    pub counts: ReceiveCounts,
    pub owner: ReceiverMark,
}

impl ReceiveLog {
    pub fn emit(&mut self, event: ReceiveEvent) {
        self.events.push_back(event);
    }

    /// Hands slow work to the driver.
    pub fn start(&mut self, work: ReceiveWork) {
        self.emit(ReceiveEvent::Work(ReceiveJob::new(self.owner.clone(), work)));
    }

    pub fn warn(&mut self, warning: ReceiveWarning) {
        self.emit(ReceiveEvent::Warning(warning));
    }

    pub fn fail(&mut self, id: Id, packets: u64, error: ReceiveError) {
        if error.is_worth_retrying() {
            self.counts.write_failures += 1;
        } else {
            self.counts.undecodable += 1;
        }
        self.emit(ReceiveEvent::Failed { id, packets, error });
    }
}
