//! The checksums of packets.

const POLYNOMIAL_16: u16 = 0x1021;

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
    use super::POLYNOMIAL_16;

    /// 0x1edc6f41 with its bits reversed, as CRC-32C takes each byte's lowest bit first.
    const POLYNOMIAL_32: u32 = 0x82f6_3b78;

    /// The remainder that each nibble leaves as it is shifted out of the register's low end.
    static REMAINDERS_32: [u32; 16] = {
        let mut table = [0; 16];
        let mut nibble = 0;
        while nibble < 16 {
            let mut crc = nibble as u32;
            let mut bit = 0;
            while bit < 4 {
                crc = if crc & 1 == 0 { crc >> 1 } else { crc >> 1 ^ POLYNOMIAL_32 };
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
    fn the_portable_checksums_are_the_same() {
        let bytes: [u8; 600] = core::array::from_fn(|at| (at * at / 7) as u8);
        for length in 0..=bytes.len() {
            let bytes = &bytes[..length];
            assert_eq!(portable::crc32c(bytes), crc32c(bytes), "{length} bytes");
            assert_eq!(portable::crc16(bytes), crc16(bytes), "{length} bytes");
        }
    }
}
