//! A file's packets, made a few blocks at a time so that it may be larger than memory.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use cliffless_fec::lt::{Code, Encoder};
use cliffless_wire::file::SYMBOL_INDICES;
use cliffless_wire::manifest::MAX_NAME;

use super::schedule::{self, Scheduled};
use super::{Digest, FIELDS, FileShape, SymbolHeader, Trailer};
use crate::SendError;
use crate::wire::{Framing, Id, Kind, MAX_PACKET_SIZE};

const MIN_SYMBOL_SIZE: usize = 8;

/// One file on its way.
pub struct FileTransmitter<R> {
    id: Id,
    framing: Framing,
    shape: FileShape,
    trailer: Trailer,
    /// While the trailer still lacks its hash.
    digest: Option<Box<Digest>>,
    content: R,
    /// The blocks that `encoders` hold.
    window: Range<u32>,
    encoders: Vec<Encoder>,
    symbol: Vec<u8>,
}

impl<R: Read + Seek> FileTransmitter<R> {
    /// `trailer` describes `content`, which must not change meanwhile.
    pub fn new(
        id: Id,
        framing: Framing,
        packet_size: usize,
        trailer: Trailer,
        content: R,
    ) -> Result<Self, SendError> {
        if framing.has_short_ids() {
            return Err(SendError::CompactFile);
        }
        let overhead = framing.overhead() + FIELDS;
        let least = overhead + MIN_SYMBOL_SIZE;
        if !(least..=MAX_PACKET_SIZE).contains(&packet_size) {
            return Err(SendError::PacketSize { size: packet_size, least });
        }
        if trailer.name.len() > MAX_NAME {
            return Err(SendError::NameTooLong);
        }
        let length = trailer.size.saturating_add(trailer.to_bytes().len() as u64);
        let shape =
            FileShape::holding(length, packet_size - overhead).ok_or(SendError::FileTooLarge)?;
        let symbol = vec![0; shape.symbol_size];
        Ok(Self {
            id,
            framing,
            shape,
            trailer,
            digest: None,
            content,
            window: 0..0,
            encoders: Vec::new(),
            symbol,
        })
    }

    /// Fills in the trailer's hash as the file is sent, so that a large one starts at once and is
    /// read only once.
    #[must_use]
    pub fn hashing(self) -> Self {
        Self { digest: Some(Box::default()), ..self }
    }

    /// How the file is cut into blocks and symbols.
    pub fn shape(&self) -> FileShape {
        self.shape
    }

    /// Appends packet `step` of a run that sends these `symbols` of every block, source first.
    ///
    /// # Panics
    /// If the run has no such step.
    pub fn write_packet(
        &mut self,
        symbols: &Range<u64>,
        step: u64,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        let Scheduled { window, block, symbol } = schedule::locate(self.shape, symbols, step);
        let k = self.shape.k as u64;
        if window != self.window {
            let repair = symbols.end.saturating_sub(symbols.start.max(k));
            let shape = self.shape;
            let mut encoders = std::mem::take(&mut self.encoders);
            self.rest();
            let new = || {
                Encoder::new(Code::new(shape.k), shape.symbol_size, vec![0; shape.block_bytes()])
            };
            encoders.resize_with(window.len(), new);
            for (block, encoder) in window.clone().zip(&mut encoders) {
                self.load(block, encoder.refill(repair.try_into().unwrap_or(usize::MAX)))?;
            }
            self.window = window;
            self.encoders = encoders;
        }
        // When the indices run out, the repair symbols start again.
        let index =
            symbol.checked_sub(k).map_or(symbol, |late| k + late % (u64::from(SYMBOL_INDICES) - k));
        let header = SymbolHeader { shape: self.shape, block, index: index as u32 };
        self.encoders[(block - self.window.start) as usize].symbol(header.index, &mut self.symbol);
        self.framing.seal(Kind::File, self.id, &[&header.fields(), &self.symbol], out);
        Ok(())
    }

    /// Does the slow work for that packet and all that take turns with it: reading their blocks, and
    /// solving those for repair.
    pub fn load_ahead(&mut self, symbols: &Range<u64>, step: u64) -> io::Result<()> {
        self.write_packet(symbols, step, &mut Vec::new())?;
        let first_repair = self.shape.k as u32;
        if symbols.end > first_repair.into() {
            self.encoders.iter().for_each(|encoder| encoder.symbol(first_repair, &mut self.symbol));
        }
        Ok(())
    }

    /// Whether the blocks for that packet are in memory.
    pub fn is_loaded(&self, symbols: &Range<u64>, step: u64) -> bool {
        schedule::locate(self.shape, symbols, step).window == self.window
    }

    /// Frees the blocks in memory, until the next packet needs them.
    pub fn rest(&mut self) {
        self.window = 0..0;
        self.encoders = Vec::new();
    }

    /// Fills `source` with a block: its part of the file, of the zeros and of the trailer.
    fn load(&mut self, block: u32, source: &mut [u8]) -> io::Result<()> {
        let length = self.shape.block_bytes() as u64;
        let start = u64::from(block) * length;
        let in_file = self.trailer.size.saturating_sub(start).min(length) as usize;
        self.content.seek(SeekFrom::Start(start))?;
        self.content.read_exact(&mut source[..in_file])?;
        source[in_file..].fill(0);
        // The bytes of all later blocks, which hold the end of the trailer.
        let after = usize::try_from(self.shape.bytes() - start - length).unwrap_or(usize::MAX);
        if let Some(digest) = &mut self.digest {
            digest.offer(start, &source[..in_file]);
            if after < self.trailer.hash.len() {
                digest.read_until(self.trailer.size, &mut self.content)?;
                self.trailer.hash = digest.hash();
                self.digest = None;
            }
        }
        let trailer = self.trailer.to_bytes();
        for (to, &byte) in source.iter_mut().rev().zip(trailer.iter().rev().skip(after)) {
            *to = byte;
        }
        Ok(())
    }
}
