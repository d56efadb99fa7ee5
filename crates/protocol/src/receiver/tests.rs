use std::sync::Arc;
use std::time::Duration;

use rand::Rng;

use super::{Output, Reason, Receiver, Settings, Verdict};
use crate::Budget;
use crate::loss::{Meter, Survey};
use crate::prsb::{CpuLimits, Governor, Simulated, Stage};
use crate::testing::{feed, packets_at, prefixes, random_bytes, rng, transmit};
use crate::wire::{Framing, Id, Kind, Packet};

const MS: Duration = Duration::from_millis(1);

fn picture(id: u32, count: usize) -> (Vec<u8>, Vec<Vec<u8>>) {
    let source = random_bytes(id.into(), count * 100);
    let mut transmission = transmit(id, &source, Framing::FULL, 100, Budget::Packets(count));
    (source[..transmission.source_bytes()].into(), transmission.packets())
}

/// The time and reason of the next delivery, if no packet comes.
fn wait(receiver: &mut Receiver) -> Option<(Duration, Reason)> {
    loop {
        let now = receiver.next_wake()?;
        if let Some(Output::Delivery(delivery)) = receiver.poll(now) {
            return Some((now, delivery.reason));
        }
    }
}

#[test]
fn an_object_is_delivered_at_its_deadline_when_quiet_and_when_complete() {
    let (source, packets) = picture(1, 60);
    let mut receiver = Receiver::new(Settings { deadline: Some(100 * MS), ..Settings::default() });
    assert!(feed(&mut receiver, 5 * MS, &packets[..20]).is_empty());
    assert_eq!(wait(&mut receiver), Some((105 * MS, Reason::Deadline)));
    assert!(feed(&mut receiver, 200 * MS, &packets[20..25]).is_empty());
    assert!(feed(&mut receiver, 900 * MS, &packets[25..30]).is_empty());
    assert_eq!(wait(&mut receiver), Some((1900 * MS, Reason::Quiet)));
    assert_eq!(wait(&mut receiver), None);

    let days_later = Duration::from_secs(500_000);
    let whole = prefixes(feed(&mut receiver, days_later, &packets[30..]));
    assert!(matches!(&whole[..], [only] if only.bytes == source && only.name() == Some("photo")));
    assert_eq!(
        receiver.handle_packet(days_later, &Framing::FULL.open(&packets[0]).unwrap()),
        Verdict::Late
    );
    assert_eq!(receiver.load(), (0, 0));
}

#[test]
fn interleaved_objects_stay_apart() {
    let pictures = [picture(1, 40), picture(2, 40), picture(3, 40)];
    let mixed = (0..40).flat_map(|at| pictures.iter().map(move |(_, packets)| &packets[at]));
    let got = prefixes(feed(&mut Receiver::new(Settings::default()), MS, mixed));
    assert!(got.iter().map(|prefix| &prefix.bytes).eq(pictures.iter().map(|(source, _)| source)));
}

#[test]
fn a_flood_of_unfinished_objects_neither_grows_memory_nor_pushes_out_a_real_one() {
    let (source, packets) = picture(1, 200);
    let stray = Framing::FULL.open(&packets[150]).unwrap();
    let mut receiver = Receiver::new(Settings { memory: 500_000, ..Settings::default() });
    let mut outputs = Vec::new();
    for (turn, packet) in (0..).zip(&packets) {
        outputs.extend(feed(&mut receiver, MS, [packet]));
        for id in 0..100 {
            receiver.handle_packet(MS, &Packet { id: Id(10 + turn * 100 + id), ..stray });
            assert!(receiver.load().1 <= 500_000);
        }
    }
    assert!(matches!(&prefixes(outputs)[..], [only] if only.bytes == source));
}

#[test]
fn an_object_larger_than_memory_gives_what_fits() {
    let (source, packets) = picture(1, 200);
    let mut receiver = Receiver::new(Settings { memory: 15_000, ..Settings::default() });
    feed(&mut receiver, MS, &packets);
    assert!(receiver.load().1 < 20_000);
    let got = prefixes(receiver.finish(MS)).pop().unwrap();
    assert!(!got.bytes.is_empty() && !got.is_complete() && source.starts_with(&got.bytes));
}

#[test]
fn compact_ids_are_reused_without_mixing_or_ignoring_objects() {
    let mut receiver = Receiver::new(Settings { short_ids: Some(0), ..Settings::default() });
    // Twice round the ids, and then a restarted sender that begins with the last of them.
    for (seed, id) in (0..130).chain([129, 129]).enumerate() {
        let source = random_bytes(seed as u64, 40);
        for packet in transmit(id, &source, Framing::COMPACT, 30, Budget::Packets(8)).packets() {
            receiver.handle_packet(MS, &Framing::COMPACT.open(&packet).unwrap());
        }
        let got = prefixes(receiver.finish(MS));
        assert!(matches!(&got[..], [only] if only.bytes == source), "object {seed}");
    }
}

#[test]
fn well_sealed_nonsense_is_survived_in_bounded_memory() {
    let kinds = [Kind::Group, Kind::Groups, Kind::GroupRepair, Kind::GroupsRepair, Kind::File];
    let mut receiver = Receiver::new(Settings { memory: 200_000, ..Settings::default() });
    let (mut rng, mut meter, mut outputs) = (rng(1), Meter::default(), 0);
    for turn in 0..60_000 {
        // Small values make fields that agree with each other.
        let most = [1, 2, 4, 255][rng.random_range(0..4)];
        let length = [0, 4, 5, 7, 12][rng.random_range(0..5)];
        let body: Vec<u8> = (0..length).map(|_| rng.random_range(0..=most)).collect();
        let (kind, id) = (kinds[rng.random_range(0..5)], Id(turn / 300));
        let packet = Packet { kind, id, body: &body, size: 0 };
        meter.hear(&packet);
        receiver.handle_packet(turn * MS, &packet);
        outputs += std::iter::from_fn(|| receiver.poll(turn * MS)).count();
        assert!(receiver.load().1 < 300_000);
    }
    assert!(outputs > 100);
}

#[test]
fn gaps_give_the_loss_and_its_pattern() {
    for count in [200, 700] {
        let mut transmission =
            transmit(1, &random_bytes(1, 70_000), Framing::FULL, 100, Budget::Packets(count));
        let pattern: Vec<_> = (0..count).map(|at| !(20..23).contains(&(at % 50))).collect();
        let mut heard =
            packets_at(&mut transmission, (0..count as u64).filter(|&at| pattern[at as usize]));
        heard.swap(5, 11);
        let (mut meter, mut survey) = (Meter::default(), Survey::default());
        for packet in heard.iter().map(|packet| Framing::FULL.open(packet).unwrap()) {
            meter.hear(&packet);
            survey.hear(&packet);
        }
        assert_eq!(meter.total().rate(), 0.06);
        assert_eq!(survey.stretches(), [pattern]);
    }
}

#[test]
fn a_carousel_shows_its_true_loss() {
    let source = random_bytes(1, 5000);
    let mut carousel =
        transmit(1, &source, Framing::FULL, 100, Budget::Packets(48)).into_carousel();
    let (mut meter, mut rng) = (Meter::default(), rng(1));
    for packet in packets_at(&mut carousel, (0..6000).filter(|_| rng.random_bool(0.7))) {
        meter.hear(&Framing::FULL.open(&packet).unwrap());
    }
    assert!((meter.total().rate() - 0.3).abs() < 0.03, "{:?}", meter.total());
}

/// Feeds bodies of one object, polling after each.
fn hear_bodies(receiver: &mut Receiver, kind: Kind, bodies: impl Iterator<Item = Vec<u8>>) {
    for body in bodies {
        receiver.handle_packet(MS, &Packet { kind, id: Id(1), body: &body, size: 0 });
        while receiver.poll(MS).is_some() {}
    }
}

#[test]
fn levels_that_hold_only_the_next_descriptor_come_to_an_end() {
    let mut receiver = Receiver::new(Settings::default());
    let body = [&[0][..], &[1; 60_002]].concat();
    hear_bodies(&mut receiver, Kind::Group, [body].into_iter());
    let (map, _) = receiver.progress(receiver.latest().unwrap()).unwrap();
    assert_eq!(map.levels.len(), 512);
}

#[test]
fn a_block_is_decoded_once_even_if_its_object_never_completes() {
    let governor = Governor::new(CpuLimits::default(), Arc::new(Simulated::new(1.0)));
    let mut receiver =
        Receiver::new(Settings { governor: Some(governor.clone()), ..Settings::default() });
    // One level of strength 4, whose first byte puts the manifest far beyond its end.
    let shards = (0..4).map(|shard| [&[shard, 4, 7][..], &[31; 8]].concat());
    hear_bodies(&mut receiver, Kind::Group, shards);
    let symbols = (0..50).map(|symbol| [&[4, 0, symbol][..], &[0; 8]].concat());
    hear_bodies(&mut receiver, Kind::GroupRepair, symbols);
    assert_eq!(governor.counts().stages[Stage::Fountain as usize].run, 1);
}
