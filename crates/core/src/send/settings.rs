//! How a sender codes, protects and paces what it is given.

use std::ops::RangeInclusive;
use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_codec::Effort;
use cliffless_plan::inner::Decisions;
use cliffless_plan::{Floor, Method, Objective, Optimiser, Profile, Protection, median_loss};
use cliffless_protocol::encryption::{Encrypter, Session};
use cliffless_protocol::inner::Choice;
use cliffless_protocol::sliding::Airtime;
use cliffless_protocol::wire::{Framing, Header, Id, Key, MAX_PACKET_SIZE};

use super::error::SendSettingsError;
use crate::source::{DEFAULT_DOUBT, PictureBudget};
use crate::system;

/// A batch lasts about this long on the air, in seconds.
const BATCH_TIME: f64 = 0.005;
const MOST_BATCH_BYTES: usize = 192 << 10;
/// The times that there may be between heartbeats.
pub const HEARTBEATS: RangeInclusive<Duration> =
    Duration::from_millis(10)..=Duration::from_hours(24);
/// The most parity packets for each of a tunnel's own.
pub(super) const MOST_PARITY: f64 = 20.0;

/// The settings of a [`Sender`](super::Sender). The defaults are those of `cliffless send`, and
/// most fields are its flags. A field of another crate's type can be parsed from the flag's text.
///
/// ```
/// # use cliffless_core::send::{PictureBudget, SendSettings};
/// let mut settings = SendSettings::default();
/// settings.packet_size = 256;
/// settings.budget = Some(PictureBudget::Packets(96));
/// settings.expect = "gilbert:loss=10%,burst=8".parse()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SendSettings {
    /// A packet's size on the link, everything included. A stream's packets may be smaller.
    pub packet_size: usize,
    /// The envelope, on which both ends must agree.
    pub header: Header,
    /// Authenticates every packet.
    pub key: Option<Key>,
    /// Also encrypts every packet with the `key`. The nonces come from the system's source of
    /// randomness, whatever the sender's seed.
    pub encrypt: bool,
    /// The link's bits a second, above 0. Without a `delay`, the driver does the pacing. The sender
    /// chooses by it the effort, a frame's budget, the size of a batch, and how far ahead to save
    /// its progress.
    pub rate: Option<f64>,
    /// The share of the time that the transmitter may be on: above 0, and at most 1.
    pub duty_cycle: f64,

    /// The time that the modem adds to each packet.
    pub frame_time: Duration,
    /// Makes the items share passes of this length, at `rate`, with their packets interleaved.
    /// `budget` is then each picture's ceiling. See [`Sender::begin_pass`](super::Sender::begin_pass).
    pub time: Option<Duration>,
    /// What to spend on each picture or frame. Without it a picture gets 2 bits a pixel, and a
    /// payload goes whole.
    pub budget: Option<PictureBudget>,
    /// Codes each picture so that all of it leaves no sample further than this from its source, and
    /// 0 is lossless. A `budget` then sends a preview, which later passes can finish.
    pub max_error: Option<f64>,
    /// How much processor time to spend on a picture. Without it, `best` if the rate leaves time
    /// for that, or else `normal`.
    pub effort: Option<Effort>,
    /// Codes each band as it is, with no colour or spectral transform.
    pub band_by_band: bool,

    /// The channel to plan for, until a receiver reports the real one.
    pub expect: Channel,
    /// The chance, from 0 to 1, that the real loss is anything at all instead.
    pub doubt: f64,
    /// How parity is shared among a picture's bytes.
    pub scheme: Scheme,
    /// What makes the plan under [`Scheme::Ulp`].
    pub optimiser: Optimiser,
    /// A plan from `cliffless train`, which takes the place of the optimiser.
    pub profile: Option<Profile>,
    /// What to make best on average.
    pub objective: Objective,
    /// A share of pictures that must reach a PSNR.
    pub floor: Option<Floor>,
    /// More packets after the budget. Without it a picture gets none, and a file enough for the
    /// expected channel.
    pub repair: Option<Repair>,
    /// A code within each packet, for a link that damages bits.
    pub inner: Option<Choice>,
    /// Whether the receiver decodes the inner code from soft symbols or hard bits.
    pub decisions: Decisions,

    /// Lists exact files in a catalogue, so that the receiver can tell which have not arrived. The
    /// daemon does so for a folder. With `bundle` or `heartbeat` every item is listed regardless.
    pub catalogue: bool,
    /// Sends a page of the catalogue this often, from 10 ms to 24 hours, so that the receiver can
    /// tell idle from dead.
    pub heartbeat: Option<Duration>,
    /// Codes small files together. One waits for others for half a second at most.
    pub bundle: bool,
    /// Sends each exact file's time and permission bits, if it is on a disk.
    pub preserve: bool,
    /// Removes an item's file from the disk once all its packets have left, unless it has changed.
    pub remove_sent: bool,
    /// Carries connections: see [`Sender::open_connection`](super::Sender::open_connection).
    pub tunnel: bool,
    /// The parity packets for each of the tunnel's own, up to 20. Without it, enough for the
    /// expected channel.
    pub tunnel_parity: Option<f64>,

    /// Where the bytes of a stream come from, if there is to be one.
    pub stream: Option<StreamInput>,
    /// What the link may carry beyond a stream's own bytes, as a share of them.
    pub overhead: f64,
    /// How long a stream's packets wait to be protected together. Longer is stronger, and later.
    pub window: Duration,
    /// The most that a datagram may take from this sender to the receiver's output, beside the
    /// link's own delay. It selects the sliding-window code, which has no use for `window`. The
    /// sender then keeps to `rate` itself, and items get the time that the streams leave.
    pub delay: Option<Duration>,
    /// More streams after `stream`, in falling priority. They need a `delay`.
    pub more_streams: Vec<StreamInput>,
    /// With a `delay` and a `rate`, whether parity beyond `overhead` fills the time that is left.
    /// Items then get a fifth of that, or all beyond an overhead of 200%.
    pub fill_link: bool,

    /// Sends each item in full once: it is then noted in the ledger, and its progress is forgotten.
    /// Otherwise a later sender with the same storage goes on with new packets of it.
    #[doc(hidden)]
    pub send_once: bool,
    /// The rate at which the driver paces items when `rate` is not given.
    #[doc(hidden)]
    pub usual_rate: Option<f64>,
    /// The most packets of an item in one batch, if fewer than the rate suggests.
    #[doc(hidden)]
    pub most_in_batch: Option<usize>,
    /// The bytes that the link puts on the air with each packet, such as a callsign.
    #[doc(hidden)]
    pub link_overhead: usize,
    /// Whether the link runs packets together, so that compact ones must all have one size.
    #[doc(hidden)]
    pub link_is_unframed: bool,
    /// Whether the link is a network or a modem, on which late frames matter.
    #[doc(hidden)]
    pub link_is_live: bool,
    /// Whether a stream's input keeps datagrams apart, even if it has yet to give one.
    #[doc(hidden)]
    pub input_is_framed: bool,
    /// The loss that a stream is protected for, in place of the expected channel's median.
    #[doc(hidden)]
    pub stream_loss: Option<f64>,
    /// The first id, in place of the seed's.
    #[doc(hidden)]
    pub first_id: Option<Id>,
}

impl Default for SendSettings {
    fn default() -> Self {
        Self {
            packet_size: 1200,
            header: Header::default(),
            key: None,
            encrypt: false,
            rate: None,
            duty_cycle: 1.0,
            frame_time: Duration::ZERO,
            time: None,
            budget: None,
            max_error: None,
            effort: None,
            band_by_band: false,
            expect: Channel::default(),
            doubt: DEFAULT_DOUBT,
            scheme: Scheme::default(),
            optimiser: Optimiser::default(),
            profile: None,
            objective: Objective::default(),
            floor: None,
            repair: None,
            inner: None,
            decisions: Decisions::default(),
            catalogue: false,
            heartbeat: None,
            bundle: false,
            preserve: false,
            remove_sent: false,
            tunnel: false,
            tunnel_parity: None,
            stream: None,
            overhead: 0.25,
            window: Duration::from_millis(40),
            delay: None,
            more_streams: Vec::new(),
            fill_link: false,
            send_once: false,
            usual_rate: None,
            most_in_batch: None,
            link_overhead: 0,
            link_is_unframed: false,
            link_is_live: false,
            input_is_framed: false,
            stream_loss: None,
            first_id: None,
        }
    }
}

impl SendSettings {
    /// How many of an item's packets leave in a second. It is infinite if the link is not paced.
    #[doc(hidden)]
    pub fn packets_a_second(&self) -> f64 {
        let rate = self.rate.or(self.usual_rate).unwrap_or(f64::INFINITY);
        1.0 / (8.0 * self.packet_size as f64 / rate)
    }

    /// Progress is saved after this many packets, which is a second's worth. It counts only packets
    /// that have left, so a crash repeats a few and skips none.
    pub(super) fn most_unsaved_packets(&self) -> u64 {
        const ON_ANY_LINK: f64 = 16_384.0;
        self.packets_a_second().clamp(1.0, ON_ANY_LINK) as u64
    }

    /// The most packets of an item in one batch.
    #[doc(hidden)]
    pub fn batch_packets(&self) -> usize {
        let by_time = (self.packets_a_second() * BATCH_TIME) as usize;
        let by_size = MOST_BATCH_BYTES / self.packet_size.max(1);
        // A stream's next datagram would have to wait for the whole batch.
        let most = if self.delay.is_some() { Some(1) } else { self.most_in_batch };
        by_time.min(by_size).min(most.unwrap_or(usize::MAX)).max(1)
    }

    /// How long each packet takes up the link, in seconds. It is 0 if the link is not paced.
    #[doc(hidden)]
    pub fn seconds_a_packet(&self) -> f64 {
        self.airtime().seconds(self.packet_size)
    }

    /// The share of its packets that a stream is expected to lose.
    pub(super) fn expected_stream_loss(&self) -> f64 {
        self.stream_loss.unwrap_or_else(|| median_loss(&self.expect, self.packet_size))
    }

    pub(super) fn airtime(&self) -> Airtime {
        Airtime {
            rate: self.rate.unwrap_or(f64::INFINITY),
            frame_time: self.frame_time,
            duty_cycle: self.duty_cycle,
            extra_bytes: self.link_overhead,
        }
    }

    /// How many packets a pass has room for, if there are passes.
    pub(super) fn pass_packets(&self) -> Option<usize> {
        /// Keeps a time that is a whole number of packets from rounding down.
        const SLACK: f64 = 1e-9;
        Some((self.time?.as_secs_f64() / self.seconds_a_packet() + SLACK) as usize)
    }

    /// The most that a sample of a whole picture may be off by, if that is bounded.
    pub(super) fn error_bound(&self) -> Option<f64> {
        self.max_error.or((self.budget == Some(PictureBudget::Lossless)).then_some(0.0))
    }

    pub(super) fn check_ranges(&self) -> Result<(), SendSettingsError> {
        let checks = [
            ("packet_size", (1..=MAX_PACKET_SIZE).contains(&self.packet_size)),
            ("rate", self.rate.is_none_or(|rate| rate > 0.0)),
            ("duty_cycle", self.duty_cycle > 0.0 && self.duty_cycle <= 1.0),
            ("max_error", self.max_error.is_none_or(|error| error >= 0.0 && error.is_finite())),
            ("doubt", (0.0..=1.0).contains(&self.doubt)),
            ("heartbeat", self.heartbeat.is_none_or(|time| HEARTBEATS.contains(&time))),
            (
                "tunnel_parity",
                self.tunnel_parity.is_none_or(|it| (0.0..=MOST_PARITY).contains(&it)),
            ),
        ];
        match checks.into_iter().find(|(_, is_in_range)| !is_in_range) {
            Some((name, _)) => Err(SendSettingsError::OutOfRange(name)),
            None => Ok(()),
        }
    }

    /// How objects are protected, in packets of the size on the link and with no repair.
    #[doc(hidden)]
    pub fn protection(&self) -> Result<Protection, SendSettingsError> {
        let framing = Framing::new(self.header, self.key.clone());
        let framing = framing.map_err(|error| SendSettingsError::Key(error.into()))?;
        let framing = if self.encrypt { framing.for_encryption() } else { framing };
        // Objects that take turns need ids that do not come round.
        let framing = if self.time.is_some() { framing.with_long_ids() } else { framing };
        let method = match (&self.profile, self.scheme) {
            (Some(profile), _) => Method::Profile(profile.clone()),
            (None, Scheme::Ulp) => Method::Optimise(self.optimiser),
            (None, Scheme::Equal) => Method::Optimise(Optimiser::Equal),
            (None, Scheme::None | Scheme::Independent) => Method::Optimise(Optimiser::None),
        };
        Ok(Protection {
            doubt: self.doubt,
            method,
            objective: self.objective,
            floor: self.floor,
            ..Protection::new(framing, self.packet_size)
        })
    }

    /// What encrypts one sender's packets, if they are to be.
    pub(super) fn encrypter(&self) -> Result<Option<Encrypter>, SendSettingsError> {
        if !self.encrypt {
            return Ok(None);
        }
        let key = self.key.as_ref().ok_or(SendSettingsError::EncryptionWithoutKey)?;
        // This is the only randomness that the core takes for itself. Were it given, a copied seed
        // or a clone of the settings would repeat nonces.
        let mut session = Session::default();
        let drawn = system::fill_random(&mut session);
        drawn.map_err(|error| SendSettingsError::NoRandomness(error.into()))?;
        Ok(Some(Encrypter::new(key, session)))
    }

    /// Whether an item is done with once its run has left, so that its state can go.
    pub(super) fn forgets_sent(&self) -> bool {
        self.send_once || self.remove_sent
    }

    /// Whether exact files are listed in a catalogue that grows. A pass has one of its own.
    pub(super) fn lists_files(&self) -> bool {
        let is_possible = self.header == Header::Full && self.time.is_none();
        is_possible && self.catalogue || self.lists_pictures()
    }

    /// Whether pictures are too. Command lines of release 0.1.0 keep to their budget of packets.
    pub(super) fn lists_pictures(&self) -> bool {
        self.bundle || self.heartbeat.is_some()
    }

    pub(super) fn is_carousel(&self) -> bool {
        self.repair == Some(Repair::Forever)
    }
}

/// How parity is shared among a picture's bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Scheme {
    /// Unequal loss protection: most for the earliest.
    #[default]
    Ulp,
    /// The same for all, as ordinary FEC has it.
    Equal,
    /// No parity.
    None,
    /// No parity, in packets that each decode alone.
    Independent,
}

/// Packets beyond an item's budget. Each makes up for any that was lost.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Repair {
    /// This many.
    Packets(u64),
    /// This share of the budget, or of a file's own packets: 0.3 is 30%.
    Share(f64),
    /// A carousel: the items take turns, each until a receiver reports that it has it.
    Forever,
}

impl Repair {
    /// More repair than this is taken as this much, which no link could carry.
    #[doc(hidden)]
    pub const MOST_PACKETS: u64 = 1 << 40;

    /// The repair packets that follow `packets` others, before any carousel begins.
    pub(super) fn after(self, packets: u64) -> u64 {
        /// Keeps 7% of 100 from rounding up to 8.
        const SLACK: f64 = 1e-9;
        let count = match self {
            Self::Packets(count) => count,
            Self::Share(share) => (packets as f64 * share - SLACK).ceil() as u64,
            Self::Forever => 0,
        };
        count.min(Self::MOST_PACKETS)
    }
}

/// Where a stream's bytes come from, which decides when its packets are due.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StreamInput {
    /// A camera or a network, which cannot be made to wait. Bytes count from when they are given.
    Live,
    /// Another program. It counts as live, unless it runs far ahead of the stream's own clock.
    Pipe,
    /// A file, which is sent by the stream's own clock however fast it is read.
    Recording,
}
