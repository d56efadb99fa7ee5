//! The compact header's long form, whose objects take turns.

use cliffless_wire::stream::{StreamHeader, WindowLength};
use rand::Rng;

use super::compact::{SIZE, find, shards, wrappings};
use super::*;
use crate::catalogue::{Entry, EntryKind, pages};
use crate::inner::antipodal;
use crate::testing::{random_bytes, rng};

fn long() -> Framing {
    Framing::COMPACT.with_long_ids()
}

/// A catalogue of one page, and then three shards of each object, in turn.
fn pass(objects: u32) -> Vec<Vec<u8>> {
    let id = |object: u32| object.wrapping_mul(0x9e37_79c1);
    let name = "a".into();
    let entry = Entry { id: Id(0), continues: None, kind: EntryKind::Picture, name, packets: 3 };
    let shard = |number: u32| {
        let payload = random_bytes(number.into(), SIZE - long().overhead() - 3);
        let body = [&[(number / objects) as u8, 4, 9][..], &payload].concat();
        packet(&long(), id(number % objects), &body)
    };
    let mut packets = pages(Id(id(objects)), &long(), SIZE, &[entry]);
    packets.extend((0..3 * objects).map(shard));
    packets
}

fn sorted(mut packets: Vec<Vec<u8>>) -> Vec<Vec<u8>> {
    packets.sort();
    packets
}

#[test]
fn both_forms_are_found_in_whatever_a_modem_puts_around_them() {
    let sent = [pass(40), shards(&Framing::COMPACT, 12, 4)].concat();
    for (number, wrap) in wrappings().into_iter().enumerate() {
        let (found, _) = find(sent.iter().map(|packet| wrap(packet)), true);
        assert!(sorted(found) == sorted(sent.clone()), "wrapping {number}");
    }
}

#[test]
fn hundreds_of_objects_take_turns_among_other_bytes() {
    let (sent, mut random) = (pass(300), rng(1));
    let mut bytes = Vec::new();
    for packet in &sent {
        bytes.extend(random_bytes(random.random(), random.random_range(1..40)));
        bytes.extend(packet);
    }
    assert!(sorted(find(bytes.chunks(100), false).0) == sorted(sent));
}

#[test]
fn they_are_found_in_bursts_of_soft_symbols() {
    let (sent, mut random) = (pass(40), rng(1));
    let mut symbols = Vec::new();
    for packet in &sent {
        let sign = if random.random() { 1.0 } else { -1.0 };
        symbols.extend(soft::noise(random.random(), random.random_range(1..700)));
        symbols.extend(antipodal(packet).map(|symbol| sign * symbol));
    }
    assert!(sorted(soft::find(&Framing::COMPACT, &symbols, 1472).0) == sorted(sent));
}

#[test]
fn a_damaged_packet_is_known_by_its_id_a_whole_turn_later() {
    let mut sent = pass(40);
    sent[50][20] ^= 1;
    sent[60][2] ^= 1;
    let (found, damaged) = find(&sent, true);
    assert_eq!((found.len(), damaged), (sent.len() - 2, 2));
}

#[test]
fn a_streams_shorter_packets_are_found_before_padding() {
    let (id, length) = (long().id_on_link(Id(9)), WindowLength::at_least(Default::default()));
    let packet = |index: u8| {
        let header = StreamHeader { id, window: 700, stamp: 5, class: 1, length, k: 9, index };
        let mut packet = Vec::new();
        long().seal(Kind::Stream, id, &[&header.write(20), &[index; 20]], &mut packet);
        packet
    };
    let sent: Vec<_> = (0..5).map(packet).collect();
    assert_eq!(find(sent.iter().map(|packet| [packet, &[0; 9][..]].concat()), true).0, sent);
}
