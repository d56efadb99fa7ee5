//! Planned objects through the real transmitter and assembly.

use cliffless_channel::{Channel, Emulator};
use cliffless_plan::{Budget, Curve, Level, Method, Objective, Optimiser, Protection};
use cliffless_protocol::ObjectTransmitter;
use cliffless_protocol::group::Body;
use cliffless_protocol::wire::{Framing, Id};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::seq::SliceRandom;

use crate::support::{curve, object, packets_at, random_bytes, receive, rng};

/// Plans for a channel, and codes.
fn transmit(
    protection: &Protection,
    channel: &Channel,
    bytes: &[u8],
    budget: Budget,
) -> ObjectTransmitter {
    let object = object(bytes);
    let mut expect = |packets, groups| channel.arrivals(packets, groups, protection.packet_size);
    let planned = protection.plan(&object, &curve(bytes.len()), budget, &mut expect).unwrap();
    let framing = protection.framing.clone();
    ObjectTransmitter::new(Id(1), framing, planned.geometry, planned.plan, &object).unwrap()
}

/// Sends random bytes with the daemon's defaults, and gives those that fit.
fn sent(packets: usize, size: usize) -> (Vec<u8>, ObjectTransmitter) {
    let mut source = random_bytes(packets as u64, packets * size);
    let protection = Protection { doubt: 0.01, ..Protection::new(Framing::FULL, size) };
    let transmission =
        transmit(&protection, &Channel::default(), &source, Budget::Packets(packets));
    source.truncate(transmission.source_bytes());
    (source, transmission)
}

#[test]
fn a_continuation_begins_and_ends_at_the_qualities_of_its_source() {
    let (whole, heading) = (curve(900), 10);
    let rest = whole.continued(300, heading);
    assert_eq!(rest.mse_at(0), whole.mse_at(300));
    assert_eq!(rest.mse_at(heading), whole.mse_at(300));
    assert_eq!(rest.mse_at(heading + 600), whole.mse_at(900));
}

fn group_of(packet: &[u8]) -> usize {
    match Body::read(&Framing::FULL.open(packet).unwrap()).unwrap().body {
        Body::Shard(header) => header.group,
        Body::Repair(_) | Body::Staged(_) => panic!("not a shard"),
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
        let overhead = object(&source).overhead();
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
        let packets = transmit(&protection, &channel, &source, Budget::WholeSource).packets();
        assert!(packets.len() * 84 < length * 3 / 2, "{} packets", packets.len());
        let arrives = |trial: &u64| {
            let mut link = Emulator::for_trial(&channel, 1, *trial);
            receive(packets.iter().filter(|_| link.passes(100))) == source
        };
        assert!((0..300).filter(arrives).count() >= 293, "{optimiser:?}");
    }
}

#[test]
fn deep_data_gets_a_fair_share_by_default_and_8_bits_keep_the_least_error() {
    let bytes = random_bytes(1, 30_000);
    let plan = |curve: &Curve, objective| {
        let protection =
            Protection { doubt: 0.01, objective, ..Protection::new(Framing::FULL, 256) };
        let mut expect = |packets, groups| Channel::default().arrivals(packets, groups, 256);
        protection.plan(&object(&bytes), curve, Budget::Packets(100), &mut expect).unwrap().plan
    };
    let photo = curve(bytes.len());
    assert_eq!(plan(&photo, Objective::default()), plan(&photo, Objective::Mse));
    let cube = photo.clone().of_cube();
    assert_eq!(plan(&cube, Objective::default()), plan(&photo, Objective::Psnr));
    let steep = photo.points().map(|(at, mse)| (at, mse.powi(3) / 100.0));
    let deep = Curve::new(steep.collect(), 65_535.0);
    let held = |objective| plan(&deep, objective).source_bytes(1);
    assert!(held(Objective::Mse) < 5000 && held(Objective::default()) > 12_000);
}

#[test]
fn the_packets_needed_give_all_and_one_fewer_do_not() {
    let (source, mut transmission) = sent(60, 100);
    let (needed, packets) = (transmission.packets_needed(), transmission.packets());
    assert_eq!(receive(&packets[60 - needed..]), source);
    assert!(receive(&packets[61 - needed..]).len() < source.len());
}
