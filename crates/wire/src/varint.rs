//! Numbers in LEB128: seven bits a byte, lowest first, with the top bit set on all but the last.

use crate::InlineBytes;

/// The bytes that the largest `u64` takes.
pub const MAX_BYTES: usize = 10;
/// The longest varint that a packet may hold.
const MAX_BYTES_IN_PACKET: usize = 9;
const BITS_A_BYTE: usize = 7;
/// The bit that says that another byte follows.
const MORE: u8 = 0x80;

/// The bytes of a number.
#[inline]
pub fn encode(mut value: u64) -> InlineBytes<MAX_BYTES> {
    let mut bytes = InlineBytes::EMPTY;
    while value >= u64::from(MORE) {
        bytes.push(&[value as u8 | MORE]);
        value >>= BITS_A_BYTE;
    }
    bytes.push(&[value as u8]);
    bytes
}

/// Takes a number off the front of `bytes`, unless it is cut short or passes [`MAX_BYTES`].
#[inline]
pub fn take(bytes: &mut &[u8]) -> Option<u64> {
    take_within(bytes, MAX_BYTES)
}

/// Takes a length or an offset off the front of `bytes`, by the packet format's stricter rule: it
/// has at most nine bytes, and it must fit a `usize`.
pub fn take_usize(bytes: &mut &[u8]) -> Option<usize> {
    take_within(bytes, MAX_BYTES_IN_PACKET)?.try_into().ok()
}

#[inline]
fn take_within(bytes: &mut &[u8], max_bytes: usize) -> Option<u64> {
    let mut value = 0;
    for index in 0..max_bytes {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & !MORE) << (index * BITS_A_BYTE);
        if byte & MORE == 0 {
            return Some(value);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_survive_and_a_cut_one_is_refused() {
        assert_eq!(*encode(624_485), [0xe5, 0x8e, 0x26]);
        for value in (0..64).flat_map(|bit| [(1 << bit) - 1, 1 << bit]).chain([u64::MAX]) {
            let bytes = encode(value);
            let followed = [&bytes[..], b"rest"].concat();
            let mut rest = &followed[..];
            assert_eq!(take(&mut rest), Some(value));
            assert_eq!(rest, b"rest");
            assert_eq!(take(&mut &bytes[..bytes.len() - 1]), None);
        }
    }

    #[test]
    fn a_packet_allows_one_byte_fewer() {
        let one_in = |length: usize| [&[0x81][..], &[0x80; 9][..length - 2], &[0]].concat();
        assert_eq!(take_usize(&mut &one_in(9)[..]), Some(1));
        assert_eq!(take_usize(&mut &one_in(10)[..]), None);
        assert_eq!(take(&mut &one_in(10)[..]), Some(1));
        assert_eq!(take(&mut &one_in(11)[..]), None);
    }
}
