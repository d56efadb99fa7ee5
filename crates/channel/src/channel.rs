//! A channel as users name it, and the statistics that it gives a planner.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use crate::course::Course;
use crate::math::normal_tail;
use crate::model::{ChannelModel, Noise, PacketSpec, Regime, Traffic};
use crate::{Arrivals, ParseChannelError, models};

/// A model of a link, such as `gilbert:loss=10%,burst=8`. It displays as it was written.
#[derive(Clone)]
pub struct Channel {
    text: Arc<str>,
    pub(crate) model: Arc<dyn ChannelModel>,
}

impl Channel {
    /// What plans are made for when nothing is known of the link.
    pub const DEFAULT: &str = "exponential:mean=15%";

    /// The channel that loses nothing.
    pub fn clean() -> Self {
        Self { text: "clean".into(), model: models::clean() }
    }

    /// One channel after another. A packet must pass them all.
    pub fn chain(channels: &[Self]) -> Self {
        match channels {
            [] => Self::clean(),
            [only] => only.clone(),
            _ => {
                let texts: Vec<&str> = channels.iter().map(|channel| &*channel.text).collect();
                let stages = channels.iter().map(|channel| channel.model.clone()).collect();
                Self { text: texts.join(" + ").into(), model: models::chain(stages) }
            }
        }
    }

    /// The parts of the channel that work on bits. With none, it only loses whole packets.
    pub fn noises(&self) -> Vec<Noise> {
        self.model.noises()
    }

    /// Whether it has a `cutoff`, and so ends at any moment of a transmission. Its loss, and the
    /// packets that it needs, are those while it lasts.
    pub fn ends_early(&self) -> bool {
        self.model.ends_early()
    }

    /// The same loss, on a link that ends early.
    #[must_use]
    pub fn cut_off(self) -> Self {
        Self::chain(&["cutoff".parse().expect("a bare cutoff is well formed"), self])
    }

    /// What the weakest of `groups` groups gets, when they take turns to send `packets` packets
    /// each. A packet with any wrong bit counts as lost.
    pub fn arrivals(&self, packets: usize, groups: usize, packet_size: usize) -> Arrivals {
        self.arrivals_of(packets, groups, PacketSpec::uncoded(packet_size))
    }

    /// The same under an inner code, where `packet_size` is the size on the link.
    ///
    /// `failure_rate` gives the code's decoding failures for each channel bit at a steady Es/N0 in
    /// dB: `-ln(1 - packet loss) / bits`. The code is taken to interleave its bits, so a packet
    /// in a fade counts as at the steady SNR `-ln(mean(exp(-snr)))`. A `bsc` is taken at the Es/N0 that
    /// gives its bit error rate, and any `zorzi` fade still ruins a packet.
    pub fn arrivals_under(
        &self,
        packets: usize,
        groups: usize,
        packet_size: usize,
        failure_rate: &dyn Fn(f64) -> f64,
    ) -> Arrivals {
        self.arrivals_of(
            packets,
            groups,
            PacketSpec { bytes: packet_size, inner: Some(failure_rate) },
        )
    }

    fn arrivals_of(&self, packets: usize, groups: usize, packet: PacketSpec) -> Arrivals {
        let traffic = Traffic { packets: packets.max(1), groups: groups.max(1), packet };
        let arrivals = self.model.arrivals(traffic);
        // The regimes of noise may take a simulation, which only a plan in stages is worth.
        if !self.ends_early() && !self.noises().is_empty() {
            return arrivals;
        }
        arrivals.along(Course::new(self.model.regimes(packet), self.ends_early()))
    }

    /// The share of packets lost in the long run.
    pub fn mean_loss(&self, packet_size: usize) -> f64 {
        let regimes = self.model.regimes(PacketSpec::uncoded(packet_size));
        regimes.iter().map(|regime| regime.weight * regime.loss).sum::<f64>().min(1.0)
    }

    /// How many packets to send so that `needed` arrive with the given chance. `None` if the link
    /// is too often dead for that.
    pub fn packets_for(&self, needed: usize, packet_size: usize, confidence: f64) -> Option<usize> {
        self.packets_of(needed, PacketSpec::uncoded(packet_size), confidence)
    }

    /// The same under an inner code: see [`Self::arrivals_under`].
    pub fn packets_under(
        &self,
        needed: usize,
        packet_size: usize,
        confidence: f64,
        failure_rate: &dyn Fn(f64) -> f64,
    ) -> Option<usize> {
        let packet = PacketSpec { bytes: packet_size, inner: Some(failure_rate) };
        self.packets_of(needed, packet, confidence)
    }

    fn packets_of(&self, needed: usize, packet: PacketSpec, confidence: f64) -> Option<usize> {
        const COUNTED_EXACTLY: usize = 255;
        const MOST_FOR_EACH: usize = 1000;
        if needed == 0 {
            return Some(0);
        }
        let exactly = |sent| self.arrivals_of(sent, 1, packet).assured(confidence) >= needed;
        let counted = (needed <= COUNTED_EXACTLY).then(|| least(needed, COUNTED_EXACTLY, exactly));
        counted.flatten().or_else(|| {
            let regimes = self.model.regimes(packet);
            let risk = |sent| regimes.iter().map(|r| r.weight * risk(r, needed, sent)).sum::<f64>();
            let most = needed.saturating_mul(MOST_FOR_EACH);
            least(needed.max(COUNTED_EXACTLY + 1), most, |sent| risk(sent) <= 1.0 - confidence)
        })
    }
}

/// The least count from `low` to `high` that is `enough`.
fn least(mut low: usize, mut high: usize, enough: impl Fn(usize) -> bool) -> Option<usize> {
    if !enough(high) {
        return None;
    }
    while low < high {
        let middle = low + (high - low) / 2;
        if enough(middle) {
            high = middle;
        } else {
            low = middle + 1;
        }
    }
    Some(high)
}

/// The chance that fewer than `needed` of `sent` packets arrive: Paulson's approximation of the
/// binomial tail, with a burst counted as one trial.
fn risk(regime: &Regime, needed: usize, sent: usize) -> f64 {
    if regime.loss <= 0.0 || regime.loss >= 1.0 {
        return regime.loss;
    }
    let arrive = (needed as f64 / regime.dispersion).max(1.0);
    let spare = (sent - needed + 1) as f64 / regime.dispersion;
    let ratio = ((1.0 - regime.loss) * spare / (regime.loss * arrive)).cbrt();
    let (a, b) = (1.0 / (9.0 * arrive), 1.0 / (9.0 * spare));
    normal_tail(((1.0 - b) * ratio - (1.0 - a)) / (b * ratio * ratio + a).sqrt())
}

impl Default for Channel {
    fn default() -> Self {
        Self::DEFAULT.parse().expect("the default channel is well formed")
    }
}

impl FromStr for Channel {
    type Err = ParseChannelError;

    /// Reads the notation, and the file that a `trace` or a `histogram` names.
    fn from_str(text: &str) -> Result<Self, ParseChannelError> {
        Ok(Self { model: models::parse(text)?, text: text.trim().into() })
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.pad(&self.text)
    }
}

impl fmt::Debug for Channel {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "Channel({:?})", self.text)
    }
}

impl PartialEq for Channel {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}
