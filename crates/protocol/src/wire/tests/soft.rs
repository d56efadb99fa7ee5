use rand::Rng;

use super::compact::shards;
use super::*;
use crate::inner::{Soft, antipodal};
use crate::testing::{random_bytes, rng};

const FRAMINGS: [Framing; 2] = [Framing::FULL, Framing::COMPACT];

pub(super) fn noise(seed: u64, symbols: usize) -> Vec<f32> {
    antipodal(&random_bytes(seed, symbols.div_ceil(8))).take(symbols).collect()
}

/// The packets found in symbols that come in pieces of so many bytes, and the junk.
pub(super) fn find(framing: &Framing, symbols: &[f32], piece: usize) -> (Vec<Vec<u8>>, u64) {
    let bytes: Vec<u8> = symbols.iter().flat_map(|symbol| symbol.to_le_bytes()).collect();
    let mut deframer = SoftDeframer::new(Soft::F32, framing.clone(), 64);
    let (mut packets, mut most_settled) = (Vec::new(), 0);
    for piece in bytes.chunks(piece) {
        deframer.push(piece, |found| {
            if let Found::Packet(packet) = found {
                packets.push(seal_again(framing, &packet));
            }
        });
        most_settled = deframer.settled_junk_bytes().max(most_settled);
    }
    assert!(most_settled <= deframer.junk_bytes());
    (packets, deframer.junk_bytes())
}

#[test]
fn symbols_may_start_at_any_bit_and_either_way_up() {
    for framing in &FRAMINGS {
        let sent = shards(framing, 6, 3);
        for lead in (0..17).chain([1003]) {
            for (sign, piece) in [(1.0, 7), (-1.0, 7), (1.0, 1 << 20), (-1.0, 1 << 20)] {
                let mut symbols = noise(99, lead);
                symbols.extend(antipodal(&sent.concat()).map(|symbol| sign * symbol));
                let expected = (sent.clone(), lead as u64 / 8);
                assert_eq!(
                    find(framing, &symbols, piece),
                    expected,
                    "{lead} bits in, times {sign}"
                );
            }
        }
    }
}

#[test]
fn a_slip_costs_only_the_packet_that_it_falls_in() {
    let mut random = rng(1);
    for framing in &FRAMINGS {
        let (mut symbols, mut intact, mut sign) = (Vec::new(), Vec::new(), 1.0);
        for (number, packet) in (0..).zip(shards(framing, 200, 20)) {
            let mut bits: Vec<f32> = antipodal(&packet).map(|symbol| sign * symbol).collect();
            match random.random_range(0..10) {
                0 => _ = bits.drain(100..random.random_range(101..400)),
                1 => bits.insert(100, 1.0),
                _ => intact.push(packet),
            }
            symbols.extend(bits);
            // Each burst of a packet radio has its own timing and phase.
            if random.random_bool(0.3) {
                symbols.extend(noise(1000 + number, random.random_range(0..700)));
                sign = if random.random() { 1.0 } else { -1.0 };
            }
        }
        for piece in [5, 1472, 1 << 22] {
            assert!(find(framing, &symbols, piece).0 == intact, "{framing:?} in pieces of {piece}");
        }
    }
}

#[test]
fn noise_gives_no_packets() {
    for framing in &FRAMINGS {
        assert_eq!(find(framing, &noise(1, 2_000_000), 65_536), (vec![], 250_000));
    }
}
