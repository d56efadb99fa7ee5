//! The CRC that Stanković et al. pair with their codes.

use crc_fast::{CrcAlgorithm, checksum};

/// CRC-16 with polynomial 0x15935. It starts from all ones, so that silence does not pass.
pub fn crc(bytes: &[u8]) -> u16 {
    checksum(CrcAlgorithm::Crc16M17, bytes) as u16
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_standard_check_value_holds() {
        assert_eq!(crc(b"123456789"), 0x772b);
    }
}
