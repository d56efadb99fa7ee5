//! Why a sender cannot start, or cannot send an item or a stream.
//!
//! The messages name the daemon's flags, each of which is the setting of the same name.

use std::error::Error;
use std::io;

use cliffless_channel::Channel;
use cliffless_plan::{Floor, PlanError};
use cliffless_protocol::SendError;
use cliffless_protocol::refine::Bookmark;

use crate::source::SourceError;

/// The details of an error, which are for reading and may change.
type Cause = Box<dyn Error + Send + Sync>;

/// Why no sender can have these settings.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SendSettingsError {
    /// The header cannot carry a key's tag.
    #[error(transparent)]
    Key(Cause),
    /// The size or the number of packets is impossible, with this header and inner code.
    #[error(transparent)]
    Packets(Cause),
    /// The packet size, the window, the delay or the overhead is impossible for a stream.
    #[error(transparent)]
    Stream(Cause),
    /// The setting of this name is outside the range that its documentation gives.
    #[error("the setting `{0}` is out of range")]
    OutOfRange(&'static str),
    /// Every inner code is as good as any other on a channel that damages no bits.
    #[error("--inner auto needs an --expect that damages bits, such as awgn:snr=3")]
    AutoInnerWithoutNoise,
    /// A stream's packets all have one inner code.
    #[error("a stream needs a fixed --inner rate")]
    AutoInnerForStream,
    /// Independent packets have no parity to add, so they cannot do what this flag asks.
    #[error("--scheme independent takes --packets or --bpp, and not {0}")]
    NotForIndependent(&'static str),
    /// A pass has no length in packets without a rate.
    #[error("--time needs the link's --rate")]
    PassWithoutRate,
    /// A pass is too short for a picture and its name.
    #[error("--time has room for {0} packets at this --rate, and a pass needs at least 2")]
    PassTooShort(usize),
    /// A pass cannot do what this flag asks.
    #[error("--time decides what is sent, so it does not go with {0}")]
    NotForPass(&'static str),
    /// Only the sliding-window code can do what this says.
    #[error("{0} needs --delay")]
    NeedsDelay(&'static str),
    /// A delay is that of a stream.
    #[error("--delay needs a --stream")]
    DelayWithoutStream,
    /// There is nothing to encrypt with.
    #[error("--encrypt needs a --key-file")]
    EncryptionWithoutKey,
    /// No safe nonce can be made.
    #[error("cannot encrypt, as the system gives no randomness: {0}")]
    NoRandomness(Cause),
    /// The compact header cannot carry what this flag asks for.
    #[error("{0} needs --header full")]
    NeedsFullHeader(&'static str),
    /// Heartbeats that are fewer than so many seconds apart would crowd out all else.
    #[error("at this --rate, --heartbeat must be at least {0:.2} s")]
    HeartbeatTooShort(f64),
    /// Their packets belong to no item, for which a code could be chosen.
    #[error("--heartbeat and --tunnel need a fixed --inner rate")]
    AutoInnerForDiode,
    /// A carousel would hold every bundle in memory.
    #[error("--bundle does not go with --repair forever; send again with --every")]
    BundleForever,
    /// A lone pass leaves its pictures unfinished.
    #[error("with --time, --remove-sent needs --watch, which sends each file to its end")]
    RemovalInPass,
}

impl SendSettingsError {
    pub(super) fn packets(cause: impl Into<Cause>) -> Self {
        Self::Packets(cause.into())
    }
}

/// Why an item was not sent, or not all of it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ItemError {
    /// Its bytes cannot be read, or changed while they were being sent.
    #[error(transparent)]
    Read(io::Error),
    /// It is meant as a picture or cube, and cannot be read as one.
    #[error("{0}; --exact sends a file as it is")]
    Picture(Cause),
    /// It is a pipe or a device, or is gone, and was to be sent exactly.
    #[error("only regular files can be sent")]
    NotRegular,
    /// It is a pipe or a device, or is gone.
    #[error("only regular files can be sent; see --stream")]
    NotFile,
    /// The storage cannot give what an earlier run saved.
    #[error("cannot resume: {0}")]
    Resume(io::Error),
    /// The storage cannot take its progress, and so a later run could repeat packets.
    #[error(transparent)]
    Save(io::Error),
    /// The budget has no packets.
    #[error("the budget is too small to hold any of it")]
    NoPackets,
    /// The budget holds too little of it to be of use.
    #[error("the budget is too small to hold any of it")]
    BudgetTooSmall,
    /// No number of packets that is allowed would bring all of a picture or payload through.
    #[error("the expected channel loses too much for all of it to arrive in the packets allowed")]
    ChannelTooLossy,
    /// No amount of repair would bring a file through.
    #[error("the expected channel loses too much for a file to arrive; give --repair")]
    ChannelTooLossyForFile,
    /// Independent packets fall short of the floor under every inner code.
    #[error("no inner code keeps {floor} on {channel}")]
    #[non_exhaustive]
    FloorOutOfReach {
        /// What was asked for.
        floor: Floor,
        /// The expected channel.
        channel: Channel,
    },
    /// It cannot be coded or planned in these packets.
    #[error(transparent)]
    Coding(Cause),
    /// It is a payload or a continuation, which independent packets cannot carry.
    #[error("--scheme independent takes --packets or --bpp, and not {0}")]
    NotForIndependent(&'static str),
    /// It has a bookmark, and is neither a picture nor a payload.
    #[error("--continue is for pictures; --state resumes a file")]
    FileWithBookmark,
    /// Its coded bytes, of this length, end at or before its bookmark.
    #[error("it ends at byte {0}, so there is nothing to continue")]
    NothingToContinue(usize),
    /// The receiver's copy is not the start of these bytes.
    #[error("{0} is the end of other bytes: another file, or other coding flags")]
    OtherBytes(Bookmark),
    /// The receiver's copy is not the start of this picture, at any effort.
    #[error(
        "{0} is the end of other bytes: another picture, other coding flags, or a lossless pass, \
         which --lossless continues"
    )]
    OtherPicture(Bookmark),
    /// The receiver's copy is in a layout that has no room for regions.
    #[error("the ground's copy came from release 0.1.0, and cannot go on with a region")]
    RegionOnReleasedCopy,
    /// It has a region, and is not a picture of our own codec.
    #[error("--region is for pictures, and not for --curve")]
    RegionOfPayload,
    /// The pass is too short for it, and no later one could take it up.
    #[error("--time has no room left for it; with --state, a later pass would take it")]
    NoRoomInPass,
}

impl ItemError {
    /// Whether the call was wrong, for which the daemon's exit status is 2 and not 1.
    #[doc(hidden)]
    pub fn is_usage(&self) -> bool {
        matches!(self, Self::NoPackets | Self::NotForIndependent(_) | Self::FileWithBookmark)
    }

    /// Sorts an error of coding or planning into a variant.
    pub(super) fn of(error: impl Into<SourceError>) -> Self {
        match error.into() {
            SourceError::Send(SendError::BudgetTooSmall)
            | SourceError::Plan(PlanError::Send(SendError::BudgetTooSmall)) => Self::BudgetTooSmall,
            SourceError::Plan(PlanError::ChannelTooLossy) => Self::ChannelTooLossy,
            other => Self::Coding(other.into()),
        }
    }
}

/// Why a stream ended before its input did, or had nothing to send.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum StreamInputError {
    /// The input has no datagrams, and its bytes are of no known format.
    #[error("neither MPEG-TS nor Y4M; ffmpeg makes them with -f mpegts or -f yuv4mpegpipe")]
    UnknownFormat,
    /// The input began as Y4M video, and cannot be read on as that.
    #[error(transparent)]
    Y4m(Cause),
    /// A second Y4M header differs from the first.
    #[error("the video's size, rate or colour space changed")]
    VideoChanged,
    /// The compact header cannot carry frames.
    #[error("Y4M video needs --header full")]
    CompactHeader,
    /// Under an inner code, a frame's packets cannot be resized to suit a rate.
    #[error("Y4M video under --inner needs --packets, for each frame")]
    InnerWithoutPackets,
    /// Progressive video has its own code.
    #[error("Y4M video goes without --delay; the receiver's --deadline bounds its delay")]
    VideoWithDelay,
    /// The error of one among several streams.
    #[error("stream {}: {error}", .stream + 1)]
    #[non_exhaustive]
    OfStream {
        /// Which, from 0.
        stream: usize,
        /// What is wrong with it.
        error: Box<Self>,
    },
    /// A frame's share of the link is too small or too large.
    #[error("a frame's budget: {0}")]
    FrameBudget(Cause),
    /// A frame cannot be planned in its packets.
    #[error(transparent)]
    Coding(Cause),
}

impl StreamInputError {
    /// Whether the call was wrong, for which the daemon's exit status is 2 and not 1.
    #[doc(hidden)]
    pub fn is_usage(&self) -> bool {
        match self {
            Self::OfStream { error, .. } => error.is_usage(),
            Self::CompactHeader | Self::InnerWithoutPackets | Self::VideoWithDelay => true,
            _ => false,
        }
    }
}
