//! Tells from a sample of some input how its packets are to be found.

mod compact;
mod radio;

use cliffless_protocol::wire::{Deframer, Found, Framing, Header};
pub use compact::compact_size;
pub use radio::{Demodulated, demodulated};

use crate::Chunk;

/// Files that are given in place of frames, and that no link reads.
struct OtherFile {
    starts: &'static [&'static [u8]],
    advice: &'static str,
}

const OTHER_FILES: &[OtherFile] = &[
    OtherFile {
        starts: &[b"RIFF", b"OggS", b"fLaC"],
        advice: "this looks like audio, which a modem such as Direwolf must decode first",
    },
    OtherFile {
        starts: &[b"PK\x03\x04", b"\xD0\xCF\x11\xE0"],
        advice: "this looks like a ZIP file or a spreadsheet; unpack it, or save it as CSV",
    },
    OtherFile {
        starts: &[b"\xFD7zXZ", b"\x28\xB5\x2F\xFD", b"BZh9"],
        advice: "this looks compressed, and not by gzip; unpack it first",
    },
];

/// What to tell the user of a file that begins so, if it is one of a kind that has no frames.
pub fn other_file(bytes: &[u8]) -> Option<&'static str> {
    let is_it = |file: &&OtherFile| file.starts.iter().any(|start| bytes.starts_with(start));
    OTHER_FILES.iter().find(is_it).map(|file| file.advice)
}

/// The intact packets that one way of reading gives.
#[derive(Clone, Copy, Default)]
pub struct Yield {
    /// How many there are.
    pub packets: usize,
    /// Their size in all.
    pub bytes: usize,
}

impl Yield {
    /// Bytes count as well as packets, as a large packet may carry a capture of small ones.
    pub fn beats(self, other: Self) -> bool {
        self.packets > other.packets + 1 && self.bytes > other.bytes + other.bytes / 16
    }
}

/// Finds packets as the receiver would, but for their keys.
pub fn count(chunks: &[Chunk], header: Header, packet_size: usize) -> Yield {
    let framing = if header == Header::Compact { Framing::COMPACT } else { Framing::FULL };
    let mut deframer = Deframer::new(framing, Some(packet_size));
    let mut found = Yield::default();
    for chunk in chunks {
        deframer.push(&chunk.bytes, chunk.framed, |next| {
            if let Found::Packet(packet) = next {
                found.packets += 1;
                found.bytes += packet.size;
            }
        });
    }
    found
}
