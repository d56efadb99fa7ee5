use rand::{Rng, RngCore};

use super::*;
use crate::testing::rng;
use crate::wire::full::{FullFinder, MAX_CREDIT};

#[test]
fn packets_are_found_among_junk_however_it_is_cut() {
    let mut rng = rng(1);
    let (mut heard, mut junk_bytes) = (Vec::new(), 0);
    for id in 0..200 {
        let mut junk = vec![0; if id == 50 { 150_000 } else { rng.random_range(0..40) }];
        rng.fill_bytes(&mut junk);
        junk_bytes += junk.len() as u64;
        heard.extend(junk);
        heard.extend(packet(&Framing::FULL, id, &vec![id as u8; rng.random_range(0..300)]));
    }
    for (piece, framed) in [(1, false), (977, false), (1 << 20, false), (1472, true)] {
        let mut deframer = Deframer::new(Framing::FULL, None);
        let (ids, _) = hear(&mut deframer, heard.chunks(piece), framed);
        assert_eq!(ids, (0..200).collect::<Vec<_>>(), "pieces of {piece}");
        assert_eq!(deframer.junk_bytes(), junk_bytes);
        assert!(deframer.undecided_bytes() <= 2 * MAX_PACKET_SIZE + 2);
    }
}

#[test]
fn damaged_packets_are_reported_once_each() {
    let mut packets: Vec<_> = (0..6).map(|id| packet(&Framing::FULL, id, &[7; 50])).collect();
    packets[2][20] ^= 1;
    packets[3][30] ^= 1;
    for framed in [true, false] {
        let mut deframer = Deframer::new(Framing::FULL, None);
        let heard = hear(&mut deframer, packets.iter().map(Vec::as_slice), framed);
        assert_eq!(heard, (vec![0, 1, 4, 5], 2));
    }
}

#[test]
fn packets_inside_a_payload_stay_payload() {
    let inner = [packet(&Framing::FULL, 99, b"nested"), vec![0; 30]].concat();
    let heard: Vec<u8> = (0..4).flat_map(|id| packet(&Framing::FULL, id, &inner)).collect();
    for piece in [5, 90] {
        let mut deframer = Deframer::new(Framing::FULL, Some(heard.len() / 4));
        assert_eq!(hear(&mut deframer, heard.chunks(piece), false).0, [0, 1, 2, 3]);
    }
    // With no size to expect, only the first payload can be mistaken.
    let mut deframer = Deframer::new(Framing::FULL, None);
    assert_eq!(hear(&mut deframer, heard.chunks(5), false).0, [99, 0, 1, 2, 3]);
}

#[test]
fn junk_that_claims_large_sizes_is_rationed_and_hides_no_expected_packet() {
    let large = packet(&Framing::FULL, 1, &[0; 9000]);
    let heard =
        [vec![0xbf; 300_000], large.clone(), vec![0xbf; 9], packet(&Framing::FULL, 2, b"x")];
    let (mut finder, mut ids) = (FullFinder::new(Framing::FULL, Some(large.len())), Vec::new());
    for piece in heard.concat().chunks(4096) {
        finder.push(piece, false, |found| match found {
            Found::Packet(packet) => ids.push(packet.id.0),
            other => panic!("{other:?}"),
        });
    }
    assert_eq!(ids, [1, 2]);
    assert!(finder.credit < MAX_CREDIT / 10);
}

#[test]
fn damage_anywhere_in_a_frame_is_reported_once() {
    let intact = packet(&Framing::FULL, 0x0102_0304, &[7; 50]);
    for bit in 0..8 * intact.len() {
        let mut damaged = intact.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let mut deframer = Deframer::new(Framing::FULL, None);
        let frames = [&intact[..], &damaged, &[0; 3000], &intact];
        assert_eq!(hear(&mut deframer, frames.into_iter(), true).1, 1, "bit {bit}");
    }
}

#[test]
fn a_frame_that_only_begins_like_a_packet_is_not_damage() {
    let ours = packet(&Framing::FULL, 1, &[7; 50]);
    let theirs = [&[0xa2, 0, 20][..], &[9; 40]].concat();
    let mut deframer = Deframer::new(Framing::FULL, None);
    assert_eq!(hear(&mut deframer, [&theirs[..], &ours, &theirs].into_iter(), true), (vec![1], 0));
}
