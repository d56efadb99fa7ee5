//! What a sender has to say that needs no action from its driver but a line in the log.

use std::time::Duration;
use std::{fmt, io};

use cliffless_channel::Channel;
use cliffless_codec::{Effort, TinyCaveat};
use cliffless_plan::Floor;
use cliffless_protocol::MAX_NAME;

use super::report::Submitted;
use crate::source::ParityCause;
use crate::storage::record::RecordError;

/// Something that is lost or worse than it should be, though the sender goes on.
#[derive(Debug)]
#[non_exhaustive]
pub enum SendWarning {
    /// What an earlier run saved of an item cannot be used, so it is sent as a new object.
    #[non_exhaustive]
    DamagedState {
        /// Which item.
        item: Submitted,
        /// What is wrong with its record.
        error: RecordError,
    },
    /// So many bytes of the ledger cannot be read, and the items noted there count as not sent.
    DamagedLedger(usize),
    /// So many bytes of the saved progress of small files cannot be read.
    DamagedJournal(usize),
    /// An item was sent in full, but a later run will not know that.
    #[non_exhaustive]
    NotNoted {
        /// Which item.
        item: Submitted,
        /// What the storage said.
        error: io::Error,
    },
    /// A picture or payload goes without its name, which is too long.
    LongName(Submitted),
    /// A picture's budget ends before its metadata, or the marks of its missing samples.
    #[non_exhaustive]
    NoRoomForMetadata {
        /// Which item.
        item: Submitted,
        /// What is left out, in words.
        what: &'static str,
    },
    /// The `tiny` effort leaves something out of a picture, or a microcontroller would refuse it.
    #[non_exhaustive]
    TinyCaveat {
        /// Which item.
        item: Submitted,
        /// What it is.
        caveat: TinyCaveat,
    },
    /// A picture in a form that is not read goes as an exact file, whatever the budget.
    #[non_exhaustive]
    NotReadAsPicture {
        /// Which item.
        item: Submitted,
        /// The fewest packets from which it can arrive.
        needed_packets: u64,
        /// Those and its repair, unless that never ends.
        packets: Option<u64>,
    },
    /// So many items have no room in this pass, and wait for a later one.
    LeftForLaterPass(usize),
    /// The list of what earlier passes sent cannot be read or saved.
    NoReminders(io::Error),
    /// Something that is no longer needed stays in the storage.
    NotRemoved(io::Error),
    /// Independent packets may not give a recognisable picture under any inner code.
    #[non_exhaustive]
    BelowFloor {
        /// What counts as recognisable.
        floor: Floor,
        /// The expected channel.
        channel: Channel,
    },
    /// A receiver's report was not trusted, for this reason.
    ReportRefused(String),
    /// So many bytes were given as a stream, to a sender that was not set up for one or whose
    /// stream has ended.
    NoStream(usize),
    /// A stream's windows are too small to be protected well.
    #[non_exhaustive]
    LittleParity {
        /// The mean of the stream's own bytes in a window.
        window_bytes: u64,
        /// The mean of a window's parity packets.
        parity_packets: f64,
    },
    /// Under a delay, the overhead pays for little more than a stream's headers.
    #[non_exhaustive]
    NoRoomForParity {
        /// Which stream, from 0.
        stream: usize,
    },
    /// Under a delay, the link has had no time for some of a stream's datagrams.
    #[non_exhaustive]
    LinkTooSlow {
        /// Which stream, from 0.
        stream: usize,
        /// How many of them have been dropped so far.
        datagrams: u64,
    },
    /// Under a delay, a key frame leaves too little time for its parity. It is said once.
    #[non_exhaustive]
    LongKeyFrame {
        /// Which stream, from 0.
        stream: usize,
        /// What it takes on the link.
        time: Duration,
    },
    /// Frames are coded more slowly than they play.
    CodingTooSlow,
    /// So many frames of live video have been left out so far, as they were late.
    FramesSkipped(u64),
    /// The video ends in the middle of a frame.
    UnfinishedFrame,
    /// So many bytes of a stream's input are not sent, as they make no whole transport packet.
    BrokenStream(u64),
    /// What earlier senders listed cannot be read, or this one's list cannot be kept for later ones.
    NoHistory(io::Error),
    /// An item was sent in full, and its file stays.
    #[non_exhaustive]
    FileNotRemoved {
        /// Which item.
        item: Submitted,
        /// Why.
        error: io::Error,
    },
    /// A picture is coded, so its file's time and permissions do not travel. It is said once.
    NotPreserved(Submitted),
    /// So many bytes of the tunnel were given too late or to no open connection, and are not sent.
    TunnelBytesDropped(u64),
}

impl fmt::Display for SendWarning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::DamagedState { item, error } => {
                write!(f, "{item} starts afresh, as its saved state is of no use: {error}")
            }
            Self::DamagedLedger(bytes) => write!(
                f,
                "{bytes} bytes of the ledger of sent files are damaged, so some may be sent again"
            ),
            Self::DamagedJournal(bytes) => write!(
                f,
                "{bytes} bytes of the saved progress of small files are damaged, so some may \
                 start afresh"
            ),
            Self::NotNoted { item, error } => {
                write!(f, "cannot note that {item} was sent: {error}")
            }
            Self::LongName(item) => {
                write!(f, "{item} goes by its id, as a name has at most {MAX_NAME} bytes")
            }
            Self::NoRoomForMetadata { item, what } => {
                write!(f, "the budget of {item} has no room for {what}")
            }
            Self::TinyCaveat { item, caveat } => write!(f, "{item}: {caveat}"),
            Self::NotReadAsPicture { item, needed_packets, packets } => {
                let cost = packets.map_or("endless".to_owned(), |packets| packets.to_string());
                write!(
                    f,
                    "{item} is not read as a picture, so it keeps to no budget: it goes as an exact \
                     file in {cost} packets, and nothing shows until {needed_packets} arrive; \
                     convert it to PNG, TIFF or FITS, give a cube by its .hdr, or add --exact"
                )
            }
            Self::LeftForLaterPass(count) => {
                write!(
                    f,
                    "the pass is too short for {count} of the files; a later one takes them up"
                )
            }
            Self::NoReminders(error) => write!(
                f,
                "a ground that missed a whole pass may not learn what was in it, as the state's \
                 list of that is of no use: {error}"
            ),
            Self::NotRemoved(error) => write!(f, "old state is left behind: {error}"),
            Self::BelowFloor { floor, channel } => {
                write!(f, "no inner code keeps {floor} on {channel}")
            }
            Self::ReportRefused(reason) => write!(f, "dropped a report: {reason}"),
            Self::NoStream(bytes) => write!(f, "dropped {bytes} bytes, as no stream is open"),
            Self::LittleParity { window_bytes, parity_packets } => write!(
                f,
                "a window holds about {window_bytes} bytes, which pay for only \
                 {parity_packets:.1} parity packets even when packets are shrunk; a longer \
                 --window or more --overhead would protect them better"
            ),
            Self::NoRoomForParity { stream } => write!(
                f,
                "stream {} has next to no parity, as headers take its overhead; give more \
                 --overhead, or the link's --rate in its place",
                stream + 1
            ),
            Self::LinkTooSlow { stream, datagrams } => write!(
                f,
                "the link is too slow for stream {}; {datagrams} of its datagrams were dropped so far",
                stream + 1
            ),
            Self::LongKeyFrame { stream, time } => write!(
                f,
                "a key frame of stream {} takes {} ms on the link, which leaves little time for its \
                 parity; give the encoder a smaller buffer, or make --delay twice that",
                stream + 1,
                time.as_millis()
            ),
            Self::CodingTooSlow => {
                f.write_str("coding is slower than the video; use --effort fast, or a smaller size")
            }
            Self::FramesSkipped(frames) => write!(
                f,
                "left out {frames} frames so far to catch up, after a stall or as the link or the \
                 coding is too slow"
            ),
            Self::UnfinishedFrame => {
                f.write_str("the video ends in the middle of a frame, which is not sent")
            }
            Self::BrokenStream(bytes) => {
                write!(f, "dropped {bytes} bytes of the input that are not whole transport packets")
            }
            Self::NoHistory(error) => write!(
                f,
                "files that are lost just before a restart may not be reported, as the state's \
                 catalogue is of no use: {error}"
            ),
            Self::FileNotRemoved { item, error } => {
                write!(f, "{item} was sent, and is not removed: {error}")
            }
            Self::NotPreserved(item) => {
                write!(f, "{item} and other coded pictures lose their times; --exact keeps them")
            }
            Self::TunnelBytesDropped(bytes) => {
                write!(f, "dropped {bytes} bytes of the tunnel, whose connection or link has ended")
            }
        }
    }
}

/// A choice that the sender has made.
#[derive(Debug)]
#[non_exhaustive]
pub enum SendNotice {
    /// The link is so slow that this item is worth the best effort.
    BestEffort(Submitted),
    /// A pass is about to begin.
    #[non_exhaustive]
    Pass {
        /// Its packets, the catalogue's included.
        packets: u64,
        /// How long they take.
        time: Duration,
        /// The pictures and payloads that share it.
        pictures: usize,
        /// The exact files.
        files: usize,
        /// The items that earlier passes have sent, and on which it spends nothing.
        resting: usize,
    },
    /// The stream is Y4M video, and each frame gets this.
    #[non_exhaustive]
    FrameBudget {
        /// How many packets.
        packets: usize,
        /// The size of each, without any inner code.
        packet_size: usize,
        /// What that comes to.
        bits_per_second: f64,
        /// How frames are coded.
        effort: Effort,
    },
    /// Parity more than doubles this item's transmission. It is said of the first such item only.
    #[non_exhaustive]
    CostlyParity {
        /// Which item.
        item: Submitted,
        /// Its packets, without any repair that was asked for.
        packets: u64,
        /// Those that its bytes would take with no parity.
        source_packets: u64,
        /// Why, and the flag that lowers it, in words.
        advice: String,
    },
}

impl fmt::Display for SendNotice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BestEffort(item) => {
                let path = item.path_or_name();
                write!(f, "coding {path:?} with --effort best, as the link is slow")
            }
            Self::Pass { packets, time, pictures, files, resting } => {
                let seconds = time.as_secs_f64();
                write!(f, "a pass of {packets} packets in {seconds:.1} s: ")?;
                let plural = |count: usize| if count == 1 { "" } else { "s" };
                write!(f, "{pictures} picture{} ", plural(*pictures))?;
                write!(f, "and {files} file{}", plural(*files))?;
                if *resting > 0 {
                    write!(f, "; {resting} more rest, as they have had what is worth sending")?;
                }
                Ok(())
            }
            Self::FrameBudget { packets, packet_size, bits_per_second, effort } => write!(
                f,
                "Y4M video: {packets} packets of {packet_size} bytes a frame, {:.0} kbit/s, \
                 effort {effort}",
                bits_per_second / 1e3
            ),
            Self::CostlyParity { item, packets, source_packets, advice } => {
                let path = item.path_or_name();
                let factor = *packets as f64 / (*source_packets).max(1) as f64;
                write!(
                    f,
                    "parity makes {path:?} {factor:.1} times as long, {packets} packets for bytes \
                     that fill {source_packets}: {advice}"
                )
            }
        }
    }
}

/// Why parity is costly, and the flag that lowers it. `channel` is the one that was planned for.
pub(super) fn parity_advice(cause: ParityCause, channel: &Channel, is_reported: bool) -> String {
    match cause {
        ParityCause::Channel if is_reported => {
            format!("the receiver's reports give {channel}, which takes the place of --expect")
        }
        ParityCause::Channel => {
            format!("it is planned for {channel}; if the link is better, say so with --expect")
        }
        ParityCause::Budget => "all of it fits in a smaller budget; lower --packets".into(),
        ParityCause::Objective => "the least mean error asks for it; try --objective psnr".into(),
        ParityCause::Floor => "the floor asks for it; lower --floor".into(),
        ParityCause::Doubt => {
            format!("it hedges against a link worse than {channel}; lower --doubt, or set --expect")
        }
        ParityCause::Profile => "the profile asks for it; train --profile for a better link".into(),
    }
}

/// What a job has to say, which becomes an event when its result is handled.
pub(super) enum Remark {
    Notice(SendNotice),
    Warning(SendWarning),
}
