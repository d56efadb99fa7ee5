//! How a sealed packet sits in a frame on the channel.

use std::sync::Arc;

use cliffless_fec::rcpc::{self, Block, Code, Decoder, Order};

use crate::wire::{Framing, Header};

/// Marks a frame that has the full header. It is the CCSDS marker for codes of rate 1/2.
pub const SYNC: u64 = 0x0347_76c7_2728_95b0;
/// The largest frame, which bounds the list decoder's memory.
const MAX_FRAME_SIZE: usize = 16_384;
/// No kind of packet has a use for a smaller body.
const SMALLEST_BODY: usize = 6;

/// Why a code does not suit a frame size.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum InnerCodeError {
    /// The frame leaves too few bytes for a packet.
    #[error(
        "packets of {frame_size} bytes leave no room for data under the inner code {code}: \
         use larger packets, a higher rate or the compact header"
    )]
    TooSmall {
        /// The code asked for.
        code: Code,
        /// The bytes of a frame on the link.
        frame_size: usize,
    },
    /// A frame of this many bytes would take the list decoder too much memory.
    #[error("an inner code takes packets of at most {MAX_FRAME_SIZE} bytes, not {0}")]
    TooLarge(usize),
}

/// An inner code fitted to frames of one size.
#[derive(Clone, Debug)]
pub struct InnerCode {
    /// Shared, as a sender clones the code for each packet.
    block: Arc<Block>,
    framing: Framing,
    frame_size: usize,
    packet_size: usize,
}

impl InnerCode {
    /// `frame_size` is the size on the link, everything included.
    pub fn new(code: Code, header: Header, frame_size: usize) -> Result<Self, InnerCodeError> {
        if frame_size > MAX_FRAME_SIZE {
            return Err(InnerCodeError::TooLarge(frame_size));
        }
        let too_small = InnerCodeError::TooSmall { code, frame_size };
        // A list tries so many messages that 16 bits of checksum would let wrong ones through.
        let (framing, least_guard) = match header {
            Header::Full => (Framing::FULL, 0),
            Header::Compact => (Framing::COMPACT, 1),
        };
        let bits = (8 * frame_size).saturating_sub(sync_bits(header));
        let block = Block::new(code, bits, Order::Interleaved).ok_or(too_small)?;
        let packet_size = (block.message_bits() / 8).saturating_sub(least_guard);
        if packet_size < framing.overhead() + SMALLEST_BODY {
            return Err(too_small);
        }
        Ok(Self { block: Arc::new(block), framing, frame_size, packet_size })
    }

    /// The RCPC code: its family and rate.
    pub fn code(&self) -> Code {
        self.block.code()
    }

    /// The bytes of a frame on the link, everything included.
    pub fn frame_size(&self) -> usize {
        self.frame_size
    }

    /// The size of the sealed packet that a frame holds.
    pub fn packet_size(&self) -> usize {
        self.packet_size
    }

    /// The bits that a wrong message must match by chance: the packet's checksum and the guard.
    pub fn check_bits(&self) -> usize {
        self.guard_bits() + if self.framing.header() == Header::Full { 32 } else { 16 }
    }

    /// The RCPC block that a frame holds after its sync word.
    pub fn block(&self) -> &Block {
        &self.block
    }

    /// The bits at the front of a frame that are not coded.
    pub fn sync_bits(&self) -> usize {
        sync_bits(self.framing.header())
    }

    /// The frame for a sealed packet. A shorter one is padded, which only the full header allows.
    ///
    /// # Panics
    /// If the packet is longer than [`Self::packet_size`].
    pub fn wrap(&self, packet: &[u8]) -> Vec<u8> {
        assert!(packet.len() <= self.packet_size, "a packet of {} bytes", packet.len());
        let mut message = packet.to_vec();
        message.resize(self.packet_size, 0);
        message.extend(rcpc::crc(&message).to_be_bytes());
        [&SYNC.to_be_bytes()[..self.sync_bits() / 8], &self.block.encode(&message)].concat()
    }

    /// The sealed packet in the symbols after a frame's sync word, and its rank in the list.
    pub fn decode(
        &self,
        decoder: &mut Decoder,
        symbols: &[i8],
        list: usize,
    ) -> Option<(Vec<u8>, usize)> {
        let mut size = 0;
        let check = |message: &[u8]| {
            let (packet, guard) = message.split_at(self.packet_size);
            let Ok(opened) = self.framing.open(packet) else { return false };
            size = opened.size;
            let mask = !(u16::MAX >> self.guard_bits());
            let wanted = (rcpc::crc(packet) & mask).to_be_bytes();
            wanted.starts_with(guard)
        };
        let (mut packet, rank) = decoder.decode(&self.block, symbols, list, check)?;
        packet.truncate(size);
        Some((packet, rank))
    }

    /// The message bits after the packet, at most 15, hold the leading bits of a second CRC.
    fn guard_bits(&self) -> usize {
        self.block.message_bits() - 8 * self.packet_size
    }
}

fn sync_bits(header: Header) -> usize {
    if header == Header::Full { 64 } else { 0 }
}
