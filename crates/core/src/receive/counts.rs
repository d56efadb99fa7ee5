//! A receiver's totals since its start.

use cliffless_protocol::Verdict;

/// Totals over all stations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct ReceiveCounts {
    /// Intact packets, each of which is used, redundant or unusable.
    pub packets: u64,
    /// Their bytes on the link.
    pub bytes: u64,
    /// Packets that added to an object or a stream.
    pub used: u64,
    /// Packets heard before, or after their object was whole.
    pub redundant: u64,
    /// Intact packets that are inconsistent, too large or of a kind that is not wanted.
    pub unusable: u64,
    /// Packets of ours that failed their checksum.
    pub damaged: u64,
    /// Datagrams and frames with no packet of ours in them.
    pub foreign: u64,
    /// Packets refused for a missing or wrong key, or for want of encryption.
    pub unauthenticated: u64,
    /// Encrypted packets of an object that had been delivered long ago, or by an earlier receiver.
    /// They are among the redundant. A connection of a tunnel counts as one.
    pub replayed: u64,
    /// Packets missing between those heard in any order, summed over the stations.
    pub lost: u64,
    /// Bytes that were no part of an intact packet.
    pub junk_bytes: u64,
    /// Deliveries, counting each improvement.
    pub delivered: u64,
    /// Objects that arrived and could not be decoded or verified.
    pub undecodable: u64,
    /// Failed attempts to write to the destination or the storage.
    pub write_failures: u64,
    /// Objects that have been reported as missing, each once.
    pub missing: u64,
    /// Those that are missing at present, and any that an earlier receiver left so. It can fall.
    pub still_missing: u64,
    /// How often the link has fallen silent.
    pub silences: u64,
    /// Whether it is silent at present.
    pub is_silent: bool,
    /// The objects in memory that are unfinished at present.
    pub open_objects: usize,
    /// The memory that they take.
    pub held_bytes: usize,
    /// Streams and progressive video.
    pub live: LiveCounts,
    /// Connections through tunnels.
    pub tunnel: TunnelCounts,
}

impl ReceiveCounts {
    pub(super) fn count_packet(&mut self, verdict: Verdict) {
        self.packets += 1;
        match verdict {
            Verdict::Used => self.used += 1,
            Verdict::Duplicate | Verdict::Late => self.redundant += 1,
            Verdict::Inconsistent | Verdict::TooLarge | Verdict::OtherKind => self.unusable += 1,
        }
    }
}

/// Totals of streams and progressive video. A unit is a transport packet, or a piece of a datagram.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LiveCounts {
    /// Units passed on.
    pub units: u64,
    /// Those of them that were recovered from erasures.
    pub rebuilt_units: u64,
    /// Those that were recovered with the help of damaged packets.
    pub corrected_units: u64,
    /// Units left out.
    pub lost_units: u64,
    /// Damaged packets whose header still told their place.
    pub damaged_packets: u64,
    /// Packets that came after their place in the output had passed.
    pub late_packets: u64,
    /// Packets of a second sender, while the first was still heard.
    pub rival_packets: u64,
    /// Frames of progressive video passed on.
    pub frames: u64,
    /// Those of them that repeat the last, in place of one that could not be shown.
    pub repeated_frames: u64,
}

/// Totals of the connections through tunnels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct TunnelCounts {
    /// Connections that were opened.
    pub connections: u64,
    /// The bytes that they gave.
    pub bytes: u64,
    /// Those that gave less than their clients meant to send.
    pub resets: u64,
    /// Others, whose first bytes were lost.
    pub missed: u64,
    /// Bytes that arrived for connections which had been reset or missed.
    pub dropped_bytes: u64,
}

/// The totals of one station.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct StationCounts {
    /// Intact packets.
    pub packets: u64,
    /// Those of them that have a number, by which a loss shows, without duplicates.
    pub numbered: u64,
    /// Packets missing between those.
    pub lost: u64,
    /// Packets of ours that failed their checksum, and frames that the inner code could not save.
    pub damaged: u64,
    /// Datagrams and frames with no packet of ours in them.
    pub foreign: u64,
    /// Bytes that are no part of an intact packet.
    pub junk_bytes: u64,
}
