//! An embedded object as one stream of bytes: its source, with a manifest spliced in.
//!
//! ```text
//! preamble  source[..place]  manifest  source[place..]  zeros
//! ```
//!
//! A byte in the strongest level costs about twenty in the weakest, so the name waits until the
//! coarse picture is through.

use crate::manifest::{Check, MAX_NAME, ManifestView, Preamble};
use crate::{InlineBytes, SendError, varint};

/// When the source does not all fit, a name that needs more than this part of the room is left out.
const NAME_DIVISOR: usize = 4;

/// What the source bytes are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "lowercase"))]
pub enum Content {
    /// A picture or cube from our codec.
    Picture = 0,
    /// Bytes from the user's own embedded codec.
    Payload = 1,
    /// More of an earlier object, from the byte where a receiver's copy of it ends.
    Continuation = 2,
    /// One frame of progressive video.
    Frame = 3,
}

/// Something to send, of which any prefix is useful.
#[derive(Clone, Copy, Debug)]
pub struct Object<'a> {
    /// What `bytes` are.
    pub content: Content,
    /// A relative path with `/` between folders, or nothing. One past [`MAX_NAME`] is left out.
    pub name: &'a str,
    /// The source.
    pub bytes: &'a [u8],
    /// Sent only if all of `bytes` is.
    pub check: Option<Check>,
}

impl<'a> Object<'a> {
    /// The most that the stream adds to the source.
    pub fn overhead(&self) -> usize {
        Preamble::BYTES + self.manifest().encoded_length()
    }

    /// The manifest if all of the source is sent.
    fn manifest(&self) -> ManifestView<'a> {
        let name = if self.name.len() <= MAX_NAME { self.name } else { "" };
        ManifestView { length: self.bytes.len(), name: name.as_bytes(), check: self.check }
    }

    fn fits_whole(&self, capacity: usize) -> bool {
        self.bytes.len() + self.overhead() <= capacity
    }
}

/// An object's stream, cut to fit its levels. It can be read anywhere, and copies nothing till then.
#[derive(Clone, Debug)]
pub struct ObjectStream<'a> {
    preamble: Preamble,
    manifest: ManifestView<'a>,
    /// The manifest's numbers, encoded once.
    numbers: InlineBytes<{ 2 * varint::MAX_BYTES }>,
    source: &'a [u8],
}

impl<'a> ObjectStream<'a> {
    /// As much of `object` as fits in `capacity` bytes, unless not even its manifest does.
    pub fn new(object: &Object<'a>, capacity: usize) -> Result<Self, SendError> {
        let mut object = *object;
        // In a tiny budget, the picture matters more than its name.
        if !object.fits_whole(capacity) && object.name.len() > capacity / NAME_DIVISOR {
            object.name = "";
        }
        if !object.fits_whole(capacity) {
            object.check = None;
        }
        let room = capacity.checked_sub(object.overhead()).ok_or(SendError::BudgetTooSmall)?;
        object.bytes = &object.bytes[..object.bytes.len().min(room)];
        let manifest = object.manifest();
        Ok(Self {
            preamble: Preamble::new(object.content, object.bytes.len()),
            manifest,
            numbers: manifest.numbers(),
            source: object.bytes,
        })
    }

    /// How many of the object's bytes it holds.
    pub fn source_bytes(&self) -> usize {
        self.source.len()
    }

    /// How many bytes it has before its zeros.
    pub fn length(&self) -> usize {
        Preamble::BYTES + self.manifest.encoded_length() + self.source.len()
    }

    /// Fills `out` with the stream's bytes from `offset` on. Past its end they are zeros.
    pub fn read(&self, mut offset: usize, mut out: &mut [u8]) {
        let (early, late) = self.source.split_at(self.preamble.manifest_place());
        let parts = [
            &[self.preamble.0],
            early,
            &self.numbers,
            self.manifest.name,
            self.manifest.check_bytes(),
            late,
        ];
        for part in parts {
            let wanted = part.get(offset..).unwrap_or_default();
            let (filled, rest) = out.split_at_mut(wanted.len().min(out.len()));
            filled.copy_from_slice(&wanted[..filled.len()]);
            offset = offset.saturating_sub(part.len());
            out = rest;
        }
        out.fill(0);
    }
}
