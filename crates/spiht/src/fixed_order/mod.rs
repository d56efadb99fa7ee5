//! The `fast` effort: SPIHT in a fixed order (Owen 2003, section 2.2), 64 coefficients at a time.
//!
//! In a fixed order SPIHT's three lists are bitmaps. A test of up to 64 members is then one
//! bit-extract into the stream, or one bit-deposit out of it.

mod passes;
mod planes;

use cliffless_kernels::simd::Simd;
use cliffless_kernels::{Isa, with_simd};

use crate::bits::{BitReader, BitWriter};
use crate::lane::{Lane, LaneDecoder, LaneEncoder, Step};
use crate::layout::Layout;
use crate::wavelet::pyramid::{Sink, Source};

/// Opening, insignificant coefficients, insignificant sets, refinement.
pub(crate) const PASSES: usize = 4;

pub(crate) fn encoder(lane: Lane) -> Box<dyn LaneEncoder> {
    Box::new(FixedOrder { trees: Trees::new(lane), stream: BitWriter::default() })
}

pub(crate) fn decoder<'a>(lane: Lane, bytes: &'a [u8]) -> Box<dyn LaneDecoder + 'a> {
    Box::new(FixedOrder { trees: Trees::new(lane), stream: BitReader::new(bytes) })
}

struct FixedOrder<S> {
    trees: Trees,
    stream: S,
}

/// Either end of the bit stream.
trait Stream {
    const ENCODES: bool;

    /// Codes the bits of `truth` that `mask` selects, and returns them in place.
    fn code(&mut self, simd: impl Simd, mask: u64, truth: u64) -> Option<u64>;
}

impl Stream for BitWriter {
    const ENCODES: bool = true;

    #[inline(always)]
    fn code(&mut self, simd: impl Simd, mask: u64, truth: u64) -> Option<u64> {
        self.put(simd.extract_bits(truth, mask), mask.count_ones());
        Some(truth & mask)
    }
}

impl Stream for BitReader<'_> {
    const ENCODES: bool = false;

    #[inline(always)]
    fn code(&mut self, simd: impl Simd, mask: u64, _: u64) -> Option<u64> {
        Some(simd.deposit_bits(self.get(mask.count_ones())?, mask))
    }
}

/// A lane's part of a subband, within the bitmaps.
///
/// Its tree nodes are as many as the level's low-pass samples, so that every node has a parent.
/// A last row or column of nodes may therefore have no coefficients.
#[derive(Clone, Copy)]
struct Grid {
    width: usize,
    height: usize,
    node_width: usize,
    node_height: usize,
    row_words: usize,
    first_word: usize,
    unit_plane: Option<usize>,
    /// How many bit planes its largest coefficient has, so far as is known.
    planes: usize,
    /// The plane being coded.
    plane: usize,
}

impl Grid {
    #[inline(always)]
    fn word(&self, y: usize, column: usize) -> usize {
        self.first_word + y * self.row_words + column
    }

    fn words(&self) -> std::ops::Range<usize> {
        self.first_word..self.word(self.node_height, 0)
    }

    /// Whether its coefficients have bits in the plane being coded.
    fn has_bits(&self) -> bool {
        self.plane >= self.unit_plane.unwrap_or(0)
    }
}

/// One kind of SPIHT's sets, with a bit for each node that has children.
struct Sets {
    /// The sets that were found significant, and split.
    split: Vec<u64>,
    /// The split sets whose members have been given their first test.
    entered: Vec<u64>,
    /// The sets that are significant in this plane. Only the encoder knows.
    truth: Vec<u64>,
}

struct Trees {
    layout: Layout,
    grids: Vec<Grid>,
    /// For each component, whether it has had a significant coefficient.
    started: Vec<bool>,
    /// The magnitudes' bits, by plane. A plane that is all zeros may be empty.
    planes: Vec<Vec<u64>>,
    negative: Vec<u64>,
    /// The list of insignificant pixels.
    listed: Vec<u64>,
    /// The list of significant pixels.
    significant: Vec<u64>,
    /// The significant coefficients that still lack this plane's bit.
    unrefined: Vec<u64>,
    /// Sets of type A: all descendants.
    descendants: Sets,
    /// Sets of type B: all descendants but the children.
    grandchildren: Sets,
}

impl Trees {
    fn new(lane: Lane) -> Self {
        let layout = *lane.layout;
        let (mut words, mut parent_words) = (0, 0);
        let mut grids = Vec::new();
        for (index, subband) in layout.subbands().enumerate() {
            let (width, height) = layout.size(lane.index, subband);
            let node_width = layout.width_at(subband.level);
            let grid = Grid {
                width,
                height,
                node_width,
                node_height: layout.rows_at(lane.index, subband.level).len(),
                row_words: node_width.div_ceil(64),
                first_word: words,
                unit_plane: lane.unit_plane(index),
                planes: 0,
                plane: 0,
            };
            words = grid.words().end;
            if subband.level > 1 {
                parent_words = words;
            }
            grids.push(grid);
        }
        let sets = || Sets {
            split: vec![0; parent_words],
            entered: vec![0; parent_words],
            truth: vec![0; parent_words],
        };
        Self {
            layout,
            grids,
            started: vec![false; layout.components],
            planes: vec![Vec::new(); 32],
            negative: vec![0; words],
            listed: vec![0; words],
            significant: vec![0; words],
            unrefined: vec![0; words],
            descendants: sets(),
            grandchildren: sets(),
        }
    }

    /// Gives a plane its memory.
    #[inline(always)]
    fn reserve(&mut self, plane: usize) {
        if self.planes[plane].is_empty() {
            self.planes[plane] = vec![0; self.negative.len()];
        }
    }
}

impl Sink for FixedOrder<BitWriter> {
    fn put_row(&mut self, subband: usize, y: usize, row: &[f32], scale: f32) {
        with_simd!(Isa::best(), |simd| self.trees.slice_row(simd, subband, y, row, scale));
    }
}

impl LaneEncoder for FixedOrder<BitWriter> {
    fn planes(&self, subband: usize) -> usize {
        self.trees.grids[subband].planes
    }

    fn encode(&mut self, step: Step) -> f64 {
        with_simd!(Isa::best(), |simd| self.trees.code(simd, &mut self.stream, step)).unwrap_or(0.0)
    }

    fn position(&self) -> usize {
        self.stream.bit_count().div_ceil(8)
    }

    fn settled(&self) -> &[u8] {
        self.stream.settled()
    }

    fn finish(&mut self) {
        self.stream.flush();
    }
}

impl Source for FixedOrder<BitReader<'_>> {
    fn get_row(&self, subband: usize, y: usize, row: &mut [f32], scale: f32) {
        with_simd!(Isa::best(), |simd| self.trees.rebuild_row(simd, subband, y, row, scale));
    }
}

impl LaneDecoder for FixedOrder<BitReader<'_>> {
    fn decode(&mut self, step: Step) -> Option<()> {
        with_simd!(Isa::best(), |simd| self.trees.code(simd, &mut self.stream, step)).map(drop)
    }
}
