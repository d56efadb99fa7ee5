//! The packet inside a captured frame, and the IP and UDP headers that a recording puts round one.

use bytes::Bytes;
use etherparse::defrag::IpDefragPool;
use etherparse::err::packet::SliceError;
use etherparse::{EtherType, IpNumber, PacketBuilder, SlicedPacket, TransportSlice, UdpSlice};

use crate::format::ax25;
use crate::{Chunk, FormatError};

pub(super) const RAW_IP: u16 = 101;
pub(super) const LARGEST_PAYLOAD: usize = 65_507;
/// No real datagram is sent to port 0, so it marks a recorded piece of a byte stream.
pub(super) const STREAM_PORT: u16 = 0;
/// An unfinished datagram is forgotten after so many further fragments.
const FRAGMENTS_KEPT: u64 = 128;
const LOOPBACK: [u8; 4] = [127, 0, 0, 1];
/// The IP and UDP headers of a recorded packet.
const HEADERS: usize = 28;

pub(super) fn wrap(payload: &[u8], port: u16) -> Vec<u8> {
    let builder = PacketBuilder::ipv4(LOOPBACK, LOOPBACK, 64).udp(port, port);
    let mut frame = Vec::with_capacity(builder.size(payload.len()));
    builder.write(&mut frame, payload).expect("the payload fits a datagram");
    frame
}

/// Whether `bytes` could begin a frame of this length from [`wrap`].
pub(super) fn begins_as_ours(bytes: &[u8], length: usize) -> bool {
    let may_be = |at: usize, wanted: &[u8]| bytes.iter().skip(at).zip(wanted).all(|(a, b)| a == b);
    (HEADERS..=HEADERS + LARGEST_PAYLOAD).contains(&length)
        && may_be(2, &(length as u16).to_be_bytes())
        && may_be(12, [LOOPBACK; 2].as_flattened())
        // Zero means that there is no checksum, and we always give one.
        && bytes.get(HEADERS - 2..HEADERS) != Some(&[0, 0])
}

/// Whether the checksum of a frame from [`wrap`] holds.
pub(super) fn is_intact(frame: &[u8]) -> bool {
    let transport = SlicedPacket::from_ip(frame).ok().and_then(|sliced| sliced.transport);
    let Some(TransportSlice::Udp(udp)) = transport else { return false };
    udp.to_header().calc_checksum_ipv4_raw(LOOPBACK, LOOPBACK, udp.payload()) == Ok(udp.checksum())
}

pub(super) struct PayloadExtractor {
    only_port: Option<u16>,
    fragments: IpDefragPool<u64>,
    fragments_seen: u64,
}

impl PayloadExtractor {
    pub(super) fn new(only_port: Option<u16>) -> Self {
        Self { only_port, fragments: IpDefragPool::new(), fragments_seen: 0 }
    }

    /// `link_type` is a number from tcpdump's registry.
    pub(super) fn open(
        &mut self,
        link_type: u32,
        frame: &[u8],
    ) -> Result<Option<Chunk>, FormatError> {
        let after = |header: usize| frame.get(header..).unwrap_or_default();
        let cooked = |at: usize, header: usize| {
            let kind = after(at).first_chunk().map_or(0, |bytes| u16::from_be_bytes(*bytes));
            SlicedPacket::from_ether_type(EtherType(kind), after(header))
        };
        let sliced: Result<_, SliceError> = match link_type {
            0 | 108 => SlicedPacket::from_ip(after(4)),
            1 => SlicedPacket::from_ethernet(frame),
            12 | 14 | 101 | 228 | 229 => SlicedPacket::from_ip(frame),
            113 => cooked(14, 16),
            276 => cooked(0, 20),
            3 | 202 => {
                let opened = ax25::open(after(usize::from(link_type == 202)));
                return Ok(opened.map(|(source, payload)| source.chunk(payload)));
            }
            other => return Err(FormatError::LinkType(other)),
        };
        Ok(sliced.ok().and_then(|sliced| match &sliced.transport {
            Some(TransportSlice::Udp(udp)) => self.payload(udp),
            _ if sliced.is_ip_payload_fragmented() => self.reassemble(&sliced),
            _ => None,
        }))
    }

    fn reassemble(&mut self, fragment: &SlicedPacket) -> Option<Chunk> {
        self.fragments_seen += 1;
        let now = self.fragments_seen;
        self.fragments.retain(|seen| now - seen < FRAGMENTS_KEPT);
        let whole = self.fragments.process_sliced_packet(fragment, now, ()).ok()??;
        let udp = UdpSlice::from_slice(&whole.payload).ok();
        self.payload(&udp.filter(|_| whole.ip_number == IpNumber::UDP)?)
    }

    fn payload(&self, udp: &UdpSlice) -> Option<Chunk> {
        let port = udp.destination_port();
        let wanted = self.only_port.is_none_or(|only| only == port);
        wanted.then(|| Chunk {
            bytes: Bytes::copy_from_slice(udp.payload()),
            framed: port != STREAM_PORT,
            callsign: None,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_link_layer_is_stripped() {
        let cooked_2 = [&[8, 0][..], &[0; 18]].concat();
        let tagged = [&[0; 12][..], &[0x81, 0, 0, 5, 8, 0]].concat();
        let cooked = [&[0; 14][..], &[8, 0]].concat();
        for (kind, header) in [(0, vec![2, 0, 0, 0]), (1, tagged), (113, cooked), (276, cooked_2)] {
            let frame = [header, wrap(b"hello", 7), vec![0; 9]].concat();
            assert_eq!(
                PayloadExtractor::new(None).open(kind, &frame),
                Ok(Some(Chunk::packet("hello".into())))
            );
            assert_eq!(PayloadExtractor::new(Some(8)).open(kind, &frame), Ok(None));
        }
    }

    #[test]
    fn fragments_are_joined_in_any_order() {
        let whole = wrap(&[7; 24], 7);
        let fragment = |flags: u8, offset: u8| {
            let mut frame = [&whole[..20], &whole[20 + offset as usize..][..16]].concat();
            (frame[3], frame[6], frame[7]) = (36, flags, offset / 8);
            frame
        };
        let mut extractor = PayloadExtractor::new(None);
        assert_eq!(extractor.open(101, &fragment(0, 16)), Ok(None));
        assert_eq!(
            extractor.open(101, &fragment(0x20, 0)),
            Ok(Some(Chunk::packet(vec![7; 24].into())))
        );
    }

    #[test]
    fn ipv6_fragments_are_joined_too() {
        let udp = &wrap(&[7; 24], 7)[20..];
        let fragment = |offset: u8, more: u8| {
            let (header, extension) =
                ([0x60, 0, 0, 0, 0, 24, 44, 64], [17, 0, 0, offset | more, 0, 0, 0, 1]);
            [&header[..], &[0; 32], &extension, &udp[offset as usize..][..16]].concat()
        };
        let mut extractor = PayloadExtractor::new(None);
        assert_eq!(extractor.open(101, &fragment(0, 1)), Ok(None));
        assert_eq!(
            extractor.open(101, &fragment(16, 0)),
            Ok(Some(Chunk::packet(vec![7; 24].into())))
        );
    }
}
