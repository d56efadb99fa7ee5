//! What outlives a sender: each object's progress, and the ledger.

use std::io;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

use super::*;
use crate::storage::{Durability, Listed, ReadSeek};

fn names(storage: &MemoryStorage) -> Vec<String> {
    storage.list("").unwrap().into_iter().map(|listed| listed.name).collect()
}

/// Sends five packets of an item, makes two more that never leave, and stops.
fn interrupted(settings: SendSettings, storage: &MemoryStorage, item: Item) -> Vec<Vec<u8>> {
    let mut bench = TestDriver::with_storage(settings, 1, storage);
    bench.sender.submit(item);
    bench.send(5);
    assert!((0..2).all(|_| bench.sender.poll_transmit(START).is_some()));
    bench.sender.stop(START);
    bench.settle();
    assert!(bench.sender.is_done() && bench.sents().is_empty());
    bench.packets
}

#[test]
fn a_stopped_sender_goes_on_with_the_first_packet_that_did_not_leave() {
    let independent = SendSettings { scheme: Scheme::Independent, ..settings() };
    let coded = SendSettings { inner: Some("8/12".parse().unwrap()), ..settings() };
    let staged = SendSettings { expect: "cutoff:loss=10%".parse().unwrap(), ..settings() };
    let cases = [
        (settings(), photo()),
        (settings(), notes()),
        (independent, photo()),
        (coded, photo()),
        (staged, photo()),
    ];
    for (settings, item) in cases {
        let at_once = TestDriver::with_storage(settings.clone(), 1, &MemoryStorage::durable());
        let at_once = at_once.send_all([item.clone()]).packets;
        let storage = MemoryStorage::durable();
        let first = interrupted(settings.clone(), &storage, item.clone());
        let second = TestDriver::with_storage(settings, 2, &storage).send_all([item]);
        assert!(second.sendings()[0].resumed);
        assert_eq!([first, second.packets].concat(), at_once);
    }
}

#[test]
fn more_repair_follows_a_resumed_run_and_a_later_pass_has_new_packets() {
    let storage = MemoryStorage::durable();
    let first = interrupted(settings(), &storage, photo());
    let more = SendSettings { repair: Some(Repair::Packets(10)), ..settings() };
    let second = TestDriver::with_storage(more.clone(), 2, &storage).send_all([photo()]);
    assert_eq!((second.sendings()[0].packets, second.sents()[0].packets), (15, 25));
    let third = TestDriver::with_storage(more, 3, &storage).send_all([photo()]).packets;
    let all = [first, second.packets, third].concat();
    assert!(all.len() == 60 && are_distinct(&all));
    assert!(all.iter().all(|packet| id_of(packet) == id_of(&all[0])));
}

#[test]
fn a_crash_at_any_packet_skips_none_and_repeats_at_most_a_second_of_them() {
    // Four packets a second.
    let settings = SendSettings { rate: Some(3200.0), send_once: true, ..settings() };
    let at_once = TestDriver::with_storage(settings.clone(), 1, &MemoryStorage::durable());
    let at_once = at_once.send_all([photo()]).packets;
    for left in 1..at_once.len() {
        let storage = MemoryStorage::durable();
        let mut crashed = TestDriver::with_storage(settings.clone(), 1, &storage);
        crashed.sender.submit(photo());
        crashed.send(left);
        // These wait in the link's queue, and are lost with it.
        while crashed.sender.poll_transmit(START).is_some() {
            crashed.settle();
        }
        assert!(!crashed.sender.was_sent(&photo()).unwrap());

        let resumed = TestDriver::with_storage(settings.clone(), 2, &storage).send_all([photo()]);
        assert_eq!(resumed.packets, at_once[left / 4 * 4..], "after {left} packets");
        assert!(resumed.sender.was_sent(&photo()).unwrap());
    }
}

/// A file that has a new version whenever it is opened.
struct ChangingFile(AtomicU32);

impl ItemContents for ChangingFile {
    fn kind(&self) -> ContentsKind {
        ContentsKind::File
    }

    fn open(&self) -> io::Result<Box<dyn ReadSeek>> {
        self.0.fetch_add(1, Ordering::Relaxed);
        Ok(Box::new(io::Cursor::new(noise(500))))
    }

    fn version(&self) -> io::Result<String> {
        Ok(self.0.load(Ordering::Relaxed).to_string())
    }
}

#[test]
fn a_file_that_changes_as_it_is_read_is_not_noted_under_its_old_version() {
    let storage = MemoryStorage::durable();
    let once = SendSettings { send_once: true, ..settings() };
    let item = Item::from_contents("log", ChangingFile(0.into()));
    let bench = TestDriver::with_storage(once, 1, &storage).send_all([item]);
    assert!(matches!(bench.errors()[..], [ItemError::Read(_)]));
    assert!(bench.packets.is_empty() && names(&storage).is_empty());
}

#[test]
fn damaged_or_missing_state_gives_a_warning_and_a_new_object() {
    for (ending, is_removed) in [(".object", false), (".bytes", false), (".bytes", true)] {
        let storage = MemoryStorage::durable();
        let first = interrupted(settings(), &storage, photo());
        let name = names(&storage).into_iter().find(|name| name.ends_with(ending)).unwrap();
        let flipped = storage.read(&name).unwrap().unwrap()[9] ^ 4;
        storage.write_at(&name, 9, &[flipped]).unwrap();
        if is_removed {
            storage.remove(&name).unwrap();
        }
        let second = TestDriver::with_storage(settings(), 2, &storage).send_all([photo()]);
        assert!(matches!(second.warnings()[..], [SendWarning::DamagedState { .. }]));
        assert!(second.packets.len() == 20 && id_of(&second.packets[0]) != id_of(&first[0]));
    }
}

#[test]
fn the_ledger_notes_the_version_that_was_sent_in_full_and_no_other() {
    let (storage, once) =
        (MemoryStorage::durable(), SendSettings { send_once: true, ..settings() });
    let was_sent =
        |item| TestDriver::with_storage(settings(), 9, &storage).sender.was_sent(&item).unwrap();
    interrupted(once.clone(), &storage, notes());
    assert!(!was_sent(notes()));
    TestDriver::with_storage(once.clone(), 2, &storage).send_all([notes()]);
    assert!(was_sent(notes()) && !was_sent(Item::file("notes.txt", "newer")));
    assert_eq!(names(&storage), ["ledger"]);

    // A write that was cut short costs no record but its own.
    storage.append("ledger", b"CLFR\x01ab").unwrap();
    TestDriver::with_storage(once.clone(), 3, &storage).send_all([photo()]);
    assert!(was_sent(notes()) && was_sent(photo()));
    let mut bench = TestDriver::with_storage(once, 4, &storage);
    assert_eq!(bench.sender.retain_sent(photo().ledger_marks().unwrap()).unwrap().len(), 1);
    bench.settle();
    assert!(matches!(bench.warnings()[..], [SendWarning::DamagedLedger(7)]));
    assert!(!was_sent(notes()) && was_sent(photo()));
}

#[test]
fn an_item_that_was_sent_but_not_noted_is_noted_and_not_sent_again() {
    let storage = MemoryStorage::durable();
    TestDriver::with_storage(settings(), 1, &storage).send_all([notes()]);
    let once = SendSettings { send_once: true, ..settings() };
    let bench = TestDriver::with_storage(once, 2, &storage).send_all([notes()]);
    assert!(bench.packets.is_empty() && bench.sender.was_sent(&notes()).unwrap());
}

/// Storage that can become full.
#[derive(Clone, Debug, Default)]
struct SmallDisk {
    memory: MemoryStorage,
    is_full: Arc<AtomicBool>,
}

impl SmallDisk {
    fn writable(&self) -> io::Result<&MemoryStorage> {
        let is_full = self.is_full.load(Ordering::Relaxed);
        if is_full { Err(io::ErrorKind::StorageFull.into()) } else { Ok(&self.memory) }
    }
}

impl Storage for SmallDisk {
    fn is_durable(&self) -> bool {
        true
    }

    fn list(&self, folder: &str) -> io::Result<Vec<Listed>> {
        self.memory.list(folder)
    }

    fn open(&self, name: &str) -> io::Result<Option<Box<dyn ReadSeek>>> {
        self.memory.open(name)
    }

    fn append(&self, name: &str, bytes: &[u8]) -> io::Result<()> {
        self.writable()?.append(name, bytes)
    }

    fn write_at(&self, name: &str, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.writable()?.write_at(name, offset, bytes)
    }

    fn replace(&self, name: &str, bytes: &[u8], durability: Durability) -> io::Result<()> {
        self.writable()?.replace(name, bytes, durability)
    }

    fn remove(&self, name: &str) -> io::Result<()> {
        self.memory.remove(name)
    }
}

#[test]
fn an_item_fails_when_its_progress_cannot_be_saved() {
    let disk = SmallDisk::default();
    let settings = SendSettings { rate: Some(3200.0), send_once: true, ..settings() };
    let mut bench = TestDriver::with_storage(settings, 1, &disk);
    bench.sender.submit(photo());
    bench.send(2);
    disk.is_full.store(true, Ordering::Relaxed);
    let bench = bench.send_all([]);
    assert!(matches!(bench.errors()[..], [ItemError::Save(_)]));
    assert!(bench.packets.len() == 4 && !bench.sender.was_sent(&photo()).unwrap());
}
