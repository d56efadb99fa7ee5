use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use rand::Rng;

use super::{Geometry, Level, ObjectTransmitter, Plan, ShardEncoder};
use crate::testing::{graded_plan, object, packets_at, random_bytes, receive, rng};
use crate::video::frame_packets;
use crate::wire::{Framing, Header, Id, Key, Kind};
use crate::{Content, Object, SendError};

/// Up to nine levels, of any strengths and widths.
fn random_plan(geometry: Geometry, seed: u64) -> Plan {
    let mut rng = rng(seed);
    let count = rng.random_range(1..10);
    let mut strengths: Vec<_> =
        (0..count).map(|_| rng.random_range(1..=geometry.group_size())).collect();
    let mut edges: Vec<_> = (1..count).map(|_| rng.random_range(0..=geometry.rows())).collect();
    edges.extend([0, geometry.rows()]);
    strengths.sort_unstable();
    edges.sort_unstable();
    let level = |(k, edges): (usize, &[usize])| Level { k, rows: edges[1] - edges[0] };
    Plan::new(strengths.into_iter().zip(edges.windows(2)).map(level), geometry.groups())
}

/// Compares the two encoders on every shard of one group, or on as many of several.
fn assert_encoders_agree(framing: &Framing, geometry: Geometry, plan: &Plan, object: &Object<'_>) {
    let id = Id(0x0102_0325);
    let encoder = ShardEncoder::new(id, framing.clone(), geometry, &plan.levels, object).unwrap();
    let mut transmitter =
        ObjectTransmitter::new(id, framing.clone(), geometry, plan.clone(), object).unwrap();
    assert_eq!(encoder.source_bytes(), transmitter.source_bytes());
    // With the compact header, the transmitter's shards come round again too.
    let rounds = if framing.header() == Header::Compact { 260 } else { 255 };
    let positions = (0..rounds).map(|round| round * geometry.groups() as u64);
    let mut buffer = [0xff; 1000];
    for (position, packet) in positions.clone().zip(packets_at(&mut transmitter, positions)) {
        assert_eq!(encoder.write_packet(position, &mut buffer), packet, "packet {position}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 24, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default()
    })]

    #[test]
    fn packets_made_on_demand_are_the_transmitters(
        framing in prop::sample::select(vec![Framing::FULL, Framing::COMPACT, Framing::keyed(Key::from([3; 32]))]),
        packets in 1..=255_usize,
        size in 60..400_usize,
        percent_full in 0..100_usize,
        seed: u64,
    ) {
        let geometry = Geometry::new(&framing, size, packets, false).unwrap();
        let source = random_bytes(seed, geometry.capacity() * percent_full / 100);
        let object = Object { check: Some([9; 16]), ..object(&source) };
        assert_encoders_agree(&framing, geometry, &random_plan(geometry, seed), &object);
    }
}

#[test]
fn packets_made_on_demand_are_the_transmitters_at_the_extremes() {
    let source = random_bytes(1, 160_000);
    let only_one_row = Plan { levels: vec![Level { k: 2, rows: 1 }, Level { k: 255, rows: 7 }] };
    for (packets, size, plan) in [
        (1, 22, None),
        (255, 22, Some(only_one_row)),
        (8, 14 + 512, Some(Plan::equal(8, 512))),
        (256, 30, None),
        (700, 316, None),
    ] {
        let geometry = Geometry::new(&Framing::FULL, size, packets, false).unwrap();
        let plan = plan.unwrap_or_else(|| graded_plan(geometry));
        assert_encoders_agree(&Framing::FULL, geometry, &plan, &object(&source));
    }
}

#[test]
fn levels_that_break_the_rules_are_refused() {
    let geometry = Geometry::new(&Framing::FULL, 14 + 300, 8, false).unwrap();
    let refusal = |levels: &[(usize, usize)]| {
        let levels: Vec<_> = levels.iter().map(|&(k, rows)| Level { k, rows }).collect();
        ShardEncoder::new(Id(1), Framing::FULL, geometry, &levels, &object(b"source")).err()
    };
    assert_eq!(refusal(&[(2, 100), (8, 200)]), None);
    for levels in [
        &[][..],
        &[(2, 300)],
        &[(0, 100), (8, 200)],
        &[(2, 100), (9, 200)],
        &[(8, 100), (2, 200)],
        &[(2, 100), (8, 199)],
        &[(1, 1), (2, 99), (8, 200)],
    ] {
        assert_eq!(refusal(levels), Some(SendError::PlanDoesNotFit), "{levels:?}");
    }
}

#[test]
fn a_frame_has_the_bodies_of_a_picture_behind_its_number() {
    let keyed = Framing::keyed(Key::from([3; 32]));
    let source = random_bytes(1, 9000);
    for (packets, frame_header) in [(20, [0x01, 0x02]), (300, [0x81, 0x02])] {
        let geometry = Geometry::new(&keyed, 60, packets, false).unwrap();
        let plan = graded_plan(geometry);
        let frame = frame_packets(&keyed, Id(1), 0x1_8102, geometry, plan.clone(), &source);
        let object = Object { content: Content::Frame, name: "", ..object(&source) };
        let picture = ObjectTransmitter::new(Id(1), keyed.clone(), geometry, plan, &object);
        let as_frame = |packet: &Vec<u8>| {
            let mut sealed = Vec::new();
            let body = keyed.open(packet).unwrap().body;
            keyed.seal(Kind::Frame, Id(1), &[&frame_header, body], &mut sealed);
            sealed
        };
        assert_eq!(frame, Ok(picture.unwrap().packets().iter().map(as_frame).collect()));
    }
}

#[test]
fn an_unrepairable_level_gives_all_before_its_first_lost_piece() {
    let source = random_bytes(1, 1000);
    let geometry = Geometry::new(&Framing::FULL, 14 + 50, 8, false).unwrap();
    let plan = Plan { levels: vec![Level { k: 3, rows: 10 }, Level { k: 7, rows: 40 }] };
    let object = object(&source);
    let packets =
        ObjectTransmitter::new(Id(1), Framing::FULL, geometry, plan, &object).unwrap().packets();
    let got = receive([0, 1, 2, 3, 5, 7].map(|shard| &packets[shard]));
    assert_eq!(got, source[..3 * 10 - 2 + 4 * 40 - object.overhead()]);
}

#[test]
fn shards_or_lt_symbols_alone_give_all_that_was_sent() {
    for (packets, size) in [(20, 100), (600, 64)] {
        let source = random_bytes(1, packets * size);
        let geometry = Geometry::new(&Framing::FULL, size, packets, false).unwrap();
        let plan = graded_plan(geometry);
        let mut transmitter =
            ObjectTransmitter::new(Id(1), Framing::FULL, geometry, plan, &object(&source)).unwrap();
        let sent = &source[..transmitter.source_bytes()];
        assert_eq!(receive(&transmitter.packets()), sent);
        let late = 30_000..30_000 + packets as u64;
        assert_eq!(receive(&packets_at(&mut transmitter, late)), sent);
    }
}
