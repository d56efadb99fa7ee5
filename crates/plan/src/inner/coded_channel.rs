//! How many frames a channel will let through under an inner code.
//!
//! The real decoder is run on a few draws of noise, to find the signal level at which each just
//! fails. Those levels fit a Gumbel law, as a frame fails at the worst of its many stretches. The
//! channel model then takes that curve through its fades.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use cliffless_channel::{Arrivals, Channel, Noise};
use cliffless_fec::rcpc::{Code, Decoder};
use cliffless_protocol::inner::{DEFAULT_LIST, InnerCode, antipodal, condition};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// Short frames vary more and cost less, so they get more draws.
const DRAWN_BITS: usize = 60_000;
const FEWEST_DRAWS: usize = 16;
const MOST_DRAWS: usize = 160;
/// Every code's threshold lies in this range of Es/N0, in dB.
const LEVELS_DB: RangeInclusive<f64> = -9.0..=9.0;
const HALVINGS: usize = 7;
/// Far below its threshold a frame is sure to fail, so the exponent of its hazard stops here.
const MOST_EXPONENT: f64 = 20.0;
const EULER_GAMMA: f64 = 0.577_215_664_9;

/// What the receiver's demodulator gives the decoder.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Decisions {
    /// One bit for each channel bit.
    Hard,
    /// Worth about 2 dB, on a channel that has soft symbols to give.
    #[default]
    Soft,
}

impl FromStr for Decisions {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "hard" => Ok(Self::Hard),
            "soft" => Ok(Self::Soft),
            _ => Err("decisions are hard or soft".into()),
        }
    }
}

impl fmt::Display for Decisions {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(if *self == Self::Hard { "hard" } else { "soft" })
    }
}

/// A channel as a planner sees it through inner codes. It remembers what it has measured.
#[derive(Clone, Debug)]
pub struct CodedChannel {
    channel: Channel,
    decisions: Decisions,
    thresholds: HashMap<FrameKey, Threshold>,
    arrivals: HashMap<ArrivalsKey, Arrivals>,
}

/// All that a frame's chance of failing depends on, besides the channel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct FrameKey {
    code: Code,
    channel_bits: usize,
}

impl FrameKey {
    fn of(inner_code: &InnerCode) -> Self {
        Self { code: inner_code.code(), channel_bits: inner_code.block().channel_bits() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct ArrivalsKey {
    frame: FrameKey,
    packets: usize,
    groups: usize,
}

impl CodedChannel {
    /// The most arrivals to remember.
    const MEMORY: usize = 64;

    /// A channel that flips bits has no soft symbols, whatever `decisions` says.
    pub fn new(channel: Channel, decisions: Decisions) -> Self {
        let flips = |noise: &Noise| matches!(noise, Noise::Bsc { .. } | Noise::Zorzi { .. });
        let decisions =
            if channel.noises().iter().any(flips) { Decisions::Hard } else { decisions };
        Self { channel, decisions, thresholds: HashMap::new(), arrivals: HashMap::new() }
    }

    /// The channel itself, with no code.
    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// As [`Channel::arrivals`], for frames under this inner code.
    pub fn arrivals(&mut self, inner_code: &InnerCode, packets: usize, groups: usize) -> Arrivals {
        let key = ArrivalsKey { frame: FrameKey::of(inner_code), packets, groups };
        if let Some(known) = self.arrivals.get(&key) {
            return known.clone();
        }
        let failure_rate = self.failure_rate(inner_code);
        let arrivals =
            self.channel.arrivals_under(packets, groups, inner_code.frame_size(), &failure_rate);
        if self.arrivals.len() == Self::MEMORY {
            self.arrivals.clear();
        }
        self.arrivals.insert(key, arrivals.clone());
        arrivals
    }

    /// As [`Channel::packets_for`], for frames under this inner code.
    pub fn packets_for(
        &mut self,
        inner_code: &InnerCode,
        needed: usize,
        confidence: f64,
    ) -> Option<usize> {
        let failure_rate = self.failure_rate(inner_code);
        self.channel.packets_under(needed, inner_code.frame_size(), confidence, &failure_rate)
    }

    /// Failures for each channel bit, against Es/N0 in dB.
    fn failure_rate(&mut self, inner_code: &InnerCode) -> impl Fn(f64) -> f64 + use<> {
        let key = FrameKey::of(inner_code);
        let measure = || Threshold::measure(inner_code, self.decisions);
        let noisy = !self.channel.noises().is_empty();
        let threshold = noisy.then(|| *self.thresholds.entry(key).or_insert_with(measure));
        let bits = 8.0 * inner_code.frame_size() as f64;
        move |snr_db| {
            let Some(Threshold { mode, spread }) = threshold else { return 0.0 };
            ((mode - power(snr_db)) / spread).min(MOST_EXPONENT).exp() / bits
        }
    }
}

/// The law of the Es/N0, as a ratio, below which a frame fails.
#[derive(Clone, Copy, Debug)]
struct Threshold {
    mode: f64,
    spread: f64,
}

impl Threshold {
    fn measure(inner_code: &InnerCode, decisions: Decisions) -> Self {
        let block = inner_code.block();
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
        let mut message = vec![0; block.message_bits() / 8];
        rng.fill(&mut message[..]);
        let sent: Vec<f32> = antipodal(&block.encode(&message)).collect();
        let (mut decoder, mut symbols) = (Decoder::default(), Vec::new());
        let mut failing_level = |_| {
            let noise: Vec<f32> =
                sent.iter().map(|_| rng.sample(rand_distr::StandardNormal)).collect();
            let (mut fails, mut passes) = LEVELS_DB.into_inner();
            for _ in 0..HALVINGS {
                let level = (fails + passes) / 2.0;
                let deviation = (0.5 / power(level)).sqrt() as f32;
                let heard = sent.iter().zip(&noise).map(|(sent, noise)| sent + deviation * noise);
                let decide = |symbol: f32| {
                    if decisions == Decisions::Hard { symbol.signum() } else { symbol }
                };
                condition(&heard.map(decide).collect::<Vec<_>>(), &mut symbols);
                match decoder.decode(block, &symbols, DEFAULT_LIST, |m| m.starts_with(&message)) {
                    Some(_) => passes = level,
                    None => fails = level,
                }
            }
            power((fails + passes) / 2.0)
        };
        let draws = (DRAWN_BITS / sent.len()).clamp(FEWEST_DRAWS, MOST_DRAWS);
        let levels: Vec<f64> = (0..draws).map(&mut failing_level).collect();
        let mean = levels.iter().sum::<f64>() / draws as f64;
        let variance =
            levels.iter().map(|level| (level - mean).powi(2)).sum::<f64>() / (draws - 1) as f64;
        let spread = ((6.0 * variance).sqrt() / PI).max(0.01 * mean);
        Self { mode: mean - EULER_GAMMA * spread, spread }
    }
}

fn power(decibels: f64) -> f64 {
    10f64.powf(decibels / 10.0)
}
