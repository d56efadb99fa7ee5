//! KISS (Chepponis and Karn, 1987): one packet a frame, perhaps inside an AX.25 UI frame.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use cliffless_wire::kiss::{END, ESCAPE, ESCAPED_END, ESCAPED_ESCAPE, write_frame};

use crate::ax25::Addressing;
use crate::format::LONGEST_FRAME;
use crate::modem::FrameLimit;
use crate::parameters::LinkParameters;
use crate::{Decode, Decoded, Encode, FormatListing};
use crate::{FormatError, ParseError};

pub(super) const LISTING: FormatListing = FormatListing {
    names: &["kiss"],
    forms: "kiss+tcp://HOST:PORT, kiss+serial://DEVICE?baud=N, kiss+file:PATH",
    description: "KISS frames",
    extensions: &["kiss", "kss"],
    begins: recognise,
    parse: |_, _, parameters| Ok(Arc::new(KissFormat::parse(parameters)?)),
};

/// The part of a frame's first byte that is zero for data. The rest is the port.
const COMMAND: u8 = 0x0F;
/// Soft symbols can look like a run of data frames, but of shorter ones than this.
const SHORTEST_LIKELY_FRAME: usize = 16;

const MODEM_LIMITS: &[FrameLimit] = &[
    FrameLimit { modem: "an RNode", bytes: 508, counts_encoding: false },
    FrameLimit { modem: "Direwolf", bytes: 2048, counts_encoding: true },
];

/// Whether most of the bytes are in data frames that are properly escaped.
fn recognise(start: &[u8]) -> bool {
    let is_escaped =
        |pair: &[u8]| pair[0] != ESCAPE || matches!(pair[1], ESCAPED_END | ESCAPED_ESCAPE);
    let is_data = |frame: &&[u8]| {
        frame.len() >= SHORTEST_LIKELY_FRAME
            && frame[0] & COMMAND == 0
            && frame.windows(2).all(is_escaped)
    };
    let in_data: usize = start.split(|&byte| byte == END).filter(is_data).map(<[u8]>::len).sum();
    start.first() == Some(&END) && in_data > start.len() / 2
}

/// What a data frame holds, if `bytes` are exactly one such frame.
pub(super) fn unwrap(bytes: &[u8]) -> Option<Vec<u8>> {
    let [END, kind, escaped @ .., END] = bytes else { return None };
    let mut escapes = Escapes::default();
    let data = escaped.iter().filter_map(|&byte| escapes.undo(byte));
    (kind & COMMAND == 0 && !escaped.contains(&END)).then(|| data.collect())
}

#[derive(Default)]
struct Escapes {
    is_pending: bool,
}

impl Escapes {
    /// The byte that this one stands for, unless it only begins an escape.
    fn undo(&mut self, byte: u8) -> Option<u8> {
        match (std::mem::take(&mut self.is_pending), byte) {
            (false, ESCAPE) => {
                self.is_pending = true;
                None
            }
            (true, ESCAPED_END) => Some(END),
            (true, ESCAPED_ESCAPE) => Some(ESCAPE),
            (_, byte) => Some(byte),
        }
    }
}

#[derive(Clone, Debug)]
struct KissFormat {
    /// The TNC's port. Without it we send on 0 and hear all.
    port: Option<u8>,
    ax25: Addressing,
}

impl KissFormat {
    fn parse(parameters: &mut LinkParameters) -> Result<Self, ParseError> {
        Ok(Self { port: parameters.number("port", 0..=15)?, ax25: Addressing::parse(parameters)? })
    }
}

impl Encode for KissFormat {
    fn overhead(&self) -> usize {
        self.ax25.header.len()
    }

    fn modem_limits(&self) -> &'static [FrameLimit] {
        MODEM_LIMITS
    }

    fn encode(&self, packet: &[u8], _: bool, _: Duration, out: &mut Vec<u8>) {
        let parts = [&self.ax25.header[..], packet];
        write_frame(self.port.unwrap_or(0), &parts, |byte| out.push(byte));
    }

    fn decoder(&self) -> Box<dyn Decode> {
        Box::new(KissDecoder {
            options: self.clone(),
            frame: Vec::new(),
            escapes: Escapes::default(),
        })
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
    escapes: Escapes,
}

impl KissDecoder {
    fn end_frame(&mut self, out: &mut Decoded) {
        if self.frame.len() >= LONGEST_FRAME {
            tracing::warn!("dropped a KISS frame that is past the limit of {LONGEST_FRAME} bytes");
        } else if let Some((kind, data)) = self.frame.split_first()
            && kind & COMMAND == 0
            && let Some(chunk) = self.options.ax25.open(data, out)
        {
            out.add_from_port(chunk, (kind >> 4).into(), self.options.port.map(u16::from));
        }
        self.frame.clear();
        self.escapes = Escapes::default();
    }
}

impl Decode for KissDecoder {
    fn push(&mut self, bytes: Bytes, out: &mut Decoded) -> Result<(), FormatError> {
        for &byte in &bytes[..] {
            if byte == END {
                self.end_frame(out);
            } else if let Some(byte) = self.escapes.undo(byte)
                && self.frame.len() < LONGEST_FRAME
            {
                self.frame.push(byte);
            }
        }
        Ok(())
    }

    fn finish(self: Box<Self>, _: &mut Decoded) -> Result<(), FormatError> {
        if !self.frame.is_empty() {
            tracing::warn!("the input ends in the middle of a KISS frame");
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use crate::tests::{decoded, encoded, heard};

    #[test]
    fn only_data_frames_count() {
        let bytes = b"\xC0\x09time\xC0\xC0\x23r\xC0\x00a\xDB\xDC\xDB\xDD\xC0\xC0\x10b\xC0\x00cut";
        assert_eq!(heard("kiss:a", bytes), [&b"a\xC0\xDB"[..], b"b"]);
        assert_eq!(heard("kiss:a?port=1", bytes), [&b"b"[..]]);
        assert_eq!(decoded("kiss:a?port=1", bytes).unwrap().left_out[0].parameter, "port=0");
    }

    #[test]
    fn other_stations_can_be_left_out() {
        let ours = encoded("kiss:a?callsign=N0CALL-1&via=A,B", &["ours"]);
        let bytes = [ours, encoded("kiss:a?callsign=N0CALL-2", &["theirs"])].concat();
        assert_eq!(heard("kiss:a", &bytes), ["ours", "theirs"]);
        assert_eq!(heard("kiss:a?from=N0CALL-1", &bytes), ["ours"]);
        let left_out = decoded("kiss:a?from=N0CALL-1", &bytes).unwrap().left_out;
        assert_eq!(left_out[0].parameter, "from=N0CALL-2");
        let chunks = decoded("kiss:a", &bytes).unwrap().chunks;
        assert!(chunks[0].callsign.is_some() && chunks[0].callsign != chunks[1].callsign);
    }

    #[test]
    fn an_endless_frame_is_dropped() {
        let bytes = [&vec![0; 1 << 20][..], b"\xC0\x00next\xC0"].concat();
        assert_eq!(heard("kiss:a", &bytes), ["next"]);
    }
}
