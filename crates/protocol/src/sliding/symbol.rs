//! What a symbol holds. Numbers are big-endian, and widths are in bits.
//!
//! ```text
//! symbol  due(16) piece... zeros
//! piece   1(1) first(1) last(1) size(13) and so many bytes of a datagram
//! ```

/// The bytes before a symbol's first piece.
pub(super) const SYMBOL_HEAD: usize = 2;
pub(super) const PIECE_HEAD: usize = 2;
/// Tells a piece from the zeros that pad a symbol.
const PRESENT: u16 = 1 << 15;
const FIRST: u16 = 1 << 14;
const LAST: u16 = 1 << 13;
const SIZE_MASK: u16 = LAST - 1;

/// A part of a datagram, or all of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Piece<'a> {
    pub is_first: bool,
    pub is_last: bool,
    pub bytes: &'a [u8],
}

impl Piece<'_> {
    /// Appends the piece to a symbol.
    pub fn write(&self, symbol: &mut Vec<u8>) {
        let first = if self.is_first { FIRST } else { 0 };
        let last = if self.is_last { LAST } else { 0 };
        symbol.extend((PRESENT | first | last | self.bytes.len() as u16).to_be_bytes());
        symbol.extend_from_slice(self.bytes);
    }
}

/// When the oldest datagram in a symbol is due, in milliseconds on the sender's clock.
pub(super) fn due_stamp(symbol: &[u8]) -> u16 {
    symbol.first_chunk().map_or(0, |&due| u16::from_be_bytes(due))
}

pub(super) fn pieces(symbol: &[u8]) -> impl Iterator<Item = Piece<'_>> {
    let mut rest = symbol.get(SYMBOL_HEAD..).unwrap_or_default();
    std::iter::from_fn(move || {
        let (&head, after) = rest.split_first_chunk()?;
        let head = Some(u16::from_be_bytes(head)).filter(|head| head & PRESENT != 0)?;
        let bytes;
        (bytes, rest) = after.split_at_checked(usize::from(head & SIZE_MASK))?;
        Some(Piece { is_first: head & FIRST != 0, is_last: head & LAST != 0, bytes })
    })
}
