//! What the user is told of one stream under the sliding-window code.

use std::mem;
use std::time::Duration;

use cliffless_protocol::sliding::{Airtime, FlowTotals, ParityPolicy};

use super::feed::Entry;
use crate::send::event::Outbox;
use crate::send::notice::SendWarning;

/// After so many data packets, a stream should have had a parity packet for each so many.
const JUDGED_AFTER: u64 = 200;
const DATA_PACKETS_A_PARITY: u64 = 50;
/// A key frame that takes more than this part of the delay leaves too little time for its parity.
const LONGEST_KEY_FRAME: f64 = 2.0 / 3.0;

pub struct FlowWarnings {
    stream: usize,
    delay: Duration,
    /// How many datagrams had been dropped at the last warning.
    drops_warned_of: u64,
    has_judged_parity: bool,
    /// The seconds on the link of the key frame that is entering, if one is.
    key_frame_seconds: f64,
    has_warned_of_key_frame: bool,
}

impl FlowWarnings {
    pub fn new(stream: usize, delay: Duration) -> Self {
        Self {
            stream,
            delay,
            drops_warned_of: 0,
            has_judged_parity: false,
            key_frame_seconds: 0.0,
            has_warned_of_key_frame: false,
        }
    }

    pub fn note_entry(&mut self, entry: &Entry, airtime: &Airtime, outbox: &mut Outbox) {
        if entry.marks.is_key_frame {
            self.key_frame_seconds += airtime.seconds(entry.bytes.len());
            return;
        }
        let time = Duration::from_secs_f64(mem::take(&mut self.key_frame_seconds));
        let is_too_long = time > self.delay.mul_f64(LONGEST_KEY_FRAME);
        if is_too_long && !mem::replace(&mut self.has_warned_of_key_frame, true) {
            outbox.warn(SendWarning::LongKeyFrame { stream: self.stream, time });
        }
    }

    pub fn review(&mut self, totals: FlowTotals, policy: ParityPolicy, outbox: &mut Outbox) {
        let (stream, datagrams) = (self.stream, totals.dropped_datagrams);
        if datagrams > mem::replace(&mut self.drops_warned_of, datagrams) {
            outbox.warn(SendWarning::LinkTooSlow { stream, datagrams });
        }
        if totals.data_packets >= JUDGED_AFTER && !mem::replace(&mut self.has_judged_parity, true) {
            let wants_parity = policy.overhead > 0.0 && policy.reported.is_none();
            let allotted = totals.parity_packets + totals.dropped_parity;
            if wants_parity && allotted * DATA_PACKETS_A_PARITY < totals.data_packets {
                outbox.warn(SendWarning::NoRoomForParity { stream });
            }
        }
    }
}
