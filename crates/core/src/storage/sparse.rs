//! Bytes in memory whose gaps take no room, as a file's last block may be the only one to arrive.

use std::collections::BTreeMap;
use std::io::{self, Read, Seek, SeekFrom};
use std::sync::Arc;

const PAGE: u64 = 4096;

#[derive(Clone, Default)]
pub(super) struct SparseBytes {
    /// By number. A page ends with the last byte that was written in it, and zeros follow.
    pages: BTreeMap<u64, Vec<u8>>,
    length: u64,
}

impl SparseBytes {
    pub fn length(&self) -> u64 {
        self.length
    }

    pub fn write_at(&mut self, mut offset: u64, mut bytes: &[u8]) {
        while !bytes.is_empty() {
            let start = (offset % PAGE) as usize;
            let (part, rest) = bytes.split_at(bytes.len().min(PAGE as usize - start));
            let page = self.pages.entry(offset / PAGE).or_default();
            page.resize(page.len().max(start + part.len()), 0);
            page[start..][..part.len()].copy_from_slice(part);
            offset += part.len() as u64;
            self.length = self.length.max(offset);
            bytes = rest;
        }
    }

    /// Reads up to the end of one page, and says how many bytes that was.
    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> usize {
        let left = self.length.saturating_sub(offset).min(PAGE - offset % PAGE);
        let count = buffer.len().min(left as usize);
        let page = self.pages.get(&(offset / PAGE));
        let held = page.and_then(|page| page.get((offset % PAGE) as usize..)).unwrap_or_default();
        let (written, zeros) = buffer[..count].split_at_mut(count.min(held.len()));
        written.copy_from_slice(&held[..written.len()]);
        zeros.fill(0);
        count
    }
}

pub(super) struct SparseReader {
    bytes: Arc<SparseBytes>,
    position: u64,
}

impl SparseReader {
    pub fn new(bytes: Arc<SparseBytes>) -> Self {
        Self { bytes, position: 0 }
    }
}

impl Read for SparseReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read_at(self.position, buffer);
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for SparseReader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(step) => self.bytes.length.checked_add_signed(step),
            SeekFrom::Current(step) => self.position.checked_add_signed(step),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

#[cfg(test)]
mod tests {
    use rand::{Rng, SeedableRng};
    use rand_xoshiro::Xoshiro256PlusPlus;

    use super::*;

    #[test]
    fn it_reads_as_plain_bytes_would() {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
        let (mut sparse, mut plain) = (SparseBytes::default(), Vec::new());
        for turn in 1..=20 {
            let (offset, length) = (random.random_range(0..90_000), random.random_range(1..6000));
            sparse.write_at(offset as u64, &vec![turn; length]);
            plain.resize(plain.len().max(offset + length), 0);
            plain[offset..][..length].fill(turn);

            let (mut reader, mut tail) = (SparseReader::new(Arc::new(sparse.clone())), Vec::new());
            let back = random.random_range(0..=plain.len());
            reader.seek(SeekFrom::End(-(back as i64))).unwrap();
            reader.read_to_end(&mut tail).unwrap();
            assert!(tail == plain[plain.len() - back..], "turn {turn}");
        }
    }

    #[test]
    fn a_gap_takes_no_room() {
        let mut sparse = SparseBytes::default();
        sparse.write_at(1 << 40, b"end");
        assert_eq!((sparse.length(), sparse.pages.len()), ((1 << 40) + 3, 1));
    }
}
