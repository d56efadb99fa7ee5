//! What an object says of itself, within its stream.
//!
//! ```text
//! preamble  content(3 bits) place(5 bits)
//! manifest  length(varint) name length and check flag(varint) name [check(16 bytes)]
//! ```

use core::ops::Range;

use crate::object::Content;
use crate::{InlineBytes, varint};

/// The most bytes in a name.
pub const MAX_NAME: usize = 1024;
const PLACE_BITS: u32 = 5;
const MAX_PLACE_CODE: u8 = (1 << PLACE_BITS) - 1;

/// What a receiver compares with the result before it calls it exact.
pub type Check = [u8; 16];

/// The check of a [`Content::Payload`].
pub fn payload_check(bytes: &[u8]) -> Check {
    let hash = blake3::hash(bytes);
    core::array::from_fn(|at| hash.as_bytes()[at])
}

/// The first byte of a stream, which says what the source is and where the manifest lies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Preamble(pub u8);

impl Preamble {
    /// The bytes that it takes.
    pub const BYTES: usize = 1;

    /// Puts the manifest between an eighth and a quarter of the way into the source.
    pub fn new(content: Content, source_bytes: usize) -> Self {
        let place_code = (source_bytes / 4).checked_ilog2().map_or(0, |log| log as u8 + 1);
        Self((content as u8) << PLACE_BITS | place_code.min(MAX_PLACE_CODE))
    }

    /// What the source is, unless that is something from a later version.
    pub fn content(self) -> Option<Content> {
        let known = [Content::Picture, Content::Payload, Content::Continuation, Content::Frame];
        known.get(usize::from(self.0 >> PLACE_BITS)).copied()
    }

    /// How many bytes of the source come before the manifest: none, or a power of two.
    pub fn manifest_place(self) -> usize {
        (1 << (self.0 & MAX_PLACE_CODE)) >> 1
    }
}

/// A manifest that borrows its name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ManifestView<'a> {
    /// How many source bytes are sent.
    pub length: usize,
    /// The object's name. One from the link need not be UTF-8, nor safe as a path.
    pub name: &'a [u8],
    /// Present only if the whole source gives an exact copy.
    pub check: Option<Check>,
}

impl<'a> ManifestView<'a> {
    /// The manifest in a prefix of a stream, and the bytes that it takes up there.
    pub fn find(stream: &'a [u8]) -> Option<(Self, Range<usize>)> {
        let start = Preamble::BYTES + Preamble(*stream.first()?).manifest_place();
        let mut rest = stream.get(start..)?;
        let length = varint::take_usize(&mut rest)?;
        let name_field = varint::take_usize(&mut rest)?;
        let name_length = name_field >> 1;
        let has_check = name_field & 1 == 1;
        if name_length > MAX_NAME {
            return None;
        }
        let name = rest.split_off(..name_length)?;
        let mut check = None;
        if has_check {
            check = Some(rest.split_off(..size_of::<Check>())?.try_into().ok()?);
        }
        Some((Self { length, name, check }, start..stream.len() - rest.len()))
    }

    /// How many bytes it takes in a stream.
    pub(crate) fn encoded_length(&self) -> usize {
        self.numbers().len() + self.name.len() + self.check_bytes().len()
    }

    /// The two varints that come before the name.
    pub(crate) fn numbers(&self) -> InlineBytes<{ 2 * varint::MAX_BYTES }> {
        let name_field = self.name.len() << 1 | usize::from(self.check.is_some());
        let mut bytes = InlineBytes::EMPTY;
        bytes.push(&varint::encode(self.length as u64));
        bytes.push(&varint::encode(name_field as u64));
        bytes
    }

    /// What comes after the name.
    pub(crate) fn check_bytes(&self) -> &[u8] {
        self.check.as_slice().as_flattened()
    }
}
