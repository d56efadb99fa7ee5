//! The list of what a spool holds, and the requests that are made from it.

use std::sync::Arc;

use cliffless_core::receive::ReceiveWarning;
use cliffless_core::receive::holdings::{ChoiceError, HeldStatus, Holdings, Lately, Survey};
use cliffless_core::request::Wanted;
use cliffless_core::storage::{MemoryStorage, Storage};
use cliffless_protocol::Object;
use cliffless_protocol::catalogue::{Entry, EntryKind, pages};
use cliffless_protocol::refine::Bookmark;
use cliffless_protocol::wire::{Framing, Id};

use crate::refinement::{packets_of, pass};
use crate::support::{
    Ground, MS, deliveries, file_packets, independent_packets, payload, random_bytes,
};

fn look(survey: &mut Survey, most_bytes: u64) -> Holdings {
    let mut warnings = Vec::new();
    let holdings = survey.look(&Lately::default(), most_bytes, &mut warnings).unwrap();
    assert!(warnings.is_empty(), "{warnings:?}");
    holdings
}

fn list(storage: &MemoryStorage) -> Holdings {
    look(&mut Survey::of_spool(Arc::new(storage.clone())), u64::MAX)
}

#[test]
fn packets_count_before_they_are_delivered_and_give_the_bookmark_that_delivery_will() {
    let (source, storage) = (random_bytes(1, 3000), MemoryStorage::durable());
    let mut ground = Ground::on(&storage, |_| {});
    ground.feed(MS, &pass(&source, 0..1000));
    ground.feed(MS, &pass(&source, 1000..3000)[..5]);
    let before = list(&storage);
    let events = ground.finish();
    let delivered = deliveries(&events)[0];
    assert!(delivered.bytes > 1000);
    for holdings in [before, list(&storage)] {
        let [held] = &holdings.objects[..] else { panic!("{holdings:?}") };
        assert_eq!((held.id, held.status), (Id(1), HeldStatus::Partial));
        assert_eq!((held.bytes, held.bookmark), (delivered.bytes, delivered.bookmark));
        assert_eq!((held.bytes_sent, held.packets), (Some(3000), Some(5)));
    }
}

#[test]
fn later_passes_wait_on_the_line_of_their_object() {
    let (source, storage) = (random_bytes(1, 3000), MemoryStorage::durable());
    let (mut ground, mut survey) =
        (Ground::on(&storage, |_| {}), Survey::of_spool(Arc::new(storage.clone())));
    let mut hear = |part| {
        ground.feed(MS, &pass(&source, part));
        let holdings = look(&mut survey, u64::MAX);
        let [held] = &holdings.objects[..] else { panic!("{holdings:?}") };
        (held.status, held.missing(), holdings.request(&[], None).unwrap().wanted)
    };
    let after = |end| vec![Wanted::after(Bookmark::after(Id(1), &source[..end]), Some("photo"))];
    let afresh = vec![Wanted::from_start(Id(1), Some("photo"))];
    let gap = |from| format!("bytes {from} to 2000, for which 1000 later bytes wait");
    assert_eq!(hear(2000..3000), (HeldStatus::Waiting, gap(0), afresh));
    assert_eq!(hear(0..500), (HeldStatus::Partial, gap(500), after(500)));
    assert_eq!(hear(500..2000), (HeldStatus::Complete, String::new(), after(3000)));
}

#[test]
fn more_parity_for_a_pass_that_arrived_whole_leaves_nothing_missing() {
    let (source, storage) = (random_bytes(1, 3000), MemoryStorage::durable());
    let passes = [0..1000, 1000..2000, 2000..3000].map(|part| pass(&source, part));
    let entry = |packets: &Vec<Vec<u8>>| {
        let id = Framing::FULL.open(&packets[0]).unwrap().id;
        let continues = (id != Id(1)).then_some(Id(1));
        Entry { id, continues, kind: EntryKind::Payload, name: "photo".into(), packets: 9 }
    };
    let mut ground = Ground::on(&storage, |_| {});
    ground.feed(MS, &pages(Id(99), &Framing::FULL, 200, &passes.each_ref().map(entry)));
    passes.iter().for_each(|packets| drop(ground.feed(MS, packets)));
    ground.finish();
    let mut ground = Ground::on(&storage, |_| {});
    ground.feed(MS, &passes[1][1..3]);
    ground.finish();
    let held = &list(&storage).objects[0];
    assert_eq!((held.status, held.bytes, &*held.missing()), (HeldStatus::Complete, 3000, ""));
}

#[test]
fn a_file_lacks_as_many_packets_as_the_receiver_says_and_is_listed_once_delivered() {
    let storage = MemoryStorage::durable();
    let packets = file_packets(7, &random_bytes(1, 9000), 200, 0.0);
    let mut ground = Ground::on(&storage, |_| {});
    ground.feed(MS, &packets[9..]);
    let unfinished = &list(&storage).objects[0];
    assert_eq!((unfinished.status, unfinished.packets_missing), (HeldStatus::Incomplete, Some(9)));
    ground.feed(MS, &packets[..9]);
    let holdings = list(&storage);
    let [file] = &holdings.objects[..] else { panic!("{holdings:?}") };
    assert_eq!((file.status, file.bytes), (HeldStatus::Exact, 9000));
    assert_eq!(file.name.as_deref(), Some("folder/data.bin"));
    assert_eq!(holdings.request(&[], None).unwrap().wanted, []);
}

#[test]
fn what_the_catalogue_lists_is_asked_for_by_name_until_it_is_sent_again() {
    let storage = MemoryStorage::durable();
    let mut ground = Ground::on(&storage, |_| {});
    let catalogue = |listed: &[(u32, EntryKind, &str)]| {
        let entry = |&(id, kind, name): &(u32, EntryKind, &str)| Entry {
            id: Id(id),
            continues: None,
            kind,
            name: name.into(),
            packets: 48,
        };
        pages(Id(99), &Framing::FULL, 200, &listed.iter().map(entry).collect::<Vec<_>>())
    };
    let file = "folder/data.bin";
    ground.feed(MS, &catalogue(&[(1, EntryKind::Payload, "photo"), (2, EntryKind::File, file)]));
    ground.feed(MS, &file_packets(2, b"telemetry", 200, 0.0));
    let holdings = list(&storage);
    let [file, photo] = &holdings.objects[..] else { panic!("{holdings:?}") };
    assert_eq!((file.status, photo.status), (HeldStatus::Exact, HeldStatus::Missing));
    assert_eq!(photo.missing(), "all; 0 of 48 packets heard");
    let wanted = holdings.request(&[], None).unwrap().wanted;
    assert_eq!(wanted, [Wanted::from_start(Id(1), Some("photo"))]);

    ground.feed(MS, &catalogue(&[(3, EntryKind::Payload, "photo")]));
    ground.feed(MS, &packets_of(3, &payload(&[7; 900])));
    let holdings = list(&storage);
    assert_eq!(holdings.objects[1].sent_again_as, Some(Id(3)));
    for choices in [vec![], vec!["photo".parse().unwrap()]] {
        let wanted = holdings.request(&choices, None).unwrap().wanted;
        assert_eq!(wanted, [Wanted::after(Bookmark::after(Id(3), &[7; 900]), Some("photo"))]);
    }
}

#[test]
fn a_look_reads_only_what_has_changed_and_a_large_spool_is_read_in_helpings() {
    let storage = MemoryStorage::durable();
    let mut ground = Ground::on(&storage, |_| {});
    let source = random_bytes(1, 2000);
    (1..=5).for_each(|id| drop(ground.feed(MS, &packets_of(id, &payload(&source[..1000])))));
    let mut survey = ground.receiver.survey();
    assert_eq!(look(&mut survey, 1).objects[0].id, Id(5));
    assert_eq!([(); 4].map(|()| look(&mut survey, 1).unread), [3, 2, 1, 0]);

    // Reading the record again would give a warning.
    storage.write_at("delivered/00000003", 20, &[0xff]).unwrap();
    ground.feed(MS, &pass(&source, 1000..2000));
    let bytes: Vec<_> = look(&mut survey, 1).objects.iter().map(|held| held.bytes).collect();
    assert_eq!(bytes, [2000, 1000, 1000, 1000, 1000]);

    let mut warnings = Vec::new();
    let mut afresh = Survey::of_spool(Arc::new(storage));
    let holdings = afresh.look(&Lately::default(), u64::MAX, &mut warnings).unwrap();
    assert!(matches!(warnings[..], [ReceiveWarning::BadRecord { id: Id(3), .. }]));
    assert_eq!((holdings.objects.len(), holdings.objects[4].status), (5, HeldStatus::Damaged));
}

#[test]
fn a_receiver_without_a_spool_lists_what_it_has_in_memory() {
    let mut ground = Ground::new();
    ground.feed(MS, &pass(&random_bytes(1, 900), 0..900));
    assert_eq!(look(&mut ground.receiver.survey(), u64::MAX).objects[0].bytes, 900);
}

#[test]
fn a_choice_must_name_one_object_that_can_give_what_it_asks() {
    let (source, storage) = (random_bytes(1, 900), MemoryStorage::durable());
    let mut ground = Ground::on(&storage, |_| {});
    for (id, name) in [(1, "a/log"), (2, "b/log"), (3, "c/12:00:05")] {
        ground.feed(MS, &packets_of(id, &Object { name, ..payload(&source) }));
    }
    ground.feed(MS, &independent_packets(1, 4, &Framing::FULL));
    ground.feed(MS, &file_packets(5, &source, 200, 0.0));
    let holdings = list(&storage);
    let ask = |texts: &[&str]| {
        let choices: Vec<_> = texts.iter().map(|text| text.parse().unwrap()).collect();
        let request = holdings.request(&choices, None)?;
        Ok(request.wanted.iter().map(|wanted| wanted.held.id.0).collect::<Vec<_>>())
    };
    assert_eq!(ask(&[]), Ok(vec![1, 2, 3]));
    assert_eq!(ask(&["12:00:05", "b/log", "00000001"]), Ok(vec![3, 2, 1]));
    assert!(matches!(ask(&["log"]), Err(ChoiceError::Ambiguous { count: 2, .. })));
    assert!(matches!(ask(&["a/log", "00000001"]), Err(ChoiceError::Twice(_))));
    assert!(matches!(ask(&["a/log:psnr=30"]), Err(ChoiceError::NoPicture(_))));
    assert!(matches!(ask(&["00000004"]), Err(ChoiceError::Independent(_))));
    assert!(matches!(ask(&["data.bin"]), Err(ChoiceError::Exact(_))));
    assert!(matches!(ask(&["00000009"]), Err(ChoiceError::Unknown(_))));
}
