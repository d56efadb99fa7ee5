//! AX.25 UI frames (version 2.2, section 3), which a TNC wants and any station's monitor can show.

use bytes::Bytes;
use cliffless_wire::ax25::{
    ADDRESS_SIZE, Callsign, LAST_ADDRESS, MOST_DIGIPEATERS, UNNUMBERED_INFORMATION, header,
};

use crate::parameters::LinkParameters;
use crate::{Chunk, ParseError};
use crate::{Decoded, LeftOut};

const POLL: u8 = 0x10;

fn parse_callsign(text: &str) -> Result<Callsign, ParseError> {
    text.parse().map_err(|rule| ParseError(format!("'{text}' is not a callsign: {rule}")))
}

/// A packet that a station has sent.
pub(super) fn chunk_from(source: Callsign, packet: &[u8]) -> Chunk {
    Chunk { callsign: Some(source.number()), ..Chunk::packet(Bytes::copy_from_slice(packet)) }
}

/// The parameters of a link whose frames may be AX.25.
#[derive(Clone, Debug)]
pub(super) struct Addressing {
    /// What goes before each packet that we send. It is empty without a `callsign`.
    pub(super) header: Vec<u8>,
    only_from: Option<Callsign>,
}

impl Addressing {
    pub(super) fn parse(parameters: &mut LinkParameters) -> Result<Self, ParseError> {
        let mut callsign = |name| parameters.text(name).map(parse_callsign).transpose();
        let source = callsign("callsign")?;
        let destination = callsign("to")?;
        let only_from = callsign("from")?;
        let via = parameters.text("via").into_iter().flat_map(|list| list.split(','));
        let via: Vec<Callsign> = via.map(parse_callsign).collect::<Result<_, _>>()?;
        let header = match source {
            Some(source) => header(destination.unwrap_or(Callsign::CQ), source, &via)
                .ok_or_else(|| ParseError("via takes at most 8 digipeaters".into()))?
                .to_vec(),
            None if destination.is_none() && via.is_empty() => Vec::new(),
            None => return Err(ParseError("to and via need a callsign as well".into())),
        };
        Ok(Self { header, only_from })
    }

    /// The packet in a frame, which need not be AX.25. Another station's is noted as left out.
    pub(super) fn open(&self, frame: &[u8], out: &mut Decoded) -> Option<Chunk> {
        let (source, chunk) = match open(frame) {
            Some((source, payload)) => (Some(source), chunk_from(source, payload)),
            None => (None, Chunk::packet(Bytes::copy_from_slice(frame))),
        };
        if self.only_from.is_some_and(|only| Some(only) != source) {
            let parameter = source.map_or("no from=".into(), |source| format!("from={source}"));
            out.left_out.push(LeftOut { chunk, parameter });
            return None;
        }
        Some(chunk).filter(|chunk| !chunk.bytes.is_empty())
    }
}

/// The sender and the payload, if this is a UI frame.
pub(super) fn open(frame: &[u8]) -> Option<(Callsign, &[u8])> {
    let addresses = || frame.chunks_exact(ADDRESS_SIZE).take(2 + MOST_DIGIPEATERS);
    let count = 1 + addresses().position(|address| address[6] & LAST_ADDRESS != 0)?;
    let mut callsigns = addresses().take(count).map(Callsign::from_address);
    let (_destination, source) = (callsigns.next()??, callsigns.next()??);
    match &frame[count * ADDRESS_SIZE..] {
        [control, _protocol, payload @ ..] if control & !POLL == UNNUMBERED_INFORMATION => {
            callsigns.all(|digipeater| digipeater.is_some()).then_some((source, payload))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_header_is_shifted_callsigns() {
        let source = "n0call-7".parse().unwrap();
        let mut frame = header(Callsign::CQ, source, &[]).unwrap().to_vec();
        assert_eq!(frame, b"\x86\xA2\x40\x40\x40\x40\xE0\x9C\x60\x86\x82\x98\x98\x6F\x03\xF0");
        frame.push(9);
        assert_eq!(open(&frame), Some((source, &[9][..])));
        assert_eq!(open(&frame[1..]), None);
    }
}
