//! The network packets in an IEEE 802.11 frame, as a capture in monitor mode has it.
//!
//! Every packet gives its own length, so a checksum at the frame's end does no harm. A frame that
//! fails that checksum is read too, as our packets have their own.

use etherparse::{EtherType, SlicedPacket};

use super::link_layer::Contents;

// The first byte of the frame control field.
const VERSION_AND_TYPE: u8 = 0x0F;
const DATA: u8 = 0x08;
const NO_BODY: u8 = 0x40;
const QOS: u8 = 0x80;
// Its second byte.
const FOUR_ADDRESSES: u8 = 0x03;
const MORE_FRAGMENTS: u8 = 0x04;
const PROTECTED: u8 = 0x40;
const HT_CONTROL: u8 = 0x80;
// The first byte of the QoS field.
const AGGREGATED: u8 = 0x80;

const SHORTEST_HEADER: usize = 24;
const ADDRESS_SIZE: usize = 6;
const QOS_SIZE: usize = 2;
const HT_CONTROL_SIZE: usize = 4;
/// Two addresses and a length stand before each packet of an aggregate (A-MSDU).
const SUBFRAME_HEADER: usize = 14;
/// The LLC and SNAP header, of which an EtherType follows.
const SNAP: [u8; 6] = [0xAA, 0xAA, 0x03, 0, 0, 0];
/// What may lie between the header and SNAP: nothing, a mesh's field with up to two addresses, or
/// the counter of a frame that the card has decrypted.
const GAPS: [usize; 5] = [0, 6, 12, 18, 8];

pub(super) fn open(frame: &[u8]) -> Contents<'_> {
    let nothing = Contents::Packets(Vec::new());
    let &[kind, flags, ..] = frame else { return nothing };
    if kind & VERSION_AND_TYPE != DATA || kind & NO_BODY != 0 {
        return nothing;
    }
    let mut header = SHORTEST_HEADER;
    if flags & FOUR_ADDRESSES == FOUR_ADDRESSES {
        header += ADDRESS_SIZE;
    }
    let mut is_aggregate = false;
    if kind & QOS != 0 {
        is_aggregate = frame.get(header).is_some_and(|qos| qos & AGGREGATED != 0);
        header += QOS_SIZE + if flags & HT_CONTROL != 0 { HT_CONTROL_SIZE } else { 0 };
    }
    // Some cards pad the header to whole words. Only radiotap would say so, so both are tried.
    let bodies = [header, header.next_multiple_of(4)].map(|at| frame.get(at..).unwrap_or_default());
    let packets_in =
        |body| if is_aggregate { subframes(body) } else { Vec::from_iter(packet(body)) };
    match bodies.into_iter().map(packets_in).find(|packets| !packets.is_empty()) {
        Some(packets) => Contents::Packets(packets),
        None if flags & PROTECTED != 0 => Contents::Unreadable("an encrypted one"),
        None if flags & MORE_FRAGMENTS != 0 => Contents::Unreadable("a fragment"),
        None => Contents::Unreadable("one with no whole network packet"),
    }
}

fn packet(body: &[u8]) -> Option<SlicedPacket<'_>> {
    let snap = GAPS.iter().find_map(|&gap| body.get(gap..)?.strip_prefix(&SNAP))?;
    let (&kind, packet) = snap.split_first_chunk()?;
    SlicedPacket::from_ether_type(EtherType(u16::from_be_bytes(kind)), packet).ok()
}

fn subframes(mut body: &[u8]) -> Vec<SlicedPacket<'_>> {
    let mut packets = Vec::new();
    while let Some((&[.., high, low], rest)) = body.split_first_chunk::<SUBFRAME_HEADER>() {
        let length = usize::from(u16::from_be_bytes([high, low]));
        packets.extend(rest.get(..length).and_then(packet));
        body = body.get((SUBFRAME_HEADER + length).next_multiple_of(4)..).unwrap_or_default();
    }
    packets
}
