//! Objects that share the compact header's ids.

use std::time::Duration;

use cliffless_core::receive::{Origin, ReceiveEvent, ReceiveWarning, Status};
use cliffless_protocol::wire::{Framing, Header, Id};
use cliffless_protocol::{Geometry, Level, Object, ObjectTransmitter, Plan, payload_check};
use rand::Rng;

use crate::support::{
    Ground, MS, deliveries, equal_packets, independent_packets, packets_at, payload, prefixes,
    random_bytes, rng, transmit, warnings,
};

const SIZE: usize = 64;
const ANONYMOUS: Origin = Origin { station: 0, callsign: None };

/// A receiver, and all that it has said.
struct Listener {
    ground: Ground,
    events: Vec<ReceiveEvent>,
}

impl Listener {
    fn new() -> Self {
        let ground = Ground::with(|settings| {
            settings.header = Header::Compact;
            settings.packet_size = SIZE;
        });
        Self { ground, events: Vec::new() }
    }

    fn hear(&mut self, now: Duration, origin: Origin, packets: &[Vec<u8>]) {
        for packet in packets {
            self.ground.receiver.observe_input(now, origin, packet, true, |_| {});
            self.events.extend(self.ground.events());
        }
    }

    fn finish(mut self) -> Vec<ReceiveEvent> {
        self.events.extend(self.ground.flush());
        self.events
    }

    /// The sources that arrived complete. Whatever else arrived must begin a source.
    fn complete_sources(self) -> Vec<u64> {
        let mut complete = Vec::new();
        for event in self.finish() {
            let ReceiveEvent::Recovered(recovered) = event else { continue };
            let bytes = &recovered.prefix().unwrap().bytes;
            let seed = (0..400).find(|&seed| source(seed).starts_with(bytes));
            assert!(seed.is_some(), "{} bytes that were never sent", bytes.len());
            complete.extend(seed.filter(|_| recovered.is_complete()));
        }
        complete.sort_unstable();
        complete
    }
}

/// All begin alike, as a camera's pictures do.
fn source(seed: u64) -> Vec<u8> {
    [vec![7; 20], random_bytes(seed, 2000)].concat()
}

fn ulp(seed: u64, id: u32) -> Vec<Vec<u8>> {
    transmit(id, &source(seed), Framing::COMPACT, SIZE, 24).packets()
}

/// In 12 packets, of which `k` are needed.
fn equal(seed: u64, id: u32, k: usize) -> Vec<Vec<u8>> {
    equal_packets(id, &payload(&source(seed)), Framing::COMPACT, SIZE, k, 12)
}

#[test]
fn ids_are_reused_without_mixing_or_ignoring_objects() {
    let mut listener = Listener::new();
    // Twice round the ids, and then a restarted sender that begins with the last of them.
    for (seed, id) in (0..).zip((0..130).chain([129, 129])) {
        listener.hear(MS, ANONYMOUS, &ulp(seed, id));
    }
    assert_eq!(listener.complete_sources(), Vec::from_iter(0..132));
}

#[test]
fn an_outage_of_any_length_mixes_nothing_in_a_recording() {
    let mut random = rng(1);
    for objects_lost in 30..70 {
        for k in [6, 9] {
            let sent: Vec<_> = (0..110).flat_map(|seed| equal(seed, seed as u32, k)).collect();
            let cut = 20 * 12 + 4;
            let heard = sent[..cut].iter().chain(&sent[cut + objects_lost * 12 + 1..]);
            let heard: Vec<_> = heard.filter(|_| random.random_bool(0.9)).cloned().collect();
            let mut listener = Listener::new();
            listener.hear(MS, ANONYMOUS, &heard);
            assert!(listener.complete_sources().len() > 28);
        }
    }
}

#[test]
fn time_tells_of_ids_that_came_round_when_no_shard_is_spare() {
    let (before, after) = (equal(1, 5, 12), equal(2, 5, 12));
    for (silence, rest, complete) in [(20 * MS, &before, vec![1]), (7000 * MS, &after, vec![])] {
        let mut listener = Listener::new();
        for (turn, packet) in (0..).zip(before[..6].chunks(1)) {
            listener.hear(turn * 10 * MS, ANONYMOUS, packet);
        }
        listener.hear(50 * MS + silence, ANONYMOUS, &rest[6..]);
        assert_eq!(listener.complete_sources(), complete);
    }
}

#[test]
fn links_and_callsigns_keep_senders_with_one_id_apart() {
    let rivals = [Origin { station: 1, callsign: None }, Origin { station: 0, callsign: Some(9) }];
    for rival in rivals {
        let mut listener = Listener::new();
        for (ours, theirs) in equal(1, 5, 12).chunks(1).zip(equal(2, 5, 12).chunks(1)) {
            listener.hear(MS, ANONYMOUS, ours);
            listener.hear(MS, rival, theirs);
        }
        assert_eq!(listener.complete_sources(), [1, 2]);
    }
}

#[test]
fn two_senders_on_one_link_get_through_unless_they_have_one_id_at_once() {
    let mut random = rng(1);
    for distance in [0, 1, 5, 32, 63] {
        let mut listener = Listener::new();
        for id in 0..100 {
            let (ours, theirs) = (ulp(id.into(), id), ulp(u64::from(id) + 100, id + distance));
            let both = ours.into_iter().zip(theirs).flat_map(<[_; 2]>::from);
            listener.hear(MS, ANONYMOUS, &Vec::from_iter(both.filter(|_| random.random_bool(0.9))));
        }
        if distance == 0 {
            let events = listener.finish();
            assert!(matches!(warnings(&events)[0], ReceiveWarning::Mixed(_)));
            let is_sent = |bytes: &[u8]| (0..200).any(|seed| source(seed).starts_with(bytes));
            assert!(prefixes(events).iter().all(|got| !got.is_complete() || is_sent(&got.bytes)));
        } else {
            assert!(listener.complete_sources().len() > 150, "{distance} ids apart");
        }
    }
}

#[test]
fn turns_of_a_carousel_merge_once_a_shard_is_spare() {
    let mut listener = Listener::new();
    for turn in [0..3, 4..7, 9..12] {
        for id in 0..20 {
            listener.hear(MS, ANONYMOUS, &equal(id.into(), id, 8)[turn.clone()]);
        }
    }
    assert_eq!(listener.complete_sources(), Vec::from_iter(0..20));
}

#[test]
fn stations_and_later_passes_merge() {
    let mut sender = transmit(3, &source(1), Framing::COMPACT, SIZE, 24);
    let mut listener = Listener::new();
    for station in 0..3 {
        let packets = packets_at(&mut sender, (station..24).step_by(3));
        let origin = Origin { station: station as usize, callsign: None };
        listener.hear(station as u32 * 3_600_000 * MS, origin, &packets);
    }
    assert_eq!(listener.complete_sources(), [1]);
}

/// Two sources that differ only near their ends, and 63 other objects to send between them.
fn lookalikes(length: usize) -> ([Vec<u8>; 2], Vec<Vec<u8>>) {
    let mut sources = [(); 2].map(|()| source(0)[..length].to_vec());
    sources[1][length - 30..length - 10].fill(0);
    (sources, (1..64).flat_map(|id| ulp(id.into(), id)).collect())
}

#[test]
fn objects_that_differ_only_in_their_last_level_do_not_mix() {
    let (sources, between) = lookalikes(900);
    let send = |source: &[u8]| {
        let geometry = Geometry::new(&Framing::COMPACT, SIZE, 24, false).unwrap();
        let plan = Plan::new([Level { k: 8, rows: 20 }, Level { k: 20, rows: 38 }], 1);
        let object = Object { name: "", ..payload(source) };
        ObjectTransmitter::new(Id(0), Framing::COMPACT, geometry, plan, &object).unwrap().packets()
    };
    for (heard, is_enough) in [(10, false), (20, true)] {
        let mut listener = Listener::new();
        let heard = [&send(&sources[0])[14..], &between, &send(&sources[1])[..heard]].concat();
        listener.hear(MS, ANONYMOUS, &heard);
        let mut got = prefixes(listener.finish());
        got.retain(|got| got.bytes.starts_with(&sources[0][..100]));
        assert!(got.iter().all(|got| sources.iter().any(|sent| sent.starts_with(&got.bytes))));
        assert_eq!(got.iter().any(|got| got.bytes == sources[1]), is_enough);
    }
}

#[test]
fn an_object_keeps_the_packets_that_it_shares_with_an_earlier_one() {
    let (mut sources, between) = lookalikes(680);
    for differs_early in [false, true] {
        sources[1][60] ^= u8::from(differs_early);
        let send =
            |source: &[u8]| equal_packets(0, &payload(source), Framing::COMPACT, SIZE, 12, 12);
        let mut listener = Listener::new();
        listener.hear(
            MS,
            ANONYMOUS,
            &[send(&sources[0]), between.clone(), send(&sources[1])].concat(),
        );
        let got = prefixes(listener.finish());
        assert!(sources.iter().all(|sent| got.iter().any(|got| got.bytes == *sent)));
    }
}

#[test]
fn parts_that_nothing_ties_together_are_warned_of() {
    let (packets, mut listener) = (equal(1, 5, 12), Listener::new());
    listener.hear(MS, ANONYMOUS, &packets[..6]);
    listener.hear(MS, Origin { station: 1, callsign: None }, &packets[6..]);
    assert!(matches!(warnings(&listener.finish())[0], ReceiveWarning::KeptApart { .. }));
}

#[test]
fn a_hash_settles_the_doubt() {
    let source = random_bytes(1, 660);
    let object = Object { check: Some(payload_check(&source)), ..payload(&source) };
    let mut packets = equal_packets(1, &object, Framing::COMPACT, SIZE, 12, 12);
    packets.reverse();
    let mut listener = Listener::new();
    listener.hear(MS, ANONYMOUS, &packets);
    assert_eq!(deliveries(&listener.finish())[0].status, Status::Exact);
}

#[test]
fn packets_out_of_order_are_complete_only_with_a_spare_shard() {
    for (k, status, warned) in [(11, Status::Complete, 0), (12, Status::Partial, 1)] {
        let mut packets = equal(1, 5, k);
        packets.rotate_left(6);
        let mut listener = Listener::new();
        listener.hear(MS, ANONYMOUS, &packets);
        let events = listener.finish();
        assert!(matches!(deliveries(&events)[..], [only] if only.status == status));
        assert_eq!(warnings(&events).len(), warned);
    }
}

#[test]
fn a_reversed_capture_with_duplicates_gives_every_object_complete() {
    let mut random = rng(1);
    for k in [9, 12] {
        let mut listener = Listener::new();
        for packet in (0..150).flat_map(|seed| equal(seed, seed as u32, k)).rev() {
            listener.hear(MS, ANONYMOUS, &vec![packet; random.random_range(1..4)]);
        }
        assert_eq!(listener.complete_sources(), Vec::from_iter(0..150));
    }
}

#[test]
fn a_reversed_capture_that_steps_forward_is_doubted() {
    let mut packets = equal(1, 5, 12);
    packets.reverse();
    packets.remove(3);
    packets.push(equal(2, 5, 12).remove(8));
    let mut listener = Listener::new();
    listener.hear(MS, ANONYMOUS, &packets);
    assert_eq!(deliveries(&listener.finish())[0].status, Status::Partial);
}

#[test]
fn independent_packets_join_their_own_picture_and_no_other() {
    let picture = |seed| independent_packets(seed, 1, &Framing::COMPACT);
    let mut ground = Ground::with(|settings| {
        settings.header = Header::Compact;
        settings.packet_size = picture(1)[0].len();
    });
    // The first is repeated, which brings the packets that it lacked.
    let heard = [&picture(1)[2..], &picture(1)[..], &picture(2)[..5]].concat();
    ground.feed(MS, &heard);
    let events = ground.flush();
    let got: Vec<_> = deliveries(&events).iter().map(|got| (got.status, got.packets)).collect();
    assert_eq!(got, [(Status::Complete, 8), (Status::Partial, 5)]);
}
