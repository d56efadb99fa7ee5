//! The front of a packet: enough to decode it alone, in about three bytes.
//!
//! Each function writes a value or reads one, as its coder does, and returns it.

use std::ops::Range;

use super::geometry::{Depth, TreeGeometry};
use super::model::{CERTAIN, DecisionCoder};

const EVEN: u32 = CERTAIN / 2;
const UNUSUAL: u32 = CERTAIN / 4;
const RARE: u32 = CERTAIN / 32;
const USUAL_LEVELS: u32 = 4;

#[derive(Clone, Debug, PartialEq)]
pub(super) struct PacketHeader {
    pub geometry: TreeGeometry,
    /// The packet's run of the order of trees.
    pub trees: Range<usize>,
    /// Up to 255 bytes, in a few of the packets.
    pub label: Vec<u8>,
}

impl PacketHeader {
    pub(super) fn read(coder: &mut impl DecisionCoder) -> Option<Self> {
        let geometry =
            TreeGeometry { width: 1, height: 1, bands: 1, depth: Depth::Byte, levels: 0 };
        Self { geometry, trees: 0..1, label: Vec::new() }.code(coder)
    }

    /// None if the packet ends, or what it says cannot be.
    pub(super) fn code(&self, coder: &mut impl DecisionCoder) -> Option<Self> {
        let later_format = coder.code(RARE, false)?;
        let geometry = geometry(coder, &self.geometry).filter(|_| !later_format)?;
        let first = uniform(coder, self.trees.start, geometry.trees())?;
        let count = count(coder, self.trees.len())?;
        let trees = first..first.checked_add(count).filter(|&end| end <= geometry.trees())?;
        let mut label = Vec::new();
        if coder.code(RARE, !self.label.is_empty())? {
            for i in 0..uniform(coder, self.label.len(), 256)? {
                label.push(uniform(coder, self.label.get(i).map_or(0, |&b| b.into()), 256)? as u8);
            }
        }
        Some(Self { geometry, trees, label })
    }
}

/// The bits that it takes to say that a packet has this many trees.
pub(super) fn count_bits(trees: usize) -> f64 {
    f64::from(2 * (trees + 3).ilog2() - 1)
}

fn geometry(coder: &mut impl DecisionCoder, geometry: &TreeGeometry) -> Option<TreeGeometry> {
    let width = side(coder, geometry.width)?;
    let square = coder.code(EVEN, geometry.width == geometry.height)?;
    let height = if square { width } else { side(coder, geometry.height)? };
    let colour = coder.code(EVEN, geometry.bands >= 3)?;
    let alpha = coder.code(RARE, geometry.bands.is_multiple_of(2))?;
    let depth = depth(coder, geometry)?;
    let levels = match coder.code(UNUSUAL, geometry.levels != USUAL_LEVELS)? {
        true => uniform(coder, geometry.levels as usize, 8)? as u32,
        false => USUAL_LEVELS,
    };
    let bands = 1 + 2 * usize::from(colour) + usize::from(alpha);
    Some(TreeGeometry { width, height, bands, depth, levels })
        .filter(|geometry| levels <= geometry.most_levels())
}

fn depth(coder: &mut impl DecisionCoder, geometry: &TreeGeometry) -> Option<Depth> {
    if !coder.code(RARE, geometry.depth != Depth::Byte)? {
        return Some(Depth::Byte);
    }
    let bits = 1 + uniform(coder, geometry.bits() as usize - 1, 16)? as u32;
    if coder.code(UNUSUAL, matches!(geometry.depth, Depth::Signed { .. }))? {
        return Some(Depth::Signed { bits });
    }
    let full = u16::MAX >> (16 - bits);
    let (most, declared) = match geometry.depth {
        Depth::Unsigned { most, declared } => (most, declared),
        _ => (full, false),
    };
    let declared = coder.code(EVEN, declared)?;
    let short = match coder.code(UNUSUAL, most != full)? {
        true => uniform(coder, full.saturating_sub(most).into(), 1 << (bits - 1))? as u16,
        false => 0,
    };
    Some(Depth::Unsigned { most: full - short, declared })
}

/// The length in bits, then the bits from the top until the rest are zeros, as they often are.
fn side(coder: &mut impl DecisionCoder, side: usize) -> Option<usize> {
    let top = uniform(coder, side.ilog2() as usize, 16)?;
    let mut value = 1 << top;
    for bit in (0..top).rev() {
        if coder.code(UNUSUAL, value == side)? {
            break;
        }
        value |= usize::from(coder.code(EVEN, side >> bit & 1 == 1)?) << bit;
    }
    Some(value)
}

/// An exponential Golomb code of order 2, from 1.
fn count(coder: &mut impl DecisionCoder, count: usize) -> Option<usize> {
    let mut least = 4;
    while coder.code(EVEN, count + 3 >= 2 * least)? {
        least = Some(2 * least).filter(|&least| least < 1 << 30)?;
    }
    Some(least + uniform(coder, (count + 3).saturating_sub(least), least)? - 3)
}

/// A value below `limit`, by halving.
fn uniform(coder: &mut impl DecisionCoder, value: usize, limit: usize) -> Option<usize> {
    let (mut low, mut high) = (0, limit);
    while high - low > 1 {
        let middle = low + (high - low) / 2;
        if coder.code(EVEN, value >= middle)? {
            low = middle;
        } else {
            high = middle;
        }
    }
    Some(low)
}
