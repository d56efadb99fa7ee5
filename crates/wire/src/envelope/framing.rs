//! Sealing and opening, with the envelope and key that a link uses.

use core::fmt;
use core::str::FromStr;

use super::compact::Form;
use super::{
    Id, Key, KeyError, Kind, MAX_PACKET_SIZE, Packet, Reject, claimed_size, compact, encrypted,
    full,
};

/// Which of the two envelopes a link uses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Header {
    /// Eleven bytes, which can be found in any stream with no settings.
    #[default]
    Full,
    /// Three bytes, for tiny frames: one group, short-lived ids, no LT and no keys. Its long form,
    /// of six bytes, lacks only the keys.
    Compact,
}

/// The text names no [`Header`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a header is full or compact")]
pub struct ParseHeaderError;

impl FromStr for Header {
    type Err = ParseHeaderError;

    fn from_str(text: &str) -> Result<Self, ParseHeaderError> {
        match text {
            "full" => Ok(Self::Full),
            "compact" => Ok(Self::Compact),
            _ => Err(ParseHeaderError),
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

/// Puts bodies into envelopes and takes them out.
#[derive(Clone, Debug, Default)]
pub struct Framing {
    header: Header,
    key: Option<Key>,
    /// The form in which compact packets are sealed. Both are opened.
    form: Form,
    /// Whether full packets are left for a cipher to complete.
    is_for_encryption: bool,
}

impl Framing {
    /// The full header, with no key.
    pub const FULL: Self =
        Self { header: Header::Full, key: None, form: Form::Short, is_for_encryption: false };
    /// The compact header.
    pub const COMPACT: Self = Self { header: Header::Compact, ..Self::FULL };

    /// The full header, with a tag.
    pub fn keyed(key: Key) -> Self {
        Self { key: Some(key), ..Self::FULL }
    }
}

// `cliffless-flight` exports this type, and promises none of the rest.
#[doc(hidden)]
impl Framing {
    /// Any header, with a key if it has room for a tag.
    pub fn new(header: Header, key: Option<Key>) -> Result<Self, KeyError> {
        if header == Header::Compact && key.is_some() {
            return Err(KeyError::CompactHeader);
        }
        Ok(Self { header, key, ..Self::FULL })
    }

    /// Seals compact packets in the long form, which has every kind, and ids that do not come
    /// round. The full header has both already, and stays as it is.
    #[must_use]
    pub fn with_long_ids(self) -> Self {
        Self { form: Form::Long, ..self }
    }

    /// Seals full packets with room for encryption. They have no checksum, and so are no packets
    /// to anybody, until [`encrypted::complete`] has been called.
    #[must_use]
    pub fn for_encryption(self) -> Self {
        Self { is_for_encryption: true, ..self }
    }

    /// Whether it seals the short form of the compact header, with its 64 ids and three kinds.
    pub fn has_short_ids(&self) -> bool {
        self.header == Header::Compact && self.form == Form::Short
    }

    /// The id by which both ends know an object that is sealed with `id`.
    ///
    /// Only the long form changes it. For the short form, each receiver makes up an id of its own.
    pub fn id_on_link(&self, id: Id) -> Id {
        match (self.header, self.form) {
            (Header::Compact, Form::Long) => compact::long_id(id),
            _ => id,
        }
    }

    /// Which envelope it uses.
    pub fn header(&self) -> Header {
        self.header
    }

    /// Whether it signs packets, and refuses those that are not signed.
    pub fn is_keyed(&self) -> bool {
        self.key.is_some()
    }

    /// The bytes that the envelope adds to a body.
    #[inline]
    pub fn overhead(&self) -> usize {
        match self.header {
            Header::Full if self.is_for_encryption => encrypted::OVERHEAD,
            Header::Full => full::overhead(self.is_keyed()),
            Header::Compact => self.form.overhead(),
        }
    }

    /// Makes a packet at the start of `buffer`, whose body of `body_length` bytes is written in
    /// place by `write_body`.
    ///
    /// # Panics
    /// If the packet would pass the end of `buffer` or [`MAX_PACKET_SIZE`], or if the header cannot
    /// carry `kind`.
    pub(crate) fn seal_with<'a>(
        &self,
        kind: Kind,
        id: Id,
        body_length: usize,
        buffer: &'a mut [u8],
        write_body: impl FnOnce(&mut [u8]),
    ) -> &'a [u8] {
        let packet = &mut buffer[..self.packet_size(body_length)];
        match self.header {
            Header::Full if self.is_for_encryption => {
                write_body(&mut packet[encrypted::BODY_START..][..body_length]);
                encrypted::write_fields(kind, id, packet);
            }
            Header::Full => {
                write_body(&mut packet[full::HEAD_BYTES..][..body_length]);
                full::write_fields(kind, id, self.key.as_ref(), packet);
                full::write_check(packet);
            }
            Header::Compact => {
                write_body(&mut packet[self.form.head_bytes()..][..body_length]);
                compact::seal(self.form, kind, id, packet);
            }
        }
        packet
    }

    /// Makes a packet at the start of `buffer`, whose body is `parts` joined.
    ///
    /// # Panics
    /// As [`Self::seal_with`].
    pub(crate) fn seal_into<'a>(
        &self,
        kind: Kind,
        id: Id,
        parts: &[&[u8]],
        buffer: &'a mut [u8],
    ) -> &'a [u8] {
        self.seal_with(kind, id, joined_length(parts), buffer, |body| {
            let mut start = 0;
            for part in parts {
                body[start..][..part.len()].copy_from_slice(part);
                start += part.len();
            }
        })
    }

    /// Appends a packet, whose body is `parts` joined, to a buffer that can grow, such as a `Vec`.
    ///
    /// # Panics
    /// If the packet would pass [`MAX_PACKET_SIZE`], or the header cannot carry `kind`.
    pub fn seal<B>(&self, kind: Kind, id: Id, parts: &[&[u8]], out: &mut B)
    where
        B: Extend<u8> + AsMut<[u8]>,
    {
        let buffer = grow(out, self.packet_size(joined_length(parts)));
        self.seal_into(kind, id, parts, buffer);
    }

    /// Appends a packet as [`Self::FULL`] would seal it, but with zeros for its checksum.
    ///
    /// A receiver keeps packets like this, and pays for the checksums only if it has to store them.
    ///
    /// # Panics
    /// If the packet would pass [`MAX_PACKET_SIZE`].
    pub fn draft<B>(packet: &Packet<'_>, out: &mut B)
    where
        B: Extend<u8> + AsMut<[u8]>,
    {
        let draft = grow(out, Self::FULL.packet_size(packet.body.len()));
        draft[full::HEAD_BYTES..][..packet.body.len()].copy_from_slice(packet.body);
        full::write_fields(packet.kind, packet.id, None, draft);
    }

    /// Gives their checksums to [drafts](Self::draft) that lie back to back.
    pub fn seal_drafts(mut drafts: &mut [u8]) {
        while let Some(size) = claimed_size(drafts)
            && let Some(draft) = drafts.split_off_mut(..size)
        {
            full::write_check(draft);
        }
    }

    /// Checks the packet at the start of `bytes`. A full packet may be followed by anything.
    ///
    /// Without a key, a signed packet is read like any other: a signature hides nothing.
    pub fn open<'a>(&self, bytes: &'a [u8]) -> Result<Packet<'a>, Reject> {
        match self.header {
            Header::Full => full::verify(bytes, self.key.as_ref())?,
            Header::Compact => compact::verify(bytes)?,
        }
        self.open_unchecked(bytes)
    }

    /// Reads a packet's fields without checking them, for a decoder that corrects errors.
    pub fn open_unchecked<'a>(&self, bytes: &'a [u8]) -> Result<Packet<'a>, Reject> {
        match self.header {
            Header::Full => full::read(bytes),
            Header::Compact => compact::read(bytes),
        }
    }

    fn packet_size(&self, body_length: usize) -> usize {
        let size = self.overhead() + body_length;
        assert!(size <= MAX_PACKET_SIZE, "a packet of {size} bytes");
        size
    }
}

fn joined_length(parts: &[&[u8]]) -> usize {
    parts.iter().map(|part| part.len()).sum()
}

/// Appends `count` zeros to a buffer, and gives them.
fn grow<B: Extend<u8> + AsMut<[u8]>>(buffer: &mut B, count: usize) -> &mut [u8] {
    let start = buffer.as_mut().len();
    buffer.extend(core::iter::repeat_n(0, count));
    &mut buffer.as_mut()[start..]
}
