//! What has been delivered only gets better, and can be continued.

use std::ops::Range;

use cliffless_codec::{Options, Stop, encode};
use cliffless_core::receive::{ReceiveError, ReceiveEvent, ReceiveWarning, Status};
use cliffless_core::storage::{Durability, MemoryStorage, Storage};
use cliffless_media::{Bands, Raster, Samples};
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::{Framing, Id};
use cliffless_protocol::{Content, Object, payload_check};

use crate::disk::Disk;
use crate::support::{
    Ground, MS, deliveries, equal_packets, independent_packets, payload, random_bytes, warnings,
};

pub fn packets_of(id: u32, object: &Object<'_>) -> Vec<Vec<u8>> {
    let size = (object.bytes.len() / 8).clamp(100, 60_000);
    let count = (object.bytes.len() + object.overhead()).div_ceil(size - 14);
    equal_packets(id, object, Framing::FULL, size, count, count)
}

/// A pass with this part of the source of object 1.
pub fn pass(source: &[u8], part: Range<usize>) -> Vec<Vec<u8>> {
    if part.start == 0 {
        return packets_of(1, &payload(&source[part]));
    }
    let from = Bookmark::after(Id(1), &source[..part.start]);
    let bytes = from.continuation(&source[..part.end]).unwrap();
    packets_of(part.start as u32, &Object { content: Content::Continuation, ..payload(&bytes) })
}

#[test]
fn a_picture_is_partial_until_a_pass_brings_its_metadata() {
    let mut picture = Raster::new(64, 64, Bands::Grey, Samples::U8(random_bytes(1, 64 * 64)));
    picture.metadata.push(("time".into(), "2024-05-01T12:30:45".into()));
    let options = Options { stop: Stop::Bytes(900), quality_records: true, ..Options::default() };
    let stream = encode(&picture, &options).unwrap().bytes;
    let mut ground = Ground::new();
    let preview = Object { content: Content::Picture, ..payload(&stream[..300]) };
    let first = ground.feed(MS, &packets_of(1, &preview));
    assert_eq!(deliveries(&first)[0].status, Status::Partial);
    assert!(matches!(warnings(&first)[..], [ReceiveWarning::LacksMetadata { .. }]));

    let second = ground.feed(MS, &pass(&stream, 300..900));
    assert_eq!(deliveries(&second)[0].status, Status::Complete);
    assert!(warnings(&second).is_empty());
    assert!(deliveries(&second)[0].psnr.unwrap() > deliveries(&first)[0].psnr.unwrap());
}

#[test]
fn an_object_that_fails_its_hash_is_not_delivered_and_can_come_again() {
    let source = random_bytes(1, 900);
    let checked = |bytes| Object { check: Some(payload_check(&source)), ..payload(bytes) };
    let mut ground = Ground::new();
    let events = ground.feed(MS, &packets_of(1, &checked(&[0; 900])));
    assert!(matches!(events[..], [_, ReceiveEvent::Failed { error: ReceiveError::Mismatch, .. }]));
    assert_eq!(ground.take(1), None);
    let events = ground.feed(MS, &packets_of(1, &checked(&source)));
    assert_eq!(deliveries(&events)[0].status, Status::Exact);
}

#[test]
fn a_damaged_record_of_the_first_release_is_not_taken_for_the_original() {
    let mut source = random_bytes(1, 900);
    let check = payload_check(&source);
    let packets = packets_of(1, &Object { check: Some(check), ..payload(&source) });
    let start = serde_json::json!({"offset": 0, "complete": true, "check": check});
    let record = serde_json::json!([
        {"is_picture": false, "files": [], "start": start, "waiting": []},
        [source.len()]
    ]);
    source[800] ^= 1;
    let stored = [record.to_string().as_bytes(), b"\n", &source].concat();
    let storage = MemoryStorage::durable();
    storage.replace("delivered/00000001", &stored, Durability::Cached).unwrap();

    let mut ground = Ground::on(&storage, |_| {});
    ground.feed(MS, &packets[..3]);
    let events = ground.flush();
    assert!(matches!(warnings(&events)[..], [ReceiveWarning::BadRecord { .. }]));
    assert!(matches!(deliveries(&events)[..], [only] if only.bytes < 800));
}

#[test]
fn independent_packets_add_to_those_delivered_before_a_restart() {
    let (packets, storage) = (independent_packets(1, 1, &Framing::FULL), MemoryStorage::durable());
    let run = |packets: &[Vec<u8>], memory| {
        let mut ground = Ground::on(&storage, |settings| settings.memory = memory);
        let mut events = ground.feed(MS, packets);
        events.extend(ground.finish());
        deliveries(&events).last().map(|got| (got.status, got.bytes))
    };
    assert_eq!(run(&packets, 1 << 20), Some((Status::Complete, 320)));
    assert_eq!(run(&packets[5..], 1 << 20), Some((Status::Complete, 320)));
}

#[test]
fn a_late_packet_adds_to_what_was_delivered_before_an_eviction() {
    let packets = independent_packets(1, 1, &Framing::FULL);
    let mut ground = Ground::with(|settings| settings.memory = 1600);
    ground.feed(MS, &packets[1..]);
    let evicted = ground.feed(MS, &independent_packets(2, 2, &Framing::FULL)[..1]);
    assert!(matches!(warnings(&evicted)[..], [ReceiveWarning::Evicted(Id(1))]));
    ground.feed(MS, &packets[..1]);
    let events = ground.flush();
    assert!(
        deliveries(&events).iter().any(|got| got.id == Id(1) && got.status == Status::Complete)
    );
}

#[test]
fn a_late_packet_does_not_displace_an_evicted_object_that_waits_to_be_saved() {
    let source = random_bytes(1, 2000);
    let (packets, mut ground) = (pass(&source, 0..2000), Ground::with(|it| it.memory = 3500));
    let other = packets_of(2, &payload(&source));
    for packet in packets[..6].iter().chain(&other[..3]).chain(&packets[..1]) {
        ground.receiver.handle_input(MS, 0, packet, true);
    }
    let events = ground.finish();
    assert!(matches!(warnings(&events)[..], [ReceiveWarning::Evicted(Id(1)), ..]));
    assert!(ground.take(1).unwrap().len() > 5 * packets[0].len());
}

#[test]
fn many_continuations_wait_for_their_preview() {
    let (source, disk) = (random_bytes(1, 100_000), Disk::new(true));
    let mut ground = Ground::on(&disk, |_| {});
    for start in (0..100).rev().map(|number| 1000 * number) {
        // What each one writes anew must not grow with the bytes of the others.
        assert!(disk.read("delivered/00000001").unwrap().unwrap_or_default().len() < 1000);
        ground.feed(MS, &pass(&source, start..start + 1000));
    }
    assert_eq!(ground.take(1), Some(source));
}

#[test]
fn the_furthest_of_too_many_continuations_is_dropped_with_a_warning() {
    let (source, mut ground) = (random_bytes(1, 2000), Ground::new());
    let passes: Vec<_> = (2..=1026).flat_map(|start| pass(&source, start..start + 1)).collect();
    let events = ground.feed(MS, &passes);
    let last = *warnings(&events).last().unwrap();
    assert!(matches!(last, ReceiveWarning::ContinuationDropped(from) if from.offset == 1026));
    ground.feed(MS, &pass(&source, 0..2));
    assert_eq!(ground.take(1).unwrap(), source[..1026]);
}

#[test]
fn a_preview_that_met_a_full_disk_is_continued_before_and_after_a_restart() {
    let (source, disk) = (random_bytes(1, 900), Disk::new(true));
    let mut ground = Ground::on(&disk, |_| {});
    disk.state().is_full = true;
    ground.feed(MS, &pass(&source, 0..300));
    ground.feed(MS, &pass(&source, 300..600));
    assert_eq!(ground.take(1).unwrap(), source[..600]);

    disk.state().is_full = false;
    let events = ground.finish();
    assert!(matches!(events[..], [ReceiveEvent::Finished(Ok(()))]), "{events:?}");
    let mut ground = Ground::on(&disk, |_| {});
    ground.feed(MS, &pass(&source, 600..900));
    assert_eq!(ground.take(1), Some(source));
}

#[test]
fn with_no_spool_a_preview_outlasts_the_memory_on_disk_or_goes_with_a_warning() {
    let (source, other) = (random_bytes(1, 900), random_bytes(2, 10_000_000));
    let refine = |mut ground: Ground| {
        let mut events = ground.feed(MS, &pass(&source, 0..300));
        for id in 10..17 {
            events.extend(ground.feed(MS, &packets_of(id, &payload(&other))));
        }
        ground.feed(MS, &pass(&source, 300..900));
        let is_forgotten = |warning: &&_| matches!(warning, ReceiveWarning::Forgotten(Id(1)));
        (ground.take(1).unwrap().len(), warnings(&events).iter().any(is_forgotten))
    };
    assert_eq!(refine(Ground::on(&Disk::new(false), |_| {})), (900, false));
    assert_eq!(refine(Ground::new()), (300, true));
}
