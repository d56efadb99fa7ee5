//! What the tests of several modules share.

use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_plan::Curve;
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::wire::{Framing, Id};
use crate::{
    Budget, Content, Object, Output, Prefix, Protection, Receiver, Settings, Store, Transmission,
};

pub fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn random_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    rng(seed).fill_bytes(&mut bytes);
    bytes
}

/// A curve that falls as a picture's does.
pub fn curve(length: usize) -> Curve {
    let lengths = (0..=64).map(|step| (length as u64 * step * step / 4096) as usize);
    Curve::new(lengths.map(|at| (at, 3000.0 / (1.0 + at as f64 / 20.0).powf(0.7))).collect(), 255.0)
}

pub fn object<'a>(bytes: &'a [u8], curve: &'a Curve) -> Object<'a> {
    Object { content: Content::Picture, name: "photo", bytes, curve, check: None }
}

/// Plans for a channel, and codes.
pub fn transmit_with(
    protection: &Protection,
    channel: &Channel,
    id: u32,
    bytes: &[u8],
    budget: Budget,
) -> Transmission {
    let curve = curve(bytes.len());
    let object = object(bytes, &curve);
    let mut expect = |packets, groups| channel.arrivals(packets, groups, protection.packet_size);
    let planned = protection.plan(&object, budget, &mut expect).unwrap();
    let framing = protection.framing.clone();
    Transmission::new(Id(id), framing, planned.geometry, planned.plan, &object).unwrap()
}

/// Sends with the daemon's defaults.
pub fn transmit(
    id: u32,
    bytes: &[u8],
    framing: Framing,
    size: usize,
    budget: Budget,
) -> Transmission {
    let protection = Protection { doubt: 0.01, ..Protection::new(framing, size) };
    transmit_with(&protection, &Channel::default(), id, bytes, budget)
}

pub fn packets_at(from: &mut Transmission, positions: impl Iterator<Item = u64>) -> Vec<Vec<u8>> {
    let packet = |position| {
        let mut packet = Vec::new();
        from.write_packet(position, &mut packet);
        packet
    };
    positions.map(packet).collect()
}

/// Feeds packets with the full header, polling after each.
pub fn feed<'a>(
    receiver: &mut Receiver<impl Store>,
    now: Duration,
    packets: impl IntoIterator<Item = &'a Vec<u8>>,
) -> Vec<Output> {
    let mut outputs = Vec::new();
    for packet in packets {
        receiver.handle_packet(now, &Framing::FULL.open(packet).unwrap());
        outputs.extend(std::iter::from_fn(|| receiver.poll(now)));
    }
    outputs
}

pub fn prefixes(outputs: Vec<Output>) -> Vec<Prefix> {
    let prefix =
        |output| if let Output::Delivery(delivery) = output { Some(delivery.prefix) } else { None };
    outputs.into_iter().filter_map(prefix).collect()
}

/// The source bytes that a new receiver gets from these packets of one object.
pub fn receive<'a>(packets: impl IntoIterator<Item = &'a Vec<u8>>) -> Vec<u8> {
    let mut receiver = Receiver::new(Settings::default());
    let mut outputs = feed(&mut receiver, Duration::ZERO, packets);
    outputs.extend(receiver.finish(Duration::ZERO));
    prefixes(outputs).pop().map_or(Vec::new(), |prefix| prefix.bytes)
}
