//! Sources to plan for, and a way to receive their packets.

use cliffless_plan::Curve;
use cliffless_protocol::group::{Assembly, Body, GroupPacket};
use cliffless_protocol::prsb::Allowance;
use cliffless_protocol::wire::Framing;
use cliffless_protocol::{Content, Object, ObjectTransmitter};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A curve that falls as a picture's does.
pub fn curve(length: usize) -> Curve {
    let lengths = (0..=64).map(|step| (length as u64 * step * step / 4096) as usize);
    Curve::new(lengths.map(|at| (at, 3000.0 / (1.0 + at as f64 / 20.0).powf(0.7))).collect(), 255.0)
}

pub fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn random_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    rng(seed).fill_bytes(&mut bytes);
    bytes
}

pub fn object(bytes: &[u8]) -> Object<'_> {
    Object { content: Content::Picture, name: "photo", bytes, check: None }
}

pub fn packets_at(
    from: &mut ObjectTransmitter,
    positions: impl Iterator<Item = u64>,
) -> Vec<Vec<u8>> {
    let packet = |position| {
        let mut packet = Vec::new();
        from.write_packet(position, &mut packet);
        packet
    };
    positions.map(packet).collect()
}

/// The source bytes that these packets of one object give.
pub fn receive<'a>(packets: impl IntoIterator<Item = &'a Vec<u8>>) -> Vec<u8> {
    let unlimited = Allowance::default();
    let mut assembly = None;
    for packet in packets {
        let packet = Framing::FULL.open(packet).unwrap();
        let GroupPacket { body, payload, several_groups } = Body::read(&packet).unwrap();
        let assembly = assembly.get_or_insert_with(|| match body {
            Body::Staged(_) => Assembly::staged(payload.len()),
            _ => Assembly::new(payload.len(), several_groups),
        });
        assembly.insert(body, payload);
        assembly.advance(false, &unlimited);
    }
    let Some(mut assembly) = assembly else { return Vec::new() };
    assembly.advance(true, &unlimited);
    assembly.prefix().map_or(Vec::new(), |prefix| prefix.bytes)
}
