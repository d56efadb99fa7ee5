//! The bytes of a KISS frame (Chepponis and Karn, 1987).

/// It begins and ends each frame.
pub const END: u8 = 0xC0;
/// It begins the two bytes that stand for itself or for [`END`].
pub const ESCAPE: u8 = 0xDB;
/// After [`ESCAPE`], it stands for [`END`].
pub const ESCAPED_END: u8 = 0xDC;
/// After [`ESCAPE`], it stands for [`ESCAPE`].
pub const ESCAPED_ESCAPE: u8 = 0xDD;
/// How many ports a TNC may have.
pub const PORTS: u8 = 16;

/// Gives `put` each byte of the data frame for a `port` that holds `parts`, joined.
#[inline]
pub fn write_frame(port: u8, parts: &[&[u8]], mut put: impl FnMut(u8)) {
    put(END);
    for &byte in [port << 4].iter().chain(parts.iter().copied().flatten()) {
        match byte {
            END => [ESCAPE, ESCAPED_END].into_iter().for_each(&mut put),
            ESCAPE => [ESCAPE, ESCAPED_ESCAPE].into_iter().for_each(&mut put),
            byte => put(byte),
        }
    }
    put(END);
}
