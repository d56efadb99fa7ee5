//! Recognises a demodulator's output: soft symbols, frames of the inner code, or both.

use std::collections::BTreeMap;

use cliffless_protocol::inner::{Slicer, Soft, is_surely_sync};
use cliffless_protocol::wire::{Found, Framing, SoftDeframer};

use crate::Chunk;

/// What stands between some input and its packets. At least one of the two does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Demodulated {
    /// How it holds one symbol for each bit.
    pub soft: Option<Soft>,
    /// The size of its frames of an inner code.
    pub frame_size: Option<usize>,
}

/// What such input is. Compact packets have no mark, and so give nothing.
pub fn demodulated(chunks: &[Chunk], packet_size: usize) -> Option<Demodulated> {
    let input: Vec<u8> = chunks.iter().flat_map(|chunk| &chunk.bytes).copied().collect();
    if let frame_size @ Some(_) = frame_size(&input) {
        return Some(Demodulated { soft: None, frame_size });
    }
    [Soft::F32, Soft::I8].into_iter().find_map(|soft| {
        let frame_size = frame_size(&Slicer::new(soft).slice(&input));
        let is_found = frame_size.is_some() || has_packets(&input, soft, packet_size);
        is_found.then_some(Demodulated { soft: Some(soft), frame_size })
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
        if is_surely_sync(word)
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

#[cfg(test)]
mod tests {
    use cliffless_protocol::inner::SYNC;

    use super::*;

    #[test]
    fn frames_are_measured_though_noise_has_hit_most_sync_words() {
        let frame = |number: u64| {
            let noise = if number.is_multiple_of(3) { 0 } else { 0b10101 << number };
            [&(SYNC ^ noise).to_be_bytes()[..], &[0x5a; 92]].concat()
        };
        assert_eq!(frame_size(&(0..20).flat_map(frame).collect::<Vec<_>>()), Some(100));
    }
}
