//! What ends a file's last block: `name, name length (2), size (8), BLAKE3 hash (32)`.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use crate::object::MAX_NAME;

const FIXED: usize = 2 + 8 + blake3::OUT_LEN;

/// A file's name, size and hash.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trailer {
    /// As it came from the link, so not yet safe as a path.
    pub name: String,
    pub size: u64,
    pub hash: [u8; blake3::OUT_LEN],
}

#[derive(Debug, thiserror::Error)]
pub enum TrailerError {
    #[error("its content does not match its hash")]
    Mismatch,
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl Trailer {
    /// Reads all of a file to describe it.
    pub fn of(name: &str, content: impl Read) -> io::Result<Self> {
        let mut hasher = blake3::Hasher::new();
        let size = io::copy(&mut BufReader::with_capacity(1 << 18, content), &mut hasher)?;
        Ok(Self { name: name.into(), size, hash: hasher.finalize().into() })
    }

    pub(super) fn to_bytes(&self) -> Vec<u8> {
        let name_length = (self.name.len() as u16).to_be_bytes();
        [self.name.as_bytes(), &name_length, &self.size.to_be_bytes(), &self.hash].concat()
    }

    /// Reads the trailer of a file's joined blocks, and checks the file before it.
    pub fn verify(mut blocks: impl Read + Seek) -> Result<Self, TrailerError> {
        let length = blocks.seek(SeekFrom::End(0))?;
        blocks.seek(SeekFrom::Start(length.saturating_sub((FIXED + MAX_NAME) as u64)))?;
        let mut end = Vec::new();
        blocks.read_to_end(&mut end)?;
        let claimed = Self::parse(&end).ok_or(TrailerError::Mismatch)?;
        blocks.rewind()?;
        let found = Self::of(&claimed.name, blocks.take(claimed.size))?;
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
