use std::io::Cursor;
use std::time::Duration;

use rand::Rng;

use super::{Digest, FileShape, FileTransmitter, SymbolHeader, Trailer, TrailerError};
use crate::testing::{feed, random_bytes, rng};
use crate::wire::{Framing, Id};
use crate::{Output, Receiver, Settings};

/// Sends each block's source and `repair` times as much again.
fn packets(content: &[u8], size: usize, repair: f64) -> Vec<Vec<u8>> {
    let trailer = Trailer::of("folder/data.bin", content).unwrap();
    let mut file =
        FileTransmitter::new(Id(1), Framing::FULL, size, trailer, Cursor::new(content)).unwrap();
    let symbols = 0..(file.shape().k() as f64 * (1.0 + repair)) as u64;
    let steps = 0..symbols.end * u64::from(file.shape().blocks());
    let packet = |step| {
        let mut packet = Vec::new();
        file.write_packet(&symbols, step, &mut packet).unwrap();
        assert_eq!(packet.len(), size);
        packet
    };
    steps.map(packet).collect()
}

#[test]
fn hashing_on_the_way_gives_the_same_packets_wherever_the_run_starts() {
    for length in [0, 100, 400_000] {
        let content = random_bytes(1, length);
        let expected = packets(&content, 32, 0.0);
        for first in [0, expected.len() / 2, expected.len() - 1] {
            let (facts, content) = (("folder/data.bin", length as u64), Cursor::new(&content));
            let mut file =
                FileTransmitter::hashing(Id(1), Framing::FULL, 32, facts, content).unwrap();
            let (symbols, mut sent) = (0..file.shape().k() as u64, Vec::new());
            assert!(length < 1000 || file.shape().blocks() > 4);
            for step in first..expected.len() {
                file.write_packet(&symbols, step as u64, &mut sent).unwrap();
            }
            assert!(sent == expected[first..].concat(), "{length} bytes, from packet {first}");
        }
    }
}

fn receive<'a>(packets: impl IntoIterator<Item = &'a Vec<u8>>) -> Result<Vec<u8>, u64> {
    let mut receiver = Receiver::new(Settings::default());
    let mut outputs = feed(&mut receiver, Duration::ZERO, packets);
    outputs.extend(receiver.finish(Duration::ZERO));
    match outputs[..] {
        [Output::File { key, .. }] => Ok(receiver.store().take_file(key)),
        [Output::Incomplete { missing: Some(missing), .. }] => Err(missing),
        _ => panic!("{outputs:?}"),
    }
}

fn assert_holds(blocks: &[u8], content: &[u8]) {
    let trailer = Trailer::verify(Cursor::new(blocks)).unwrap();
    assert_eq!((trailer.name.as_str(), trailer.size), ("folder/data.bin", content.len() as u64));
    assert!(blocks.starts_with(content));
}

#[test]
fn files_of_any_size_cross_a_lossy_link() {
    for (length, size, repair) in
        [(0, 28, 9.0), (1, 1200, 20.0), (5000, 64, 1.0), (400_000, 30, 0.5)]
    {
        let (content, mut rng) = (random_bytes(1, length), rng(2));
        let packets = packets(&content, size, repair);
        assert_holds(&receive(packets.iter().filter(|_| rng.random_bool(0.7))).unwrap(), &content);
    }
}

#[test]
fn repair_alone_needs_hardly_more_than_the_file() {
    let content = random_bytes(1, 300_000);
    let packets = packets(&content, 36, 2.0);
    let late = &packets[packets.len() / 2..];
    assert_holds(&receive(&late[..18_754 + 9]).unwrap(), &content);
    assert_eq!(receive(&late[..18_000]), Err(756));
}

#[test]
fn a_wrong_byte_fails_the_hash() {
    let mut blocks = receive(&packets(&random_bytes(1, 3000), 200, 0.0)).unwrap();
    blocks[1234] ^= 1;
    assert!(matches!(Trailer::verify(Cursor::new(&blocks)), Err(TrailerError::Mismatch)));
    assert!(matches!(Trailer::verify(Cursor::new(&[7; 9])), Err(TrailerError::Mismatch)));
}

#[test]
fn a_hash_begun_early_is_carried_on_or_begun_again() {
    let blocks = receive(&packets(&random_bytes(1, 3000), 200, 0.0)).unwrap();
    let mut wrong = blocks.clone();
    wrong[10] ^= 1;
    for (begun_on, end, holds) in
        [(&blocks, 1500, true), (&blocks, 3000, true), (&blocks, 3001, true), (&wrong, 1500, false)]
    {
        let mut digest = Digest::default();
        digest.read_until(end, Cursor::new(begun_on)).unwrap();
        assert_eq!(Trailer::verify_after(digest, Cursor::new(&blocks)).is_ok(), holds, "{end}");
    }
}

#[test]
fn shapes_waste_little_and_survive_the_header() {
    for symbol_size in [8, 44, 1180, 65_487] {
        for length in [42, 1180, 1181, 9_666_561, 10_000_001, 20_000_000, 50_000_000_000] {
            let shape = FileShape::holding(length, symbol_size).unwrap();
            let waste = u64::from(shape.blocks) * symbol_size as u64;
            assert!((length..length + waste).contains(&shape.bytes()), "{shape:?}");
            let header = SymbolHeader { shape, block: shape.blocks - 1, index: 400_000 };
            let body = [&header.fields()[..], &vec![0; symbol_size]].concat();
            assert_eq!(SymbolHeader::read(&body).unwrap().0, header);
        }
    }
    assert_eq!(FileShape::holding(u64::MAX, 1180), None);
}

#[test]
fn a_file_larger_than_memory_waits_in_the_store() {
    let content = random_bytes(1, 300_000);
    let mut receiver = Receiver::new(Settings { memory: 40_000, ..Settings::default() });
    let outputs = feed(&mut receiver, Duration::ZERO, &packets(&content, 200, 0.0));
    let [Output::File { key, .. }] = outputs[..] else { panic!("{outputs:?}") };
    assert_holds(&receiver.store().take_file(key), &content);
}
