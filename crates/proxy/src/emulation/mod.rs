//! The emulated link, as logic without I/O. Times count from any fixed moment.

mod conditions;
mod one_way;
mod schedule;
#[cfg(test)]
mod tests;

use std::time::Duration;

use bytes::Bytes;
use cliffless_channel::derive_seed;
pub use cliffless_daemon::Change;
pub use conditions::{Conditions, Deliver, parse_channel, parse_queue, parse_time};
use one_way::OneWayLink;
pub use one_way::PacketCounts;
pub use schedule::{Schedule, ScheduledChange};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Direction {
    Forward,
    Return,
}

/// A link in each direction, under the same conditions and schedule.
pub struct Network {
    conditions: Conditions,
    schedule: Schedule,
    links: [OneWayLink; 2],
    seed: u64,
    revision: u64,
}

impl Network {
    pub fn new(conditions: Conditions, schedule: Schedule, seed: u64) -> Result<Self, String> {
        schedule.rehearse(&conditions)?;
        let links = [
            OneWayLink::new(conditions.clone(), seed),
            OneWayLink::new(conditions.reversed(), !seed),
        ];
        Ok(Self { conditions, schedule, links, seed, revision: 0 })
    }

    pub fn conditions(&self) -> &Conditions {
        &self.conditions
    }

    /// How often the conditions have changed.
    pub fn revision(&self) -> u64 {
        self.revision
    }

    pub fn link(&mut self, direction: Direction) -> &mut OneWayLink {
        &mut self.links[direction as usize]
    }

    /// Makes all of a change, or none of it. Packets already on their way are not affected.
    pub fn handle_change(&mut self, change: &Change) -> Result<(), String> {
        self.conditions = self.conditions.with(change)?;
        self.revision += 1;
        let seed = derive_seed(self.seed, self.revision << 32);
        self.links[0].change(self.conditions.clone(), seed);
        self.links[1].change(self.conditions.reversed(), !seed);
        Ok(())
    }

    pub fn handle_packet(&mut self, direction: Direction, now: Duration, packet: Bytes) {
        self.schedule.start(now);
        self.advance(direction, now);
        self.link(direction).enqueue(now, packet);
        self.advance(direction, now);
    }

    /// Appends the packets that have reached the far end.
    pub fn poll_packets(&mut self, direction: Direction, now: Duration, out: &mut Vec<Bytes>) {
        self.advance(direction, now);
        self.link(direction).poll_packets(now, out);
    }

    /// When to poll next.
    pub fn next_wake(&mut self, direction: Direction) -> Option<Duration> {
        self.link(direction).next_wake().into_iter().chain(self.schedule.next_time()).min()
    }

    /// A packet meets the conditions of the moment at which it leaves the queue.
    fn advance(&mut self, direction: Direction, now: Duration) {
        loop {
            let start = self.link(direction).next_start().filter(|&start| start <= now);
            if let Some(change) = self.schedule.poll(start.unwrap_or(now)) {
                if let Err(cause) = self.handle_change(&change) {
                    tracing::warn!("a step of the schedule no longer fits: {cause}");
                }
            } else if start.is_some() {
                self.link(direction).transmit();
            } else {
                return;
            }
        }
    }
}
