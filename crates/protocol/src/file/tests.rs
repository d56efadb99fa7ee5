use std::io::Cursor;

use super::{
    BlockDecoder, Digest, FileShape, FileTransmitter, SymbolHeader, Trailer, TrailerError,
};
use crate::prsb::Allowance;
use crate::testing::random_bytes;
use crate::wire::{Framing, Id};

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
            let (name, content) = ("folder/data.bin", Cursor::new(&content));
            let unhashed = Trailer::new(name, length as u64, [0; 32]);
            let file = FileTransmitter::new(Id(1), Framing::FULL, 32, unhashed, content);
            let mut file = file.unwrap().hashing();
            let (symbols, mut sent) = (0..file.shape().k() as u64, Vec::new());
            assert!(length < 1000 || file.shape().blocks() > 4);
            for step in first..expected.len() {
                file.write_packet(&symbols, step as u64, &mut sent).unwrap();
            }
            assert!(sent == expected[first..].concat(), "{length} bytes, from packet {first}");
        }
    }
}

/// The blocks, joined, of a file that has only one.
fn receive(packets: &[Vec<u8>]) -> Option<Vec<u8>> {
    let packets: Vec<_> =
        packets.iter().map(|packet| Framing::FULL.open(packet).unwrap()).collect();
    let (header, _) = SymbolHeader::read(packets[0].body)?;
    let mut decoder = BlockDecoder::new(header.shape, Default::default());
    packets.iter().for_each(|packet| decoder.add(packet));
    Some(decoder.finish(&Allowance::default())?.source)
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
