//! One link that a receiver hears: finds its packets, and measures its loss.

use std::time::Duration;

use cliffless_protocol::loss::{Loss, Meter};
use cliffless_protocol::wire::{Deframer, Found, Framing, Reject};

use super::front_end::FrontEnd;
use super::{ReceiveCounts, StationCounts};

pub(super) struct Station {
    front_end: FrontEnd,
    deframer: Deframer,
    meter: Meter,
    packets: u64,
    damaged: u64,
    /// The most that has been counted as lost, as the totals must never fall. The meter takes back
    /// a packet that was only overtaken.
    most_lost: u64,
    most_junk_bytes: u64,
}

impl Station {
    pub fn new(front_end: FrontEnd, framing: Framing, packet_size: usize) -> Self {
        Self {
            front_end,
            deframer: Deframer::new(framing, Some(packet_size)),
            meter: Meter::default(),
            packets: 0,
            damaged: 0,
            most_lost: 0,
            most_junk_bytes: 0,
        }
    }

    /// Passes on what is found in the link's next bytes.
    pub fn push(
        &mut self,
        now: Duration,
        bytes: &[u8],
        framed: bool,
        mut each: impl FnMut(Found<'_>),
    ) {
        let failed = self.front_end.push(now, bytes, framed, &mut self.deframer, |found| {
            match found {
                Found::Packet(packet) => {
                    self.packets += 1;
                    self.meter.hear(&packet);
                }
                Found::Damaged(_) => self.damaged += 1,
                Found::Refused(Reject::WrongKey | Reject::Unsigned) => {}
                Found::Refused(_) => self.packets += 1,
            }
            each(found);
        });
        self.damaged += failed;
        self.most_lost = self.most_lost.max(self.loss().lost);
        self.most_junk_bytes = self.most_junk_bytes.max(self.deframer.settled_junk_bytes());
    }

    /// Says that no later bytes can complete a packet.
    pub fn finish(&mut self) {
        self.most_junk_bytes = self.most_junk_bytes.max(self.deframer.junk_bytes());
    }

    pub fn loss(&self) -> Loss {
        self.meter.total()
    }

    pub fn counts(&self) -> StationCounts {
        StationCounts {
            packets: self.packets,
            numbered: self.loss().received,
            lost: self.loss().lost,
            damaged: self.damaged,
            junk_bytes: self.most_junk_bytes,
        }
    }

    pub fn add_to(&self, totals: &mut ReceiveCounts) {
        totals.damaged += self.damaged;
        totals.lost += self.most_lost;
        totals.junk_bytes += self.most_junk_bytes;
    }
}
