//! Tries the compact header's checksum at every byte, for two table look-ups a byte.

use cliffless_wire::crc::crc16;

/// A CRC-16 over a window that moves along. A packet, checksum included, gives zero.
#[derive(Clone, Debug)]
pub(super) struct SlidingCrc {
    size: usize,
    /// What the register's top byte, XOR a byte that enters the window, adds to the register.
    entering: [u16; 256],
    /// What a byte that has just left the window still contributes to the register.
    leaving: [u16; 256],
}

impl SlidingCrc {
    pub fn new(size: usize) -> Self {
        // The register starts as all ones, which the two XORs take out again.
        let entering = std::array::from_fn(|byte| crc16(&[byte as u8 ^ 0xff]) ^ 0xff00);
        // A CRC is linear, so a byte's contribution is the same whatever follows it.
        let mut bytes = vec![0; 1 + size];
        let without = crc16(&bytes[1..]);
        let leaving = std::array::from_fn(|byte| {
            bytes[0] = byte as u8;
            crc16(&bytes) ^ without
        });
        Self { size, entering, leaving }
    }

    /// The start of the first window in `bytes` whose checksum holds.
    pub fn find(&self, bytes: &[u8]) -> Option<usize> {
        let (first, later) = bytes.split_at_checked(self.size)?;
        let mut register = crc16(first);
        for (start, (&leaves, &enters)) in bytes.iter().zip(later).enumerate() {
            if register == 0 {
                return Some(start);
            }
            let top = (register >> 8) as u8 ^ enters;
            register =
                register << 8 ^ self.entering[usize::from(top)] ^ self.leaving[usize::from(leaves)];
        }
        (register == 0).then_some(later.len())
    }
}
