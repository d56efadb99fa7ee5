//! An embedded object as one stream of bytes: its source, with a manifest spliced in.
//!
//! ```text
//! content and place(1)  source[..place]  manifest  source[place..]  zeros
//! ```
//!
//! A byte in the strongest level costs about twenty in the weakest, so the name waits until the
//! coarse picture is through.

/// Longer names are left out.
pub(crate) const MAX_NAME: usize = 1024;
const PLACE_BITS: u32 = 5;

/// What a receiver compares with the result before it calls it exact.
pub type Check = [u8; 16];

/// The check of a [`Content::Payload`].
pub fn payload_check(bytes: &[u8]) -> Check {
    let hash = blake3::hash(bytes);
    std::array::from_fn(|at| hash.as_bytes()[at])
}

/// What the source bytes are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Content {
    /// A picture or cube from our codec.
    Picture = 0,
    /// Bytes from the user's own embedded codec.
    Payload = 1,
    /// More of an earlier object: see [`crate::refine`].
    Continuation = 2,
    /// One frame of progressive video.
    Frame = 3,
    /// Packets that each decode alone, which never travel as a stream: see [`crate::independent`].
    Independent,
}

/// Something to send, of which any prefix is useful.
#[derive(Clone, Copy, Debug)]
pub struct Object<'a> {
    pub content: Content,
    /// A relative path with `/` between folders, or nothing.
    pub name: &'a str,
    pub bytes: &'a [u8],
    /// Sent only if all of `bytes` is.
    pub check: Option<Check>,
}

impl Object<'_> {
    fn manifest(&self, length: usize, check: Option<Check>) -> Vec<u8> {
        let name = if self.name.len() <= MAX_NAME { self.name } else { "" };
        let mut manifest = Vec::new();
        put_varint(&mut manifest, length);
        put_varint(&mut manifest, name.len() << 1 | usize::from(check.is_some()));
        manifest.extend(name.as_bytes());
        manifest.extend(check.iter().flatten());
        manifest
    }

    /// The most that the stream adds to the source.
    pub fn overhead(&self) -> usize {
        1 + self.manifest(self.bytes.len(), self.check).len()
    }

    /// The stream, cut to `capacity`, and how many source bytes it holds.
    pub(crate) fn stream(&self, capacity: usize) -> Option<(Vec<u8>, usize)> {
        let whole = self.bytes.len() + self.overhead() <= capacity;
        let check = self.check.filter(|_| whole);
        let room = capacity.checked_sub(1 + self.manifest(self.bytes.len(), check).len())?;
        let source = &self.bytes[..self.bytes.len().min(room)];
        let exponent = (source.len() / 4).checked_ilog2().map_or(0, |log| (log + 1).min(31));
        let (early, late) = source.split_at(place(exponent));
        let first = (self.content as u8) << PLACE_BITS | exponent as u8;
        let stream = [&[first], early, &self.manifest(source.len(), check), late].concat();
        Some((stream, source.len()))
    }
}

fn place(exponent: u32) -> usize {
    (1 << exponent) >> 1
}

/// What an object says of itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Manifest {
    /// As it came from the link, so not yet safe as a path.
    pub name: String,
    /// How many source bytes were sent.
    pub length: usize,
    pub check: Option<Check>,
}

impl Manifest {
    /// The manifest in a prefix of a stream, and the bytes that it takes up.
    pub(crate) fn find(stream: &[u8]) -> Option<(Self, std::ops::Range<usize>)> {
        let start = 1 + place(u32::from(*stream.first()?) % (1 << PLACE_BITS));
        let mut rest = stream.get(start..)?;
        let length = take_varint(&mut rest)?;
        let name_and_flag = take_varint(&mut rest).filter(|value| value >> 1 <= MAX_NAME)?;
        let name = String::from_utf8_lossy(rest.split_off(..name_and_flag >> 1)?).into_owned();
        let check = match name_and_flag & 1 {
            0 => None,
            _ => Some(rest.split_off(..size_of::<Check>())?.try_into().ok()?),
        };
        Some((Self { name, length, check }, start..stream.len() - rest.len()))
    }

    /// Whether a prefix of a stream holds all of its source.
    pub(crate) fn is_fulfilled(stream: &[u8]) -> bool {
        Self::find(stream).is_some_and(|(found, span)| stream.len() - span.len() > found.length)
    }
}

/// The start of an object's source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prefix {
    pub content: Content,
    /// Whether the content is one that this version does not know. It then counts as a payload,
    /// so that its bytes are kept: on a one-way link they cannot be asked for again.
    pub is_of_later_version: bool,
    pub bytes: Vec<u8>,
    /// Known once the prefix reaches it.
    pub manifest: Option<Manifest>,
}

impl Prefix {
    /// Reads a prefix of a stream, unless it is empty.
    pub(crate) fn of_stream(mut stream: Vec<u8>) -> Option<Self> {
        let first = *stream.first()?;
        let known = [Content::Picture, Content::Payload, Content::Continuation, Content::Frame];
        let content = known.get(usize::from(first >> PLACE_BITS)).copied();
        let found = Manifest::find(&stream);
        let length = match &found {
            Some((manifest, span)) => {
                stream.drain(span.clone());
                manifest.length
            }
            None => place(u32::from(first) % (1 << PLACE_BITS)),
        };
        stream.remove(0);
        stream.truncate(length);
        Some(Self {
            content: content.unwrap_or(Content::Payload),
            is_of_later_version: content.is_none(),
            bytes: stream,
            manifest: found.map(|(manifest, _)| manifest),
        })
    }

    /// Whether this is all that was sent.
    pub fn is_complete(&self) -> bool {
        self.manifest.as_ref().is_some_and(|manifest| manifest.length == self.bytes.len())
    }

    /// The object's name, if it has one and that has arrived.
    pub fn name(&self) -> Option<&str> {
        Some(self.manifest.as_ref()?.name.as_str()).filter(|name| !name.is_empty())
    }
}

/// Seven bits a byte, lowest first, with the top bit set on all but the last.
pub(crate) fn put_varint(out: &mut Vec<u8>, mut value: usize) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

pub(crate) fn take_varint(bytes: &mut &[u8]) -> Option<usize> {
    let mut value = 0_u64;
    for shift in (0..63).step_by(7) {
        let byte = *bytes.split_off_first()?;
        value |= u64::from(byte & 0x7f) << shift;
        if byte < 0x80 {
            return value.try_into().ok();
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{object, random_bytes};

    #[test]
    fn every_prefix_of_a_stream_is_a_prefix_of_the_source() {
        for length in [0, 1, 3, 4, 127, 128, 700] {
            let bytes = random_bytes(1, length);
            let object = Object { check: Some([9; 16]), ..object(&bytes) };
            let (mut stream, _) = object.stream(1000).unwrap();
            let whole = stream.len();
            assert_eq!(whole, length + object.overhead());
            stream.resize(1000, 0);
            let mut longest = 0;
            for cut in 1..=1000 {
                let prefix = Prefix::of_stream(stream[..cut].to_vec()).unwrap();
                assert!(bytes.starts_with(&prefix.bytes) && prefix.bytes.len() >= longest);
                longest = prefix.bytes.len();
                assert_eq!(prefix.is_complete(), cut >= whole);
                assert_eq!(Manifest::is_fulfilled(&stream[..cut]), cut >= whole);
            }
            let manifest = Prefix::of_stream(stream).unwrap().manifest.unwrap();
            assert_eq!(
                manifest,
                Manifest { name: object.name.into(), length, check: Some([9; 16]) }
            );
        }
    }

    #[test]
    fn a_source_that_is_cut_fills_the_stream_and_loses_its_check() {
        let bytes = random_bytes(1, 700);
        let object = Object { check: Some([9; 16]), ..object(&bytes) };
        let (stream, sent) = object.stream(300).unwrap();
        assert_eq!(stream.len(), 300);
        let prefix = Prefix::of_stream(stream).unwrap();
        assert_eq!(prefix.bytes, bytes[..sent]);
        assert_eq!(prefix.manifest.unwrap().check, None);
    }
}
