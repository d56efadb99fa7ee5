//! Frames as text: one a line in hexadecimal, among any other columns, or as the rows of a dump.

mod line;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use line::DumpRow;

use crate::FormatError;
use crate::ax25::Addressing;
use crate::format::LONGEST_FRAME;
use crate::skipped::Skipped;
use crate::{Decode, Decoded, Encode, FormatListing, kiss};

pub(super) const LISTING: FormatListing = FormatListing {
    names: &["hex"],
    forms: "hex:PATH",
    description: "frames in hexadecimal",
    extensions: &[],
    begins: recognise,
    parse: |_, _, parameters| Ok(Arc::new(HexFormat(Addressing::parse(parameters)?))),
};

/// Room for the longest frame, written as `0x86, `, and for other columns.
const LONGEST_LINE: usize = 512 << 10;
/// So much of a line is quoted in a warning.
const QUOTED: usize = 40;
/// In an export, the frames have at least one byte for so many of the file.
const MOST_TEXT_A_BYTE: usize = 32;
/// Text in UTF-16 has a few bytes that look like control characters, and binary data one in eight.
const LEAST_TEXT_A_CONTROL: usize = 16;

/// Whether this is text, of which a fair part is frames.
fn recognise(start: &[u8]) -> bool {
    let is_control = |byte: &&u8| byte.is_ascii_control() && !b"\0\t\r\n".contains(byte);
    if start.iter().filter(is_control).count() > start.len() / LEAST_TEXT_A_CONTROL {
        return false;
    }
    let text: Vec<u8> = start.iter().copied().filter(|&byte| byte != 0).collect();
    let frames = text.split(|byte| b"\r\n".contains(byte)).flat_map(line::frames);
    let lengths = frames.map(|frame| frame.len()).filter(|&length| length >= line::SHORTEST_FRAME);
    // Packets that carry an export are mostly text too, but begin with a binary header.
    let is_utf16 = start.starts_with(b"\xFF\xFE") || start.starts_with(b"\xFE\xFF");
    let begins_as_text =
        is_utf16 || start.utf8_chunks().next().is_some_and(|c| !c.valid().is_empty());
    begins_as_text && lengths.sum::<usize>() > start.len() / MOST_TEXT_A_BYTE
}

#[derive(Debug)]
struct HexFormat(Addressing);

impl Encode for HexFormat {
    fn encode(&self, bytes: &[u8], _: bool, _: Duration, out: &mut Vec<u8>) {
        // Only a recorded piece of a byte stream takes more than one line.
        for piece in bytes.chunks(LONGEST_FRAME) {
            out.extend(hex::encode_upper([&self.0.header, piece].concat()).bytes());
            out.push(b'\n');
        }
    }

    fn decoder(&self) -> Box<dyn Decode> {
        Box::new(HexDecoder::new(self.0.clone()))
    }

    fn wrote(&self, _: &[u8]) -> bool {
        false
    }

    fn overhead(&self) -> usize {
        self.0.header.len()
    }
}

struct HexDecoder {
    ax25: Addressing,
    line: Vec<u8>,
    line_number: u64,
    is_after_return: bool,
    /// The rows so far of a frame that is dumped over several lines.
    dump: Vec<u8>,
    frameless_lines: Skipped,
    long_lines: Skipped,
}

impl HexDecoder {
    fn new(ax25: Addressing) -> Self {
        Self {
            ax25,
            line: Vec::new(),
            line_number: 0,
            is_after_return: false,
            dump: Vec::new(),
            frameless_lines: Skipped::new("lines that hold no frame in hexadecimal"),
            long_lines: Skipped::new("lines that are too long for a frame"),
        }
    }

    fn take(&mut self, bytes: &[u8], out: &mut Decoded) {
        // Only ASCII matters here. Without its zeros, UTF-16 has that where UTF-8 and Latin-1 do.
        for &byte in bytes.iter().filter(|&&byte| byte != 0) {
            match byte {
                b'\n' if self.is_after_return => {}
                b'\r' | b'\n' => self.end_line(out),
                _ if self.line.len() < LONGEST_LINE => self.line.push(byte),
                _ => {}
            }
            self.is_after_return = byte == b'\r';
        }
    }

    fn end_line(&mut self, out: &mut Decoded) {
        let line = std::mem::take(&mut self.line);
        self.line_number += 1;
        if line.len() == LONGEST_LINE {
            return self.long_lines.add(format_args!("line {}", self.line_number));
        }
        let line = line::without_colours(&line);
        // A spreadsheet's empty row still has its commas.
        if line.iter().all(|byte| !byte.is_ascii_graphic() || b",;|\"".contains(byte)) {
            return;
        }
        match DumpRow::read(&line) {
            Some(row) if row.is_at(self.dump.len()) && self.dump.len() < LONGEST_FRAME => {
                self.dump.extend(row.bytes);
            }
            Some(row) if row.is_at(0) => {
                self.end_dump(out);
                self.dump = row.bytes;
            }
            _ => {
                self.end_dump(out);
                self.add_line(&line, out);
            }
        }
    }

    fn add_line(&mut self, line: &[u8], out: &mut Decoded) {
        let frames = line::frames(line);
        if frames.is_empty() {
            let start = String::from_utf8_lossy(&line[..line.len().min(QUOTED)]);
            self.frameless_lines.add(format_args!("line {}: {start:?}", self.line_number));
        }
        frames.iter().for_each(|frame| self.add_frame(frame, out));
    }

    fn end_dump(&mut self, out: &mut Decoded) {
        let frame = std::mem::take(&mut self.dump);
        if !frame.is_empty() {
            self.add_frame(&frame, out);
        }
    }

    /// A TNC's log shows each frame with its KISS wrapping still on.
    fn add_frame(&self, frame: &[u8], out: &mut Decoded) {
        let chunk = self.ax25.open(kiss::unwrap(frame).as_deref().unwrap_or(frame), out);
        out.chunks.extend(chunk);
    }
}

impl Decode for HexDecoder {
    fn push(&mut self, bytes: Bytes, out: &mut Decoded) -> Result<(), FormatError> {
        self.take(&bytes, out);
        Ok(())
    }

    fn finish(mut self: Box<Self>, out: &mut Decoded) -> Result<(), FormatError> {
        self.end_line(out);
        self.end_dump(out);
        self.frameless_lines.finish();
        self.long_lines.finish();
        Ok(())
    }
}
