//! KISS (Chepponis and Karn, 1987): one packet a frame, perhaps inside an AX.25 UI frame.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;

use super::ax25::{self, Callsign};
use super::{Decode, Encode, FormatListing};
use crate::parameters::LinkParameters;
use crate::{Chunk, FormatError, ParseError};

pub(super) const LISTING: FormatListing = FormatListing {
    names: &["kiss"],
    forms: "kiss+tcp://HOST:PORT, kiss+serial://DEVICE?baud=N, kiss+file:PATH",
    extensions: &["kiss", "kss"],
    begins: |_| false,
    parse: |_, _, parameters| Ok(Arc::new(KissFormat::parse(parameters)?)),
};

const END: u8 = 0xC0;
const ESCAPE: u8 = 0xDB;
const ESCAPED_END: u8 = 0xDC;
const ESCAPED_ESCAPE: u8 = 0xDD;
/// Room for the largest packet, its type byte and an AX.25 header.
const LONGEST_FRAME: usize = 66_000;

#[derive(Clone, Debug)]
struct KissFormat {
    /// The TNC's port. Without it we send on 0 and hear all.
    port: Option<u8>,
    ax25_header: Vec<u8>,
    only_from: Option<Callsign>,
}

impl KissFormat {
    fn parse(parameters: &mut LinkParameters) -> Result<Self, ParseError> {
        let port = parameters.number("port", 0..=15)?;
        let mut callsign = |name| parameters.text(name).map(str::parse::<Callsign>).transpose();
        let source = callsign("callsign")?;
        let destination = callsign("to")?;
        let only_from = callsign("from")?;
        let via = parameters.text("via").into_iter().flat_map(|list| list.split(','));
        let via: Vec<Callsign> = via.map(str::parse).collect::<Result<_, _>>()?;
        let ax25_header = match source {
            _ if via.len() > ax25::MOST_DIGIPEATERS => {
                return Err(ParseError("via takes at most 8 digipeaters".into()));
            }
            Some(source) => ax25::header(destination.unwrap_or(Callsign::CQ), source, &via),
            None if destination.is_none() && via.is_empty() => Vec::new(),
            None => return Err(ParseError("to and via need a callsign as well".into())),
        };
        Ok(Self { port, ax25_header, only_from })
    }

    /// The packet in a frame, if it is data and is wanted.
    fn packet(&self, frame: &[u8]) -> Option<Chunk> {
        let (kind, data) = frame.split_first()?;
        if kind & 15 != 0 || self.port.is_some_and(|port| port != kind >> 4) {
            return None;
        }
        match ax25::open(data) {
            Some((source, payload)) => {
                self.only_from.is_none_or(|c| c == source).then(|| source.chunk(payload))
            }
            None => self.only_from.is_none().then(|| Chunk::packet(Bytes::copy_from_slice(data))),
        }
    }
}

impl Encode for KissFormat {
    fn overhead(&self) -> usize {
        self.ax25_header.len()
    }

    fn encode(&self, packet: &[u8], _: bool, _: Duration, out: &mut Vec<u8>) {
        out.push(END);
        for &byte in [self.port.unwrap_or(0) << 4].iter().chain(&self.ax25_header).chain(packet) {
            match byte {
                END => out.extend([ESCAPE, ESCAPED_END]),
                ESCAPE => out.extend([ESCAPE, ESCAPED_ESCAPE]),
                byte => out.push(byte),
            }
        }
        out.push(END);
    }

    fn decoder(&self) -> Box<dyn Decode> {
        Box::new(KissDecoder { options: self.clone(), frame: Vec::new(), escaped: false })
    }

    fn wrote(&self, start: &[u8]) -> bool {
        start.first() == Some(&END)
    }

    fn whole_part(&self, tail: &[u8]) -> Option<usize> {
        tail.iter().rposition(|&byte| byte == END).map(|end| end + 1)
    }
}

struct KissDecoder {
    options: KissFormat,
    frame: Vec<u8>,
    escaped: bool,
}

impl KissDecoder {
    fn end_frame(&mut self) -> Option<Chunk> {
        let whole = self.frame.len() < LONGEST_FRAME;
        if !whole {
            tracing::warn!("dropped a KISS frame that is past the limit of {LONGEST_FRAME} bytes");
        }
        let chunk =
            self.options.packet(&self.frame).filter(|chunk| whole && !chunk.bytes.is_empty());
        self.frame.clear();
        chunk
    }
}

impl Decode for KissDecoder {
    fn push(&mut self, bytes: Bytes) -> Result<Vec<Chunk>, FormatError> {
        let mut chunks = Vec::new();
        for &byte in &bytes[..] {
            let byte = match (std::mem::take(&mut self.escaped), byte) {
                (_, END) => {
                    chunks.extend(self.end_frame());
                    continue;
                }
                (false, ESCAPE) => {
                    self.escaped = true;
                    continue;
                }
                (true, ESCAPED_END) => END,
                (true, ESCAPED_ESCAPE) => ESCAPE,
                (_, byte) => byte,
            };
            if self.frame.len() < LONGEST_FRAME {
                self.frame.push(byte);
            }
        }
        Ok(chunks)
    }

    fn finish(self: Box<Self>) -> Result<(), FormatError> {
        if !self.frame.is_empty() {
            tracing::warn!("the input ends in the middle of a KISS frame");
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn options(query: &str) -> KissFormat {
        KissFormat::parse(&mut LinkParameters::split(query).1).unwrap()
    }

    fn heard(query: &str, bytes: &[u8]) -> Vec<Bytes> {
        let chunks = options(query).decoder().push(Bytes::copy_from_slice(bytes)).unwrap();
        chunks.into_iter().map(|chunk| chunk.bytes).collect()
    }

    #[test]
    fn only_data_frames_count() {
        let bytes = b"\xC0\x09time\xC0\xC0\x23r\xC0\x00a\xDB\xDC\xDB\xDD\xC0\xC0\x10b\xC0\x00cut";
        assert_eq!(heard("", bytes), [&b"a\xC0\xDB"[..], b"b"]);
        assert_eq!(heard("?port=1", bytes), [&b"b"[..]]);
    }

    #[test]
    fn other_stations_can_be_left_out() {
        let mut bytes = Vec::new();
        options("?callsign=N0CALL-1&via=A,B").encode(b"ours", true, Duration::ZERO, &mut bytes);
        options("?callsign=N0CALL-2").encode(b"theirs", true, Duration::ZERO, &mut bytes);
        assert_eq!(heard("", &bytes), ["ours", "theirs"]);
        assert_eq!(heard("?from=N0CALL-1", &bytes), ["ours"]);
        let chunks = options("").decoder().push(bytes.into()).unwrap();
        assert!(chunks[0].callsign.is_some() && chunks[0].callsign != chunks[1].callsign);
    }

    #[test]
    fn an_endless_frame_is_dropped() {
        let bytes = [&vec![0; 1 << 20][..], b"\xC0\x00next\xC0"].concat();
        assert_eq!(heard("", &bytes), ["next"]);
    }
}
