//! Which frames of a transmission survive Rayleigh fading, found by running the decoder.
//!
//! Rare long fades decide the mean error. So many fading histories are drawn and ranked, which is
//! cheap, and the worst are sampled most densely. Frames far above or below the code's threshold
//! are not decoded.

use cliffless_channel::{Channel, Fading, derive_seed};
use cliffless_fec::rcpc::{Block, Code, Decoder, Order};
use cliffless_protocol::inner::{InnerCode, antipodal, condition};
use cliffless_protocol::wire::{Framing, Header, Id, Kind};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;

/// Fading histories drawn for each one that is decoded.
pub const POPULATION: usize = 60;
/// A frame is sure to pass if it stays this far above the cutoff rate's Es/N0, and sure to fail if
/// it stays this far below.
const SURE_ABOVE: f64 = 2.0;
const SURE_BELOW: f64 = 0.25;
/// The gain is taken as constant over this many bits.
const STEADY_BITS: usize = 16;
const PAPER_CRC_BITS: usize = 16;

/// Whose frames carry the data.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Overhead {
    /// A 16-bit CRC and the tail, with no interleaving. As in the papers, no wrong message passes.
    Paper,
    /// Cliffless's own, with the compact header.
    Real,
}

/// One transmission's frames.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Frames {
    pub overhead: Overhead,
    pub code: Code,
    pub list: usize,
    pub count: usize,
    /// The channel bits of each. Real frames use the whole bytes among them.
    pub bits: usize,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fade {
    pub snr_db: f64,
    pub doppler: f64,
}

/// Which frames arrived, and the share of all transmissions that this one stands for.
#[derive(Clone, Debug)]
pub struct Pattern {
    pub arrived: Vec<bool>,
    pub weight: f64,
}

impl Frames {
    pub fn layout(&self) -> InnerCode {
        InnerCode::new(self.code, Header::Compact, self.bits / 8)
            .expect("the papers' frames have room")
    }

    fn paper_block(&self) -> Block {
        Block::new(self.code, self.bits, Order::Natural).expect("the papers' frames have room")
    }

    /// The bytes of a frame that are left by its checks and its envelope.
    pub fn body_bytes(&self) -> usize {
        match self.overhead {
            Overhead::Paper => (self.paper_block().message_bits() - PAPER_CRC_BITS) / 8,
            Overhead::Real => self.layout().packet_size() - Framing::COMPACT.overhead(),
        }
    }

    /// The Es/N0 at which the code's rate is the cutoff rate.
    fn cutoff(&self) -> f64 {
        -((1.0 - self.code.rate()).exp2() - 1.0).ln()
    }

    /// A sample of transmissions, in the order of their fades' severity.
    pub fn patterns(&self, fade: Fade, trials: usize, seed: u64) -> Vec<Pattern> {
        let mut modem = Modem::new(self, fade.snr_db, seed);
        let history = |index: usize| Fading::new(fade.doppler, derive_seed(seed, index as u64));
        let population = POPULATION * trials;
        let mut ranked: Vec<(f64, usize)> =
            (0..population).map(|index| (modem.severity(history(index)), index)).collect();
        ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut start = 0;
        let sample = |trial: usize| {
            let end = (population as f64 * (trial as f64 / trials as f64).powi(2)) as usize;
            let stratum = start..end.max(start + 1);
            start = stratum.end;
            let mut fading = history(ranked[modem.rng.random_range(stratum.clone())].1);
            let arrived = (0..self.count).map(|_| modem.carries(&mut fading)).collect();
            Pattern { arrived, weight: stratum.len() as f64 / population as f64 }
        };
        (1..=trials).map(sample).collect()
    }
}

impl Fade {
    pub fn channel(self) -> Channel {
        format!("rayleigh:snr={},doppler={}", self.snr_db, self.doppler)
            .parse()
            .expect("a valid fade")
    }
}

impl Overhead {
    pub const BOTH: [Self; 2] = [Self::Paper, Self::Real];
}

impl Pattern {
    pub fn arrivals(&self) -> usize {
        self.arrived.iter().filter(|&&arrived| arrived).count()
    }
}

enum FrameCheck {
    Paper(Block),
    Real(InnerCode),
}

/// Sends one frame again and again. The code is linear, so its contents do not matter.
struct Modem {
    check: FrameCheck,
    list: usize,
    count: usize,
    message: Vec<u8>,
    sent: Vec<f32>,
    /// The mean Es/N0, as a ratio and in units of the cutoff's.
    snr: f64,
    margin: f64,
    rng: Xoshiro256PlusPlus,
    decoder: Decoder,
}

impl Modem {
    fn new(frames: &Frames, snr_db: f64, seed: u64) -> Self {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let random = |length| (&mut rng).random_iter().take(length).collect::<Vec<u8>>();
        let (check, message, sent) = match frames.overhead {
            Overhead::Paper => {
                let block = frames.paper_block();
                let mut message = { random }(block.message_bits() / 8);
                message.resize(block.message_bits().div_ceil(8), 0);
                let sent = antipodal(&block.encode(&message)).take(frames.bits).collect();
                (FrameCheck::Paper(block), message, sent)
            }
            Overhead::Real => {
                let (layout, mut packet) = (frames.layout(), Vec::new());
                Framing::COMPACT.seal(
                    Kind::Group,
                    Id(0),
                    &[&{ random }(frames.body_bytes())],
                    &mut packet,
                );
                let sent = antipodal(&layout.wrap(&packet)).collect();
                (FrameCheck::Real(layout), packet, sent)
            }
        };
        let snr = 10f64.powf(snr_db / 10.0);
        let (list, count, margin) = (frames.list, frames.count, snr / frames.cutoff());
        Self { check, list, count, message, sent, snr, margin, rng, decoder: Decoder::default() }
    }

    /// Roughly how many frames a history will lose. It only ranks, so it cannot bias the result.
    fn severity(&self, mut fading: Fading) -> f64 {
        let samples = self.count.clamp(48, 96);
        let loss = |_| {
            fading.skip(self.count * self.sent.len() / samples - 1);
            1.0 / (1.0 + (1.4 * self.margin * power(fading.next_gain())).powi(4))
        };
        (0..samples).map(loss).sum()
    }

    fn carries(&mut self, fading: &mut Fading) -> bool {
        let next_power = |part: &[f32]| {
            let gain = fading.next_gain();
            fading.skip(part.len() - 1);
            power(gain)
        };
        let powers: Vec<f64> = self.sent.chunks(STEADY_BITS).map(next_power).collect();
        if powers.iter().all(|power| power * self.margin > SURE_ABOVE) {
            return true;
        }
        !powers.iter().all(|power| power * self.margin < SURE_BELOW) && self.decodes(&powers)
    }

    fn decodes(&mut self, powers: &[f64]) -> bool {
        let deviation = (0.5 / self.snr).sqrt() as f32;
        let mut heard = self.sent.clone();
        for (part, power) in heard.chunks_mut(STEADY_BITS).zip(powers) {
            let gain = power.sqrt() as f32;
            part.iter_mut().for_each(|s| {
                *s = gain * *s + deviation * self.rng.sample::<f32, _>(StandardNormal)
            });
        }
        let mut symbols = Vec::new();
        condition(&heard, &mut symbols);
        let found = match &self.check {
            FrameCheck::Paper(block) => {
                self.decoder.decode(block, &symbols, self.list, |m| m == self.message)
            }
            FrameCheck::Real(layout) => layout.decode(&mut self.decoder, &symbols, self.list),
        };
        found.is_some_and(|(message, _)| message == self.message)
    }
}

fn power([real, imaginary]: [f64; 2]) -> f64 {
    real * real + imaginary * imaginary
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::radio::Mean;

    fn frames(overhead: Overhead, code: &str, list: usize, bits: usize) -> Frames {
        Frames { overhead, code: code.parse().unwrap(), list, count: 24, bits }
    }

    #[test]
    fn frames_that_are_not_decoded_would_have_gone_the_same_way() {
        let hardest = [
            frames(Overhead::Paper, "8/14:m4", 10, 2590),
            frames(Overhead::Paper, "8/10:m4", 10, 2730),
        ];
        let easiest =
            [frames(Overhead::Real, "8/9", 100, 384), frames(Overhead::Real, "8/20", 100, 384)];
        for (cases, level, expected) in [(hardest, SURE_ABOVE, 100), (easiest, SURE_BELOW, 0)] {
            for frames in cases {
                let mut modem = Modem::new(&frames, 10.0, 1);
                let powers = vec![level / modem.margin; frames.bits];
                assert_eq!(
                    (0..100).filter(|_| modem.decodes(&powers)).count(),
                    expected,
                    "{frames:?}"
                );
            }
        }
    }

    #[test]
    fn the_weighted_sample_loses_what_a_plain_one_does() {
        let (frames, fade) =
            (frames(Overhead::Real, "8/12", 4, 384), Fade { snr_db: 8.0, doppler: 2e-5 });
        let patterns = frames.patterns(fade, 100, 1);
        assert!((patterns.iter().map(|pattern| pattern.weight).sum::<f64>() - 1.0).abs() < 1e-9);
        let lost: Vec<f64> =
            patterns.iter().map(|pattern| 1.0 - pattern.arrivals() as f64 / 24.0).collect();
        let mean = Mean::of(&patterns, &lost);
        let mut modem = Modem::new(&frames, fade.snr_db, 2);
        let plain = (0..10_000)
            .filter(|&seed| !modem.carries(&mut Fading::new(fade.doppler, seed)))
            .count();
        assert!(mean.variance.sqrt() < 0.01);
        assert!((mean.value - plain as f64 / 10_000.0).abs() < 0.015, "{mean:?}, {plain}");
    }
}
