//! Numbers in whole bytes, for chunks and records.

use cliffless_wire::varint;
pub(crate) use cliffless_wire::varint::take as take_varint;

/// Maps 0, -1, 1, -2, ... to 0, 1, 2, 3, ...
pub(crate) fn zigzag(value: i64) -> u64 {
    (value << 1 ^ value >> 63) as u64
}

pub(crate) fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// Appends a number in LEB128.
pub(crate) fn put_varint(bytes: &mut Vec<u8>, value: u64) {
    bytes.extend_from_slice(&varint::encode(value));
}

/// Takes a LEB128 length off the front. One that no slice could have becomes `usize::MAX`.
pub(crate) fn take_length(bytes: &mut &[u8]) -> Option<usize> {
    take_varint(bytes).map(|length| length.try_into().unwrap_or(usize::MAX))
}
