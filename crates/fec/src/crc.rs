//! The checksums of packets.

use crc_fast::{CrcAlgorithm, checksum};

/// CRC-32C (Castagnoli), as in iSCSI.
pub fn crc32c(bytes: &[u8]) -> u32 {
    checksum(CrcAlgorithm::Crc32Iscsi, bytes) as u32
}

/// CRC-16 with polynomial 0x1021 and initial value 0xffff, as in CCSDS frames.
pub fn crc16(bytes: &[u8]) -> u16 {
    checksum(CrcAlgorithm::Crc16Ibm3740, bytes) as u16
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
}
