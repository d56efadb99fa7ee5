//! What the tests of [`Receiver`] share.

use std::time::Duration;

use super::{graded_plan, object};
use crate::wire::{Framing, Id};
use crate::{Geometry, ObjectTransmitter, Output, Prefix, Receiver, Store};

pub enum Budget {
    Packets(usize),
}

pub fn transmit(
    id: u32,
    bytes: &[u8],
    framing: Framing,
    size: usize,
    budget: Budget,
) -> ObjectTransmitter {
    let Budget::Packets(packets) = budget;
    let geometry = Geometry::new(&framing, size, packets, false).unwrap();
    ObjectTransmitter::new(Id(id), framing, geometry, graded_plan(geometry), &object(bytes))
        .unwrap()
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
