//! The header of an exact file's packet. Widths are in bits.
//!
//! ```text
//! blocks-1(20) k-1(13) block(20) index(19) symbol
//! ```

const BLOCK_BITS: u32 = 20;
const K_BITS: u32 = 13;
const INDEX_BITS: u32 = 19;

/// The most blocks in a file.
pub const MAX_BLOCKS: u32 = 1 << BLOCK_BITS;
/// The most source symbols in a block.
pub const MAX_K: usize = 1 << K_BITS;
/// How many symbols a block has, source and repair together.
pub const SYMBOL_INDICES: u32 = 1 << INDEX_BITS;

/// The numbers that come before an LT symbol of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct SymbolFields {
    /// How many blocks the file has, from 1 to [`MAX_BLOCKS`].
    pub blocks: u32,
    /// How many source symbols each block has, from 1 to [`MAX_K`].
    pub k: usize,
    /// The symbol's block.
    pub block: u32,
    /// The symbol's index there, below [`SYMBOL_INDICES`]. Those below `k` are the source.
    pub index: u32,
}

impl SymbolFields {
    /// The bytes that the fields take.
    pub const BYTES: usize = 9;

    /// The fields as they are sent.
    #[inline]
    pub fn to_bytes(&self) -> [u8; Self::BYTES] {
        let mut bits = u128::from(self.blocks - 1);
        bits = bits << K_BITS | (self.k - 1) as u128;
        bits = bits << BLOCK_BITS | u128::from(self.block);
        bits = bits << INDEX_BITS | u128::from(self.index);
        let bytes = bits.to_be_bytes();
        core::array::from_fn(|at| bytes[bytes.len() - Self::BYTES + at])
    }

    /// Splits a packet's body into the fields and the symbol, unless the file has no such block.
    #[inline]
    pub fn read(body: &[u8]) -> Option<(Self, &[u8])> {
        let (fields, symbol) = body.split_first_chunk::<{ Self::BYTES }>()?;
        let mut bits = fields.iter().fold(0, |bits, &byte| bits << 8 | u128::from(byte));
        let mut take_last = |width: u32| {
            let field = bits % (1 << width);
            bits >>= width;
            field as u32
        };
        let index = take_last(INDEX_BITS);
        let block = take_last(BLOCK_BITS);
        let k = take_last(K_BITS) as usize + 1;
        let blocks = take_last(BLOCK_BITS) + 1;
        (block < blocks).then_some((Self { blocks, k, block, index }, symbol))
    }
}
