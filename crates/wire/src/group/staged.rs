//! The header of an object that is sent in stages. Widths are in bits.
//!
//! ```text
//! has block(1) parity(1) last(10) number(12) [block(16)]
//! ```

/// Parity combines the source packets of one block, which bounds the work of solving for them.
pub const BLOCK_SOURCES: usize = 1 << LAST_BITS;
/// A block's packets have this many numbers, which then come round.
pub const STAGED_NUMBERS: u32 = 1 << NUMBER_BITS;
const LAST_BITS: u32 = 10;
const NUMBER_BITS: u32 = 12;
const PARITY: u32 = 1 << (LAST_BITS + NUMBER_BITS);
const HAS_BLOCK: u32 = PARITY << 1;

/// The header of a source packet, or of a parity packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StagedHeader {
    /// Whether it combines all source packets from the start of their block up to `last`.
    pub is_parity: bool,
    /// The index in the object of the source packet that it is, or of the last that it combines.
    pub last: usize,
    /// Counts the block's packets of both sorts in the order of sending, below [`STAGED_NUMBERS`].
    pub number: u16,
}

impl StagedHeader {
    /// The block that it belongs to.
    pub fn block(&self) -> usize {
        self.last / BLOCK_SOURCES
    }

    /// The index in the object of that block's first source packet.
    pub fn block_start(&self) -> usize {
        self.block() * BLOCK_SOURCES
    }

    /// What a parity packet's factors are drawn from: the fields `last` and `number`, as sent.
    pub fn seed(&self) -> u32 {
        ((self.last % BLOCK_SOURCES) as u32) << NUMBER_BITS | u32::from(self.number)
    }

    /// The fields before `block`.
    pub(super) fn fields(&self, has_block: bool) -> [u8; 3] {
        let flags = (u32::from(has_block) * HAS_BLOCK) | (u32::from(self.is_parity) * PARITY);
        let [_, fields @ ..] = (flags | self.seed()).to_be_bytes();
        fields
    }

    /// Whether `block` follows these fields.
    pub(super) fn has_block([high, middle, low]: [u8; 3]) -> bool {
        u32::from_be_bytes([0, high, middle, low]) & HAS_BLOCK != 0
    }

    pub(super) fn read([high, middle, low]: [u8; 3], block: usize) -> Self {
        let bits = u32::from_be_bytes([0, high, middle, low]);
        Self {
            is_parity: bits & PARITY != 0,
            last: block * BLOCK_SOURCES + (bits >> NUMBER_BITS) as usize % BLOCK_SOURCES,
            number: (bits % STAGED_NUMBERS) as u16,
        }
    }
}
