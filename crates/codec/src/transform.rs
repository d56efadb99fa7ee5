//! The wavelet transform that a header calls for, and the scale of each subband under it.

use crate::header::{CodestreamHeader, mixed_bands};
use crate::lane::{Lane, MAX_PLANES, threshold};
use crate::layout::SubbandLayout;
use crate::wavelet::Wavelet;
use crate::wavelet::pyramid::Pyramid;

/// The largest working value that a reversible transform takes.
pub(crate) const MAX_REVERSIBLE: f32 = (1 << 18) as f32;

/// A header's wavelet transform.
pub(crate) struct Transform {
    pub pyramid: Pyramid,
    unit_planes: Option<Vec<usize>>,
    worths: Vec<f32>,
}

impl Transform {
    pub fn lanes(&self) -> impl Iterator<Item = Lane<'_>> {
        let (layout, unit_planes) = (&self.pyramid.layout, self.unit_planes.as_deref());
        (0..layout.lanes).map(move |index| Lane {
            pyramid: &self.pyramid,
            index,
            unit_planes,
            worths: &self.worths,
        })
    }
}

impl CodestreamHeader {
    /// The wavelet transform, and for a reversible one the plane of each subband's units.
    pub fn transform(&self, threads: usize) -> Transform {
        let layout = self.layout();
        let wavelet = if self.reversible { Wavelet::INTEGER_13_7 } else { Wavelet::CDF_9_7 };
        let gains = wavelet.gains(&layout);
        let energy = |(index, gain): (usize, &f32)| {
            let weight = self.weights.get(index % layout.components).copied().unwrap_or(0);
            gain * gain * f32::from(1_u16 << weight)
        };
        let energies: Vec<f32> = gains.iter().enumerate().map(energy).collect();
        let (scales, unit_planes): (Vec<f32>, _) = if self.reversible {
            let unit_plane = |energy: &f32| {
                (((energy * 4.5) as u32).max(1).ilog2() as usize / 2).min(MAX_PLANES - 22)
            };
            let planes: Vec<usize> = energies.iter().map(unit_plane).collect();
            (planes.iter().map(|&plane| threshold(plane)).collect(), Some(planes))
        } else {
            (gains.iter().map(|gain| gain * self.fineness(&layout)).collect(), None)
        };
        let worths =
            energies.iter().zip(&scales).map(|(energy, scale)| energy / (scale * scale)).collect();
        Transform { pyramid: Pyramid { layout, wavelet, scales, threads }, unit_planes, worths }
    }

    /// How many of a lossy stream's last bit planes are finer than a working value.
    pub fn fraction_planes(&self) -> usize {
        (self.fineness(&self.layout()) as u32).max(1).ilog2() as usize
    }

    /// How many of the coder's units make a working value's: four, unless that could overflow.
    fn fineness(&self, layout: &SubbandLayout) -> f32 {
        let sample_bits = if self.grid.is_some() { 17 } else { 16 };
        let mixing_bits = mixed_bands(self.bands).max(1).next_power_of_two().ilog2().div_ceil(2);
        let spare = MAX_PLANES + 8 - (sample_bits + mixing_bits as usize + layout.levels + 2);
        threshold(spare.min(10)) / 256.0
    }
}
