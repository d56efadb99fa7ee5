//! What ends a file's last block. Widths are in bytes.
//!
//! ```text
//! [[attributes(14)] flags(1)]  name  name length(2)  size(8)  BLAKE3 hash(32)
//! ```
//!
//! The flags take the place of the last zero before the name, which release 0.1.0 ignores.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use cliffless_wire::manifest::MAX_NAME;

use super::Attributes;

const HAS_ATTRIBUTES: u8 = 1;
const IS_BUNDLE: u8 = 2;
/// The bytes of a trailer after the name.
const FIXED: usize = 2 + 8 + blake3::OUT_LEN;
pub(super) const LONGEST: u64 = (Attributes::BYTES + 1 + MAX_NAME + FIXED) as u64;

/// A file's name, size and hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trailer {
    /// As it came from the link, so not yet safe as a path.
    pub name: String,
    /// The bytes of the file itself.
    pub size: u64,
    /// The BLAKE3 hash of those bytes.
    pub hash: [u8; blake3::OUT_LEN],
    /// Its time and permissions, if they travel.
    pub attributes: Option<Attributes>,
    /// Whether the file is a [bundle](super::bundle) of others.
    pub is_bundle: bool,
}

/// Why the joined blocks are not taken as the file that was sent.
#[derive(Debug, thiserror::Error)]
pub enum TrailerError {
    /// There is no trailer, or the bytes before it are not those that it describes.
    #[error("its content does not match its hash")]
    Mismatch,
    /// The blocks could not be read.
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// The hash of a file's first bytes, which can be carried on.
#[derive(Default)]
pub struct Digest(blake3::Hasher);

impl Digest {
    /// The bytes hashed so far.
    pub fn length(&self) -> u64 {
        self.0.count()
    }

    /// Hashes on to `end`, or to the end of the file if that comes first.
    pub fn read_until(&mut self, end: u64, mut file: impl Read + Seek) -> io::Result<()> {
        file.seek(SeekFrom::Start(self.length()))?;
        self.read(file.take(end.saturating_sub(self.length())))
    }

    /// Takes in bytes from `start` in the file, if they are the next ones.
    pub(super) fn offer(&mut self, start: u64, bytes: &[u8]) {
        if start == self.length() {
            self.0.update(bytes);
        }
    }

    fn read(&mut self, content: impl Read) -> io::Result<()> {
        io::copy(&mut BufReader::with_capacity(1 << 18, content), &mut self.0).map(drop)
    }

    pub(super) fn hash(&self) -> [u8; blake3::OUT_LEN] {
        self.0.finalize().into()
    }
}

impl Trailer {
    /// That of a plain file.
    pub fn new(name: &str, size: u64, hash: [u8; blake3::OUT_LEN]) -> Self {
        Self { name: name.into(), size, hash, attributes: None, is_bundle: false }
    }

    /// Reads all of a file to describe it.
    pub fn of(name: &str, content: impl Read) -> io::Result<Self> {
        let mut digest = Digest::default();
        digest.read(content)?;
        Ok(Self::new(name, digest.length(), digest.hash()))
    }

    /// As it ends a file's blocks, where flags of 0 are left out.
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.write(&mut bytes);
        if self.flags() == 0 {
            bytes.remove(0);
        }
        bytes
    }

    /// Appends it, with its flags.
    pub(super) fn write(&self, out: &mut Vec<u8>) {
        out.extend(self.attributes.into_iter().flat_map(Attributes::to_bytes));
        out.push(self.flags());
        out.extend(self.name.as_bytes());
        out.extend((self.name.len() as u16).to_be_bytes());
        out.extend(self.size.to_be_bytes());
        out.extend(self.hash);
    }

    fn flags(&self) -> u8 {
        let attributes = if self.attributes.is_some() { HAS_ATTRIBUTES } else { 0 };
        attributes | if self.is_bundle { IS_BUNDLE } else { 0 }
    }

    /// Reads the trailer of a file's joined blocks, and checks the file before it.
    pub fn verify(blocks: impl Read + Seek) -> Result<Self, TrailerError> {
        Self::verify_after(Digest::default(), blocks)
    }

    /// The same, where `digest` has the first bytes of `blocks` already.
    pub fn verify_after(
        mut digest: Digest,
        mut blocks: impl Read + Seek,
    ) -> Result<Self, TrailerError> {
        let length = blocks.seek(SeekFrom::End(0))?;
        let start = blocks.seek(SeekFrom::Start(length.saturating_sub(LONGEST)))?;
        let mut end = Vec::new();
        blocks.read_to_end(&mut end)?;
        let mut rest = &end[..];
        let mut claimed = Self::take_plain(&mut rest).ok_or(TrailerError::Mismatch)?;
        // With no zeros before the name, what lies there is the file's own.
        let in_file = claimed.size.saturating_sub(start).min(rest.len() as u64) as usize;
        claimed.take_flags(&mut &rest[in_file..]);
        if digest.length() > claimed.size {
            digest = Digest::default();
        }
        digest.read_until(claimed.size, blocks)?;
        let is_proved = (digest.length(), digest.hash()) == (claimed.size, claimed.hash);
        if is_proved { Ok(claimed) } else { Err(TrailerError::Mismatch) }
    }

    /// Takes the name and all that follows it off the end of `bytes`.
    pub(super) fn take_plain(bytes: &mut &[u8]) -> Option<Self> {
        let (rest, &hash) = bytes.split_last_chunk()?;
        let (rest, &size) = rest.split_last_chunk()?;
        let (rest, &name_length) = rest.split_last_chunk()?;
        let (rest, name) =
            rest.split_at(rest.len().checked_sub(u16::from_be_bytes(name_length).into())?);
        *bytes = rest;
        Some(Self::new(&String::from_utf8_lossy(name), u64::from_be_bytes(size), hash))
    }

    /// Takes the flags, and what they announce, off the end of `bytes`, if they are there.
    pub(super) fn take_flags(&mut self, bytes: &mut &[u8]) -> Option<()> {
        let flags = *bytes.split_off_last()?;
        self.is_bundle = flags & IS_BUNDLE != 0;
        if flags & HAS_ATTRIBUTES != 0 {
            let (rest, attributes) = bytes.split_last_chunk()?;
            self.attributes = Attributes::from_bytes(attributes);
            *bytes = rest;
        }
        Some(())
    }
}
