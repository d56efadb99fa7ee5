//! What the efforts have in common: each codes a lane's bit planes in a fixed series of steps.

use crate::Effort;
use crate::coefficients::Coefficients;
use crate::layout::SubbandLayout;
use crate::wavelet::pyramid::{CoefficientSink, CoefficientSource, Pyramid};
use crate::{context, fixed_order};

/// Magnitudes are below 2^30 in the coder's units.
pub(crate) const MAX_PLANES: usize = 30;

/// One pass over one subband in one bit plane.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CodingStep {
    pub plane: usize,
    pub pass: usize,
    pub subband: usize,
}

/// The order of the steps: planes from the top, then passes, then subbands.
#[derive(Clone, Copy, Debug)]
pub(crate) struct CodingOrder {
    planes: usize,
    passes: usize,
    pub subbands: usize,
}

impl CodingOrder {
    pub fn new(effort: Effort, layout: &SubbandLayout, planes: usize) -> Self {
        let passes = if effort == Effort::Fast { fixed_order::PASSES } else { context::PASSES };
        Self { planes, passes, subbands: layout.subband_count() }
    }

    pub fn len(&self) -> usize {
        self.planes * self.passes * self.subbands
    }

    pub fn step(&self, index: usize) -> CodingStep {
        let (round, subband) = (index / self.subbands, index % self.subbands);
        CodingStep {
            plane: self.planes - 1 - round / self.passes,
            pass: round % self.passes,
            subband,
        }
    }

    /// The index of the first step after which no more than `planes` planes remain.
    pub fn leaving(&self, planes: usize) -> usize {
        self.planes.saturating_sub(planes) * self.passes * self.subbands
    }
}

/// Which part of a picture a coder is for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lane<'a> {
    pub pyramid: &'a Pyramid,
    pub index: usize,
    /// If the coefficients are integers, the plane that holds each subband's units.
    pub unit_planes: Option<&'a [usize]>,
    /// For each subband, the squared error in the picture that a squared unit of the coder makes.
    pub worths: &'a [f32],
}

impl<'a> Lane<'a> {
    pub fn layout(self) -> &'a SubbandLayout {
        &self.pyramid.layout
    }

    pub fn encoder(self, effort: Effort) -> Box<dyn LaneEncoder> {
        match effort {
            Effort::Fast => fixed_order::encoder(self),
            _ => context::encoder(self, effort),
        }
    }

    pub fn decoder<'b>(self, effort: Effort, bytes: &'b [u8]) -> Box<dyn LaneDecoder + 'b> {
        match effort {
            Effort::Fast => fixed_order::decoder(self, bytes),
            _ => context::decoder(self, effort, bytes),
        }
    }

    pub fn unit_plane(self, subband: usize) -> Option<usize> {
        self.unit_planes.map(|planes| planes[subband])
    }
}

pub(crate) trait LaneEncoder: CoefficientSink {
    fn coefficients(&self) -> &Coefficients;
    /// Codes the next step, and returns about how much squared error that removes.
    fn encode(&mut self, step: CodingStep) -> f64;
    /// About how many bytes it takes to decode the steps so far.
    fn position(&self) -> usize;
    /// The bytes that are final.
    fn settled(&self) -> &[u8];
    /// Ends the lane, which settles all its bytes.
    fn finish(&mut self);
}

pub(crate) trait LaneDecoder: CoefficientSource + Send {
    /// Decodes the next step, or as much of it as there is and returns `None`.
    fn decode(&mut self, step: CodingStep) -> Option<()>;
    /// Whether a component has had a significant coefficient.
    fn has_started(&self, component: usize) -> bool;
    /// How many of a subband's coefficients have been found, if it keeps count.
    fn found(&self, _subband: usize) -> u64 {
        0
    }
    /// The threshold of the last plane in which coefficients were tested, if it keeps track.
    fn threshold(&self) -> f32 {
        1.0
    }
    /// Fills in, for a row, the width of the interval that each magnitude is known to lie in.
    /// A decoder that does not keep track gives 0, so that its estimates are left alone.
    fn get_doubts(&self, _subband: usize, _y: usize, row: &mut [f32]) {
        row.fill(0.0);
    }
}

/// The mask of the columns below `width` in a row's word of 64.
#[inline(always)]
pub(crate) fn columns_in_word(width: usize, word: usize) -> u64 {
    !u64::MAX.unbounded_shl(width.saturating_sub(64 * word) as u32)
}

/// 2 to the power of `plane`.
#[inline(always)]
pub(crate) fn threshold(plane: usize) -> f32 {
    (1_u32 << plane) as f32
}
