//! One link that a receiver hears: finds its packets, and measures its loss.

use std::time::Duration;

use cliffless_protocol::encryption::Nonce;
use cliffless_protocol::loss::Meter;
use cliffless_protocol::wire::{ForeignFrames, Found, Header};

use super::decryption::Decryption;
use super::front_end::FrontEnd;
use super::{ReceiveCounts, StationCounts};

/// Counts that later input can lower, as when a packet was only late.
#[derive(Default)]
struct Provisional {
    lost: u64,
    foreign: u64,
    junk_bytes: u64,
}

pub(super) struct Station {
    front_end: FrontEnd,
    decryption: Decryption,
    meter: Meter,
    foreign: ForeignFrames,
    packets: u64,
    damaged: u64,
    /// The highest that each has been, as metrics must never fall. At the end they are exact.
    reported: Provisional,
}

impl Station {
    pub fn new(front_end: FrontEnd, decryption: Decryption, header: Header, now: Duration) -> Self {
        let mut meter = Meter::new(header);
        meter.handle_timeout(now);
        Self {
            front_end,
            decryption,
            meter,
            foreign: ForeignFrames::default(),
            packets: 0,
            damaged: 0,
            reported: Provisional::default(),
        }
    }

    /// Passes on what is found in the link's next bytes, with its nonce if it was encrypted.
    pub fn push(
        &mut self,
        now: Duration,
        callsign: Option<u64>,
        bytes: &[u8],
        framed: bool,
        mut each: impl FnMut(Found<'_>, Option<Nonce>),
    ) {
        self.front_end.set_callsign(callsign);
        let mut first_size = None;
        let failed = self.front_end.push(now, bytes, framed, |found| {
            let (found, nonce) = self.decryption.open(found);
            let size = match found {
                Found::Packet(packet) => {
                    self.packets += 1;
                    self.meter.hear(&packet);
                    packet.size
                }
                Found::Damaged(bytes) => {
                    self.damaged += 1;
                    bytes.len()
                }
                Found::Refused(reason) if reason.is_unauthenticated() => 0,
                Found::Refused(_) => {
                    self.packets += 1;
                    0
                }
            };
            first_size.get_or_insert(size);
            each(found, nonce);
        });
        self.damaged += failed;
        if framed {
            let first_size = first_size.or((failed > 0).then_some(0));
            self.foreign
                .hear(bytes.len(), first_size.map(|size| self.front_end.input_length(size)));
        }
        self.reported.foreign = self.reported.foreign.max(self.foreign_frames());
        self.reported.junk_bytes = self.reported.junk_bytes.max(self.front_end.junk_bytes(false));
        self.report_loss();
    }

    pub fn meter(&self) -> &Meter {
        &self.meter
    }

    pub fn handle_timeout(&mut self, now: Duration) {
        self.meter.handle_timeout(now);
        self.report_loss();
    }

    /// Stops waiting for late packets.
    pub fn flush(&mut self) {
        self.meter.flush();
        self.report_loss();
    }

    /// Says that no later bytes can complete a packet or fill a gap.
    pub fn finish(&mut self) {
        self.reported = Provisional {
            lost: self.meter.total().lost,
            foreign: self.foreign_frames(),
            junk_bytes: self.front_end.junk_bytes(true),
        };
    }

    fn report_loss(&mut self) {
        self.reported.lost = self.reported.lost.max(self.meter.settled().lost);
    }

    fn foreign_frames(&self) -> u64 {
        self.foreign.count().saturating_sub(self.front_end.frames_confirmed_later())
    }

    pub fn counts(&self) -> StationCounts {
        let loss = self.meter.total();
        StationCounts {
            packets: self.packets,
            numbered: loss.received,
            lost: loss.lost,
            damaged: self.damaged,
            foreign: self.foreign_frames(),
            junk_bytes: self.reported.junk_bytes,
        }
    }

    pub fn add_to(&self, totals: &mut ReceiveCounts) {
        totals.damaged += self.damaged;
        totals.lost += self.reported.lost;
        totals.foreign += self.reported.foreign;
        totals.junk_bytes += self.reported.junk_bytes;
    }
}
