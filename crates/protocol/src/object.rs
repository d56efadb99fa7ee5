//! What a receiver reads from the start of an object's stream.
//!
//! The stream is defined in [`cliffless_wire::object`].

pub use cliffless_wire::manifest::{Check, payload_check};
use cliffless_wire::manifest::{ManifestView, Preamble};
pub use cliffless_wire::object::{Content, Object};

/// What an object says of itself.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Manifest {
    /// As it came from the link, so not yet safe as a path.
    pub name: String,
    /// How many source bytes were sent.
    pub length: usize,
    /// Present only if the whole source gives an exact copy.
    pub check: Option<Check>,
}

impl Manifest {
    /// Whether a prefix of a stream holds all of its source.
    pub(crate) fn is_fulfilled(stream: &[u8]) -> bool {
        ManifestView::find(stream).is_some_and(|(manifest, span)| {
            stream.len() - Preamble::BYTES - span.len() >= manifest.length
        })
    }
}

impl From<ManifestView<'_>> for Manifest {
    fn from(ManifestView { length, name, check }: ManifestView<'_>) -> Self {
        Self { name: String::from_utf8_lossy(name).into_owned(), length, check }
    }
}

/// The start of an object's source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Prefix {
    /// What the bytes are.
    pub content: Content,
    /// Whether the content is one that this version does not know. It then counts as a payload,
    /// so that its bytes are kept: on a one-way link they cannot be asked for again.
    pub is_of_later_version: bool,
    /// The source, as far as it has arrived without a gap.
    pub bytes: Vec<u8>,
    /// Known once the prefix reaches it.
    pub manifest: Option<Manifest>,
}

impl Prefix {
    /// Reads a prefix of a stream, unless it is empty.
    pub(crate) fn of_stream(mut stream: Vec<u8>) -> Option<Self> {
        let preamble = Preamble(*stream.first()?);
        let mut manifest = None;
        // Without the whole manifest, only what comes before it is known to be source.
        let mut source_bytes = preamble.manifest_place();
        if let Some((found, span)) = ManifestView::find(&stream) {
            source_bytes = found.length;
            manifest = Some(found.into());
            stream.drain(span);
        }
        stream.drain(..Preamble::BYTES);
        stream.truncate(source_bytes);
        Some(Self {
            content: preamble.content().unwrap_or(Content::Payload),
            is_of_later_version: preamble.content().is_none(),
            bytes: stream,
            manifest,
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

#[cfg(test)]
mod tests {
    use cliffless_wire::object::ObjectStream;

    use super::*;
    use crate::testing::{object, random_bytes};

    /// An object's stream in `capacity` bytes, and how much of its source that holds.
    fn stream_of(object: &Object<'_>, capacity: usize) -> (Vec<u8>, usize) {
        let stream = ObjectStream::new(object, capacity).unwrap();
        let mut bytes = vec![0xff; capacity];
        stream.read(0, &mut bytes);
        (bytes, stream.source_bytes())
    }

    #[test]
    fn every_prefix_of_a_stream_is_a_prefix_of_the_source() {
        for length in [0, 1, 3, 4, 127, 128, 700] {
            let bytes = random_bytes(1, length);
            let object = Object { check: Some([9; 16]), ..object(&bytes) };
            let (stream, _) = stream_of(&object, 1000);
            let whole = length + object.overhead();
            assert!(stream[whole..].iter().all(|&byte| byte == 0));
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
        let (stream, sent) = stream_of(&object, 300);
        assert_eq!(sent + Object { check: None, ..object }.overhead(), 300);
        let prefix = Prefix::of_stream(stream).unwrap();
        assert_eq!(prefix.bytes, bytes[..sent]);
        assert_eq!(prefix.manifest.unwrap().check, None);
    }
}
