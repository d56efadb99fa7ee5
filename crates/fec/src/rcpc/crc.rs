//! The CRC that Stanković et al. pair with their codes.

const POLYNOMIAL: u16 = 0x5935;

const TABLE: [u16; 256] = {
    let mut table = [0; 256];
    let mut byte = 0;
    while byte < 256 {
        let mut remainder = (byte as u16) << 8;
        let mut bit = 0;
        while bit < 8 {
            remainder = (remainder << 1) ^ ((remainder >> 15) * POLYNOMIAL);
            bit += 1;
        }
        table[byte] = remainder;
        byte += 1;
    }
    table
};

/// CRC-16 with polynomial 0x15935. It starts from all ones, so that silence does not pass.
pub fn crc(bytes: &[u8]) -> u16 {
    let feed = |crc: u16, &byte: &u8| crc << 8 ^ TABLE[usize::from((crc >> 8) as u8 ^ byte)];
    bytes.iter().fold(u16::MAX, feed)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// CRC-16/M17 has the same polynomial and start.
    #[test]
    fn the_standard_check_value_holds() {
        assert_eq!(crc(b"123456789"), 0x772b);
    }
}
