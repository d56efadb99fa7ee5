//! The `tiny` coding: what its encoder and its decoder have in common.
//!
//! Each component is cut into blocks of 8 x 8 samples, as in JPEG, and each tile of 8 x 8 blocks
//! has a second DCT, of its blocks' DC. Both sorts of block are coded bit plane by bit plane, in
//! three [passes](Pass) a plane. Each pass is a segment of the stream with an arithmetic code of
//! its own, so an encoder can write all of them in one walk over the picture.
//!
//! `docs/formats/tiny-format.md` is the specification.

mod block;
mod chance;
pub mod dct;
mod header;
mod means;
pub mod model;
mod passes;
mod schedule;
mod steps;
mod surroundings;

pub use block::{Block, Coefficients, Positions, ZIGZAG};
pub use chance::{BinaryCoder, Counter, LEAST_RANGE, closing_bytes, share};
pub use header::{Header, HeaderError, Sampling};
pub use means::{MEAN_STEP, MeanPredictor, split_mean};
pub use passes::{BlockCoder, Layer};
pub use schedule::{MEANS_SEGMENT, PLANES, Pass, SEGMENTS, Schedule};
pub use steps::{PlaneSteps, StepTable};
pub use surroundings::Neighbours;

/// The samples along a block's side, the blocks along a tile's, and the rows of blocks in a stripe.
pub const SIDE: usize = 8;
/// The coefficients of a block.
pub const AREA: usize = SIDE * SIDE;
