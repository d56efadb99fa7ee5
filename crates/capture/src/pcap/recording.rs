//! Tells the records that we write from any other bytes, by their headers and checksum. So a
//! recording can be continued, and read, past a record that a power cut left short.

use super::{ENHANCED_PACKET, datagram};

/// Where a record's two lengths are. Its frame follows them.
const PCAP_LENGTHS: usize = 8;
const PCAPNG_LENGTHS: usize = 20;

/// What some bytes begin with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Front {
    /// A record of ours, of this size.
    Whole(usize),
    /// The start of one, as far as the bytes go.
    Short,
    /// One whose end is not what we wrote.
    Spoiled,
    Other,
}

pub(super) fn front(bytes: &[u8], is_pcapng: bool) -> Front {
    let word =
        |at: usize| bytes.get(at..)?.first_chunk().map(|&word| u32::from_le_bytes(word) as usize);
    let may_be = |at: usize, wanted: usize| word(at).is_none_or(|word| word == wanted);
    if is_pcapng && !may_be(0, ENHANCED_PACKET as usize) {
        return Front::Other;
    }
    let lengths = if is_pcapng { PCAPNG_LENGTHS } else { PCAP_LENGTHS };
    let Some(length) = word(lengths) else { return Front::Short };
    let start = lengths + 8;
    let frame = bytes.get(start..).unwrap_or_default();
    if !may_be(lengths + 4, length) || !datagram::begins_as_ours(frame, length) {
        return Front::Other;
    }
    let size = start + if is_pcapng { length.next_multiple_of(4) + 4 } else { length };
    if bytes.len() < size {
        return Front::Short;
    }
    let is_closed = !is_pcapng || may_be(4, size) && may_be(size - 4, size);
    if is_closed && datagram::is_intact(&frame[..length]) {
        Front::Whole(size)
    } else {
        Front::Spoiled
    }
}

/// Where the last whole record ends, if nothing follows but part of another, and zeros.
pub(super) fn whole_part(tail: &[u8], is_pcapng: bool) -> Option<usize> {
    let (mut at, mut end) = (0, 0);
    while at < tail.len() {
        if let Front::Whole(size) = front(&tail[at..], is_pcapng) {
            at += size;
            end = at;
        } else {
            at += 1;
        }
    }
    let rest = &tail[end..];
    let written = rest.iter().rposition(|&byte| byte != 0).map_or(0, |last| last + 1);
    (front(&rest[..written], is_pcapng) == Front::Short).then_some(end)
}
