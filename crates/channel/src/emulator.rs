//! A channel at work on packets.

use rand::{Rng as _, SeedableRng};

use crate::model::{ChannelProcess, ProcessSetup, Rng};
use crate::{Channel, derive_seed};

/// How many packets a drawn loss rate lasts for, on a link that carries packets without end.
const DEFAULT_RUN: usize = 256;
/// Keeps the draw of a link's end apart from those of its losses.
const END_STREAM: u64 = u64::MAX;

/// Applies channels to packets, the same way for the same seed. Call one method for each packet.
pub struct Emulator {
    process: Box<dyn ChannelProcess>,
    before: Vec<u8>,
    /// How many more packets the link lasts for, if it ends.
    left: Option<usize>,
}

/// What became of a packet.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fate {
    /// It arrived as it was sent.
    Intact,
    /// It arrived with bit errors.
    Damaged {
        /// How many bits are wrong: 1 or more.
        bits: usize,
    },
    /// It did not arrive.
    Lost,
}

impl Emulator {
    /// A link on which each packet meets the channels one after another.
    pub fn new(channels: &[Channel], seed: u64) -> Self {
        Self::start(
            &Channel::chain(channels),
            ProcessSetup { seed, run: DEFAULT_RUN, anywhere: false },
        )
    }

    /// The link that one of many independent transmissions meets. An unknown loss rate is drawn
    /// once. Trial 0 uses `seed` as it is and plays a trace from its beginning, as [`Self::new`]
    /// does, and the others play it from anywhere.
    pub fn for_trial(channel: &Channel, seed: u64, trial: u64) -> Self {
        let seed = if trial == 0 { seed } else { derive_seed(seed, trial) };
        Self::start(channel, ProcessSetup { seed, run: usize::MAX, anywhere: trial > 0 })
    }

    /// As [`Self::for_trial`], for a transmission of a known length. Only then can a channel that
    /// [ends early](Channel::ends_early) do so, which is after 1 to all of the packets.
    pub fn for_transmission(channel: &Channel, seed: u64, trial: u64, packets: usize) -> Self {
        let end = || {
            let mut rng = Rng::seed_from_u64(derive_seed(derive_seed(seed, trial), END_STREAM));
            rng.random_range(1..=packets.max(1) as u64) as usize
        };
        Self { left: channel.ends_early().then(end), ..Self::for_trial(channel, seed, trial) }
    }

    fn start(channel: &Channel, start: ProcessSetup) -> Self {
        Self { process: channel.model.start(start), before: Vec::new(), left: None }
    }

    /// Counts a packet, and says whether the link is still there for it.
    fn lasts(&mut self) -> bool {
        let lasts = self.left != Some(0);
        self.left = self.left.map(|left| left.saturating_sub(1));
        lasts
    }

    /// Whether a packet of this many bytes arrives with no wrong bit.
    pub fn passes(&mut self, bytes: usize) -> bool {
        self.lasts() && self.process.passes(bytes)
    }

    /// Flips the packet's wrong bits in place. Channels that lose whole packets still do so.
    pub fn damage(&mut self, packet: &mut [u8]) -> Fate {
        self.before.clear();
        self.before.extend_from_slice(packet);
        if !self.lasts() || !self.process.damage(packet) {
            return Fate::Lost;
        }
        let wrong = |(before, after): (&u8, &u8)| (before ^ after).count_ones() as usize;
        Fate::of_errors(self.before.iter().zip(&*packet).map(wrong).sum())
    }

    /// Appends the packet's BPSK symbols as they are received, unless it is lost: the most
    /// significant bit first, and +1 for a 1 before fading and noise. Symbols of the wrong sign
    /// count as damage.
    pub fn soften(&mut self, packet: &[u8], symbols: &mut Vec<f32>) -> Fate {
        let bits = || packet.iter().flat_map(|byte| (0..8).map(move |bit| byte << bit >= 0x80));
        let start = symbols.len();
        symbols.extend(bits().map(|one| if one { 1.0 } else { -1.0 }));
        if !self.lasts() || !self.process.disturb(&mut symbols[start..]) {
            symbols.truncate(start);
            return Fate::Lost;
        }
        Fate::of_errors(bits().zip(&symbols[start..]).filter(|&(one, &s)| one != (s > 0.0)).count())
    }
}

impl Fate {
    fn of_errors(bits: usize) -> Self {
        if bits == 0 { Self::Intact } else { Self::Damaged { bits } }
    }
}

impl std::fmt::Debug for Emulator {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.debug_struct("Emulator").finish_non_exhaustive()
    }
}
