//! Recognises a demodulator's output: soft symbols, frames of the inner code, or both.

use std::collections::BTreeMap;

use cliffless_link::Chunk;
use cliffless_protocol::inner::{SYNC, Slicer, Soft};
use cliffless_protocol::wire::{Found, Framing, SoftDeframer};

/// The advice for such input. Compact packets have no mark, and so give none.
pub(super) fn advice(chunks: &[Chunk], packet_size: usize) -> Option<String> {
    let input: Vec<u8> = chunks.iter().flat_map(|chunk| &chunk.bytes).copied().collect();
    if let Some(size) = frame_size(&input) {
        return Some(format!(
            "this looks like frames of an inner code; read it with --inner auto --packet-size {size}"
        ));
    }
    [Soft::F32, Soft::I8].into_iter().find_map(|soft| {
        let inner = match frame_size(&Slicer::new(soft).slice(&input)) {
            Some(size) => format!(" --inner auto --packet-size {size}"),
            None if has_packets(&input, soft, packet_size) => String::new(),
            None => return None,
        };
        Some(format!("this looks like soft symbols; read it with --soft {soft}{inner}"))
    })
}

/// The bytes that most often lie from one sync word to the next, at any bit and either way up.
fn frame_size(bytes: &[u8]) -> Option<usize> {
    let bits =
        bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| u64::from(byte >> bit & 1)));
    let (mut word, mut last_sync) = (0, None);
    let mut distances = BTreeMap::<usize, usize>::new();
    for (at, bit) in bits.enumerate() {
        word = word << 1 | bit;
        if (word == SYNC || word == !SYNC)
            && let Some(last) = last_sync.replace(at)
        {
            *distances.entry(at - last).or_default() += 1;
        }
    }
    // Of distances that are as common, the longer ones have skipped a damaged word.
    let (distance, _) = distances.into_iter().rev().max_by_key(|&(_, count)| count)?;
    Some(distance / 8)
}

fn has_packets(symbols: &[u8], soft: Soft, packet_size: usize) -> bool {
    let mut has_any = false;
    let mut deframer = SoftDeframer::new(soft, Framing::FULL, packet_size);
    deframer.push(symbols, |found| has_any |= matches!(found, Found::Packet(_)));
    has_any
}
