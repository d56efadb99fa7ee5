//! Objects in the compact header's long form, which need no guessing.

use std::io::Cursor;
use std::sync::Arc;

use cliffless_core::receive::{ReceiveSettings, ReceiveWarning, Status};
use cliffless_core::storage::MemoryStorage;
use cliffless_protocol::file::{FileTransmitter, Trailer};
use cliffless_protocol::wire::{Framing, Header, Id};

use crate::named_folder::NamedFolder;
use crate::support::{
    Ground, MS, deliveries, equal_packets, packets_at, payload, random_bytes, transmit, warnings,
};

const SIZE: usize = 64;

fn long() -> Framing {
    Framing::COMPACT.with_long_ids()
}

fn compact(settings: &mut ReceiveSettings) {
    settings.header = Header::Compact;
    settings.packet_size = SIZE;
}

fn object(id: u32, framing: Framing, k: usize) -> Vec<Vec<u8>> {
    equal_packets(id, &payload(&random_bytes(id.into(), 300)), framing, SIZE, k, 12)
}

#[test]
fn a_hundred_objects_take_turns_and_their_loss_is_counted() {
    let objects: Vec<_> = (0..100).map(|number| object(64 * number, long(), 10)).collect();
    let mut ground = Ground::with(compact);
    let mut events = Vec::new();
    for turn in (0..12).filter(|turn| ![3, 7].contains(turn)) {
        events.extend(ground.feed(MS, objects.iter().map(|packets| &packets[turn])));
    }
    events.extend(ground.finish());
    assert!(warnings(&events).is_empty());
    assert!(deliveries(&events).iter().all(|it| it.status == Status::Complete));
    for id in (0..100).map(|number| 64 * number) {
        assert_eq!(ground.take(long().id_on_link(Id(id)).0), Some(random_bytes(id.into(), 300)));
    }
    assert_eq!(ground.receiver.counts().lost, 200);
}

#[test]
fn passes_merge_across_a_restart_and_only_short_ids_are_warned_of() {
    let (storage, packets) = (MemoryStorage::durable(), object(5, long(), 12));
    let mut events = Vec::new();
    for pass in [&packets[6..], &packets[..6]] {
        let mut ground = Ground::on(&storage, compact);
        events.extend(ground.feed(MS, pass));
        events.extend(ground.finish());
    }
    assert!(matches!(deliveries(&events)[..], [only] if only.status == Status::Complete));
    assert!(warnings(&events).is_empty());
    let events = Ground::on(&storage, compact).feed(MS, &object(5, Framing::COMPACT, 8));
    assert!(matches!(warnings(&events)[..], [ReceiveWarning::CompactIds]));
}

#[test]
fn several_groups_lt_and_exact_files_cross_a_compact_link() {
    let folder = Arc::<NamedFolder>::default();
    let mut ground = folder.ground(&MemoryStorage::new(), compact);
    let source = random_bytes(1, 4000);
    let mut picture = transmit(1, &source, long(), SIZE, 300);
    assert_eq!(picture.geometry().groups(), 2);
    // All of these are LT symbols.
    ground.feed(MS, &packets_at(&mut picture, 600..1000));

    let text = b"one line\n".repeat(100);
    let trailer = Trailer::of("text", &text[..]).unwrap();
    let mut file = FileTransmitter::new(Id(2), long(), SIZE, trailer, Cursor::new(&text)).unwrap();
    for step in 5..60 {
        let mut packet = Vec::new();
        file.write_packet(&(0..60), step, &mut packet).unwrap();
        ground.feed(MS, [&packet]);
    }
    ground.finish();
    assert!(folder.contents() == [source[..picture.source_bytes()].to_vec(), text.clone()]);
}
