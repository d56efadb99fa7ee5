//! What the tests of several modules share.

use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::group::{Assembly, Body, GroupPacket};
use crate::prsb::Allowance;
use crate::wire::Framing;
use crate::{Content, Geometry, Level, Object, ObjectTransmitter, Plan};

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

/// Levels that share the rows equally, and need from an eighth to seven tenths of a group.
pub fn graded_plan(geometry: Geometry) -> Plan {
    const PERCENT_NEEDED: [usize; 4] = [12, 45, 60, 70];
    let level = |(index, percent): (usize, &usize)| Level {
        k: (geometry.group_size() * percent).div_ceil(100),
        rows: (geometry.rows() + index) / PERCENT_NEEDED.len(),
    };
    Plan::new(PERCENT_NEEDED.iter().enumerate().map(level), geometry.groups())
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
        let assembly = assembly.get_or_insert_with(|| Assembly::new(payload.len(), several_groups));
        assembly.insert(body, payload);
        assembly.advance(false, &unlimited);
    }
    let Some(mut assembly) = assembly else { return Vec::new() };
    assembly.advance(true, &unlimited);
    assembly.prefix().map_or(Vec::new(), |prefix| prefix.bytes)
}
