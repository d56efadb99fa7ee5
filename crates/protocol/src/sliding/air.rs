//! How long packets take up the link, and when it is free.

use std::time::Duration;

/// A link that was served late is made up for by this much at most.
const CATCH_UP: Duration = Duration::from_millis(5);
/// No packet is taken to last longer, so that times cannot overflow.
const LONGEST_PACKET: f64 = 86_400.0;

/// What a link carries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Airtime {
    /// Its bits a second. It is infinite if the link is not paced.
    pub rate: f64,
    /// The time that the modem adds to each packet.
    pub frame_time: Duration,
    /// The share of the time that the transmitter may be on.
    pub duty_cycle: f64,
    /// The bytes that go on the air with each packet, such as a callsign or an inner code.
    pub extra_bytes: usize,
}

impl Airtime {
    /// Whether packets take any time.
    pub fn is_limited(&self) -> bool {
        self.seconds(1) > 0.0
    }

    /// How long a packet of this size takes.
    pub fn seconds(&self, size: usize) -> f64 {
        let sending = 8.0 * (size + self.extra_bytes) as f64 / self.rate;
        LONGEST_PACKET.min((sending + self.frame_time.as_secs_f64()) / self.duty_cycle)
    }

    /// The bytes a second that it carries in packets of this size.
    pub(super) fn capacity(&self, size: usize) -> f64 {
        size as f64 / self.seconds(size)
    }
}

/// The link, as far as it has been given packets.
#[derive(Debug)]
pub(super) struct Air {
    pub airtime: Airtime,
    /// When the last packet has left.
    pub free_at: Duration,
}

impl Air {
    /// Notes a packet that leaves at `now`.
    pub fn occupy(&mut self, now: Duration, size: usize) {
        let start = self.free_at.max(now.saturating_sub(CATCH_UP));
        self.free_at = start + Duration::from_secs_f64(self.airtime.seconds(size));
    }
}
