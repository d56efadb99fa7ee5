//! The link from the senders to the receiver.

use std::time::Duration;

use rand::Rng;

use crate::Random;
use crate::jobs::Delayed;
use crate::scenario::pick;
use crate::troubles::{Trouble, Troubles};

/// The chances for each packet.
const REORDERED: f64 = 0.2;
const ECHOED: f64 = 0.03;
const DAMAGED: f64 = 0.1;
const OUTAGE_BEGINS: f64 = 0.01;

/// Which sender a packet is from, and how often that had been started again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Source {
    pub sender: usize,
    pub restarts: usize,
}

pub struct Arriving {
    pub bytes: Vec<u8>,
    pub source: Source,
    pub is_damaged: bool,
}

pub struct Link {
    troubles: Troubles,
    loss: f64,
    in_flight: Delayed<Arriving>,
    /// The packets that the present outage is still to take.
    outage_left: u32,
}

impl Link {
    pub fn new(troubles: &Troubles, random: &mut Random) -> Self {
        let loss = if troubles.has(Trouble::Loss) { pick(&[0.05, 0.3, 0.6], random) } else { 0.0 };
        Self { troubles: troubles.clone(), loss, in_flight: Delayed::new(), outage_left: 0 }
    }

    pub fn send(&mut self, now: Duration, source: Source, packet: &[u8], random: &mut Random) {
        let mut happens =
            |trouble, chance| self.troubles.has(trouble) && random.random_bool(chance);
        let outage_begins = happens(Trouble::Outages, OUTAGE_BEGINS);
        let is_reordered = happens(Trouble::Reordering, REORDERED);
        let is_echoed = happens(Trouble::Echoes, ECHOED);
        let is_damaged = happens(Trouble::BitErrors, DAMAGED);
        if outage_begins && self.outage_left == 0 {
            self.outage_left = random.random_range(1..500);
        }
        if self.outage_left > 0 {
            self.outage_left -= 1;
            return;
        }
        if random.random_bool(self.loss) {
            return;
        }
        let mut packet = packet.to_vec();
        if is_echoed {
            self.in_flight.push(
                now + Duration::from_millis(random.random_range(0..3000)),
                Arriving { bytes: packet.clone(), source, is_damaged: false },
            );
        }
        if is_damaged {
            let at = random.random_range(0..packet.len());
            packet[at] ^= 1 << random.random_range(0..8);
        }
        let delay = if is_reordered { random.random_range(0..60) } else { 0 };
        self.in_flight.push(
            now + Duration::from_millis(delay),
            Arriving { bytes: packet, source, is_damaged },
        );
    }

    pub fn poll(&mut self, now: Duration) -> Option<Arriving> {
        self.in_flight.pop(now)
    }

    /// Loses and damages nothing from now on.
    pub fn heal(&mut self) {
        self.troubles.remove(&[Trouble::Outages, Trouble::BitErrors]);
        self.loss = 0.0;
        self.outage_left = 0;
    }

    pub fn is_empty(&self) -> bool {
        self.in_flight.is_empty()
    }
}
