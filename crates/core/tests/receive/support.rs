//! Packets to receive, and a driver that runs every job at once.

use std::io::Cursor;
use std::sync::Arc;
use std::time::Duration;

use cliffless_channel::Channel;
use cliffless_codec::trees::Forest;
use cliffless_core::receive::{
    Arrival, Delivered, Inbox, ReceiveEvent, ReceiveSettings, ReceiveWarning, Receiver,
};
use cliffless_core::source::independent;
use cliffless_core::storage::{MemoryStorage, Storage};
use cliffless_media::{Bands, Raster, Samples};
use cliffless_plan::{Budget, Curve, Protection};
use cliffless_protocol::file::{FileTransmitter, Trailer};
use cliffless_protocol::wire::{Framing, Id};
use cliffless_protocol::{Content, Geometry, Object, ObjectTransmitter, Plan, Prefix};
use rand::{RngCore, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

pub const MS: Duration = Duration::from_millis(1);

pub fn rng(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

pub fn random_bytes(seed: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    rng(seed).fill_bytes(&mut bytes);
    bytes
}

/// Sends a payload whose error falls as a picture's does, with the daemon's defaults.
pub fn transmit(
    id: u32,
    bytes: &[u8],
    framing: Framing,
    size: usize,
    packets: usize,
) -> ObjectTransmitter {
    let lengths = (0..=64).map(|step| (bytes.len() as u64 * step * step / 4096) as usize);
    let points = lengths.map(|at| (at, 3000.0 / (1.0 + at as f64 / 20.0).powf(0.7)));
    let curve = Curve::new(points.collect(), 255.0);
    let object = payload(bytes);
    let protection = Protection { doubt: 0.01, ..Protection::new(framing.clone(), size) };
    let mut expect = |packets, groups| Channel::default().arrivals(packets, groups, size);
    let planned = protection.plan(&object, &curve, Budget::Packets(packets), &mut expect).unwrap();
    ObjectTransmitter::new(Id(id), framing, planned.geometry, planned.plan, &object).unwrap()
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

/// The packets of an object of which any `k` give all, and no fewer give more than their own bytes.
pub fn equal_packets(
    id: u32,
    object: &Object<'_>,
    framing: Framing,
    size: usize,
    k: usize,
    count: usize,
) -> Vec<Vec<u8>> {
    let geometry = Geometry::new(&framing, size, count, false).unwrap();
    let plan = Plan::equal(k, geometry.rows());
    ObjectTransmitter::new(Id(id), framing, geometry, plan, object).unwrap().packets()
}

pub fn payload(bytes: &[u8]) -> Object<'_> {
    Object { content: Content::Payload, name: "photo", bytes, check: None }
}

/// A picture of noise in eight independent packets.
pub fn independent_packets(seed: u64, id: u32, framing: &Framing) -> Vec<Vec<u8>> {
    let picture = Raster::new(64, 64, Bands::Grey, Samples::U8(random_bytes(seed, 64 * 64)));
    let bodies = Forest::new(&picture, 8, 40, b"").unwrap().pack(40).unwrap();
    bodies.iter().map(|body| independent::seal(framing, Id(id), body)).collect()
}

/// Sends each block's source and `repair` times as much again.
pub fn file_packets(id: u32, content: &[u8], size: usize, repair: f64) -> Vec<Vec<u8>> {
    let trailer = Trailer::of("folder/data.bin", content).unwrap();
    let mut file =
        FileTransmitter::new(Id(id), Framing::FULL, size, trailer, Cursor::new(content)).unwrap();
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

pub fn seal(kind: cliffless_protocol::wire::Kind, id: u32, body: &[u8]) -> Vec<u8> {
    let mut packet = Vec::new();
    Framing::FULL.seal(kind, Id(id), &[body], &mut packet);
    packet
}

pub struct Ground {
    pub receiver: Receiver,
    inbox: Arc<Inbox>,
}

impl Ground {
    pub fn new() -> Self {
        Self::with(|_| {})
    }

    pub fn with(change: impl FnOnce(&mut ReceiveSettings)) -> Self {
        Self::on(&MemoryStorage::new(), change)
    }

    pub fn on(
        storage: &(impl Storage + Clone + 'static),
        change: impl FnOnce(&mut ReceiveSettings),
    ) -> Self {
        let mut settings = ReceiveSettings::default();
        change(&mut settings);
        let inbox = Arc::new(Inbox::new());
        let receiver = Receiver::new(settings, 1, Arc::new(storage.clone()), inbox.clone());
        Self { receiver: receiver.unwrap(), inbox }
    }

    /// Every event but the jobs, which are run.
    pub fn events(&mut self) -> Vec<ReceiveEvent> {
        let mut events = Vec::new();
        while let Some(event) = self.receiver.poll_event() {
            match event {
                ReceiveEvent::Work(job) => self.receiver.handle_result(job.run()),
                event => events.push(event),
            }
        }
        events
    }

    /// Gives packets, and takes the events after each.
    pub fn feed<'a>(
        &mut self,
        now: Duration,
        packets: impl IntoIterator<Item = &'a Vec<u8>>,
    ) -> Vec<ReceiveEvent> {
        let hear = |packet: &Vec<u8>| {
            self.receiver.handle_input(now, 0, packet, true);
            self.events()
        };
        packets.into_iter().flat_map(hear).collect()
    }

    pub fn flush(&mut self) -> Vec<ReceiveEvent> {
        self.receiver.flush(Duration::ZERO);
        self.events()
    }

    pub fn finish(&mut self) -> Vec<ReceiveEvent> {
        self.receiver.finish(Duration::ZERO);
        self.events()
    }

    /// What has been delivered of a file or payload.
    pub fn take(&self, id: u32) -> Option<Vec<u8>> {
        let Arrival::Bytes(bytes) = self.inbox.take(Id(id))? else { panic!("a picture") };
        Some(bytes)
    }
}

pub fn prefixes(events: Vec<ReceiveEvent>) -> Vec<Prefix> {
    let prefix = |event| match event {
        ReceiveEvent::Recovered(recovered) => recovered.prefix().cloned(),
        _ => None,
    };
    events.into_iter().filter_map(prefix).collect()
}

pub fn deliveries(events: &[ReceiveEvent]) -> Vec<&Delivered> {
    let delivered = events.iter().filter_map(|event| match event {
        ReceiveEvent::Delivered(delivered) => Some(delivered),
        _ => None,
    });
    delivered.collect()
}

pub fn warnings(events: &[ReceiveEvent]) -> Vec<&ReceiveWarning> {
    let warnings = events.iter().filter_map(|event| match event {
        ReceiveEvent::Warning(warning) => Some(warning),
        _ => None,
    });
    warnings.collect()
}
