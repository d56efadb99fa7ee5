//! The network packets inside a captured frame, for each kind of link that we know.

use etherparse::{EtherType, SlicedPacket};

use super::wifi;
use crate::FormatError;

// Link types, from tcpdump's registry.
const LOOPBACK: [u32; 2] = [0, 108];
const ETHERNET: u32 = 1;
const AX25: u32 = 3;
/// Plain, in HDLC framing, and as pppd gives it.
const PPP: [u32; 3] = [9, 50, 166];
const RAW_IP: [u32; 5] = [12, 14, 101, 228, 229];
const PPPOE: u32 = 51;
const CISCO_HDLC: u32 = 104;
const WIFI: u32 = 105;
const LINUX_COOKED: u32 = 113;
const PRISM: u32 = 119;
/// Radiotap and PPI, whose headers give their length in the same place.
const RADIOTAP: [u32; 2] = [127, 192];
const AVS: u32 = 163;
const AX25_IN_KISS: u32 = 202;
const PPP_WITH_DIRECTION: u32 = 204;
const LINUX_COOKED_2: u32 = 276;

const PPPOE_SESSION: EtherType = EtherType(0x8864);
const PPPOE_HEADER: usize = 6;
const PPP_IPV4: u8 = 0x21;
const PPP_IPV6: u8 = 0x57;
const HDLC_CONTROL: u8 = 0x03;

/// What a captured frame holds.
pub(super) enum Contents<'a> {
    /// Usually one, and none if the frame is of no interest.
    Packets(Vec<SlicedPacket<'a>>),
    Ax25(&'a [u8]),
    /// Wi-Fi data that cannot be read, and what kind it is.
    Unreadable(&'static str),
}

pub(super) fn open(link_type: u32, frame: &[u8]) -> Result<Contents<'_>, FormatError> {
    let after = |header: usize| frame.get(header..).unwrap_or_default();
    let with_ether_type = |at: usize, header: usize| {
        let kind = after(at).first_chunk().map_or(0, |bytes| u16::from_be_bytes(*bytes));
        SlicedPacket::from_ether_type(EtherType(kind), after(header)).ok()
    };
    // A header that is too short to give its length leaves nothing.
    let after_length = |length: Option<u32>| after(length.map_or(frame.len(), |n| n as usize));
    let packet = match link_type {
        kind if LOOPBACK.contains(&kind) => SlicedPacket::from_ip(after(4)).ok(),
        kind if RAW_IP.contains(&kind) => SlicedPacket::from_ip(frame).ok(),
        ETHERNET => SlicedPacket::from_ethernet(frame).ok(),
        LINUX_COOKED => with_ether_type(14, 16),
        LINUX_COOKED_2 => with_ether_type(0, 20),
        CISCO_HDLC => with_ether_type(2, 4),
        kind if PPP.contains(&kind) => ppp(frame),
        PPP_WITH_DIRECTION => ppp(after(1)),
        PPPOE => ppp(after(PPPOE_HEADER)),
        AX25 => return Ok(Contents::Ax25(frame)),
        AX25_IN_KISS => return Ok(Contents::Ax25(after(1))),
        WIFI => return Ok(wifi::open(frame)),
        kind if RADIOTAP.contains(&kind) => {
            let length = after(2).first_chunk().map(|&bytes| u16::from_le_bytes(bytes).into());
            return Ok(wifi::open(after_length(length)));
        }
        PRISM | AVS => {
            // The length is in either byte order, and is far below 65,536.
            let length = after(4).first_chunk().map(|&bytes| u32::from_le_bytes(bytes));
            return Ok(wifi::open(after_length(length.map(|n| n.min(n.swap_bytes())))));
        }
        other => return Err(FormatError::LinkType(other)),
    };
    Ok(Contents::Packets(packet.and_then(unwrap_pppoe).into_iter().collect()))
}

fn unwrap_pppoe(packet: SlicedPacket<'_>) -> Option<SlicedPacket<'_>> {
    match packet.ether_payload() {
        Some(inner) if inner.ether_type == PPPOE_SESSION => {
            ppp(inner.payload.get(PPPOE_HEADER..)?)
        }
        _ => Some(packet),
    }
}

/// The two ends may agree to leave out the address and control bytes, and the protocol's first
/// byte (RFC 1661, sections 6.5 and 6.6).
fn ppp(frame: &[u8]) -> Option<SlicedPacket<'_>> {
    let ([0 | 1 | 0xFF, HDLC_CONTROL, rest @ ..] | rest) = frame;
    let ([0, rest @ ..] | rest) = rest;
    let [PPP_IPV4 | PPP_IPV6, packet @ ..] = rest else { return None };
    SlicedPacket::from_ip(packet).ok()
}
