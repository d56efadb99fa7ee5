//! Packets of wavelet trees that each decode alone (Stanković, Hamzaoui and Xiong).
//!
//! A tree is one coefficient of the lowest band with all its descendants, so it describes one
//! square of the picture. A packet holds a few trees from far apart, coded together plane by plane
//! until it is full. A lost packet blurs its squares and nothing else.

mod arithmetic;
mod conceal;
mod forest;
mod geometry;
mod header;
mod model;
mod packing;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod training;
mod transform;
mod tree;

use std::collections::BTreeMap;
use std::ops::Range;

use cliffless_media::Raster;

use crate::{DecodeError, Limits};
use arithmetic::PacketReader;
pub use forest::{Estimates, Forest};
use geometry::TreeGeometry;
use header::PacketHeader;
use model::DecisionCoder;
use tree::{PASSES_PER_PLANE, Tree};

/// Why a picture cannot be packed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TreesError {
    /// The picture has a feature that this coder lacks. The text names it.
    #[error("independent packets cannot carry {0}")]
    Unsupported(&'static str),
    /// A single packet is too small.
    #[error("independent packets of this picture need room for {needed} bytes, and have {room}")]
    PacketTooSmall {
        /// The bytes that it has room for.
        room: usize,
        /// The bytes that it needs.
        needed: usize,
    },
    /// All the packets together are too small.
    #[error("independent packets of this picture need {needed} bytes in all, and have {budget}")]
    BudgetTooSmall {
        /// The bytes that they have room for.
        budget: u64,
        /// The bytes that they need.
        needed: u64,
    },
}

/// Which of a picture's trees a packet holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TreeRun {
    /// Their places in the order of sending.
    pub trees: Range<usize>,
    /// How many trees the whole picture has.
    pub of: usize,
}

/// Reads a packet's header. None if it is not one.
pub fn describe(packet: &[u8]) -> Option<TreeRun> {
    let header = PacketHeader::read(&mut PacketReader::new(packet))?;
    Some(TreeRun { trees: header.trees, of: header.geometry.trees() })
}

/// A picture made from some of its packets.
#[derive(Clone, Debug)]
pub struct DecodedPicture {
    /// The picture at full size, with the lost trees concealed.
    pub raster: Raster,
    /// Empty unless one of the packets that carry it arrived.
    pub label: Vec<u8>,
    /// The trees that had to be guessed.
    pub concealed: usize,
}

/// Decodes any of a picture's packets, in any order. Those that disagree with most of the others
/// about the picture are left out. A large picture needs a byte for every 4,096 samples or so.
pub fn decode<'a>(
    packets: impl IntoIterator<Item = &'a [u8]>,
    limits: &Limits,
) -> Result<DecodedPicture, DecodeError> {
    let mut by_geometry: BTreeMap<TreeGeometry, Vec<(PacketHeader, PacketReader, usize)>> =
        BTreeMap::new();
    for packet in packets {
        let mut reader = PacketReader::new(packet);
        if let Some(header) = PacketHeader::read(&mut reader) {
            by_geometry.entry(header.geometry).or_default().push((header, reader, packet.len()));
        }
    }
    let commonest = by_geometry.into_iter().max_by_key(|(_, packets)| packets.len());
    let (geometry, packets) = commonest.ok_or(DecodeError::TooShort)?;
    limits.admit(geometry.samples())?;
    let bytes = packets.iter().map(|(.., length)| *length as u64).sum::<u64>();
    if bytes < geometry.least_bytes() {
        return Err(DecodeError::Unpaid { samples: geometry.cost(), bytes });
    }

    let order = geometry.order();
    let mut coefficients = vec![0.0; geometry.samples() as usize];
    let mut lost = vec![true; order.len()];
    let mut label = Vec::new();
    let mut ends_by_start = BTreeMap::new();
    for (header, mut reader, _) in packets {
        let Range { start, end } = header.trees;
        if ends_by_start.range(..end).next_back().is_some_and(|(_, &other)| other > start) {
            continue;
        }
        ends_by_start.insert(start, end);
        let run = &order[start..end];
        let mut trees: Vec<Tree> = run.iter().map(|_| Tree::unknown(&geometry)).collect();
        code_trees(&mut trees, &geometry, &mut reader);
        for (tree, &index) in trees.iter().zip(run) {
            tree.scatter(&mut coefficients, index as usize);
            lost[index as usize] = false;
        }
        label = label.max(header.label);
    }
    conceal::conceal(&mut coefficients, &geometry, &lost);
    let concealed = lost.iter().filter(|&&lost| lost).count();
    Ok(DecodedPicture { raster: transform::inverse(coefficients, &geometry), label, concealed })
}

/// Codes a packet's trees in turn, pass after pass, until the packet or the planes end.
fn code_trees(trees: &mut [Tree], geometry: &TreeGeometry, coder: &mut impl DecisionCoder) {
    let mut passes = 0..PASSES_PER_PLANE * geometry.planes() as usize;
    passes.try_for_each(|pass| trees.iter_mut().try_for_each(|tree| tree.pass(pass, coder)));
}
