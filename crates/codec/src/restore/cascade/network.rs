//! The cascade's two networks: 3 x 3 convolutions, most of them in residual pairs.

use std::ops::Range;
use std::sync::LazyLock;

use cliffless_kernels::Isa;
use cliffless_kernels::convolution::Convolution;

use super::inputs::INPUTS;
use crate::models;
use crate::restore::network::read_layer;

/// The channels that a level hands down to each site of the next.
pub(super) const HANDED_DOWN: usize = 16;
/// The first outputs: two for each detail, rounded up for the vector units.
pub(super) const CORRECTIONS: usize = 8;
const PAIRS: usize = 3;
/// How many sites a network looks in each direction.
pub(super) const REACH: usize = 2 * PAIRS + 2;

pub(super) struct Network {
    first: Convolution,
    pairs: [[Convolution; 2]; PAIRS],
    last: Convolution,
    width: usize,
    /// The corrections, then what it hands down to each of four sites.
    pub outputs: usize,
}

/// The finest level has most of the sites, so its network is narrower.
static NETWORKS: LazyLock<[Network; 2]> = LazyLock::new(|| {
    let bytes = &mut { models::CASCADE };
    [(48, CORRECTIONS), (64, CORRECTIONS + 4 * HANDED_DOWN)].map(|(width, outputs)| Network {
        first: read_layer(bytes, INPUTS + HANDED_DOWN, width, true),
        pairs: [(); PAIRS].map(|()| [true, false].map(|is| read_layer(bytes, width, width, is))),
        last: read_layer(bytes, width, outputs, false),
        width,
        outputs,
    })
});

/// The sites that a network is run on, with [`REACH`] more on each side than it gives outputs for.
pub(super) struct Tile {
    pub stride: usize,
    /// Its rows and columns that are within the picture.
    pub rows: Range<usize>,
    pub columns: Range<usize>,
}

impl Tile {
    /// Zeroes what lies outside the picture after `depth` layers, as training's padding did.
    fn clear_outside(&self, values: &mut [i16], channels: usize, depth: usize) {
        for (y, row) in (depth..).zip(values.chunks_mut(self.stride * channels)) {
            let columns = if self.rows.contains(&y) { self.columns.clone() } else { 0..0 };
            let [start, end] = [columns.start, columns.end]
                .map(|x| (x.saturating_sub(depth) * channels).min(row.len()));
            row[..start].fill(0);
            row[end..].fill(0);
        }
    }
}

impl Network {
    pub fn for_level(level: usize) -> &'static Self {
        &NETWORKS[usize::from(level > 1)]
    }

    /// Replaces a tile's inputs by its outputs, which keep the stride.
    pub fn evaluate(&self, tile: &Tile, values: &mut Vec<i16>, scratch: &mut [Vec<i16>; 2]) {
        let ([trunk, branch], mut depth) = (scratch, 0);
        let mut apply = |layer: &Convolution, input: &[i16], output: &mut Vec<i16>| {
            depth += 1;
            layer.apply(Isa::best(), input, tile.stride, output);
            if depth < REACH {
                tile.clear_outside(output, self.width, depth);
            }
        };
        apply(&self.first, values, trunk);
        for [inner, outer] in &self.pairs {
            apply(inner, trunk, branch);
            apply(outer, branch, values);
            let bypass = &trunk[2 * (tile.stride + 1) * self.width..];
            for (value, &bypass) in values.iter_mut().zip(bypass) {
                *value = value.saturating_add(bypass);
            }
            std::mem::swap(values, trunk);
        }
        apply(&self.last, trunk, values);
    }
}
