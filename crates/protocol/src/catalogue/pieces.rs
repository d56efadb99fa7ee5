//! A page that no packet can hold, cut into pieces. Joined, their bytes are:
//!
//! ```text
//! length(16) CRC-32C(32) page zeros
//! ```
//!
//! The checksum keeps apart the pieces of two pages that were sent under one id and number.

use std::collections::{BTreeMap, VecDeque};

use cliffless_wire::crc::crc32c;
use cliffless_wire::varint;

use super::{Heard, Page};
use crate::wire::Id;

/// No piece begins later than this in its page, which leaves room for twice the longest name.
const MOST_BYTES_A_PAGE: usize = 2048;
/// Past this many pages, the one that was begun first is forgotten, and waits for its repeat.
const MOST_PAGES: usize = 256;

/// The bodies, of at most `room` bytes, that carry the page whose first entry is number `first`.
/// There are none if `room` is too small to number them.
pub(super) fn cut(page: &[u8], first: u64, room: usize) -> Vec<Vec<u8>> {
    let length = (page.len() as u16).to_be_bytes();
    let joined = [&length[..], &crc32c(page).to_be_bytes(), page].concat();
    let mut rest = &joined[..];
    let mut bodies = Vec::new();
    while !rest.is_empty() {
        let part = bodies.len() as u64 + 1;
        let mut body = [&varint::encode(part)[..], &varint::encode(first)].concat();
        if body.len() >= room {
            return Vec::new();
        }
        let (piece, later) = rest.split_at(rest.len().min(room - body.len()));
        body.extend_from_slice(piece);
        bodies.push(body);
        rest = later;
    }
    bodies
}

/// The pieces that have been heard of one page.
#[derive(Debug)]
struct CutPage {
    catalogue: Id,
    first: u64,
    /// The bytes of each packet's body. Those of another size are cut elsewhere.
    body_length: usize,
    parts: BTreeMap<usize, Vec<u8>>,
}

impl CutPage {
    /// The page's bytes, once they are all there and pass their check.
    fn join(&self) -> Option<Vec<u8>> {
        let in_order = self.parts.iter().zip(1..).take_while(|((part, _), next)| *part == next);
        let joined: Vec<u8> = in_order.flat_map(|((_, piece), _)| piece).copied().collect();
        let (&length, rest) = joined.split_first_chunk()?;
        let (&check, rest) = rest.split_first_chunk()?;
        let page = rest.get(..usize::from(u16::from_be_bytes(length)))?;
        (crc32c(page) == u32::from_be_bytes(check)).then(|| page.to_vec())
    }
}

/// The pages that came in pieces, the oldest first. Whole ones stay, so that repeats are known.
#[derive(Debug, Default)]
pub(super) struct Pieces {
    pages: VecDeque<CutPage>,
}

impl Pieces {
    pub fn add(&mut self, catalogue: Id, body: &[u8]) -> Heard {
        let mut piece = body;
        let (Some(part @ 1..), Some(first)) =
            (varint::take_usize(&mut piece), varint::take(&mut piece))
        else {
            return Heard::Malformed;
        };
        let start = (part - 1).saturating_mul(piece.len());
        if piece.is_empty() || start.max(piece.len()) > MOST_BYTES_A_PAGE {
            return Heard::Malformed;
        }
        let page = self.page_for(catalogue, first, body.len());
        if page.parts.insert(part, piece.to_vec()).is_some_and(|before| before == piece) {
            return Heard::Repeat;
        }
        match page.join() {
            Some(bytes) => Page::read(&bytes).map_or(Heard::Malformed, Heard::Page),
            None => Heard::Piece,
        }
    }

    fn page_for(&mut self, catalogue: Id, first: u64, body_length: usize) -> &mut CutPage {
        let is_it = |page: &CutPage| {
            page.catalogue == catalogue && page.first == first && page.body_length == body_length
        };
        let at = self.pages.iter().position(is_it).unwrap_or_else(|| {
            if self.pages.len() == MOST_PAGES {
                self.pages.pop_front();
            }
            self.pages.push_back(CutPage { catalogue, first, body_length, parts: BTreeMap::new() });
            self.pages.len() - 1
        });
        &mut self.pages[at]
    }
}
