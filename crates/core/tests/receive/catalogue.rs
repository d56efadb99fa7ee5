//! Names from the catalogue, for objects whose own have not arrived.

use std::num::NonZeroUsize;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use cliffless_core::receive::{Reason, ReceiveEvent, ReceiveWarning, catalogue};
use cliffless_core::storage::{MemoryStorage, Storage};
use cliffless_protocol::catalogue::{Entry, EntryKind, pages};
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::{Framing, Id};
use cliffless_protocol::{Content, Object};

use crate::named_folder::NamedFolder;
use crate::support::{
    Ground, MS, deliveries, equal_packets, independent_packets, payload, random_bytes, warnings,
};

fn entry(id: u32, name: &str) -> Entry {
    Entry { id: Id(id), continues: None, kind: EntryKind::Payload, name: name.into(), packets: 40 }
}

fn listing(entries: &[Entry]) -> Vec<Vec<u8>> {
    pages(Id(99), &Framing::FULL, 1200, entries)
}

/// The first packets of an object, which end before its own name.
fn preview(id: u32) -> Vec<Vec<u8>> {
    let source = random_bytes(id.into(), 3000);
    equal_packets(id, &payload(&source), Framing::FULL, 100, 40, 40)[..2].into()
}

fn start() -> (Arc<NamedFolder>, MemoryStorage, Ground) {
    let (folder, storage) = (Arc::<NamedFolder>::default(), MemoryStorage::durable());
    let ground = folder.ground(&storage, |_| {});
    (folder, storage, ground)
}

#[test]
fn a_page_names_what_came_before_it_and_what_comes_after() {
    let (folder, _, mut ground) = start();
    ground.feed(MS, &preview(1));
    ground.feed(MS, &independent_packets(1, 3, &Framing::FULL)[..3]);
    ground.flush();
    assert_eq!(folder.names(), ["00000001", "00000003"]);

    let page = listing(&[entry(1, "early"), entry(2, "late"), entry(3, "trees")]);
    let events = ground.feed(MS, &page);
    let renamed: Vec<_> = deliveries(&events).iter().map(|it| (it.reason, it.packets)).collect();
    assert_eq!(renamed, [(Reason::Named, 2), (Reason::Named, 3)]);
    ground.feed(MS, &preview(2));
    assert_eq!(deliveries(&ground.flush()).len(), 1);
    assert_eq!(folder.names(), ["early", "late", "trees"]);

    assert!(ground.feed(MS, &page).is_empty());
    let counts = ground.receiver.counts();
    assert_eq!((counts.used, counts.redundant, counts.unusable), (8, 1, 0));
}

#[test]
fn a_page_that_comes_while_its_object_is_being_saved_still_names_it() {
    let (folder, _, mut ground) = start();
    ground.feed(MS, &preview(1));
    ground.receiver.flush(MS);
    let is_job = |event: &ReceiveEvent| matches!(event, ReceiveEvent::Work(_));
    let job = std::iter::from_fn(|| ground.receiver.poll_event()).find(is_job);
    let Some(ReceiveEvent::Work(job)) = job else { panic!("nothing is saved") };
    ground.feed(MS, &listing(&[entry(1, "a")]));
    ground.receiver.handle_result(job.run());
    ground.events();
    assert_eq!(folder.names(), ["a"]);
}

#[test]
fn names_cross_a_restart_in_both_directions() {
    let (folder, storage, mut ground) = start();
    ground.feed(MS, &[preview(1), listing(&[entry(2, "b")])].concat());
    ground.finish();
    let mut ground = folder.ground(&storage, |_| {});
    ground.feed(MS, &[preview(2), listing(&[entry(1, "a")])].concat());
    ground.finish();
    assert_eq!(folder.names(), ["a", "b"]);
    assert_eq!(catalogue::stored(&storage).unwrap(), [entry(2, "b"), entry(1, "a")]);

    let before = storage.read("catalogue").unwrap();
    let mut ground = folder.ground(&storage, |_| {});
    let older = Entry { packets: 1, ..entry(1, "a") };
    assert!(ground.feed(MS, &listing(&[older, entry(2, "b")])).is_empty());
    assert_eq!(storage.read("catalogue").unwrap(), before);
    assert_eq!(ground.receiver.catalogue_entry(Id(1)), Some(&entry(1, "a")));
}

#[test]
fn a_continuation_names_its_first_transmission() {
    let page = listing(&[Entry { continues: Some(Id(1)), ..entry(7, "a") }]);
    let source = random_bytes(1, 3000);
    let bytes = Bookmark::after(Id(1), &source[..2000]).continuation(&source).unwrap();
    let object = Object { content: Content::Continuation, name: "a", ..payload(&bytes) };
    let waiting = equal_packets(7, &object, Framing::FULL, 100, 14, 14);
    for turns in [[&page, &preview(1)], [&preview(1), &page], [&preview(1), &waiting]] {
        let (folder, _, mut ground) = start();
        for packets in turns {
            ground.feed(MS, packets);
            ground.flush();
        }
        assert_eq!(folder.names(), ["a"]);
    }
}

#[test]
fn a_rename_that_a_full_disk_refuses_is_tried_again() {
    let (folder, _, mut ground) = start();
    ground.feed(MS, &preview(1));
    ground.flush();
    folder.is_full.store(true, Relaxed);
    let events = ground.feed(MS, &listing(&[entry(1, "a")]));
    assert!(matches!(events[..], [ReceiveEvent::Failed { .. }]));
    folder.is_full.store(false, Relaxed);
    ground.receiver.handle_timeout(3000 * MS);
    ground.events();
    assert_eq!(folder.names(), ["a"]);
}

#[test]
fn a_name_does_not_bring_back_what_has_made_room() {
    let folder = Arc::<NamedFolder>::default();
    let mut ground = folder.ground(&MemoryStorage::new(), |it| it.keep = NonZeroUsize::new(1));
    ground.feed(MS, &[preview(1), preview(2)].concat());
    ground.flush();
    ground.feed(MS, &listing(&[entry(2, "b"), entry(1, "a")]));
    assert_eq!(folder.names(), ["b"]);
}

#[test]
fn a_flood_of_entries_is_bounded_with_a_warning() {
    let (_, storage, mut ground) = start();
    let flood: Vec<_> = (0..10_000).map(|id| entry(id, &format!("{id:<1000}"))).collect();
    let events = ground.feed(MS, &listing(&flood));
    assert!(matches!(warnings(&events)[..], [ReceiveWarning::CatalogueFull]));
    assert!(storage.read("catalogue").unwrap().unwrap().len() <= (4 << 20) + (64 << 10));
    let kept = catalogue::stored(&storage).unwrap();
    assert!(kept.len() > 3000 && flood.ends_with(&kept));
}

#[test]
fn damage_in_the_spool_costs_one_page_and_one_warning() {
    let (folder, storage, mut ground) = start();
    ground.feed(MS, &[listing(&[entry(1, "a")]), listing(&[entry(2, "b")])].concat());
    storage.write_at("catalogue", 12, &[0xff]).unwrap();
    let events = folder.ground(&storage, |_| {}).events();
    assert!(matches!(warnings(&events)[..], [ReceiveWarning::DamagedCatalogue(_)]));
    assert_eq!(catalogue::stored(&storage).unwrap(), [entry(2, "b")]);
    assert!(folder.ground(&storage, |_| {}).events().is_empty());
}
