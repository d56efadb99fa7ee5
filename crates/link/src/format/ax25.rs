//! AX.25 UI frames (version 2.2, section 3), which a TNC wants and any station's monitor can show.

use std::fmt::{self, Display};
use std::str::FromStr;

use bytes::Bytes;

use super::{Decoded, LeftOut};
use crate::parameters::LinkParameters;
use crate::{Chunk, ParseError};

const ADDRESS_SIZE: usize = 7;
const MOST_DIGIPEATERS: usize = 8;
const UNNUMBERED_INFORMATION: u8 = 0x03;
const POLL: u8 = 0x10;
const NO_LAYER_3: u8 = 0xF0;
const RESERVED: u8 = 0x60;
const COMMAND: u8 = 0x80;
const LAST_ADDRESS: u8 = 0x01;

/// Up to six letters and digits, and a station number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Callsign {
    letters: [u8; 6],
    ssid: u8,
}

impl Callsign {
    const CQ: Self = Self { letters: *b"CQ    ", ssid: 0 };

    /// A packet that this station has sent.
    pub(super) fn chunk(self, packet: &[u8]) -> Chunk {
        let number =
            self.letters.iter().fold(u64::from(self.ssid), |n, &byte| n << 8 | u64::from(byte));
        Chunk { callsign: Some(number), ..Chunk::packet(Bytes::copy_from_slice(packet)) }
    }

    fn from_address(address: &[u8]) -> Option<Self> {
        let (shifted, last) = address.split_first_chunk::<6>()?;
        let letters = shifted.map(|byte| byte.rotate_right(1));
        let readable =
            letters.iter().all(|&letter| letter.is_ascii_alphanumeric() || letter == b' ');
        readable.then_some(Self { letters, ssid: last.first()? >> 1 & 15 })
    }
}

impl FromStr for Callsign {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (name, ssid) = text.split_once('-').unwrap_or((text, "0"));
        let fits = (1..=6).contains(&name.len()) && name.bytes().all(|b| b.is_ascii_alphanumeric());
        let Some(ssid) = ssid.parse().ok().filter(|&ssid| fits && ssid < 16) else {
            let rule = "up to six letters and digits, then perhaps -0 to -15";
            return Err(ParseError(format!("'{text}' is not a callsign: {rule}")));
        };
        let mut letters = [b' '; 6];
        letters[..name.len()].copy_from_slice(name.to_ascii_uppercase().as_bytes());
        Ok(Self { letters, ssid })
    }
}

impl Display for Callsign {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(String::from_utf8_lossy(&self.letters).trim_end())?;
        if self.ssid == 0 { Ok(()) } else { write!(f, "-{}", self.ssid) }
    }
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
        let mut callsign = |name| parameters.text(name).map(str::parse::<Callsign>).transpose();
        let source = callsign("callsign")?;
        let destination = callsign("to")?;
        let only_from = callsign("from")?;
        let via = parameters.text("via").into_iter().flat_map(|list| list.split(','));
        let via: Vec<Callsign> = via.map(str::parse).collect::<Result<_, _>>()?;
        let header = match source {
            _ if via.len() > MOST_DIGIPEATERS => {
                return Err(ParseError("via takes at most 8 digipeaters".into()));
            }
            Some(source) => header(destination.unwrap_or(Callsign::CQ), source, &via),
            None if destination.is_none() && via.is_empty() => Vec::new(),
            None => return Err(ParseError("to and via need a callsign as well".into())),
        };
        Ok(Self { header, only_from })
    }

    /// The packet in a frame, which need not be AX.25. Another station's is noted as left out.
    pub(super) fn open(&self, frame: &[u8], out: &mut Decoded) -> Option<Chunk> {
        let (source, chunk) = match open(frame) {
            Some((source, payload)) => (Some(source), source.chunk(payload)),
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

fn header(destination: Callsign, source: Callsign, via: &[Callsign]) -> Vec<u8> {
    let mut header = Vec::new();
    for callsign in [destination, source].iter().chain(via) {
        header.extend(callsign.letters.map(|letter| letter << 1));
        header.push(RESERVED | callsign.ssid << 1);
    }
    header[ADDRESS_SIZE - 1] |= COMMAND;
    header[(2 + via.len()) * ADDRESS_SIZE - 1] |= LAST_ADDRESS;
    header.extend([UNNUMBERED_INFORMATION, NO_LAYER_3]);
    header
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
        let mut frame = header(Callsign::CQ, source, &[]);
        assert_eq!(frame, b"\x86\xA2\x40\x40\x40\x40\xE0\x9C\x60\x86\x82\x98\x98\x6F\x03\xF0");
        frame.push(9);
        assert_eq!(open(&frame), Some((source, &[9][..])));
        assert_eq!(open(&frame[1..]), None);
    }
}
