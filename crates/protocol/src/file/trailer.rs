//! What ends a file's last block: `name, name length (2), size (8), BLAKE3 hash (32)`.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use cliffless_wire::manifest::MAX_NAME;

/// The bytes of a trailer besides the name.
const FIXED: usize = 2 + 8 + blake3::OUT_LEN;
pub(super) const LONGEST: u64 = (FIXED + MAX_NAME) as u64;

/// A file's name, size and hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trailer {
    /// As it came from the link, so not yet safe as a path.
    pub name: String,
    /// The bytes of the file itself.
    pub size: u64,
    /// The BLAKE3 hash of those bytes.
    pub hash: [u8; blake3::OUT_LEN],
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

    pub(super) fn trailer(&self, name: &str) -> Trailer {
        Trailer { name: name.into(), size: self.length(), hash: self.0.finalize().into() }
    }
}

impl Trailer {
    /// Reads all of a file to describe it.
    pub fn of(name: &str, content: impl Read) -> io::Result<Self> {
        let mut digest = Digest::default();
        digest.read(content)?;
        Ok(digest.trailer(name))
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let name_length = (self.name.len() as u16).to_be_bytes();
        [self.name.as_bytes(), &name_length, &self.size.to_be_bytes(), &self.hash].concat()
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
        blocks.seek(SeekFrom::Start(length.saturating_sub(LONGEST)))?;
        let mut end = Vec::new();
        blocks.read_to_end(&mut end)?;
        let claimed = Self::parse(&end).ok_or(TrailerError::Mismatch)?;
        if digest.length() > claimed.size {
            digest = Digest::default();
        }
        digest.read_until(claimed.size, blocks)?;
        let found = digest.trailer(&claimed.name);
        if found == claimed { Ok(found) } else { Err(TrailerError::Mismatch) }
    }

    fn parse(end: &[u8]) -> Option<Self> {
        let (rest, &hash) = end.split_last_chunk()?;
        let (rest, &size) = rest.split_last_chunk()?;
        let (rest, &name_length) = rest.split_last_chunk()?;
        let name = &rest[rest.len().checked_sub(u16::from_be_bytes(name_length).into())?..];
        let name = String::from_utf8_lossy(name).into_owned();
        Some(Self { name, size: u64::from_be_bytes(size), hash })
    }
}
