use std::collections::BTreeMap;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use super::*;
use crate::wire::{Framing, Id};

const STEP: Duration = Duration::from_millis(1);
const PACKETS_A_STEP: usize = 4;

/// A transmitter and an assembler, and a link between them that loses what `is_lost` says.
struct Rig<F> {
    transmitter: TunnelTransmitter,
    assembler: TunnelAssembler,
    is_lost: F,
    now: Duration,
    packets: u64,
    got: BTreeMap<u32, Vec<u8>>,
    ends: BTreeMap<u32, Option<ResetCause>>,
    missed: u64,
}

impl<F: FnMut(u64) -> bool> Rig<F> {
    /// The tunnel's id is 0, so a connection's id is its number.
    fn new(is_lost: F) -> Self {
        let protection = TunnelProtection { share: 0.25, tail: 200 };
        Self {
            transmitter: TunnelTransmitter::new(Id(0), Framing::FULL, 128, protection).unwrap(),
            assembler: TunnelAssembler::default(),
            is_lost,
            now: Duration::ZERO,
            packets: 0,
            got: BTreeMap::new(),
            ends: BTreeMap::new(),
            missed: 0,
        }
    }

    fn open_with(&mut self, bytes: &[u8]) -> u64 {
        let handle = self.transmitter.open().unwrap();
        assert!(self.transmitter.push(handle, bytes));
        handle
    }

    fn send_whole(&mut self, bytes: &[u8]) {
        let handle = self.open_with(bytes);
        self.transmitter.end(handle, ConnectionEnd::Closed);
    }

    fn run(&mut self, steps: u32) {
        for _ in 0..steps {
            for _ in 0..PACKETS_A_STEP {
                let mut packet = Vec::new();
                if self.transmitter.poll_transmit(self.now, &mut packet) {
                    assert!(packet.len() <= 128);
                    self.packets += 1;
                    if !(self.is_lost)(self.packets) {
                        self.assembler.push(self.now, &Framing::FULL.open(&packet).unwrap(), None);
                    }
                }
            }
            while let Some(news) = self.assembler.poll(self.now) {
                let TunnelNews::Event(event) = news else { continue };
                match event {
                    TunnelEvent::Bytes { id, bytes } => {
                        self.got.entry(id.0).or_default().extend(bytes)
                    }
                    TunnelEvent::Ended { id, reset, .. } => {
                        assert_eq!(self.ends.insert(id.0, reset), None);
                    }
                    TunnelEvent::Missed(count) => self.missed += count,
                }
            }
            self.now += STEP;
        }
    }
}

fn noise(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    Xoshiro256PlusPlus::seed_from_u64(seed).fill(&mut bytes[..]);
    bytes
}

#[test]
fn several_connections_cross_bursts_of_400_packets() {
    let mut rig = Rig::new(|packet| packet % 3500 < 400);
    let sent = [noise(1, 400_000), noise(2, 300_000), noise(3, 1)];
    sent.iter().for_each(|bytes| rig.send_whole(bytes));
    rig.run(5000);
    // The first turn is the second connection's.
    assert!(rig.got.values().eq([&sent[1], &sent[2], &sent[0]]));
    assert!(rig.ends.values().eq(&[None; 3]));
    assert!(rig.transmitter.is_idle());
}

#[test]
fn a_lone_line_comes_out_at_once_and_outlives_a_burst() {
    let mut rig = Rig::new(|_| false);
    rig.open_with(b"a line");
    rig.run(1);
    assert_eq!(rig.got[&0], b"a line");

    let mut rig = Rig::new(|packet| packet < 190);
    rig.open_with(b"a line");
    rig.run(1100);
    assert_eq!(rig.got[&0], b"a line");
}

#[test]
fn a_hole_resets_only_the_connection_that_had_bytes_in_it() {
    let mut rig = Rig::new(|packet| (1000..3500).contains(&packet));
    let quiet = rig.open_with(b"before");
    rig.run(1);
    let bulk = noise(4, 450_000);
    rig.send_whole(&bulk);
    rig.run(6000);
    rig.transmitter.push(quiet, b" and after");
    rig.transmitter.end(quiet, ConnectionEnd::Closed);
    rig.run(10);
    assert_eq!(rig.got[&0], b"before and after");
    assert!(bulk.starts_with(&rig.got[&1]) && rig.got[&1].len() < bulk.len());
    assert!(rig.ends.values().eq(&[None, Some(ResetCause::Loss)]));
    assert!(rig.assembler.dropped_bytes() > 0);
}

#[test]
fn a_roll_call_tells_of_a_lost_end_and_of_whole_connections() {
    let is_down = std::cell::Cell::new(false);
    let mut rig = Rig::new(|_| is_down.get());
    let handles = [rig.open_with(b"one"), rig.open_with(b"two")];
    rig.run(10);
    is_down.set(true);
    rig.transmitter.end(handles[0], ConnectionEnd::Closed);
    rig.transmitter.push(handles[1], b"more");
    (0..3).for_each(|_| rig.send_whole(b"unheard"));
    rig.run(4000);
    is_down.set(false);
    rig.run(1500);
    assert!(rig.ends.values().eq(&[Some(ResetCause::Loss); 2]));
    assert_eq!((rig.missed, rig.got.len()), (3, 2));
}

#[test]
fn an_idle_connection_stays_open_until_its_sender_is_silent() {
    let is_down = std::cell::Cell::new(false);
    let mut rig = Rig::new(|_| is_down.get());
    rig.open_with(b"one");
    rig.run(30_000);
    assert!(rig.ends.is_empty());
    is_down.set(true);
    rig.run(10_001);
    assert_eq!(rig.ends[&0], Some(ResetCause::Silence));
}

#[test]
fn a_full_link_stops_the_reading_and_an_empty_connection_does_not_travel() {
    let mut rig = Rig::new(|_| false);
    rig.send_whole(b"");
    let handle = rig.open_with(&[0; 600_000]);
    assert!(!rig.transmitter.wants_bytes(handle));
    rig.run(500);
    assert!(rig.transmitter.wants_bytes(handle));
    assert_eq!(rig.transmitter.poll_ended().map(|sent| sent.id), Some(None));
    assert_eq!((rig.got.len(), rig.ends.len(), rig.missed), (1, 0, 0));
}
