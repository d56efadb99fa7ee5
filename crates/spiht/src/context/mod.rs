//! The `normal` and `best` efforts: bit planes under an arithmetic coder.
//!
//! Each coefficient has an *activity*: a weighted sum of the known magnitudes around it, in its
//! own subband, its siblings, its parent and its children. A coefficient that is found adds to
//! its neighbours' activity, and all activity doubles when the threshold halves. Each plane is
//! swept several times, most active coefficients first, because those give the most for a bit.
//! A [`Model`] supplies the probabilities.

mod band;
mod counted;
mod logistic;
mod passes;
mod stamps;

use cliffless_kernels::simd::Simd;
use cliffless_kernels::{Isa, with_simd};

use self::band::{Band, Cell, Maps};
use self::counted::Counted;
use self::passes::Planes;
use crate::lane::{Lane, LaneDecoder, LaneEncoder, Step};
use crate::range::{Coder, RangeDecoder, RangeEncoder};
use crate::wavelet::pyramid::{Sink, Source};

pub(crate) const PASSES: usize = passes::ORDER.len();

pub(crate) fn encoder(lane: Lane) -> Box<dyn LaneEncoder> {
    Box::new(Coded { planes: Planes::new(lane, Counted::new()), coder: RangeEncoder::default() })
}

pub(crate) fn decoder<'a>(lane: Lane, bytes: &'a [u8]) -> Box<dyn LaneDecoder + 'a> {
    Box::new(Coded { planes: Planes::new(lane, Counted::new()), coder: RangeDecoder::new(bytes) })
}

/// Codes the three kinds of decision about a coefficient. Each call is given the truth, which
/// only an encoder's coder heeds, and returns the decision.
trait Model: Send + Sync {
    /// Brings a subband's [`Maps::known`] to the next plane.
    fn halve_threshold(known: &mut [i8]);

    /// Whether it reaches the threshold.
    fn significance(
        &mut self,
        simd: impl Simd,
        coder: &mut impl Coder,
        maps: &mut Maps,
        cell: Cell,
        truth: bool,
    ) -> Option<bool>;

    /// Whether one that was just found is negative. This enters it in [`Maps::known`].
    fn sign(
        &mut self,
        simd: impl Simd,
        coder: &mut impl Coder,
        maps: &mut Maps,
        cell: Cell,
        truth: bool,
    ) -> Option<bool>;

    /// The next bit of its magnitude; `is_first` if it was found in the plane before.
    fn refinement(
        &mut self,
        simd: impl Simd,
        coder: &mut impl Coder,
        maps: &mut Maps,
        cell: Cell,
        is_first: bool,
        truth: bool,
    ) -> Option<bool>;
}

struct Coded<M, C> {
    planes: Planes<M>,
    coder: C,
}

impl<M: Model> Sink for Coded<M, RangeEncoder> {
    fn put_row(&mut self, subband: usize, y: usize, row: &[f32], scale: f32) {
        let band: &mut Band = &mut self.planes.bands[subband];
        with_simd!(Isa::best(), |_| band.put_row(y, row, scale));
    }
}

impl<M: Model> LaneEncoder for Coded<M, RangeEncoder> {
    fn planes(&self, subband: usize) -> usize {
        self.planes.bands[subband].planes
    }

    fn encode(&mut self, step: Step) -> f64 {
        self.planes.code(Isa::best(), &mut self.coder, step).unwrap_or(0.0)
    }

    fn position(&self) -> usize {
        self.coder.position()
    }

    fn settled(&self) -> &[u8] {
        self.coder.settled()
    }

    fn finish(&mut self) {
        self.coder.finish();
    }
}

impl<M: Model> Source for Coded<M, RangeDecoder<'_>> {
    fn get_row(&self, subband: usize, y: usize, row: &mut [f32], scale: f32) {
        with_simd!(Isa::best(), |_| self.planes.bands[subband].get_row(y, row, scale));
    }
}

impl<M: Model> LaneDecoder for Coded<M, RangeDecoder<'_>> {
    fn decode(&mut self, step: Step) -> Option<()> {
        self.planes.code(Isa::best(), &mut self.coder, step).map(drop)
    }
}
