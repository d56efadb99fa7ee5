//! What a unit of H.264 or H.265 video is worth, by its header (section 7.4 of either standard).

use crate::Importance;

/// What a NAL unit holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    /// Headers that a decoder needs before it can start, which come with key frames.
    Parameters,
    /// A slice of a picture of this worth.
    Picture(Importance),
    /// A delimiter, a message or padding.
    Other,
}

/// Reads an H.264 unit from its first byte, and the next if that is at hand. It gives None for a
/// header that no encoder writes.
pub(crate) fn h264(header: u8, next: Option<u8>) -> Option<Unit> {
    let is_reference = header & 0x60 != 0;
    // In Exp-Golomb codes: the first macroblock, then a slice type of 2 or 7, both intra.
    let is_intra = next.is_some_and(|next| next >> 4 == 0b1011 || next == 0b1000_1000);
    let worth = match header & 0x1f {
        _ if header & 0x80 != 0 => return None,
        7 | 8 if is_reference => return Some(Unit::Parameters),
        6 | 9..=12 if !is_reference => return Some(Unit::Other),
        // The extensions for layers and views.
        13..=15 | 19..=21 => return Some(Unit::Other),
        5 if is_reference => Importance::KeyFrame,
        1 if is_intra => Importance::KeyFrame,
        1..=4 if is_reference => Importance::Ordinary,
        1..=4 => Importance::Disposable,
        _ => return None,
    };
    Some(Unit::Picture(worth))
}

/// Reads an H.265 unit from its first two bytes. It gives None for a header that no encoder of
/// one layer writes.
pub(crate) fn h265([first, second]: [u8; 2]) -> Option<Unit> {
    // The forbidden bit and the layer are 0, and the rest is the temporal layer plus 1.
    if first & 0x81 != 0 || !(1..=7).contains(&second) {
        return None;
    }
    let worth = match first >> 1 {
        32..=34 => return Some(Unit::Parameters),
        35..=40 => return Some(Unit::Other),
        16..=21 => Importance::KeyFrame,
        0 | 2 | 4 | 6 | 8 => Importance::Disposable,
        0..=9 if second > 1 => Importance::UpperLayer,
        0..=9 => Importance::Ordinary,
        _ => return None,
    };
    Some(Unit::Picture(worth))
}
