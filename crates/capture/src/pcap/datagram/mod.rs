//! The packet inside a captured frame, and the IP and UDP headers that a recording puts round one.

use bytes::Bytes;
use etherparse::defrag::IpDefragPool;
use etherparse::{IpNumber, PacketBuilder, SlicedPacket, TransportSlice, UdpSlice};

use super::link_layer::{self, Contents};
use crate::skipped::Skipped;
use crate::{Chunk, Decoded, FormatError, MAX_PACKET_SIZE, ax25};

pub(super) const RAW_IP: u16 = 101;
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
    (HEADERS..=HEADERS + MAX_PACKET_SIZE).contains(&length)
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
    unreadable: Skipped,
}

impl PayloadExtractor {
    pub(super) fn new(only_port: Option<u16>) -> Self {
        let unreadable = Skipped::new("Wi-Fi data frames that cannot be read");
        Self { only_port, fragments: IpDefragPool::new(), fragments_seen: 0, unreadable }
    }

    /// `link_type` is a number from tcpdump's registry.
    pub(super) fn open(
        &mut self,
        link_type: u32,
        frame: &[u8],
        out: &mut Decoded,
    ) -> Result<(), FormatError> {
        match link_layer::open(link_type, frame)? {
            Contents::Packets(packets) => packets.iter().for_each(|packet| self.add(packet, out)),
            Contents::Ax25(frame) => {
                out.chunks.extend(
                    ax25::open(frame).map(|(source, payload)| ax25::chunk_from(source, payload)),
                );
            }
            Contents::Unreadable(kind) => self.unreadable.add(kind),
        }
        Ok(())
    }

    pub(super) fn finish(&self) {
        self.unreadable.finish();
    }

    fn add(&mut self, packet: &SlicedPacket, out: &mut Decoded) {
        match &packet.transport {
            Some(TransportSlice::Udp(udp)) => self.add_payload(udp, out),
            _ if packet.is_ip_payload_fragmented() => self.reassemble(packet, out),
            _ => {}
        }
    }

    fn reassemble(&mut self, fragment: &SlicedPacket, out: &mut Decoded) {
        self.fragments_seen += 1;
        let now = self.fragments_seen;
        self.fragments.retain(|seen| now - seen < FRAGMENTS_KEPT);
        if let Ok(Some(whole)) = self.fragments.process_sliced_packet(fragment, now, ())
            && whole.ip_number == IpNumber::UDP
            && let Ok(udp) = UdpSlice::from_slice(&whole.payload)
        {
            self.add_payload(&udp, out);
        }
    }

    fn add_payload(&self, udp: &UdpSlice, out: &mut Decoded) {
        let (port, bytes) = (udp.destination_port(), Bytes::copy_from_slice(udp.payload()));
        let chunk = Chunk { bytes, framed: port != STREAM_PORT, callsign: None };
        out.add_from_port(chunk, port, self.only_port);
    }
}

#[cfg(test)]
mod tests;
