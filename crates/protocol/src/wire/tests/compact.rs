use cliffless_wire::crc::crc16;
use cliffless_wire::stream::{StreamHeader, WindowLength};
use rand::Rng;

use super::*;
use crate::testing::{random_bytes, rng};

pub(super) const SIZE: usize = 64;
const CSP: &[u8] = b"\x82\x92\x3e\0";

/// Shards of objects of `each` packets, with ids that count up.
pub(super) fn shards(framing: &Framing, count: usize, each: usize) -> Vec<Vec<u8>> {
    let shard = |number: usize| {
        let payload = random_bytes(number as u64, SIZE - framing.overhead() - 3);
        let body = [&[(number % each) as u8, 4, 9][..], &payload].concat();
        packet(framing, (number / each) as u32, &body)
    };
    (0..count).map(shard).collect()
}

fn stream_packet(index: u8, shard_length: usize) -> Vec<u8> {
    let (id, length) = (Id(9), WindowLength::at_least(std::time::Duration::ZERO));
    let header = StreamHeader { id, window: 700, stamp: 5, class: 1, length, k: 9, index };
    let parts = [&header.write(shard_length)[..], &random_bytes(index.into(), shard_length)];
    let mut packet = Vec::new();
    Framing::COMPACT.seal(Kind::Stream, id, &parts, &mut packet);
    packet
}

/// The packets found, and how many were damaged.
pub(super) fn find(
    pieces: impl IntoIterator<Item = impl AsRef<[u8]>>,
    framed: bool,
) -> (Vec<Vec<u8>>, usize) {
    let mut deframer = Deframer::new(Framing::COMPACT, Some(SIZE));
    let (mut packets, mut damaged) = (Vec::new(), 0);
    for piece in pieces {
        deframer.push(piece.as_ref(), framed, |found| match found {
            Found::Packet(packet) => packets.push(seal_again(&Framing::COMPACT, &packet)),
            Found::Damaged(_) => damaged += 1,
            Found::Refused(_) => {}
        });
        assert!(deframer.undecided_bytes() <= (17 + 1024) * SIZE);
    }
    (packets, damaged)
}

#[test]
fn a_packet_that_waited_comes_out_only_with_its_own_senders() {
    let packets = shards(&Framing::COMPACT, 4, 4);
    let (mut deframer, mut heard) = (Deframer::new(Framing::COMPACT, Some(SIZE)), Vec::new());
    for (packet, callsign) in packets.iter().zip([1, 2, 2, 1]) {
        deframer.set_callsign(Some(callsign));
        deframer.push(&[CSP, packet].concat(), true, |found| {
            let Found::Packet(packet) = found else { panic!("all are intact") };
            heard.push((packet.body[0], callsign));
        });
    }
    assert_eq!(heard, [(1, 2), (2, 2), (0, 1), (3, 1)]);
}

/// Puts around a packet what a modem or another protocol does.
pub(super) type Wrapping = fn(&[u8]) -> Vec<u8>;

pub(super) fn wrappings() -> [Wrapping; 6] {
    [
        |packet| [CSP, packet].concat(),
        |packet| [packet, &[0x91]].concat(),
        |packet| [&[packet[9]], packet, &[0; 90]].concat(),
        |packet| [&[0x40; 16], CSP, packet, &[0x55; 7]].concat(),
        |packet| [&vec![0x7e; usize::from(packet[12] % 9)], packet].concat(),
        // A CCSDS frame ends with the same CRC as a packet does.
        |packet| {
            let frame = [&[8, 1, 0xc0, packet[9], 0, 65], packet].concat();
            [&frame[..], &crc16(&frame).to_be_bytes()].concat()
        },
    ]
}

#[test]
fn packets_are_found_whatever_surrounds_them() {
    let sent = shards(&Framing::COMPACT, 40, 5);
    for (number, wrap) in wrappings().into_iter().enumerate() {
        let frames: Vec<_> = sent.iter().map(|packet| wrap(packet)).collect();
        assert_eq!(find(&frames, true), (sent.clone(), 0), "wrapping {number}");
        for (piece, framed) in [(1, false), (1000, false), (147, true), (23, true)] {
            let (found, _) = find(frames.concat().chunks(piece), framed);
            assert_eq!(found, sent, "wrapping {number} in pieces of {piece}");
        }
    }
}

#[test]
fn objects_of_one_packet_are_found_behind_a_header() {
    let sent = shards(&Framing::COMPACT, 6, 1);
    assert_eq!(find(sent.iter().map(|packet| [CSP, packet].concat()), true).0, sent);
}

#[test]
fn independent_packets_in_odd_places_need_two_witnesses() {
    let seal = |seed| {
        let mut packet = Vec::new();
        let parts = [&[0x37][..], &random_bytes(seed, SIZE - 4)];
        Framing::COMPACT.seal(Kind::Independent, Id(3), &parts, &mut packet);
        packet
    };
    let sent: Vec<_> = (0..4).map(seal).collect();
    for (count, found) in [(2, 0), (3, 3), (4, 4)] {
        let pieces = sent[..count].iter().map(|packet| [CSP, packet].concat());
        assert_eq!(find(pieces, false).0, sent[..found]);
    }
}

#[test]
fn a_batch_gives_all_its_intact_packets() {
    for spoiled in [5, 8, 11, 15] {
        let mut sent = shards(&Framing::COMPACT, 32, 3);
        sent[spoiled][30] ^= 1;
        let batches: Vec<_> = sent.chunks(8).map(<[_]>::concat).collect();
        sent.remove(spoiled);
        assert_eq!(find(batches, true), (sent, 1), "packet {spoiled}");
    }
}

#[test]
fn the_short_packets_of_a_stream_are_found_too() {
    let sent: Vec<_> = (0..30).map(|index| stream_packet(index, 23 + usize::from(index))).collect();
    assert_eq!(find(&sent, true), (sent.clone(), 0));
    assert_eq!(find([sent.concat()], true), (sent.clone(), 0));
    for (number, wrap) in wrappings().into_iter().enumerate() {
        let frames = sent.iter().map(|packet| wrap(packet));
        assert_eq!(find(frames, true), (sent.clone(), 0), "wrapping {number}");
    }
    let padded = sent.iter().map(|packet| [packet, &vec![0; SIZE - packet.len()][..]].concat());
    assert_eq!(find(padded, true), (sent, 0));
}

#[test]
fn damaged_packets_are_told_from_other_traffic() {
    for header in [&[], CSP] {
        let mut frames = Vec::new();
        for (number, mut packet) in shards(&Framing::COMPACT, 60, 10).into_iter().enumerate() {
            packet[number] ^= u8::from(number % 4 == 3);
            frames.push([header, &packet].concat());
            frames.push(random_bytes(1000 + number as u64, header.len() + SIZE));
        }
        let (found, damaged) = find(frames, true);
        assert_eq!((found.len(), damaged), (45, 15));
    }
}

#[test]
fn a_checksum_that_holds_by_chance_gives_no_packet() {
    // The CRC alone passes at about 60 places in these bytes.
    let junk = random_bytes(1, 4 << 20);
    assert_eq!(find(junk.chunks(4096), false), (vec![], 0));
    assert_eq!(find(junk.chunks(4096), true), (vec![], 0));
    let beacon = [CSP, &shards(&Framing::COMPACT, 1, 1)[0]].concat();
    assert_eq!(find(vec![beacon; 5], true), (vec![], 0));
}

#[test]
fn any_mix_of_frames_and_pieces_gives_only_what_was_sent() {
    let (mut random, mut sent) = (rng(1), shards(&Framing::COMPACT, 50, 5));
    sent.extend((0..20).map(|index| stream_packet(index, 2 * usize::from(index))));
    let mut deframer = Deframer::new(Framing::COMPACT, Some(SIZE));
    for _ in 0..3000 {
        let junk = random_bytes(random.random(), random.random_range(0..3) * 20);
        let bytes = [&junk[..], &sent[random.random_range(0..sent.len())]].concat();
        for piece in bytes.chunks(random.random_range(1..200)) {
            deframer.push(piece, random.random(), |found| {
                if let Found::Packet(packet) = found {
                    assert!(sent.contains(&seal_again(&Framing::COMPACT, &packet)));
                }
            });
        }
    }
}
