//! Many objects at once, in bounded memory and on time.

use std::time::Duration;

use cliffless_core::receive::{Reason, ReceiveEvent};
use cliffless_protocol::prsb::Stage;
use cliffless_protocol::wire::{Framing, Kind};
use rand::Rng;

use crate::support::{Ground, MS, prefixes, random_bytes, rng, seal, transmit};

fn picture(id: u32, count: usize) -> (Vec<u8>, Vec<Vec<u8>>) {
    let source = random_bytes(id.into(), count * 100);
    let mut transmission = transmit(id, &source, Framing::FULL, 100, count);
    (source[..transmission.source_bytes()].into(), transmission.packets())
}

/// The time and reason of the next delivery, if no packet comes.
fn wait(ground: &mut Ground) -> Option<(Duration, Reason)> {
    loop {
        let now = ground.receiver.poll_timeout()?;
        ground.receiver.handle_timeout(now);
        if let Some(ReceiveEvent::Delivered(delivered)) = ground.events().pop() {
            return Some((now, delivered.reason));
        }
    }
}

#[test]
fn an_object_is_delivered_at_its_deadline_when_quiet_and_when_complete() {
    let (source, packets) = picture(1, 60);
    let mut ground = Ground::with(|settings| settings.deadline = Some(200 * MS));
    assert!(ground.feed(5 * MS, &packets[..20]).is_empty());
    // Until a picture has been timed, half of the deadline is left for decoding.
    assert_eq!(wait(&mut ground), Some((105 * MS, Reason::Deadline)));
    assert!(ground.feed(200 * MS, &packets[20..25]).is_empty());
    assert!(ground.feed(900 * MS, &packets[25..30]).is_empty());
    assert_eq!(wait(&mut ground), Some((1900 * MS, Reason::Quiet)));
    assert_eq!(wait(&mut ground), None);

    let days_later = Duration::from_secs(500_000);
    let whole = prefixes(ground.feed(days_later, &packets[30..]));
    assert!(matches!(&whole[..], [only] if only.bytes == source && only.name() == Some("photo")));
    let before = ground.receiver.counts();
    assert!(ground.feed(days_later, &packets[..1]).is_empty());
    let after = ground.receiver.counts();
    assert_eq!(
        (after.redundant - before.redundant, after.open_objects, after.held_bytes),
        (1, 0, 0)
    );
}

#[test]
fn interleaved_objects_stay_apart() {
    let pictures = [picture(1, 40), picture(2, 40), picture(3, 40)];
    let mixed = (0..40).flat_map(|at| pictures.iter().map(move |(_, packets)| &packets[at]));
    let got = prefixes(Ground::new().feed(MS, mixed));
    assert!(got.iter().map(|prefix| &prefix.bytes).eq(pictures.iter().map(|(source, _)| source)));
}

#[test]
fn a_flood_of_unfinished_objects_neither_grows_memory_nor_pushes_out_a_real_one() {
    let (source, packets) = picture(1, 200);
    let stray = Framing::FULL.open(&packets[150]).unwrap();
    let mut ground = Ground::with(|settings| settings.memory = 500_000);
    let mut events = Vec::new();
    for (turn, packet) in (0..).zip(&packets) {
        events.extend(ground.feed(MS, [packet]));
        for id in 0..100 {
            ground.receiver.handle_input(
                MS,
                0,
                &seal(stray.kind, 10 + turn * 100 + id, stray.body),
                true,
            );
            assert!(ground.receiver.counts().held_bytes <= 500_000);
        }
    }
    assert!(matches!(&prefixes(events)[..], [only] if only.bytes == source));
}

#[test]
fn an_object_larger_than_memory_gives_what_fits() {
    let (source, packets) = picture(1, 200);
    let mut ground = Ground::with(|settings| settings.memory = 15_000);
    ground.feed(MS, &packets);
    assert!(ground.receiver.counts().held_bytes < 20_000);
    let got = prefixes(ground.flush()).pop().unwrap();
    assert!(!got.bytes.is_empty() && !got.is_complete() && source.starts_with(&got.bytes));
}

#[test]
fn corrected_packets_keep_to_the_memory_limit() {
    let (_, mut packets) = picture(1, 200);
    packets.iter_mut().enumerate().skip(40).for_each(|(at, packet)| packet[20 + at % 70] ^= 1);
    let mut ground = Ground::with(|settings| settings.memory = 15_000);
    ground.feed(MS, &packets);
    let intact = ground.receiver.counts().held_bytes;
    ground.flush();
    assert!((intact + 1000..20_000).contains(&ground.receiver.counts().held_bytes));
}

#[test]
fn well_sealed_nonsense_is_survived_in_bounded_memory() {
    let kinds = [Kind::Group, Kind::Groups, Kind::GroupRepair, Kind::GroupsRepair, Kind::File];
    let mut ground =
        Ground::with(|settings| (settings.memory, settings.spool_size) = (200_000, 1 << 28));
    let (mut rng, mut events) = (rng(1), 0);
    for turn in 0..60_000 {
        // Small values make fields that agree with each other.
        let most = [1, 2, 4, 255][rng.random_range(0..4)];
        let length = [0, 4, 5, 7, 12][rng.random_range(0..5)];
        let body: Vec<u8> = (0..length).map(|_| rng.random_range(0..=most)).collect();
        events +=
            ground.feed(turn * MS, [&seal(kinds[rng.random_range(0..5)], turn / 300, &body)]).len();
        assert!(ground.receiver.counts().held_bytes < 300_000);
    }
    assert!(events > 100);
}

#[test]
fn levels_that_hold_only_the_next_descriptor_come_to_an_end() {
    let mut ground = Ground::new();
    ground.feed(MS, [&seal(Kind::Group, 1, &[&[0][..], &[1; 60_002]].concat())]);
    let (map, _) = ground.receiver.progress(ground.receiver.latest().unwrap()).unwrap();
    assert_eq!(map.levels.len(), 512);
}

#[test]
fn a_block_is_decoded_once_even_if_its_object_never_completes() {
    let mut ground = Ground::new();
    // One level of strength 4, whose first byte puts the manifest far beyond its end.
    let shard = |shard| seal(Kind::Group, 1, &[&[shard, 4, 7][..], &[31; 8]].concat());
    let symbol = |symbol| seal(Kind::GroupRepair, 1, &[&[4, 0, symbol][..], &[0; 8]].concat());
    ground.feed(MS, &(0..4).map(shard).chain((0..50).map(symbol)).collect::<Vec<_>>());
    assert_eq!(ground.receiver.governor().counts().stages[Stage::Fountain as usize].run, 1);
}
