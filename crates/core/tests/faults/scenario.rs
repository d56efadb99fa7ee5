//! What one seed sends, with which settings, and through which troubles.

use std::time::Duration;

use cliffless_core::receive::ReceiveSettings;
use cliffless_core::send::{PictureBudget, Repair, Scheme, SendSettings};
use cliffless_protocol::wire::Header;
use rand::Rng;
use rand::seq::IndexedRandom;

use crate::Random;
use crate::stream::StreamKind;
use crate::troubles::Trouble::*;
use crate::troubles::{Trouble, Troubles};

const AMPLE_SPOOL: u64 = 1 << 30;
const PASS_TIME: Duration = Duration::from_millis(150);

#[derive(Debug)]
pub struct Scenario {
    pub troubles: Troubles,
    pub header: Header,
    pub packet_size: usize,
    pub is_keyed: bool,
    pub has_inner_code: bool,
    pub scheme: Scheme,
    /// Whether senders expect a cutoff, and so send in stages.
    pub is_staged: bool,
    pub budget: PictureBudget,
    pub repair: Option<Repair>,
    /// Whether senders note each item in a ledger, as with `--watch`.
    pub is_watching: bool,
    /// Whether pictures and payloads are continued from the receiver's bookmarks.
    pub refines: bool,
    /// Whether the items share passes, and do not go one after another.
    pub has_passes: bool,
    pub has_feedback: bool,
    /// Whether the link tells the senders apart.
    pub has_callsigns: bool,
    /// Whether one of the items is a file of several blocks.
    pub has_large_file: bool,
    pub items: usize,
    pub stream: Option<StreamKind>,
    pub has_spool: bool,
    pub memory: usize,
    pub spool_size: u64,
    pub quiet: Duration,
    pub deadline: Option<Duration>,
}

impl Scenario {
    /// It has the `extra` troubles as well as those that it draws.
    pub fn draw(extra: &[Trouble], random: &mut Random) -> Self {
        let mut troubles = Troubles::draw(random);
        troubles.add(extra);
        let has_large_file = random.random_bool(0.04);
        let schemes = [Scheme::Ulp, Scheme::Ulp, Scheme::Equal, Scheme::None, Scheme::Independent];
        let budgets = [6, 20, 40, 300].map(PictureBudget::Packets);
        let repairs =
            [None, Some(Repair::Share(0.5)), Some(Repair::Packets(300)), Some(Repair::Forever)];
        let streams = [StreamKind::Datagrams, StreamKind::Transport, StreamKind::Video];
        let milliseconds =
            |choices: &[u64], random: &mut Random| Duration::from_millis(pick(choices, random));
        let mut scenario = Self {
            header: if random.random_bool(0.15) { Header::Compact } else { Header::Full },
            packet_size: pick(&[64, 100, 256], random),
            is_keyed: random.random_bool(0.2),
            has_inner_code: random.random_bool(0.05),
            scheme: pick(&schemes, random),
            budget: if random.random_bool(0.2) {
                PictureBudget::Lossless
            } else {
                pick(&budgets, random)
            },
            repair: pick(&repairs, random),
            is_watching: random.random_bool(0.4),
            refines: random.random_bool(0.6),
            has_passes: false,
            has_feedback: random.random_bool(0.3),
            has_callsigns: random.random_bool(0.5),
            has_large_file,
            items: random.random_range(2..=6),
            stream: random.random_bool(0.3).then(|| pick(&streams, random)),
            has_spool: random.random_bool(0.7),
            memory: if troubles.has(Eviction) { pick(&[6_000, 20_000], random) } else { 64 << 20 },
            spool_size: if troubles.has(SmallSpool) {
                pick(&[40_000, 90_000], random)
            } else {
                AMPLE_SPOOL
            },
            quiet: milliseconds(&[20, 200, 1000], random),
            deadline: random.random_bool(0.3).then(|| milliseconds(&[60, 400], random)),
            is_staged: random.random_bool(0.2),
            troubles,
        };
        scenario.bring_about_special_troubles();
        scenario.keep_to_what_the_settings_allow();
        scenario
    }

    /// The same in passes, unless its troubles are those of short compact ids.
    pub fn in_passes(self) -> Self {
        if self.troubles.has_any(&[CompactIdsWrap, CompactRivals]) || self.has_large_file {
            return self;
        }
        let scheme = if self.scheme == Scheme::Independent { Scheme::Ulp } else { self.scheme };
        Self { has_passes: true, scheme, repair: None, has_inner_code: false, ..self }
    }

    /// Whether the receiver makes up the objects' ids.
    pub fn has_short_ids(&self) -> bool {
        self.header == Header::Compact && !self.has_passes
    }

    /// Some troubles are a meeting of settings and other troubles.
    fn bring_about_special_troubles(&mut self) {
        if self.troubles.has(CompactIdsWrap) {
            self.header = Header::Compact;
            self.items = 100;
            self.budget = PictureBudget::Packets(6);
            self.repair = None;
            self.troubles.add(&[Outages, Loss]);
        }
        if self.troubles.has(CompactRivals) {
            self.header = Header::Compact;
            self.items = self.items.max(20);
            self.troubles.add(&[SecondSender, Loss]);
        }
        if self.troubles.has(RaggedTransportStream) {
            self.stream = Some(StreamKind::RaggedTransport);
        }
    }

    fn keep_to_what_the_settings_allow(&mut self) {
        if self.header == Header::Compact {
            self.is_keyed = false;
            // Stages would take the long form, in which ids neither come round nor clash.
            self.is_staged = false;
            self.has_feedback = false;
            self.has_large_file = false;
            self.stream.take_if(|kind| *kind == StreamKind::Video);
        }
        if self.has_large_file {
            self.packet_size = 64;
            self.repair = self.repair.and(Some(Repair::Share(0.5)));
            self.troubles.remove(&[SmallSpool]);
            self.spool_size = AMPLE_SPOOL;
            self.has_inner_code = false;
        }
        let is_few = |budget| matches!(budget, PictureBudget::Packets(..=40));
        if self.scheme == Scheme::Independent {
            self.has_inner_code = false;
            self.refines = false;
        }
        if (self.scheme == Scheme::Independent || self.header == Header::Compact)
            && !is_few(self.budget)
        {
            self.budget = PictureBudget::Packets(12);
        }
        if self.has_inner_code {
            self.packet_size = 100;
        }
        self.refines &= !self.is_watching;
    }

    pub fn send_settings(&self) -> SendSettings {
        let mut settings = SendSettings::default();
        settings.header = self.header;
        settings.packet_size = self.packet_size;
        settings.key = self.is_keyed.then(|| [7; 32].into());
        settings.inner = self.has_inner_code.then(|| "8/10".parse().unwrap());
        settings.scheme = self.scheme;
        settings.budget = Some(self.budget);
        settings.repair = self.repair;
        settings.effort = Some(crate::cargo::EFFORT);
        let expect = if self.is_staged { "cutoff:loss=15%" } else { "binomial:loss=15%" };
        settings.expect = expect.parse().unwrap();
        settings.time = self.has_passes.then_some(PASS_TIME);
        settings.send_once = self.is_watching;
        let packets_a_second = if self.has_large_file { 20_000.0 } else { 600.0 };
        settings.rate = Some(8.0 * self.packet_size as f64 * packets_a_second);
        settings
    }

    pub fn receive_settings(&self) -> ReceiveSettings {
        let mut settings = self.ample_receive_settings();
        settings.memory = self.memory;
        settings.spool_size = self.spool_size;
        settings.quiet = self.quiet;
        settings.deadline = self.deadline;
        settings.streams = self.stream.is_some();
        settings.feedback_interval = self.has_feedback.then_some(Duration::from_millis(50));
        settings
    }

    /// For a receiver of this link that has no limits to keep.
    pub fn ample_receive_settings(&self) -> ReceiveSettings {
        let sending = self.send_settings();
        let mut settings = ReceiveSettings::default();
        settings.header = sending.header;
        settings.packet_size = sending.packet_size;
        settings.key = sending.key;
        settings.inner = sending.inner;
        settings
    }
}

pub fn pick<T: Copy>(choices: &[T], random: &mut Random) -> T {
    *choices.choose(random).expect("there is a choice")
}
