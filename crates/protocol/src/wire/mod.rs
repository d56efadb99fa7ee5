//! The envelope that every packet has: its kind, its object's id and a checksum.
//!
//! ```text
//! full     kind(1) size(2) id(4) body [tag(8)] crc32c(4)
//! compact  kind and id(1)        body          crc16(2)
//! ```
//!
//! Numbers are big-endian. Each kind's body belongs to the module that sends it.

mod deframer;
mod key;

use std::fmt;
use std::str::FromStr;

use cliffless_fec::crc::{crc16, crc32c};

pub use deframer::{Deframer, Found};
pub use key::{Key, KeyError};

/// The largest UDP payload over IPv4.
pub const MAX_PACKET_SIZE: usize = 65_507;

const MAGIC: u8 = 0b1010_0000;
const MAGIC_MASK: u8 = 0b1110_0000;
const KEYED: u8 = 0b0001_0000;
const KIND_MASK: u8 = 0b0000_1111;
const FULL_HEAD: usize = 7;
const FULL_CHECK: usize = 4;
const COMPACT_HEAD: usize = 1;
const COMPACT_CHECK: usize = 2;
const COMPACT_ID_BITS: u32 = 6;
/// How many ids the compact header has.
pub const COMPACT_IDS: u32 = 1 << COMPACT_ID_BITS;

/// What a packet's body holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Kind {
    /// A Reed-Solomon shard of an object that has one group.
    Group = 0,
    /// Wavelet trees that decode alone.
    Independent = 1,
    /// Part of a live stream.
    Stream = 2,
    /// A Reed-Solomon shard of an object that has several groups.
    Groups = 3,
    /// An LT symbol of an object that has one group.
    GroupRepair = 4,
    /// An LT symbol of an object that has several groups.
    GroupsRepair = 5,
    /// An LT symbol of an exact file.
    File = 6,
    /// A receiver's report to a sender.
    Feedback = 7,
    /// A Reed-Solomon shard of a frame of progressive video.
    Frame = 8,
}

impl Kind {
    const ALL: [Self; 9] = [
        Self::Group,
        Self::Independent,
        Self::Stream,
        Self::Groups,
        Self::GroupRepair,
        Self::GroupsRepair,
        Self::File,
        Self::Feedback,
        Self::Frame,
    ];
    const COMPACT: [Self; 3] = [Self::Group, Self::Independent, Self::Stream];

    /// Whether the compact header can carry this kind.
    pub fn fits_compact(self) -> bool {
        Self::COMPACT.contains(&self)
    }
}

/// Names one transmission of an object. The compact header keeps its low six bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Id(pub u32);

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08x}", self.0)
    }
}

impl FromStr for Id {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let id = u32::from_str_radix(text, 16).ok().filter(|_| text.len() == 8);
        id.map(Self).ok_or_else(|| format!("an id is 8 hex digits, not {text:?}"))
    }
}

/// Which of the two envelopes a link uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Header {
    #[default]
    Full,
    Compact,
}

impl FromStr for Header {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "full" => Ok(Self::Full),
            "compact" => Ok(Self::Compact),
            _ => Err("a header is full or compact".into()),
        }
    }
}

impl fmt::Display for Header {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full => "full",
            Self::Compact => "compact",
        })
    }
}

/// A packet out of its envelope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packet<'a> {
    pub kind: Kind,
    pub id: Id,
    pub body: &'a [u8],
    /// Its length on the link, without any padding that followed it.
    pub size: usize,
}

/// Why bytes were not taken as a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Reject {
    #[error("not a Cliffless packet")]
    Foreign,
    #[error("its checksum is wrong")]
    Damaged,
    #[error("it is of a kind that this version does not know")]
    UnknownKind,
    #[error("it is not signed, and a key is required")]
    Unsigned,
    #[error("it is signed with a different key")]
    WrongKey,
}

/// Puts bodies into envelopes and takes them out.
#[derive(Clone, Debug, Default)]
pub struct Framing {
    header: Header,
    key: Option<Key>,
}

impl Framing {
    pub const FULL: Self = Self { header: Header::Full, key: None };
    pub const COMPACT: Self = Self { header: Header::Compact, key: None };

    /// The full header, with a tag.
    pub fn keyed(key: Key) -> Self {
        Self { header: Header::Full, key: Some(key) }
    }

    pub fn new(header: Header, key: Option<Key>) -> Result<Self, KeyError> {
        if header == Header::Compact && key.is_some() {
            return Err(KeyError::CompactHeader);
        }
        Ok(Self { header, key })
    }

    pub fn header(&self) -> Header {
        self.header
    }

    pub fn is_keyed(&self) -> bool {
        self.key.is_some()
    }

    /// The bytes that the envelope adds to a body.
    pub fn overhead(&self) -> usize {
        match self.header {
            Header::Full => FULL_HEAD + self.key.as_ref().map_or(0, |_| key::TAG) + FULL_CHECK,
            Header::Compact => COMPACT_HEAD + COMPACT_CHECK,
        }
    }

    /// Appends a packet to `out`, whose body is `parts` joined.
    ///
    /// # Panics
    /// If the packet would pass [`MAX_PACKET_SIZE`], or the header cannot carry `kind`.
    pub fn seal(&self, kind: Kind, id: Id, parts: &[&[u8]], out: &mut Vec<u8>) {
        let start = out.len();
        let size = self.overhead() + parts.iter().map(|part| part.len()).sum::<usize>();
        assert!(size <= MAX_PACKET_SIZE, "a packet of {size} bytes");
        out.reserve(size);
        if self.header == Header::Compact {
            assert!(kind.fits_compact(), "a compact {kind:?} packet");
            out.push((kind as u8) << COMPACT_ID_BITS | (id.0 % COMPACT_IDS) as u8);
            parts.iter().for_each(|part| out.extend_from_slice(part));
            let check = crc16(&out[start..]);
            return out.extend_from_slice(&check.to_be_bytes());
        }
        out.extend_from_slice(&self.full_head(kind, id, size));
        parts.iter().for_each(|part| out.extend_from_slice(part));
        if let Some(key) = &self.key {
            let tag = key.tag(&out[start..]);
            out.extend_from_slice(&tag);
        }
        let check = crc32c(&out[start..]);
        out.extend_from_slice(&check.to_be_bytes());
    }

    fn full_head(&self, kind: Kind, id: Id, size: usize) -> [u8; FULL_HEAD] {
        let ([high, low], [a, b, c, d]) = ((size as u16).to_be_bytes(), id.0.to_be_bytes());
        [MAGIC | if self.is_keyed() { KEYED } else { 0 } | kind as u8, high, low, a, b, c, d]
    }

    /// Appends a packet as [`Self::FULL`] would seal it, but with no checksum yet.
    pub(crate) fn draft(packet: &Packet<'_>, out: &mut Vec<u8>) {
        let size = Self::FULL.overhead() + packet.body.len();
        assert!(size <= MAX_PACKET_SIZE, "a packet of {size} bytes");
        out.reserve(size);
        out.extend_from_slice(&Self::FULL.full_head(packet.kind, packet.id, size));
        out.extend_from_slice(packet.body);
        out.extend_from_slice(&[0; FULL_CHECK]);
    }

    /// Gives their checksums to drafts that lie back to back.
    pub(crate) fn seal_drafts(mut drafts: &mut [u8]) {
        while let Some(size) = claimed_size(drafts)
            && let Some((covered, check)) =
                drafts.split_off_mut(..size).and_then(<[u8]>::split_last_chunk_mut)
        {
            *check = crc32c(covered).to_be_bytes();
        }
    }

    /// Checks the packet at the start of `bytes`. A full packet may be followed by anything.
    ///
    /// Without a key, a signed packet is read like any other: a signature hides nothing.
    pub fn open<'a>(&self, bytes: &'a [u8]) -> Result<Packet<'a>, Reject> {
        if self.header == Header::Compact {
            let (covered, check) = bytes.split_last_chunk().ok_or(Reject::Foreign)?;
            if crc16(covered) != u16::from_be_bytes(*check) {
                return Err(Reject::Damaged);
            }
            return self.open_unchecked(bytes);
        }
        let bytes = claimed_size(bytes).and_then(|size| bytes.get(..size));
        let bytes = bytes.ok_or(Reject::Foreign)?;
        let (covered, check) = bytes.split_last_chunk().ok_or(Reject::Foreign)?;
        if crc32c(covered) != u32::from_be_bytes(*check) {
            return Err(Reject::Damaged);
        }
        if let Some(key) = &self.key {
            let signed = covered.split_last_chunk().filter(|_| bytes[0] & KEYED != 0);
            let (message, tag) = signed.ok_or(Reject::Unsigned)?;
            if !key.verifies(message, tag) {
                return Err(Reject::WrongKey);
            }
        }
        self.open_unchecked(bytes)
    }

    /// Reads a packet's fields without checking them, for a decoder that corrects errors.
    pub fn open_unchecked<'a>(&self, bytes: &'a [u8]) -> Result<Packet<'a>, Reject> {
        if self.header == Header::Compact {
            let [first, body @ .., _, _] = bytes else { return Err(Reject::Foreign) };
            let kind = Kind::COMPACT.get(usize::from(first >> COMPACT_ID_BITS));
            let kind = *kind.ok_or(Reject::UnknownKind)?;
            let id = Id(u32::from(*first) % COMPACT_IDS);
            return Ok(Packet { kind, id, body, size: bytes.len() });
        }
        let size = claimed_size(bytes).filter(|&size| size <= bytes.len());
        let size = size.ok_or(Reject::Foreign)?;
        let kind = *Kind::ALL.get(usize::from(bytes[0] & KIND_MASK)).ok_or(Reject::UnknownKind)?;
        let id = Id(u32::from_be_bytes([bytes[3], bytes[4], bytes[5], bytes[6]]));
        Ok(Packet { kind, id, body: &bytes[FULL_HEAD..size - trailer(bytes[0])], size })
    }
}

fn trailer(first: u8) -> usize {
    FULL_CHECK + if first & KEYED != 0 { key::TAG } else { 0 }
}

/// The size of the full packet that would start here, if one could.
pub(crate) fn claimed_size(bytes: &[u8]) -> Option<usize> {
    let &[first, high, low] = bytes.first_chunk()?;
    let size = usize::from(u16::from_be_bytes([high, low]));
    let possible = FULL_HEAD + trailer(first)..=MAX_PACKET_SIZE;
    (first & MAGIC_MASK == MAGIC && possible.contains(&size)).then_some(size)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn keyed(byte: u8) -> Framing {
        Framing::new(Header::Full, Some(Key::from([byte; 32]))).unwrap()
    }

    fn sealed(framing: &Framing) -> Vec<u8> {
        let mut packet = Vec::new();
        framing.seal(Kind::Stream, Id(0x0102_0325), &[b"he", b"llo"], &mut packet);
        packet
    }

    #[test]
    fn a_sealed_body_opens() {
        let cases = [(Framing::FULL, 0x0102_0325), (keyed(1), 0x0102_0325), (Framing::COMPACT, 37)];
        for (framing, id) in cases {
            let size = 5 + framing.overhead();
            let want = Packet { kind: Kind::Stream, id: Id(id), body: b"hello", size };
            assert_eq!(framing.open(&sealed(&framing)), Ok(want));
        }
    }

    #[test]
    fn every_flipped_bit_is_noticed() {
        for framing in [Framing::FULL, keyed(1), Framing::COMPACT] {
            let packet = sealed(&framing);
            for bit in 0..packet.len() * 8 {
                let mut damaged = packet.clone();
                damaged[bit / 8] ^= 1 << (bit % 8);
                assert!(framing.open(&damaged).is_err(), "bit {bit}");
            }
        }
    }

    #[test]
    fn a_key_tells_why_it_refuses() {
        assert_eq!(keyed(2).open(&sealed(&keyed(1))), Err(Reject::WrongKey));
        assert_eq!(keyed(2).open(&sealed(&Framing::FULL)), Err(Reject::Unsigned));
        assert_eq!(Framing::FULL.open(&sealed(&keyed(1))).unwrap().body, b"hello");
    }

    #[test]
    fn kinds_are_listed_by_their_number() {
        assert!(Kind::ALL.iter().enumerate().all(|(number, &kind)| kind as usize == number));
        assert_eq!(Kind::COMPACT, Kind::ALL[..3]);
    }
}
