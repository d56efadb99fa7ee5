//! Stanković's system: independent packets under an inner code.

use cliffless_channel::{Channel, Emulator};
use cliffless_codec::Limits;
use cliffless_codec::trees::{self, Estimates, Forest};
use cliffless_core::source::independent::Candidate;
use cliffless_fec::rcpc::Code;
use cliffless_media::{Raster, mse};
use cliffless_plan::independent::Concealment;
use cliffless_plan::inner::CodedChannel;
use cliffless_protocol::inner::{Choice, InnerCode};
use cliffless_protocol::wire::Header;

use super::{Frames, Mean, Pattern};
use crate::experiments::Error;

/// One picture is decoded for this many transmissions.
const PATTERNS_PER_PICTURE: usize = 12;
/// Each pattern of fading meets this many patterns of erasure.
const ERASURE_DRAWS: usize = 8;

/// A picture ready to be packed under any code.
pub struct Independent<'a> {
    pub raster: &'a Raster,
    pub forest: &'a Forest,
    pub estimates: Estimates<'a>,
}

impl Independent<'_> {
    fn concealment(&self) -> Concealment<'_> {
        Concealment { errors: &self.estimates.concealed, peak: 255.0 }
    }

    /// The code that Algorithm 1 picks for frames like these.
    pub fn select(&self, frames: Frames, outlook: &mut CodedChannel) -> Result<Code, Error> {
        let layouts = Choice::Auto.inner_codes(Header::Compact, frames.bits / 8)?;
        let room = |layout: &InnerCode| Frames { code: layout.code(), ..frames }.body_bytes();
        let picture = Candidate {
            estimates: &self.estimates,
            peak: 255.0,
            packets: frames.count,
            floor: None,
        };
        let selection = picture.select(layouts, room, outlook);
        Ok(selection.ok_or("the picture fits under no code")?.inner_code.code())
    }

    /// The mean squared error when `erasures` loses packets too.
    ///
    /// Decoding a picture costs far more than a pattern of loss. So the paper's additive model is
    /// averaged over all patterns, and real pictures measure by how much it is off.
    pub fn error(
        &self,
        frames: Frames,
        patterns: &[Pattern],
        erasures: &Channel,
        seed: u64,
    ) -> Result<Mean, Error> {
        let packets = self.forest.pack(frames.body_bytes())?;
        let whole = self.estimates.whole(frames.body_bytes())?;
        let worth: Vec<f64> = packets.iter().map(|packet| self.estimates.without(packet)).collect();
        let usual = worth.iter().sum::<f64>() / worth.len() as f64;
        let model = |arrived: &[bool]| {
            let lost: Vec<f64> = worth
                .iter()
                .zip(arrived)
                .filter(|(_, here)| !**here)
                .map(|(w, _)| w - usual)
                .collect();
            self.concealment().error(whole, lost.len() as f64 / arrived.len() as f64)
                + lost.iter().sum::<f64>()
        };
        let erased = |index: usize, draw: usize| -> Vec<bool> {
            let mut link =
                Emulator::for_trial(erasures, seed, (index * ERASURE_DRAWS + draw) as u64);
            patterns[index]
                .arrived
                .iter()
                .map(|arrived| link.passes(frames.bits / 8) && *arrived)
                .collect()
        };
        let modelled = |index| {
            (0..ERASURE_DRAWS).map(|draw| model(&erased(index, draw))).sum::<f64>()
                / ERASURE_DRAWS as f64
        };
        let mean = Mean::of(patterns, &(0..patterns.len()).map(modelled).collect::<Vec<_>>());

        let (mut offset, mut variance, mut last) = (0.0, 0.0, None);
        for (run, similar) in patterns.chunks(PATTERNS_PER_PICTURE).enumerate() {
            let arrived = erased(run * PATTERNS_PER_PICTURE + similar.len() / 2, 0);
            let heard = packets
                .iter()
                .zip(&arrived)
                .filter(|(_, here)| **here)
                .map(|(packet, _)| &packet[..]);
            let real = trees::decode(heard, &Limits::default())
                .map(|decoded| mse(self.raster, &decoded.raster));
            let gap = real.map_or(0.0, |real| real - model(&arrived));
            let weight: f64 = similar.iter().map(|pattern| pattern.weight).sum();
            offset += weight * gap;
            variance += last.replace(gap).map_or(0.0, |last| (weight * (gap - last)).powi(2) / 2.0);
        }
        Ok(Mean { value: mean.value + offset, variance: mean.variance + variance })
    }
}
