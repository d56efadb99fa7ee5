//! What can go wrong while a receiver runs.

use std::io;
use std::sync::Arc;

use cliffless_codec::DecodeError;
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::{Id, Reject};

use super::accounts::{MOST_ACCOUNTS, MOST_EXPECTED_BYTES};
use super::catalogue::MOST_CATALOGUE_BYTES;
use super::delivery::{MOST_RECORDS, MOST_TASKS, MOST_WAITING};
use super::destination::LONGEST_PART;
use super::objects::{MOST_OBJECTS, REMEMBERED};
use super::replays::MOST_FLOORS;
use super::spool::MOST_SPOOLED;
use crate::storage::record::RecordError;

/// Why an object was not stored or delivered.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ReceiveError {
    /// The storage failed. It is tried again.
    #[error(transparent)]
    Storage(Arc<io::Error>),
    /// The destination failed. It is tried again.
    #[error(transparent)]
    Destination(Arc<io::Error>),
    /// An object is not what its sender hashed. It is dropped, and can be received afresh.
    #[error("its content does not match its hash")]
    Mismatch,
    /// So many blocks of a file have changed in the storage. The others are kept.
    #[error("{0} of its blocks are damaged in the spool, and must be received again")]
    DamagedBlocks(usize),
    /// A picture is past the limit. Durable storage keeps it for a receiver with a higher one.
    #[error(
        "the picture counts as {samples} samples, past the limit of {limit}; see --max-samples"
    )]
    #[non_exhaustive]
    TooManySamples {
        /// What the picture claims.
        samples: u64,
        /// What the settings and the bytes heard allow.
        limit: u64,
    },
    /// A picture's bytes cannot be decoded, for this reason.
    #[error("{0}")]
    Undecodable(String),
}

impl ReceiveError {
    pub(super) fn storage(error: io::Error) -> Self {
        Self::Storage(Arc::new(error))
    }

    pub(super) fn destination(error: io::Error) -> Self {
        Self::Destination(Arc::new(error))
    }

    pub(super) fn decoding(error: DecodeError) -> Self {
        match error {
            DecodeError::TooLarge { samples, limit } => Self::TooManySamples { samples, limit },
            _ => Self::Undecodable(error.to_string()),
        }
    }

    /// Whether it is a disk's fault, and not the object's own.
    pub(super) fn is_worth_retrying(&self) -> bool {
        matches!(self, Self::Storage(_) | Self::Destination(_))
    }
}

/// Something that a receiver dropped, or that needs the user's attention.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant's message explains it")]
pub enum ReceiveWarning {
    #[error("dropped a packet: {reason}")]
    #[non_exhaustive]
    Refused { station: usize, reason: Reject },
    #[error("{0} is larger than --memory or --spool-size allows")]
    TooLarge(Id),
    #[error("dropping {0} to stay within --spool-size and {MOST_SPOOLED} objects")]
    SpoolFull(Id),
    #[error(
        "dropping packets of {0} to stay within --memory and {MOST_OBJECTS} unfinished objects; \
         a --spool with room would keep them"
    )]
    Evicted(Id),
    #[error("unfinished files that are lost: {0}; --spool would keep them for a later pass")]
    UnfinishedFiles(usize),
    #[error("no longer trying to save {0}, as {MOST_TASKS} objects or 64 MB wait for the disk")]
    GivenUp(Id),
    #[error(
        "{0} can no longer be refined: delivered prefixes get a sixteenth of --spool-size, or \
         64 MB of memory, and at most {MOST_RECORDS} are kept"
    )]
    Forgotten(Id),
    #[error("going on without {bytes} damaged bytes that the spool had of {id}")]
    #[non_exhaustive]
    DamagedSpool { id: Id, bytes: usize },
    #[error("going on without {0} damaged bytes of the list of delivered files")]
    DamagedReceipts(usize),
    #[error("the list of delivered files is full, so `status` forgets the oldest {0}")]
    ReceiptsDropped(usize),
    #[error("the name of file {0} may be damaged in the spool, so it goes by its id")]
    DamagedName(Id),
    #[error(
        "another object has come under the compact id of {0}, whose packets cannot be trusted; \
         give each sender a callsign, or use the full header"
    )]
    Mixed(Id),
    #[error(
        "nothing proves that the packets of {0} share more than a compact id, so it is partial"
    )]
    Doubtful(Id),
    #[error(
        "{id} is kept apart from {from}, as nothing proves that they share more than a compact id"
    )]
    #[non_exhaustive]
    KeptApart { id: Id, from: Id },
    #[error("{id} has the compact id of {from} and begins like it, but is another object")]
    #[non_exhaustive]
    Separated { id: Id, from: Id },
    #[error("dropping damaged packets of {0} uncorrected, as at most 8 MB of them may wait")]
    Uncorrected(Id),
    #[error("only the last {REMEMBERED} whole objects are remembered; older ones may come again")]
    ManyObjects,
    #[error("the name of {0} is shortened, as a part of it has more than {LONGEST_PART} bytes")]
    LongName(Id),
    #[error("dropping packets, as what has arrived is not being saved")]
    Overloaded,
    #[error("dropped {0} bytes that were given after the end of the input")]
    InputAfterFinish(usize),
    #[error(
        "these compact ids are short-lived, so passes do not merge across a restart; those of \
         send --time do"
    )]
    CompactIds,
    #[error(
        "only the latest {} MiB of the catalogue are kept; an older picture may go by its id",
        MOST_CATALOGUE_BYTES >> 20
    )]
    CatalogueFull,
    #[error("going on without {0} damaged bytes of the catalogue in the spool")]
    DamagedCatalogue(usize),
    #[error("{0} is of a later version; its bytes are saved as they are")]
    LaterVersion(Id),
    #[error("{0}: too few packets to show anything")]
    TooFewPackets(Id),
    #[error("{id} is partial, as what was sent ends before {what}; a later pass can add it")]
    #[non_exhaustive]
    LacksMetadata { id: Id, what: &'static str },
    #[error("a continuation of {0} would make it larger than --memory allows")]
    ContinuationTooLarge(Bookmark),
    #[error("a pass continues {from}, but we have {held}; it waits for the rest (see --spool)")]
    #[non_exhaustive]
    ContinuationWaits { from: Bookmark, held: Bookmark },
    #[error("dropping a pass that continues {0}, as our copy has other bytes")]
    ContinuationDiffers(Bookmark),
    #[error("dropping a pass that continues {0}: at most {MOST_WAITING} may wait")]
    ContinuationDropped(Bookmark),
    #[error("going on without what was kept of {id}, as {error}")]
    #[non_exhaustive]
    BadRecord { id: Id, error: RecordError },
    /// Something was not kept or not removed, and is not tried again.
    #[error(transparent)]
    Disk(io::Error),
    #[error("a live stream is arriving; give --stream-to to play it")]
    StreamIgnored,
    #[error("{late} of {packets} packets came too late; try a longer --deadline, or --delay")]
    #[non_exhaustive]
    LatePackets { late: u64, packets: u64 },
    #[error(
        "stream {} has no --stream-to; datagrams dropped for that so far: {datagrams}", .stream + 1
    )]
    #[non_exhaustive]
    StreamWithoutOutput { stream: usize, datagrams: u64 },
    #[error("dropped {0} packets of other streams so far; a receiver follows one at a time")]
    RivalStream(u64),
    #[error("lost frames are left out of the video ({0}); repeats fill at most 2 s or 120 frames")]
    FramesLeftOut(u64),
    #[error("the video's size, rate or colour space has changed; restart the receiver")]
    VideoChanged,
    #[error("frames come faster than they can be decoded; send with --effort fast")]
    FramesTooFast,
    #[error("a frame has {samples} samples, and {allowed} are allowed; see --max-samples")]
    #[non_exhaustive]
    FrameTooLarge { samples: u64, allowed: u64 },
    #[error("cannot decode a frame: {0}")]
    BadFrame(String),
    #[error("refusing packets of {0}, which has been delivered before; they may be a replay")]
    Replayed(Id),
    #[error("{0} bytes of the spool's list against replays are damaged, so some may be accepted")]
    DamagedReplays(usize),
    #[error(
        "only the last {MOST_FLOORS} runs of senders are remembered; {0} more can now be replayed"
    )]
    SessionsForgotten(usize),
    #[error("going on without the spool's list of what is missing, as {0}")]
    DamagedAccounts(RecordError),
    #[error(
        "the names of what is missing fill {} MiB; any more are only counted, and a pass's not at all",
        MOST_EXPECTED_BYTES >> 20
    )]
    AccountsFull,
    #[error(
        "a sender had sent {0} objects when its catalogue was first heard; without --spool, those \
         that an earlier receiver delivered count as missing"
    )]
    StartedLate(u64),
    #[error("forgetting {0} missing objects, as only {MOST_ACCOUNTS} catalogues are followed")]
    AccountForgotten(u64),
    #[error("{0} objects that a sender left unfinished have come from another, under their names")]
    SentAgain(usize),
    #[error("dropping what had come of file {0}, as it has since been delivered under another id")]
    Superseded(Id),
    #[error("a tunnel is arriving; give --tunnel-to to pass its connections on")]
    TunnelIgnored,
}
