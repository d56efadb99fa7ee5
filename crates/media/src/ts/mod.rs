//! MPEG transport streams (ISO/IEC 13818-1): finding their packets, and what each one is worth.

mod aligner;
mod classifier;
mod pace;
mod pictures;
mod tables;

pub use aligner::{Aligner, Piece};
pub use classifier::Classifier;
pub use pace::Pace;

/// The length of a transport packet.
pub const PACKET: usize = 188;
/// The first byte of every transport packet.
pub const SYNC: u8 = 0x47;
/// Programme clock references count this many ticks a second.
const CLOCK_RATE: u64 = 27_000_000;
/// Programme clock references wrap at this count, after 26.5 hours.
const CLOCK_PERIOD: u64 = 300 << 33;

/// Reads the header of a transport packet.
#[derive(Clone, Copy, Debug)]
pub struct TsPacket<'a>(pub &'a [u8; PACKET]);

impl<'a> TsPacket<'a> {
    fn pid(self) -> u16 {
        thirteen_bits(self.0[1], self.0[2])
    }

    /// The programme clock reference, in ticks of 27 MHz.
    pub fn clock(self) -> Option<u64> {
        let &[flags, a, b, c, d, e, f] = self.adaptation().first_chunk()?;
        let field = u64::from_be_bytes([0, 0, a, b, c, d, e, f]);
        (flags & 0x10 != 0).then_some(((field >> 15) * 300 + (field & 0x1ff)) % CLOCK_PERIOD)
    }

    /// Whether the multiplexer says that decoding can begin here.
    pub fn is_random_access(self) -> bool {
        self.adaptation().first().is_some_and(|flags| flags & 0x40 != 0)
    }

    /// Whether a table section or an elementary stream's packet begins here.
    fn starts_unit(self) -> bool {
        self.0[1] & 0x40 != 0
    }

    /// Whether something upstream found it damaged.
    fn is_marked_damaged(self) -> bool {
        self.0[1] & 0x80 != 0
    }

    /// What follows the header and adaptation field. It is empty if scrambled.
    pub fn payload(self) -> &'a [u8] {
        match self.0[3] >> 4 {
            0b0001 => &self.0[4..],
            0b0011 => self.0.get(5 + usize::from(self.0[4])..).unwrap_or_default(),
            _ => &[],
        }
    }

    fn adaptation(self) -> &'a [u8] {
        let length = if self.0[3] & 0x20 != 0 { self.0[4].into() } else { 0 };
        self.0[5..].get(..length).unwrap_or_default()
    }
}

fn thirteen_bits(high: u8, low: u8) -> u16 {
    u16::from_be_bytes([high & 0x1f, low])
}

/// A packet whose adaptation field begins with `adaptation`, and is stuffed to fit `payload`.
#[cfg(test)]
pub(crate) fn packet(
    pid: u16,
    starts_unit: bool,
    adaptation: &[u8],
    payload: &[u8],
) -> [u8; PACKET] {
    let mut bytes = [0xff; PACKET];
    let [high, low] = (pid | u16::from(starts_unit) << 14).to_be_bytes();
    bytes[..6].copy_from_slice(&[SYNC, high, low, 0x30, (183 - payload.len()) as u8, 0]);
    bytes[5..][..adaptation.len()].copy_from_slice(adaptation);
    bytes[PACKET - payload.len()..].copy_from_slice(payload);
    bytes
}
