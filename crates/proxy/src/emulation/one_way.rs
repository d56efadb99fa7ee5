//! One direction of the link.

use std::collections::VecDeque;
use std::time::Duration;

use bytes::Bytes;
use cliffless_channel::{Emulator, Fate, derive_seed};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use serde::Serialize;

use super::conditions::{Conditions, Deliver};

/// Memory for packets in the queue and on their way. More are dropped.
const CAPACITY: usize = 256 << 20;
/// What holding a packet costs beside its bytes.
const BOOKKEEPING: usize = 96;
/// The most packets that are held back for reordering at one time.
const MOST_HELD: usize = 64;
/// The most packets that overtake one that is held back.
const MOST_OVERTAKERS: u32 = 3;
/// A packet to be overtaken waits this long for others, beyond the time that they need on the air.
const LONGEST_HOLD: Duration = Duration::from_millis(200);

/// `received + duplicated = passed + dropped + overflowed + in_flight`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct PacketCounts {
    pub received: u64,
    pub passed: u64,
    /// By the channel or an outage.
    pub dropped: u64,
    /// For want of room in the queue.
    pub overflowed: u64,
    pub damaged: u64,
    pub duplicated: u64,
    pub reordered: u64,
    pub in_flight: u64,
    /// Never received, as our own socket was full.
    pub socket_drops: u64,
}

struct HeldPacket {
    packet: Bytes,
    overtakers: u32,
    until: Duration,
}

pub struct OneWayLink {
    conditions: Conditions,
    channel: Emulator,
    /// Timing has its own generator, so that a seed's losses do not depend on the other settings.
    timing: Xoshiro256PlusPlus,
    /// Packets with their arrival times.
    queue: VecDeque<(Duration, Bytes)>,
    busy_until: Duration,
    held: Vec<HeldPacket>,
    /// Packets with their departure times, in order.
    flying: VecDeque<(Duration, Bytes)>,
    memory: usize,
    pub counts: PacketCounts,
}

impl OneWayLink {
    pub fn new(conditions: Conditions, seed: u64) -> Self {
        Self {
            channel: Emulator::new(std::slice::from_ref(&conditions.channel), seed),
            timing: Xoshiro256PlusPlus::seed_from_u64(derive_seed(seed, u64::MAX)),
            conditions,
            queue: VecDeque::new(),
            busy_until: Duration::ZERO,
            held: Vec::new(),
            flying: VecDeque::new(),
            memory: 0,
            counts: PacketCounts::default(),
        }
    }

    pub fn change(&mut self, conditions: Conditions, seed: u64) {
        if conditions.channel != self.conditions.channel {
            self.channel = Emulator::new(std::slice::from_ref(&conditions.channel), seed);
        }
        self.conditions = conditions;
    }

    /// Whether an input that can wait should offer another packet.
    pub fn has_room(&self) -> bool {
        self.queue.len() < self.conditions.queue && self.memory < CAPACITY / 2
    }

    pub fn enqueue(&mut self, now: Duration, packet: Bytes) {
        self.counts.received += 1;
        if self.queue.len() >= self.conditions.queue || self.memory >= CAPACITY {
            self.counts.overflowed += 1;
        } else {
            self.retain(&packet);
            self.queue.push_back((now, packet));
        }
    }

    /// When the first packet in the queue goes on the air.
    pub fn next_start(&self) -> Option<Duration> {
        self.queue.front().map(|(arrival, _)| self.busy_until.max(*arrival))
    }

    /// Puts that packet through the channel.
    pub fn transmit(&mut self) {
        let Some((arrival, packet)) = self.queue.pop_front() else { return };
        self.release(&packet);
        let airtime = Duration::from_secs_f64(self.conditions.rate.seconds_for(packet.len()));
        self.busy_until = self.busy_until.max(arrival) + airtime;
        let Some(packet) = self.disturb(packet).filter(|_| !self.conditions.outage) else {
            self.counts.dropped += 1;
            return;
        };
        if self.happens(self.conditions.duplicate.0) {
            self.counts.duplicated += 1;
            self.launch(packet.clone(), airtime);
        }
        self.launch(packet, airtime);
    }

    fn disturb(&mut self, packet: Bytes) -> Option<Bytes> {
        let (fate, heard) = match self.conditions.deliver {
            Deliver::Intact => return self.channel.passes(packet.len()).then_some(packet),
            Deliver::Damaged => {
                let mut bytes = packet.to_vec();
                (self.channel.damage(&mut bytes), bytes)
            }
            Deliver::Soft => {
                let mut symbols = Vec::new();
                let fate = self.channel.soften(&packet, &mut symbols);
                (fate, symbols.into_iter().flat_map(f32::to_le_bytes).collect())
            }
        };
        let is_damaged = matches!(fate, Fate::Damaged { .. }) && !self.conditions.outage;
        self.counts.damaged += u64::from(is_damaged);
        (fate != Fate::Lost).then(|| heard.into())
    }

    fn launch(&mut self, packet: Bytes, airtime: Duration) {
        self.retain(&packet);
        let Conditions { mut delay, jitter, .. } = self.conditions;
        if !jitter.is_zero() {
            delay =
                (delay + jitter.mul_f64(2.0 * self.timing.random::<f64>())).saturating_sub(jitter);
        }
        let due = self.busy_until + delay;
        if self.held.len() < MOST_HELD && self.happens(self.conditions.reorder.0) {
            let overtakers = self.timing.random_range(1..=MOST_OVERTAKERS);
            self.held.push(HeldPacket {
                packet,
                overtakers,
                until: due + airtime * overtakers + LONGEST_HOLD,
            });
            self.counts.reordered += 1;
            return;
        }
        fly(&mut self.flying, due, packet);
        self.held.iter_mut().for_each(|held| held.overtakers -= 1);
        for held in self.held.extract_if(.., |held| held.overtakers == 0) {
            fly(&mut self.flying, due, held.packet);
        }
    }

    /// Appends the packets that have reached the far end.
    pub fn poll_packets(&mut self, now: Duration, out: &mut Vec<Bytes>) {
        for held in self.held.extract_if(.., |held| held.until <= now) {
            fly(&mut self.flying, held.until, held.packet);
        }
        while let Some((_, packet)) = self.flying.pop_front_if(|(due, _)| *due <= now) {
            self.release(&packet);
            self.counts.passed += 1;
            out.push(packet);
        }
    }

    /// When something next happens, unless the link is empty.
    pub fn next_wake(&self) -> Option<Duration> {
        let held = self.held.iter().map(|held| held.until);
        held.chain(self.next_start()).chain(self.flying.front().map(|(due, _)| *due)).min()
    }

    fn happens(&mut self, chance: f64) -> bool {
        chance > 0.0 && self.timing.random_bool(chance)
    }

    fn retain(&mut self, packet: &Bytes) {
        self.memory += packet.len() + BOOKKEEPING;
        self.counts.in_flight += 1;
    }

    fn release(&mut self, packet: &Bytes) {
        self.memory -= packet.len() + BOOKKEEPING;
        self.counts.in_flight -= 1;
    }
}

fn fly(flying: &mut VecDeque<(Duration, Bytes)>, due: Duration, packet: Bytes) {
    if flying.back().is_none_or(|(last, _)| *last <= due) {
        flying.push_back((due, packet));
    } else {
        flying.insert(flying.partition_point(|(other, _)| *other <= due), (due, packet));
    }
}
