use rand::Rng;
use rand::seq::SliceRandom;

use super::{StageSize, Stages};
use crate::group::{Assembly, BLOCK_SOURCES, Body};
use crate::loss::Meter;
use crate::prsb::Allowance;
use crate::testing::{object, packets_at, random_bytes, rng};
use crate::wire::{Framing, Header, Id};
use crate::{Geometry, ObjectTransmitter, SendError, Verdict};

const SIZE: usize = 48;

/// So many like stages of random bytes, and the bytes that they hold.
fn send(count: usize, sources: usize, parity: usize) -> (Vec<u8>, ObjectTransmitter) {
    let stages = Stages(vec![StageSize { sources, parity }; count]);
    let geometry = Geometry::new(&Framing::FULL, SIZE, stages.packets(), false).unwrap();
    let mut bytes = random_bytes(1, geometry.capacity());
    let sent = ObjectTransmitter::staged(Id(1), Framing::FULL, geometry, &stages, &object(&bytes));
    let sent = sent.unwrap();
    bytes.truncate(sent.source_bytes());
    (bytes, sent)
}

/// Gives packets to an assembly one at a time, as a receiver does.
fn assemble<'a>(packets: impl IntoIterator<Item = &'a Vec<u8>>) -> Assembly {
    let mut assembly = None;
    for packet in packets {
        let read = Body::read(&Framing::FULL.open(packet).unwrap()).unwrap();
        let assembly = assembly.get_or_insert_with(|| Assembly::staged(read.payload.len()));
        assembly.insert(read.body, read.payload);
        assembly.advance(false, &Allowance::default());
    }
    assembly.unwrap()
}

fn recovered(assembly: &Assembly) -> usize {
    assembly.map().staged.as_ref().unwrap().recovered
}

#[test]
fn later_parity_repairs_an_earlier_stage() {
    let (bytes, mut sent) = send(3, 4, 1);
    let packets = sent.packets();
    let without = |lost: &[usize], end: usize| {
        assemble((0..end).filter(|at| !lost.contains(at)).map(|at| &packets[at]))
    };
    assert_eq!(recovered(&without(&[], 3)), 3);
    assert_eq!(recovered(&without(&[1], 4)), 1);
    assert_eq!(recovered(&without(&[1], 5)), 4);
    assert_eq!(recovered(&without(&[1, 2], 9)), 1);
    assert_eq!(recovered(&without(&[1, 2], 10)), 8);
    assert_eq!(without(&[0, 1, 2], 15).prefix().unwrap().bytes, bytes);
    assert_eq!(sent.packets_needed(), 12);
}

#[test]
fn the_order_of_arrival_changes_nothing() {
    let mut random = rng(2);
    for (count, loss) in [(6, 0.1), (6, 0.25), (25, 0.18), (150, 0.12)] {
        let (bytes, mut sent) = send(count, 8, 2);
        for _ in 0..8 {
            let mut heard = sent.packets();
            heard.retain(|_| !random.random_bool(loss));
            let in_order = assemble(&heard).prefix();
            assert!(in_order.as_ref().is_none_or(|prefix| bytes.starts_with(&prefix.bytes)));
            assert_eq!(assemble(heard.iter().rev()).prefix(), in_order);
            heard.shuffle(&mut random);
            assert_eq!(assemble(&heard).prefix(), in_order);
        }
    }
}

#[test]
fn repair_alone_gives_every_block_with_hardly_a_packet_to_spare() {
    for sources in [1, 40, BLOCK_SOURCES + 96] {
        let (bytes, mut sent) = send(1, sources, 2);
        for start in [sources as u64 + 2, 1 << 40] {
            let repair = packets_at(&mut sent, start..start + (sources + 2 + sources / 16) as u64);
            assert_eq!(assemble(&repair).prefix().unwrap().bytes, bytes, "{sources} from {start}");
        }
    }
}

#[test]
fn a_carousel_sharpens_again_for_a_late_listener() {
    let (_, sent) = send(10, 9, 1);
    let heard = packets_at(&mut sent.into_carousel(), 190..220);
    assert_eq!(recovered(&assemble(&heard)), 18);
}

#[test]
fn a_repeat_is_a_duplicate_and_takes_no_memory() {
    let packets = send(2, 4, 1).1.packets();
    let mut assembly = assemble(&packets[2..]);
    let memory = assembly.memory();
    for packet in &packets[2..] {
        let read = Body::read(&Framing::FULL.open(packet).unwrap()).unwrap();
        assert_eq!(assembly.insert(read.body, read.payload), Verdict::Duplicate);
    }
    assert_eq!(assembly.memory(), memory);
}

#[test]
fn every_loss_is_counted_in_the_budget_and_past_it() {
    let packets = packets_at(&mut send(150, 8, 2).1.into_carousel(), 0..4000);
    let mut meter = Meter::new(Header::Full);
    let is_lost = |position: usize| position % 7 == 3 && position < 3500;
    for (_, packet) in packets.iter().enumerate().filter(|(position, _)| !is_lost(*position)) {
        meter.hear(&Framing::FULL.open(packet).unwrap());
    }
    assert_eq!((meter.total().lost, meter.total().received), (500, 3500));
}

#[test]
fn stages_must_fill_the_budget_and_begin_with_source() {
    let geometry = Geometry::new(&Framing::FULL, SIZE, 4, false).unwrap();
    for (sources, parity) in [(3, 0), (0, 4), (usize::MAX, 5)] {
        let stages = Stages(vec![StageSize { sources, parity }]);
        let sent =
            ObjectTransmitter::staged(Id(1), Framing::FULL, geometry, &stages, &object(b"a"));
        assert_eq!(sent.err(), Some(SendError::PlanDoesNotFit));
    }
}
