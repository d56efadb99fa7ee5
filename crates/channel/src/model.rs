//! What every kind of channel provides: statistics for the planner, and a process to emulate it.

use std::fmt::Debug;

use rand::{Rng as _, SeedableRng};

use crate::Arrivals;
use crate::math::{bpsk_bit_error_rate, hazard};

pub(crate) type Rng = rand_xoshiro::Xoshiro256PlusPlus;

/// One kind of channel, with its parameters.
pub(crate) trait ChannelModel: Debug + Send + Sync {
    /// The lasting states that the link may be in, with weights that sum to 1.
    fn regimes(&self, packet: PacketSpec) -> Vec<Regime>;

    fn arrivals(&self, traffic: Traffic) -> Arrivals;

    fn start(&self, start: ProcessSetup) -> Box<dyn ChannelProcess>;

    fn noises(&self) -> Vec<Noise> {
        Vec::new()
    }

    /// Whether the link ends at a moment that is equally likely to be any in a transmission. The
    /// other methods describe it while it lasts.
    fn ends_early(&self) -> bool {
        false
    }
}

/// The parameters of a channel that works on bits.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Noise {
    /// A binary symmetric channel: each bit is flipped independently.
    Bsc {
        /// The chance that a bit is flipped.
        ber: f64,
    },
    /// BPSK in additive white Gaussian noise.
    Awgn {
        /// Es/N0 for a channel bit, in dB.
        snr_db: f64,
    },
    /// BPSK in white noise, with flat Rayleigh fading.
    Rayleigh {
        /// The mean Es/N0 for a channel bit, in dB.
        snr_db: f64,
        /// The greatest Doppler shift, in cycles for each channel bit.
        doppler: f64,
    },
    /// Every bit of a fade is wrong. At each bit a fade begins with chance `fail`, or ends with
    /// chance `recover`.
    Zorzi {
        /// The share of bits that are in a fade, in the long run.
        ber: f64,
        /// The chance that a fade begins at a bit outside one.
        fail: f64,
        /// The chance that a fade ends at a bit inside one.
        recover: f64,
    },
}

/// A running channel. Exactly one method is called for each packet, and says whether it arrives.
pub(crate) trait ChannelProcess: Send {
    /// A packet with any wrong bit does not arrive.
    fn passes(&mut self, bytes: usize) -> bool;

    fn damage(&mut self, packet: &mut [u8]) -> bool {
        self.passes(packet.len())
    }

    /// Disturbs BPSK symbols, one for each bit.
    fn disturb(&mut self, symbols: &mut [f32]) -> bool {
        self.passes(symbols.len() / 8)
    }
}

/// A packet on the link, and how it stands up to noise.
#[derive(Clone, Copy)]
pub(crate) struct PacketSpec<'a> {
    pub bytes: usize,
    /// An inner code's decoding failures for each channel bit, against Es/N0 in dB.
    pub inner: Option<&'a dyn Fn(f64) -> f64>,
}

impl PacketSpec<'_> {
    pub fn uncoded(bytes: usize) -> Self {
        Self { bytes, inner: None }
    }

    pub fn bits(&self) -> f64 {
        8.0 * self.bytes.max(1) as f64
    }

    /// Events that ruin the packet, for each bit at this Es/N0.
    pub fn hazard(&self, snr_db: f64) -> f64 {
        match self.inner {
            Some(failure_rate) => failure_rate(snr_db).clamp(0.0, 1e3),
            None => hazard(bpsk_bit_error_rate(snr_db)),
        }
    }
}

/// A transmission: `groups` groups of `packets` packets, which take turns on the link.
#[derive(Clone, Copy)]
pub(crate) struct Traffic<'a> {
    pub packets: usize,
    pub groups: usize,
    pub packet: PacketSpec<'a>,
}

impl Traffic<'_> {
    pub fn total(&self) -> usize {
        self.packets * self.groups
    }
}

/// A lasting state of the link.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Regime {
    /// The chance that a transmission meets it.
    pub weight: f64,
    /// The share of packets that it loses.
    pub loss: f64,
    /// The variance of a long count of losses, over that of independent losses.
    pub dispersion: f64,
}

impl Regime {
    pub(crate) fn only(loss: f64, dispersion: f64) -> Vec<Self> {
        vec![Self { weight: 1.0, loss, dispersion }]
    }

    /// About `most` regimes at most, in even steps of a `scale` of the loss that runs from 0 to 1.
    pub(crate) fn merged(regimes: Vec<Self>, most: usize, scale: fn(f64) -> f64) -> Vec<Self> {
        if regimes.len() <= most {
            return regimes;
        }
        let mut bins = vec![Self { weight: 0.0, loss: 0.0, dispersion: 0.0 }; most + 1];
        for regime in regimes {
            let bin = &mut bins[(scale(regime.loss) * most as f64) as usize];
            bin.weight += regime.weight;
            bin.loss += regime.weight * regime.loss;
            bin.dispersion += regime.weight * regime.dispersion;
        }
        let mean = |Self { weight, loss, dispersion }| Self {
            weight,
            loss: loss / weight,
            dispersion: dispersion / weight,
        };
        bins.into_iter().filter(|bin| bin.weight > 0.0).map(mean).collect()
    }
}

/// What a [`ChannelProcess`] is started with.
#[derive(Clone, Copy)]
pub(crate) struct ProcessSetup {
    pub seed: u64,
    /// How many packets a drawn loss rate lasts for, unless the channel says.
    pub run: usize,
    /// Whether a recording plays from a random place instead of its beginning.
    pub anywhere: bool,
}

impl ProcessSetup {
    pub fn rng(&self) -> Rng {
        Rng::seed_from_u64(self.seed)
    }
}

/// Draws an index with the given chances.
pub(crate) fn draw(rng: &mut Rng, chances: impl IntoIterator<Item = f64>) -> usize {
    let mut left: f64 = rng.random();
    let mut chosen = 0;
    for (index, chance) in chances.into_iter().enumerate().filter(|&(_, chance)| chance > 0.0) {
        chosen = index;
        left -= chance;
        if left < 0.0 {
            break;
        }
    }
    chosen
}
