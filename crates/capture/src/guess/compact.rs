//! Finds the size of compact packets, which have no mark but their checksum.

use std::collections::{BTreeMap, BTreeSet};

use cliffless_protocol::wire::Framing;

use crate::Chunk;

/// The most bytes of somebody else's header that a packet is looked for behind.
const LONGEST_PREFIX: usize = 32;
const SHORTEST_PACKET: usize = 8;
const LONGEST_PACKET: usize = 2048;
/// So many frames are searched, from all over the sample.
const MOST_FRAMES: usize = 64;
/// One place in 65,536 passes by chance. So many different packets in one place do not.
const PACKETS_THAT_PROVE: usize = 3;
/// That of the compact header's CRC-16.
const POLYNOMIAL: u16 = 0x1021;

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    size: usize,
    start: usize,
}

/// The size that most compact packets in these chunks have, if there are any.
pub fn compact_size(chunks: &[Chunk]) -> Option<usize> {
    let pieces = chunks.iter().filter(|chunk| !chunk.framed).flat_map(|chunk| &chunk.bytes);
    let stream: Vec<u8> =
        pieces.take(LONGEST_PREFIX + PACKETS_THAT_PROVE * LONGEST_PACKET).copied().collect();
    let frames: Vec<_> = chunks.iter().filter(|chunk| chunk.framed).map(|c| &c.bytes[..]).collect();
    // An odd step does not fall into step with two stations that take turns.
    let searched = frames.iter().step_by((frames.len() / MOST_FRAMES) | 1).copied();

    let mut found = BTreeMap::<Place, BTreeSet<&[u8]>>::new();
    for bytes in searched.chain([&stream[..]]) {
        for start in 0..bytes.len().min(LONGEST_PREFIX + 1) {
            for size in checked_lengths(&bytes[start..]) {
                let packets = bytes[start..].chunks_exact(size);
                let intact = packets.take_while(|packet| Framing::COMPACT.open(packet).is_ok());
                found.entry(Place { size, start }).or_default().extend(intact);
            }
        }
    }
    let (place, packets) = found.iter().max_by_key(|(_, packets)| packets.len())?;
    (packets.len() >= PACKETS_THAT_PROVE).then_some(place.size)
}

/// The lengths at which `bytes` end in their own CRC, all found in one pass.
fn checked_lengths(bytes: &[u8]) -> Vec<usize> {
    let (mut lengths, mut crc) = (Vec::new(), u16::MAX);
    for (length, &byte) in (1..=LONGEST_PACKET).zip(bytes) {
        let before = crc;
        crc = crc << 8 ^ CRC_TABLE[usize::from((crc >> 8) as u8 ^ byte)];
        // The register is zero after the CRC itself, and stays so through a padding of zeros.
        if crc == 0 && before != 0 && length >= SHORTEST_PACKET {
            lengths.push(length);
        }
    }
    lengths
}

static CRC_TABLE: [u16; 256] = {
    let (mut table, mut byte) = ([0; 256], 0);
    while byte < 256 {
        let (mut crc, mut bit) = ((byte as u16) << 8, 0);
        while bit < 8 {
            crc = if crc & 0x8000 == 0 { crc << 1 } else { crc << 1 ^ POLYNOMIAL };
            bit += 1;
        }
        table[byte] = crc;
        byte += 1;
    }
    table
};
