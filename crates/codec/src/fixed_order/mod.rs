//! The `fast` effort: SPIHT in a fixed order (Owen 2003, section 3.1), 64 coefficients at a time.
//!
//! In a fixed order SPIHT's three lists are bitmaps. A test of up to 64 members is then one
//! bit-extract into the stream, or one bit-deposit out of it.

mod families;
mod lists;
mod passes;
mod sets;

use cliffless_kernels::simd::Simd;
use cliffless_kernels::{Isa, with_simd};

use crate::bits::{BitReader, BitWriter};
use crate::coefficients::Coefficients;
use crate::lane::{CodingStep, Lane, LaneDecoder, LaneEncoder};
use crate::layout::SubbandLayout;
use crate::wavelet::pyramid::{CoefficientSink, CoefficientSource};

/// Opening, insignificant coefficients, insignificant sets, refinement.
pub(crate) const PASSES: usize = 4;

/// A coefficient between 1 and 2 thresholds is put at this share of 1.5.
const LEAN: f32 = 0.927;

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
trait Stream: Default {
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
        Some(simd.deposit_bits(self.take(mask.count_ones())?, mask))
    }
}

struct Trees {
    layout: SubbandLayout,
    /// Its spare words hold the other lists.
    values: Coefficients,
    /// For each component, whether it has had a significant coefficient.
    started: Vec<bool>,
    /// For each subband, whether any of its sets has split, so that its children are in play.
    has_split: Vec<bool>,
    /// The length of a bitmap of sets, which leaves out the leaves.
    parent_words: usize,
}

impl Trees {
    fn new(lane: Lane) -> Self {
        let (layout, mut parent_words) = (*lane.layout(), 0);
        let values = Coefficients::new(lane, |grids, words| {
            // The last three subbands of each component are the leaves.
            parent_words = grids[grids.len() - 3 * layout.components].words().start;
            lists::spare_words(words, parent_words)
        });
        let (started, has_split) =
            (vec![false; layout.components], vec![false; values.grids.len()]);
        Self { layout, values, started, has_split, parent_words }
    }
}

impl CoefficientSink for FixedOrder<BitWriter> {
    fn put_row(&mut self, subband: usize, y: usize, row: &[f32], scale: f32) {
        with_simd!(Isa::best(), |simd| self.trees.values.slice_row(simd, subband, y, row, scale));
    }
}

impl LaneEncoder for FixedOrder<BitWriter> {
    fn coefficients(&self) -> &Coefficients {
        &self.trees.values
    }

    fn encode(&mut self, step: CodingStep) -> f64 {
        self.trees.code(Isa::best(), &mut self.stream, step).unwrap_or(0.0)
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

impl CoefficientSource for FixedOrder<BitReader<'_>> {
    fn get_row(&self, subband: usize, y: usize, row: &mut [f32], scale: f32) {
        let (values, lean) = (&self.trees.values, |_| [LEAN; 64]);
        with_simd!(Isa::best(), |simd| values.rebuild_row(simd, (subband, y), row, scale, lean));
    }
}

impl LaneDecoder for FixedOrder<BitReader<'_>> {
    fn decode(&mut self, step: CodingStep) -> Option<()> {
        self.trees.code(Isa::best(), &mut self.stream, step).map(drop)
    }

    fn has_started(&self, component: usize) -> bool {
        self.trees.started[component]
    }
}
