//! What every packet says of its picture, and where the picture's trees lie.

use cliffless_media::{Bands, Raster, Samples};

use super::TreesError;

pub(super) const MOST_LEVELS: u32 = 7;
/// The finest threshold, as a power of two below one step of a sample.
const FRACTION_BITS: u32 = 2;
/// However small a tree is, keeping and concealing it costs about this many nodes.
const LEAST_NODES: u64 = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) enum Depth {
    Byte,
    /// 16-bit samples that reach this value, which is the declared white if `declared`.
    Unsigned {
        most: u16,
        declared: bool,
    },
    /// 16-bit samples that fit in this many bits, sign included.
    Signed {
        bits: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(super) struct TreeGeometry {
    pub width: usize,
    pub height: usize,
    /// 1 to 4: grey or colour, then perhaps alpha.
    pub bands: usize,
    pub depth: Depth,
    pub levels: u32,
}

impl TreeGeometry {
    /// With no levels yet.
    pub(super) fn of(raster: &Raster) -> Result<Self, TreesError> {
        let Raster { width, height, .. } = *raster;
        if matches!(raster.bands, Bands::Spectral(_)) {
            return Err(TreesError::Unsupported("a cube"));
        }
        if ![width, height].iter().all(|side| (1..=usize::from(u16::MAX)).contains(side)) {
            return Err(TreesError::Unsupported("a side of 0 or over 65,535 pixels"));
        }
        let bands = raster.bands.count();
        if raster.samples.len() as u64 != width as u64 * height as u64 * bands as u64 {
            return Err(TreesError::Unsupported("samples that do not match the picture's size"));
        }
        let depth = match (&raster.samples, raster.max_value) {
            (Samples::U8(_), None) => Depth::Byte,
            (Samples::U8(_) | Samples::U16(_), Some(white)) => {
                Depth::Unsigned { most: white.clamp(1, u16::MAX.into()) as u16, declared: true }
            }
            (Samples::U16(values), None) => {
                let most = values.iter().fold(u16::from(u8::MAX), |most, &value| most.max(value));
                Depth::Unsigned { most: u16::MAX >> most.leading_zeros(), declared: false }
            }
            (Samples::I16(values), _) => {
                let size = values.iter().fold(127, |size, &value| size | value.max(!value));
                Depth::Signed { bits: 17 - size.leading_zeros() }
            }
            _ => return Err(TreesError::Unsupported("samples of more than 16 bits")),
        };
        Ok(Self { width, height, bands, depth, levels: 0 })
    }

    pub(super) fn bits(&self) -> u32 {
        match self.depth {
            Depth::Byte => 8,
            Depth::Unsigned { most, .. } => u16::BITS - most.leading_zeros(),
            Depth::Signed { bits } => bits,
        }
    }

    /// The sample value that a coefficient of 0 stands for.
    pub(super) fn middle(&self) -> f32 {
        let signed = matches!(self.depth, Depth::Signed { .. });
        if signed { 0.0 } else { (1u32 << (self.bits() - 1)) as f32 }
    }

    /// A coefficient's unit in samples is the inverse of this.
    pub(super) fn scale(&self) -> f32 {
        (1 << FRACTION_BITS) as f32
    }

    /// The bit planes that hold any coefficient, with one to spare for colour and ringing.
    pub(super) fn planes(&self) -> u32 {
        self.bits() + self.levels + FRACTION_BITS + 1
    }

    /// The levels beyond which trees would be mostly outside the picture.
    pub(super) fn most_levels(&self) -> u32 {
        self.width.min(self.height).ilog2().min(MOST_LEVELS)
    }

    /// The size of the low band after `levels`.
    pub(super) fn size_at(&self, levels: u32) -> (usize, usize) {
        (self.width.div_ceil(1 << levels), self.height.div_ceil(1 << levels))
    }

    pub(super) fn trees(&self) -> usize {
        let (across, down) = self.size_at(self.levels);
        across * down
    }

    pub(super) fn samples(&self) -> u64 {
        self.width as u64 * self.height as u64 * self.bands as u64
    }

    /// The samples that the picture counts as, for the work that it takes.
    pub(super) fn cost(&self) -> u64 {
        let each = (self.side().pow(2) as u64).max(LEAST_NODES) * self.bands as u64;
        self.trees() as u64 * each
    }

    /// A huge picture needs this many bytes, so that a few cannot make a decoder spend much.
    pub(super) fn least_bytes(&self) -> u64 {
        crate::claim::bytes_needed_for(self.cost())
    }

    /// A tree is held as a square of this side, laid out like the transform of a tiny picture.
    pub(super) fn side(&self) -> usize {
        1 << self.levels
    }

    /// The trees in the order of sending. Any run of them is spread evenly over the picture, and
    /// neighbours are about a fifth of the order apart or more, so a burst rarely takes both.
    pub(super) fn order(&self) -> Vec<u32> {
        // The inverse of the plastic number and its square, in units of 2^-32.
        const STEPS: [u32; 2] = [3_242_174_889, 2_447_445_414];
        let (across, _) = self.size_at(self.levels);
        let across = across as u32;
        let place = |tree: u32| {
            (tree % across)
                .wrapping_mul(STEPS[0])
                .wrapping_add((tree / across).wrapping_mul(STEPS[1]))
        };
        let mut order: Vec<u32> = (0..self.trees() as u32).collect();
        order.sort_by_cached_key(|&tree| place(tree));
        order
    }

    /// Calls `visit` with each node of a tree that lies inside the picture, and its index in a band.
    pub(super) fn each_node(&self, tree: usize, mut visit: impl FnMut(usize, usize)) {
        let (across, _) = self.size_at(self.levels);
        let (tree_x, tree_y) = (tree % across, tree / across);
        visit(0, tree_y * self.width + tree_x);
        for level in 1..=self.levels {
            let span = 1 << (self.levels - level);
            let (low_width, low_height) = self.size_at(level);
            let (whole_width, whole_height) = self.size_at(level - 1);
            // The first node, the first coefficient and the count along one axis.
            let axis = |high: bool, tree: usize, low: usize, whole: usize| {
                let (node, start, end) = if high { (span, low, whole) } else { (0, 0, low) };
                let first = start + tree * span;
                (node, first, span.min(end.saturating_sub(first)))
            };
            for (right, below) in [(true, false), (false, true), (true, true)] {
                let (node_x, x, columns) = axis(right, tree_x, low_width, whole_width);
                let (node_y, y, rows) = axis(below, tree_y, low_height, whole_height);
                for row in 0..rows {
                    let node = (node_y + row) * self.side() + node_x;
                    let index = (y + row) * self.width + x;
                    (0..columns).for_each(|column| visit(node + column, index + column));
                }
            }
        }
    }
}
