//! The `normal`, `best` and `max` efforts: bit planes under an arithmetic coder.
//!
//! Each coefficient has an *activity*: a weighted sum of the known magnitudes around it, in its
//! own subband, its siblings and its parent. A coefficient that is found adds to
//! its neighbours' activity, and all activity doubles when the threshold halves. Each plane is
//! swept several times, most active coefficients first, because those give the most for a bit.
//! A [`CoefficientModel`] supplies the probabilities.

mod busy_words;
mod counted;
mod estimates;
mod family;
mod learned;
mod logistic;
mod observer;
mod passes;
mod quiet;
mod signs;
mod stamps;
mod surroundings;
mod sweeps;
mod view;
mod wide;
mod word_tests;

use std::sync::mpsc::Sender;

use cliffless_kernels::simd::Simd;
use cliffless_kernels::{Isa, with_simd};

use self::counted::Counted;
pub(crate) use self::counted::{CONTEXTS, GRADES};
use self::family::{MapCell, Maps};
use self::learned::Learned;
pub use self::observer::Observation;
use self::observer::Observer;
use self::passes::Planes;
pub(crate) use self::signs::SIGN_CLASSES;
use self::surroundings::Surroundings;
pub(crate) use self::surroundings::{SIGNED_INPUTS, UNIT};
pub(crate) use self::view::NETWORKS;
use self::view::View;
use self::wide::Wide;
use self::word_tests::{SingleTests, WordTests};
use crate::Effort;
use crate::coefficients::Coefficients;
use crate::lane::{CodingStep, Lane, LaneDecoder, LaneEncoder, threshold};
use crate::range::{BinaryCoder, RangeDecoder, RangeEncoder};
use crate::wavelet::pyramid::{CoefficientSink, CoefficientSource};

pub(crate) const PASSES: usize = passes::ORDER.len();

pub(crate) fn encoder(lane: Lane, effort: Effort) -> Box<dyn LaneEncoder> {
    let coder = RangeEncoder::default();
    match effort {
        Effort::Best => Box::new(ContextCoder { planes: learned::<Surroundings>(lane), coder }),
        Effort::Max => Box::new(ContextCoder { planes: learned::<Wide>(lane), coder }),
        _ => Box::new(ContextCoder { planes: Planes::new(lane, |_| Counted::new()), coder }),
    }
}

pub(crate) fn decoder<'a>(
    lane: Lane,
    effort: Effort,
    bytes: &'a [u8],
) -> Box<dyn LaneDecoder + 'a> {
    let coder = RangeDecoder::new(bytes);
    match effort {
        Effort::Best => Box::new(ContextCoder { planes: learned::<Surroundings>(lane), coder }),
        Effort::Max => Box::new(ContextCoder { planes: learned::<Wide>(lane), coder }),
        _ => Box::new(ContextCoder { planes: Planes::new(lane, |_| Counted::new()), coder }),
    }
}

fn learned<V: View>(lane: Lane) -> Planes<Learned<V>> {
    Planes::new(lane, |cells| Learned::new(V::new(lane, cells)))
}

/// An encoder that also reports one decision in `every` as an effort's network would see it.
///
/// It and its callers are inline, so that only the training tool compiles these two more coders.
#[inline]
pub(crate) fn observer(
    lane: Lane,
    effort: Effort,
    every: usize,
    observations: Sender<Observation>,
) -> Box<dyn LaneEncoder> {
    let coder = RangeEncoder::default();
    if effort == Effort::Max {
        let model = |cells| Observer::new(Wide::new(lane, cells), every, observations);
        Box::new(ContextCoder { planes: Planes::new(lane, model), coder })
    } else {
        let model = |cells| Observer::new(Surroundings::new(lane, cells), every, observations);
        Box::new(ContextCoder { planes: Planes::new(lane, model), coder })
    }
}

/// What a decision is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Decision {
    /// Whether a coefficient reaches the plane's threshold.
    Significance,
    /// The sign of a coefficient that has just become significant.
    Sign,
    /// The next bit of a coefficient that was already significant.
    Refinement,
}

/// Codes the three kinds of decision about a coefficient. Each call is given the truth, which
/// only an encoder's coder heeds, and returns the decision.
trait CoefficientModel: Send + Sync {
    /// What its network sees, if it has one.
    #[inline(always)]
    fn view(&mut self) -> Option<&mut impl View> {
        None::<&mut Surroundings>
    }

    /// Tests the waiting cells from `first` on in turn, and gives the first that is significant.
    fn test_until_found(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        first: MapCell,
        tests: &mut WordTests,
    ) -> Option<Option<usize>>;

    /// Whether one that was just found is negative.
    fn sign(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        truth: bool,
    ) -> Option<bool>;

    /// The next bit of its magnitude; `is_first` if it was found in the plane before.
    fn refinement(
        &mut self,
        simd: impl Simd,
        coder: &mut impl BinaryCoder,
        maps: &Maps,
        cell: MapCell,
        is_first: bool,
        truth: bool,
    ) -> Option<bool>;
}

struct ContextCoder<M, C> {
    planes: Planes<M>,
    coder: C,
}

impl<M: CoefficientModel> CoefficientSink for ContextCoder<M, RangeEncoder> {
    fn put_row(&mut self, subband: usize, y: usize, row: &[f32], scale: f32) {
        with_simd!(Isa::best(), |simd| self.planes.values.slice_row(simd, subband, y, row, scale));
    }
}

impl<M: CoefficientModel> LaneEncoder for ContextCoder<M, RangeEncoder> {
    fn coefficients(&self) -> &Coefficients {
        &self.planes.values
    }

    fn encode(&mut self, step: CodingStep) -> f64 {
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

impl<M: CoefficientModel> CoefficientSource for ContextCoder<M, RangeDecoder<'_>> {
    fn get_row(&self, subband: usize, y: usize, row: &mut [f32], scale: f32) {
        with_simd!(Isa::best(), |simd| self.planes.rebuild_row(simd, subband, y, row, scale));
    }
}

impl<M: CoefficientModel> LaneDecoder for ContextCoder<M, RangeDecoder<'_>> {
    fn decode(&mut self, step: CodingStep) -> Option<()> {
        self.planes.code(Isa::best(), &mut self.coder, step).map(drop)
    }

    fn has_started(&self, component: usize) -> bool {
        self.planes.started[component]
    }

    fn found(&self, subband: usize) -> u64 {
        self.planes.found[subband]
    }

    fn threshold(&self) -> f32 {
        threshold(self.planes.plane)
    }

    fn get_doubts(&self, subband: usize, y: usize, row: &mut [f32]) {
        self.planes.doubts(subband, y, row);
    }
}
