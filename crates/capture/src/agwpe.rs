//! The AGW Packet Engine's TCP interface, which UZ7HO's soundmodem and Direwolf also serve. We use
//! only its raw AX.25 frames.
//!
//! ```text
//! port(1) 0(3) kind(1) 0(1) pid(1) 0(1) from(10) to(10) length(4, little-endian) 0(4)   data
//! ```

use std::sync::Arc;
use std::time::Duration;

use bytes::{Buf, Bytes, BytesMut};

use crate::FormatError;
use crate::ax25::Addressing;
use crate::format::LONGEST_FRAME;
use crate::modem::FrameLimit;
use crate::{Decode, Decoded, Encode, FormatListing};

pub(super) const LISTING: FormatListing = FormatListing {
    names: &["agwpe"],
    forms: "agwpe+tcp://HOST:PORT",
    description: "AGWPE messages",
    extensions: &[],
    begins: recognise,
    parse: |_, _, parameters| {
        let port = parameters.number("port", 0..=15)?;
        Ok(Arc::new(AgwpeFormat { port, ax25: Addressing::parse(parameters)? }))
    },
};

const HEADER_SIZE: usize = 36;
const KIND_AT: usize = 4;
const LENGTH_AT: usize = 28;
/// A frame in either direction. Its data is a KISS type byte, and then the frame with no escapes.
const RAW_FRAME: u8 = b'K';
/// Switches raw frames on for this connection. A second one would switch them off again.
const ASK_FOR_RAW_FRAMES: u8 = b'k';

const MODEM_LIMITS: &[FrameLimit] =
    &[FrameLimit { modem: "Direwolf", bytes: 2122, counts_encoding: false }];

struct Header {
    port: u8,
    kind: u8,
    length: usize,
}

impl Header {
    /// There is no mark to find a message by, so one that cannot be right is refused.
    fn read(bytes: &[u8; HEADER_SIZE]) -> Result<Self, FormatError> {
        let (kind, length) = (bytes[KIND_AT], (&bytes[LENGTH_AT..]).get_u32_le() as usize);
        let is_possible = kind.is_ascii_alphabetic() && length <= LONGEST_FRAME;
        is_possible.then_some(Self { port: bytes[0], kind, length }).ok_or(FormatError::NotAgwpe)
    }

    fn to_bytes(&self) -> [u8; HEADER_SIZE] {
        let mut bytes = [0; HEADER_SIZE];
        bytes[0] = self.port;
        bytes[KIND_AT] = self.kind;
        bytes[LENGTH_AT..][..4].copy_from_slice(&(self.length as u32).to_le_bytes());
        bytes
    }
}

fn recognise(start: &[u8]) -> bool {
    let header = start.first_chunk().filter(|header| header[1..KIND_AT] == [0; 3]);
    header.is_some_and(|header| Header::read(header).is_ok_and(|header| header.kind == RAW_FRAME))
}

#[derive(Clone, Debug)]
struct AgwpeFormat {
    /// The modem's radio port, counted from 0. Without it we send on 0 and hear all.
    port: Option<u8>,
    ax25: Addressing,
}

impl Encode for AgwpeFormat {
    fn encode(&self, packet: &[u8], _: bool, _: Duration, out: &mut Vec<u8>) {
        let port = self.port.unwrap_or(0);
        let data = [&[port << 4], &self.ax25.header[..], packet].concat();
        out.extend(Header { port, kind: RAW_FRAME, length: data.len() }.to_bytes());
        out.extend(data);
    }

    fn decoder(&self) -> Box<dyn Decode> {
        Box::new(AgwpeDecoder { options: self.clone(), buffer: BytesMut::new() })
    }

    fn wrote(&self, _: &[u8]) -> bool {
        false
    }

    fn greeting(&self) -> Vec<u8> {
        Header { port: 0, kind: ASK_FOR_RAW_FRAMES, length: 0 }.to_bytes().to_vec()
    }

    fn overhead(&self) -> usize {
        self.ax25.header.len()
    }

    fn modem_limits(&self) -> &'static [FrameLimit] {
        MODEM_LIMITS
    }
}

struct AgwpeDecoder {
    options: AgwpeFormat,
    buffer: BytesMut,
}

impl Decode for AgwpeDecoder {
    fn push(&mut self, bytes: Bytes, out: &mut Decoded) -> Result<(), FormatError> {
        self.buffer.extend_from_slice(&bytes);
        while let Some((header, rest)) = self.buffer.split_first_chunk() {
            let Header { port, kind, length } = Header::read(header)?;
            let Some(data) = rest.get(..length) else { break };
            if let (RAW_FRAME, [_, frame @ ..]) = (kind, data)
                && let Some(chunk) = self.options.ax25.open(frame, out)
            {
                out.add_from_port(chunk, port.into(), self.options.port.map(u16::from));
            }
            self.buffer.advance(HEADER_SIZE + length);
        }
        Ok(())
    }

    fn finish(self: Box<Self>, _: &mut Decoded) -> Result<(), FormatError> {
        if !self.buffer.is_empty() {
            tracing::warn!("the input ends in the middle of an AGWPE message");
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tests::{decoded, encoded, heard};

    #[test]
    fn a_frame_follows_its_header_with_no_escapes() {
        let header = [&b"\x01\0\0\0K"[..], &[0; 23], &[3, 0, 0, 0], &[0; 4]].concat();
        assert_eq!(encoded("agwpe:a?port=1", &[b"\xC0a"]), [&header[..], b"\x10\xC0a"].concat());
    }

    #[test]
    fn only_raw_frames_of_the_port_asked_for_count() {
        let monitored =
            [&Header { port: 0, kind: b'U', length: 4 }.to_bytes()[..], b"text"].concat();
        let first = encoded("agwpe:a?callsign=N0CALL", &["first"]);
        let bytes = [monitored, first, encoded("agwpe:a?port=1", &["second"])].concat();
        assert_eq!(heard("agwpe:a", &bytes), ["first", "second"]);
        assert_eq!(heard("agwpe:a?port=1", &bytes), ["second"]);
    }

    #[test]
    fn kiss_is_refused() {
        let kiss = encoded("kiss:a?callsign=N0CALL", &[[7; 60]]);
        assert_eq!(decoded("agwpe:a", &kiss), Err(FormatError::NotAgwpe));
    }
}
