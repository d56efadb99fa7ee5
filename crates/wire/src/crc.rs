//! The checksums of packets.

const POLYNOMIAL_16: u16 = 0x1021;
/// 0x1edc6f41 with its bits reversed, as CRC-32C takes each byte's lowest bit first.
const POLYNOMIAL_32: u32 = 0x82f6_3b78;

/// CRC-32C (Castagnoli), as in iSCSI.
#[inline]
pub fn crc32c(bytes: &[u8]) -> u32 {
    engine::crc32c(bytes)
}

/// CRC-16 with polynomial 0x1021 and initial value 0xffff, as in CCSDS frames.
#[inline]
pub fn crc16(bytes: &[u8]) -> u16 {
    engine::crc16(bytes)
}

/// What some bytes add to a [`crc32c`], for a message whose parts are made side by side.
#[derive(Clone, Copy, Debug)]
pub struct Crc32cPart {
    /// What the bytes leave in a register that starts at zero.
    remainder: u32,
    /// How many they are.
    length: usize,
}

impl Crc32cPart {
    /// That of no bytes.
    pub const EMPTY: Self = Self { remainder: 0, length: 0 };

    /// Adds a byte at the end.
    pub fn push(&mut self, byte: u8) {
        self.remainder ^= u32::from(byte);
        for _ in 0..u8::BITS {
            self.remainder = times_x(self.remainder);
        }
        self.length += 1;
    }

    /// Adds another part at the end.
    pub fn append(&mut self, later: Self) {
        self.remainder = after_zeros(self.remainder, later.length) ^ later.remainder;
        self.length += later.length;
    }

    /// The checksum of a message that has just these bytes.
    pub fn checksum(self) -> u32 {
        !(after_zeros(u32::MAX, self.length) ^ self.remainder)
    }
}

const fn times_x(value: u32) -> u32 {
    if value & 1 == 0 { value >> 1 } else { value >> 1 ^ POLYNOMIAL_32 }
}

/// What a register holds after so many more bytes of zeros.
fn after_zeros(mut register: u32, mut count: usize) -> u32 {
    // The highest bit stands for 1, so this is x to the power 8: one byte's worth.
    let mut factor = 1 << (31 - 8);
    while count > 0 {
        if count % 2 == 1 {
            register = product(register, factor);
        }
        (factor, count) = (product(factor, factor), count / 2);
    }
    register
}

/// The product of two polynomials, modulo that of CRC-32C.
fn product(a: u32, b: u32) -> u32 {
    (0..u32::BITS).fold(0, |sum, bit| times_x(sum) ^ if a >> bit & 1 == 1 { b } else { 0 })
}

/// For each bit of a [`crc16`], the two bytes that flip only that bit when they are XORed into the
/// message with `bytes_after` more behind them.
pub(crate) const fn crc16_causes(bytes_after: usize) -> [u16; 16] {
    let mut causes = [0; 16];
    let mut bit = 0;
    while bit < causes.len() {
        // Runs the register backwards. Its lowest bit shows whether the polynomial was added.
        let mut crc: u16 = 1 << bit;
        let mut steps = 8 * (2 + bytes_after);
        while steps > 0 {
            crc = if crc & 1 == 0 { crc >> 1 } else { (crc ^ POLYNOMIAL_16) >> 1 | 0x8000 };
            steps -= 1;
        }
        causes[bit] = crc;
        bit += 1;
    }
    causes
}

#[cfg(feature = "fast-crc")]
use accelerated as engine;
#[cfg(not(feature = "fast-crc"))]
use portable as engine;

/// By the processor's CRC or carry-less multiplication instructions, chosen at run time.
#[cfg(feature = "fast-crc")]
mod accelerated {
    use crc_fast::{CrcAlgorithm, checksum};

    pub fn crc32c(bytes: &[u8]) -> u32 {
        checksum(CrcAlgorithm::Crc32Iscsi, bytes) as u32
    }

    pub fn crc16(bytes: &[u8]) -> u16 {
        checksum(CrcAlgorithm::Crc16Ibm3740, bytes) as u16
    }
}

/// Four bits at a time, so that the two tables take only 96 bytes.
#[cfg(any(test, not(feature = "fast-crc")))]
mod portable {
    use super::{POLYNOMIAL_16, times_x};

    /// The remainder that each nibble leaves as it is shifted out of the register's low end.
    static REMAINDERS_32: [u32; 16] = {
        let mut table = [0; 16];
        let mut nibble = 0;
        while nibble < 16 {
            let mut crc = nibble as u32;
            let mut bit = 0;
            while bit < 4 {
                crc = times_x(crc);
                bit += 1;
            }
            table[nibble] = crc;
            nibble += 1;
        }
        table
    };

    /// The remainder that each nibble leaves as it is shifted out of the register's high end.
    static REMAINDERS_16: [u16; 16] = {
        let mut table = [0; 16];
        let mut nibble = 0;
        while nibble < 16 {
            let mut crc = (nibble as u16) << 12;
            let mut bit = 0;
            while bit < 4 {
                crc = if crc >> 15 == 0 { crc << 1 } else { crc << 1 ^ POLYNOMIAL_16 };
                bit += 1;
            }
            table[nibble] = crc;
            nibble += 1;
        }
        table
    };

    pub fn crc32c(bytes: &[u8]) -> u32 {
        let mut crc = u32::MAX;
        for &byte in bytes {
            crc ^= u32::from(byte);
            crc = crc >> 4 ^ REMAINDERS_32[(crc & 0xf) as usize];
            crc = crc >> 4 ^ REMAINDERS_32[(crc & 0xf) as usize];
        }
        !crc
    }

    pub fn crc16(bytes: &[u8]) -> u16 {
        let mut crc = u16::MAX;
        for &byte in bytes {
            crc ^= u16::from(byte) << 8;
            crc = crc << 4 ^ REMAINDERS_16[usize::from(crc >> 12)];
            crc = crc << 4 ^ REMAINDERS_16[usize::from(crc >> 12)];
        }
        crc
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_standard_check_values_hold() {
        assert_eq!(crc32c(b"123456789"), 0xe306_9283);
        assert_eq!(crc16(b"123456789"), 0x29b1);
        assert_eq!((crc32c(b""), crc16(b"")), (0, 0xffff));
    }

    #[test]
    fn parts_join_to_the_checksum_of_the_whole() {
        let message = b"cut anywhere, and made in any order";
        for cut in 0..=message.len() {
            let [mut first, second] = [&message[..cut], &message[cut..]].map(|bytes| {
                let mut part = Crc32cPart::EMPTY;
                bytes.iter().for_each(|&byte| part.push(byte));
                part
            });
            first.append(second);
            assert_eq!(first.checksum(), crc32c(message), "cut at {cut}");
        }
    }

    #[test]
    fn the_portable_checksums_are_the_same() {
        let bytes: [u8; 600] = core::array::from_fn(|at| (at * at / 7) as u8);
        for length in 0..=bytes.len() {
            let bytes = &bytes[..length];
            assert_eq!(portable::crc32c(bytes), crc32c(bytes), "{length} bytes");
            assert_eq!(portable::crc16(bytes), crc16(bytes), "{length} bytes");
        }
    }
}
