use cliffless_channel::{Channel, Emulator};
use cliffless_plan::{Level, Optimiser, Plan};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::seq::SliceRandom;

use super::{Body, Geometry, Transmission};
use crate::testing::{
    curve, object, packets_at, random_bytes, receive, rng, transmit, transmit_with,
};
use crate::wire::{Framing, Id};
use crate::{Budget, Method, Protection};

fn sent(packets: usize, size: usize) -> (Vec<u8>, Transmission) {
    let mut source = random_bytes(packets as u64, packets * size);
    let transmission = transmit(1, &source, Framing::FULL, size, Budget::Packets(packets));
    source.truncate(transmission.source_bytes());
    (source, transmission)
}

fn group_of(packet: &[u8]) -> usize {
    match Body::read(&Framing::FULL.open(packet).unwrap()).unwrap().0 {
        Body::Shard(header) => header.group,
        Body::Repair(_) => panic!("a repair packet"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 40, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn any_k_shards_recover_a_level(count in 2..=255_usize, size in 40..700_usize, seed: u64) {
        let (source, mut transmission) = sent(count, size);
        let mut packets = transmission.packets();
        prop_assert!(packets.iter().all(|packet| packet.len() == size));
        packets.shuffle(&mut rng(seed));
        let overhead = object(&source, &curve(1)).overhead();
        for Level { k, .. } in transmission.plan().strengths() {
            let got = receive(&packets[..k]);
            prop_assert!(source.starts_with(&got));
            prop_assert!(got.len() + overhead + 1 >= transmission.plan().prefix_at(k, 1));
        }
        prop_assert_eq!(receive(&packets), source);
    }

    #[test]
    fn more_packets_never_give_a_shorter_prefix(count in 2..700_usize, size in 40..90_usize, seed: u64) {
        let (source, mut transmission) = sent(count, size);
        let mut packets = packets_at(&mut transmission, (0..count as u64).chain(900..950));
        packets.shuffle(&mut rng(seed));
        let mut longest = 0;
        for heard in (1..packets.len()).step_by(1 + count / 40).chain([packets.len()]) {
            let got = receive(&packets[..heard]);
            prop_assert!(source.starts_with(&got) && got.len() >= longest);
            longest = got.len();
        }
        prop_assert_eq!(longest, source.len());
    }
}

#[test]
fn an_unrepairable_level_gives_all_before_its_first_lost_piece() {
    let source = random_bytes(1, 1000);
    let geometry = Geometry::new(&Framing::FULL, 14 + 50, 8, false).unwrap();
    let plan = Plan { levels: vec![Level { k: 3, rows: 10 }, Level { k: 7, rows: 40 }] };
    let curve = curve(1000);
    let object = object(&source, &curve);
    let packets =
        Transmission::new(Id(1), Framing::FULL, geometry, plan, &object).unwrap().packets();
    let got = receive([0, 1, 2, 3, 5, 7].map(|shard| &packets[shard]));
    assert_eq!(got, source[..3 * 10 - 2 + 4 * 40 - object.overhead()]);
}

#[test]
fn a_lost_group_or_a_long_burst_leaves_a_prefix() {
    let (source, mut transmission) = sent(1000, 1200);
    let packets = transmission.packets();
    assert_eq!(transmission.geometry().groups(), 4);
    for lost in 0..4 {
        let got = receive(packets.iter().filter(|packet| group_of(packet) != lost));
        assert!(source.starts_with(&got) && got.len() > 300, "group {lost}: {}", got.len());
    }
    let got = receive(packets[..300].iter().chain(&packets[500..]));
    assert!(source.starts_with(&got) && got.len() > source.len() / 2);
}

#[test]
fn further_shards_sharpen_and_lt_completes() {
    let (source, mut transmission) = sent(96, 256);
    let mut with =
        |more: std::ops::Range<u64>| receive(&packets_at(&mut transmission, (50..86).chain(more)));
    let lengths = [96..96, 96..110, 96..124].map(|more| with(more).len());
    assert!(lengths[0] < lengths[1] && lengths[1] < lengths[2], "{lengths:?}");
    assert_eq!(with(400..475), source);
}

#[test]
fn lt_alone_gives_everything_to_a_late_joiner() {
    for (count, size) in [(1, 100), (96, 256), (700, 64), (9000, 40)] {
        let (source, mut transmission) = sent(count, size);
        let late = 30_000..30_000 + count as u64 + 5;
        assert_eq!(receive(&packets_at(&mut transmission, late)), source, "{count} packets");
    }
}

#[test]
fn a_carousel_shows_something_long_before_it_shows_everything() {
    let (source, transmission) = sent(96, 256);
    let packets = packets_at(&mut transmission.into_carousel(), 5000..5100);
    assert!((100..source.len()).contains(&receive(&packets[..60]).len()));
    assert_eq!(receive(&packets), source);
}

#[test]
fn a_fixed_source_arrives_as_often_as_promised() {
    let channel: Channel = "gilbert:loss=10%,burst=3".parse().unwrap();
    let cases =
        [(Optimiser::Lagrangian, 5000), (Optimiser::Lagrangian, 25_000), (Optimiser::Equal, 5000)];
    for (optimiser, length) in cases {
        let source = random_bytes(2, length);
        let method = Method::Optimise(optimiser);
        let protection = Protection { doubt: 0.01, method, ..Protection::new(Framing::FULL, 100) };
        let packets =
            transmit_with(&protection, &channel, 1, &source, Budget::WholeSource).packets();
        assert!(packets.len() * 84 < length * 3 / 2, "{} packets", packets.len());
        let arrives = |trial: &u64| {
            let mut link = Emulator::for_trial(&channel, 1, *trial);
            receive(packets.iter().filter(|_| link.passes(100))) == source
        };
        assert!((0..300).filter(arrives).count() >= 293, "{optimiser:?}");
    }
}
